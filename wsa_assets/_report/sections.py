"""The charts and tables of one series' section."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from wsa_assets._report.charts import Chart, date_ticks, line_chart, round_ticks
from wsa_assets._report.contents import Detail
from wsa_core._diagnostics import FREQUENCIES, Seasonality, smoothness, spectra, yearly_totals
from wsa_core._engine import Floats, additive, as_days

CAUSES = {"due_to_data": "Data", "due_to_new_weeks": "New weeks", "due_to_model": "Model"}
_ROWS = 5


@dataclass(frozen=True, slots=True)
class Section:
    """What the template shows of one series."""

    detail: Detail
    recent: Chart | None
    charts: list[Chart]
    seasonality: Seasonality
    smoothness: pl.DataFrame
    totals: pl.DataFrame
    most_revised: pl.DataFrame


def section_of(detail: Detail) -> Section:
    """Draw a series' charts and compute its diagnostics."""
    timeline, components, log = detail.timeline, detail.components, detail.log
    series = {name.title(): components[name] for name in ("observed", "adjusted", "trend")}
    marked = np.isin(timeline.days, as_days(detail.outliers["date"]))
    series["Outlier"] = np.where(marked, components["adjusted"], np.nan)
    effects = {"Seasonal": components["seasonal"]}
    if np.any(additive(components["calendar"], log)):
        effects["Calendar"] = components["calendar"]
    unit = "ratio" if log else "series units"
    charts = [
        _over_time(detail, "The whole series", series),
        _over_time(detail, f"Effects removed ({unit})", effects, 2),
        _spectrum(detail),
    ]
    most_revised = pl.DataFrame()
    if len(detail.revisions):
        charts.insert(0, _revisions(detail))
        most_revised = detail.revisions.top_k(_ROWS, by=pl.col("revision").abs()).sort("date")
    return Section(
        detail,
        _over_time(detail, "The last two years", series, 2),
        [chart for chart in charts if chart],
        Seasonality.of(timeline, components, detail.usable, log),
        smoothness(components, detail.usable, log),
        yearly_totals(timeline, components).tail(_ROWS),
        most_revised,
    )


def _over_time(
    detail: Detail, title: str, lines: dict[str, Floats], years: int | None = None
) -> Chart | None:
    shown = slice(-round(years * detail.timeline.per_year) if years else None, None)
    days = detail.timeline.days[shown]
    return line_chart(title, days, {name: y[shown] for name, y in lines.items()}, date_ticks(days))


def _revisions(detail: Detail) -> Chart | None:
    timeline = detail.timeline
    positions = timeline.positions(as_days(detail.revisions["date"]))
    lines = {}
    for column, name in CAUSES.items():
        part = detail.revisions[column].to_numpy()
        # What the other two parts leave may be rounding error alone.
        if np.abs(part).max() > 1e-9 * np.abs(detail.revisions["revision"].to_numpy()).max():
            lines[name] = np.bincount(positions, part, timeline.length).astype(np.float64)
    return _over_time(detail, "This vintage's revisions, by cause", lines)


def _spectrum(detail: Detail) -> Chart | None:
    both = spectra(detail.components, detail.log)
    lines = {
        name.title(): 10 / np.log(10) * additive(both[name].to_numpy(), log=True)
        for name in ("observed", "adjusted")
    }
    title = f"Spectrum (decibels, by cycles a {detail.timeline.unit})"
    return line_chart(title, FREQUENCIES, lines, round_ticks(0, 0.5))
