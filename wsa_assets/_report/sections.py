"""The charts and tables of one series' section."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from wsa_assets._report.charts import Chart, date_ticks, line_chart, round_ticks
from wsa_assets._report.contents import Detail
from wsa_assets._report.tables import Column, Table, shared_decimals
from wsa_core._diagnostics import (
    CYCLE_NAMES,
    FREQUENCIES,
    Seasonality,
    smoothness,
    spectra,
    yearly_totals,
)
from wsa_core._engine import OUTLIER_WORDS, Floats, additive, as_days, decimals_for

CAUSES = {"due_to_data": "Data", "due_to_new_weeks": "New weeks", "due_to_model": "Model"}
_ROWS = 5
_DATE = Column("date", "Date")


class Titled(NamedTuple):
    """A table under its heading."""

    title: str
    table: Table
    note: str = ""


@dataclass(frozen=True, slots=True)
class Diagnostics:
    """What a section in full has beside its first chart and its model."""

    revisions: list[Titled]
    charts: list[Chart]
    seasonality: Seasonality
    tables: list[Titled]


@dataclass(frozen=True, slots=True)
class Section:
    """What the template shows of one series."""

    detail: Detail
    recent: Chart | None
    outliers: Table
    diagnostics: Diagnostics | None

    @property
    def is_shifted(self) -> bool:
        """Say whether level shifts keep the trend visibly apart from the recent figures."""
        recent = slice(-round(2 * self.detail.timeline.per_year), None)
        shift, noise = (
            np.nan_to_num(additive(self.detail.components[name][recent], self.detail.log))
            for name in ("outlier", "irregular")
        )
        return bool(np.median(np.abs(shift)) > np.std(noise))


def section_of(detail: Detail) -> Section:
    """Draw a series' charts and compute its diagnostics."""
    timeline, components = detail.timeline, detail.components
    series = {name.title(): components[name] for name in ("observed", "adjusted", "trend")}
    marked = np.isin(timeline.days, as_days(detail.outliers["date"]))
    series["Outlier"] = np.where(marked, components["adjusted"], np.nan)
    recent = _over_time(detail, "The last two years", series, 2)
    diagnostics = _diagnostics(detail, series) if detail.in_full else None
    return Section(detail, recent, _outliers(detail), diagnostics)


def _diagnostics(detail: Detail, series: dict[str, Floats]) -> Diagnostics:
    components, log = detail.components, detail.log
    effects = {"Seasonal": components["seasonal"]}
    if np.any(additive(components["calendar"], log)):
        effects["Calendar"] = components["calendar"]
    charts = [
        _revisions(detail) if len(detail.revisions) else None,
        _over_time(detail, "The whole series", series),
        _over_time(detail, f"Effects removed ({'ratio' if log else 'series units'})", effects, 2),
        _spectrum(detail),
    ]
    seasonality = Seasonality.of(detail.timeline, components, detail.usable, log)
    return Diagnostics(
        list(_revision_tables(detail)),
        [chart for chart in charts if chart],
        seasonality,
        list(_diagnostic_tables(detail, seasonality)),
    )


def _outliers(detail: Detail) -> Table:
    rows = detail.outliers.reverse().with_columns(pl.col("kind").replace(OUTLIER_WORDS))
    effect = Column("effect", "Effect", digits=3, signed=True)
    if detail.log:
        rows = rows.with_columns((pl.col("effect") - 1) * 100)
        effect = Column("effect", "Effect, %", decimals=1, signed=True)
    return Table(rows, [_DATE, Column("kind", "Kind"), effect, Column("t", "t", decimals=1)])


def _revision_tables(detail: Detail) -> Iterator[Titled]:
    if len(detail.revisions):
        rows = detail.revisions.top_k(_ROWS, by=pl.col("revision").abs()).sort("date")
        level = shared_decimals(rows, ["adjusted"])
        columns = [_DATE, Column("previous", "Was", level), Column("adjusted", "Is", level)]
        decimals = decimals_for(rows["revision"], 3)
        for key, heading in {"revision": "Revision", **CAUSES}.items():
            columns.append(Column(key, heading, decimals, signed=True))
        yield Titled("The largest revisions, and their parts", Table(rows, columns))
    if len(labels := detail.triangle.columns[1:]) > 1:
        level = shared_decimals(detail.triangle, labels[-1:])
        keys = {label: f"vintage_{number}" for number, label in enumerate(labels)}
        columns = [_DATE, *(Column(key, label, level) for label, key in keys.items())]
        title = f"The last {detail.timeline.unit}s, by vintage"
        yield Titled(title, Table(detail.triangle.rename(keys), columns))


def _diagnostic_tables(detail: Detail, seasonality: Seasonality) -> Iterator[Titled]:
    unit, components = detail.timeline.unit, detail.components
    tests = _named(seasonality.frame(), "cycle", "before", "after")
    tests = tests.with_columns(pl.col("cycle").replace(CYCLE_NAMES))
    columns = [Column("cycle", "Cycle"), Column("before", "Before", 4), Column("after", "After", 4)]
    each = "1.7%" if unit == "day" else "2.5%"
    note = f"The cycles share one 5% level, so the limit for each is about {each}."
    yield Titled("Test for seasonality (p-values)", Table(tests, columns), note)

    changes = _named(smoothness(components, detail.usable, detail.log), "of", "mean", "rms")
    columns = [
        Column("of", "Series"),
        Column("mean", "Mean absolute", digits=3),
        Column("rms", "Root mean square", digits=3),
    ]
    title = f"Change from one {unit} to the next{' (%)' if detail.log else ''}"
    yield Titled(title, Table(changes, columns))

    years = yearly_totals(detail.timeline, components).tail(_ROWS)
    years = _named(years, "year", "count", "observed", "adjusted", "percent")
    level = shared_decimals(years, ["observed"])
    columns = [
        Column("year", "Year"),
        Column("count", f"{unit.capitalize()}s"),
        Column("observed", "Observed", level),
        Column("adjusted", "Adjusted", level),
        Column("percent", "Difference, %", decimals=2, signed=True),
    ]
    if len(years):
        yield Titled("Yearly totals", Table(years.cast({"year": pl.String}), columns))


def _named(frame: pl.DataFrame, *names: str) -> pl.DataFrame:
    return frame.rename(dict(zip(frame.columns, names, strict=True)))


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
