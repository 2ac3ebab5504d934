"""The report on adjustments that no store holds."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import polars as pl

from wsa_assets._report import contents
from wsa_assets._report.contents import Contents, Detail
from wsa_assets._report.page import write_page
from wsa_core._diagnostics import residual_seasonality
from wsa_core._engine import Fit, model_lines, outlier_frame, typical_change

# A fit holds far more than its row does, so those that rank too low to be shown are let go.
_HELD = 256


def write_fits_report(
    fits: Iterable[Fit], failures: Mapping[str, Sequence[str]], path: Path, title: str
) -> None:
    """`failures` lists the skipped series by reason; it is read once `fits` is exhausted."""
    rows = _Rows()
    held: dict[str, Fit] = {}
    for fit in fits:
        rows.add(fit)
        held[fit.start.series.name] = fit
        if len(held) > _HELD:
            overview = contents.ranked(*rows.frames(held))
            held = {name: held[name] for name in contents.to_detail(overview)}
    for reason, names in failures.items():
        for name in names:
            rows.add_failure(name, reason)
    figures, findings, outliers = rows.frames(rows.figures)
    overview = contents.ranked(figures, findings, outliers)
    details = [_detail(held[name]) for name in contents.to_detail(overview)]
    origin = "A single adjustment, with no store"
    write_page(Contents(title, origin, overview, findings, outliers, details), path)


class _Rows:
    """Each series' rows of the three tables that `ranked` takes."""

    def __init__(self) -> None:
        self.figures: dict[str, list[tuple[Any, ...]]] = {}
        self._findings: dict[str, list[tuple[Any, ...]]] = {}
        self._outliers: dict[str, list[tuple[Any, ...]]] = {}

    def add(self, fit: Fit) -> None:
        start, components = fit.start, fit.components
        name, timeline, log = start.series.name, start.series.timeline, start.transform.log
        adjusted, last = components["adjusted"], timeline.date_at(timeline.length - 1)
        newest = (components["observed"][-1], adjusted[-1], adjusted[-2])
        self.figures[name] = [(name, last, *newest, typical_change(adjusted, timeline))]
        if found := residual_seasonality(timeline, components, start.problem.design.usable, log):
            self._findings[name] = [("no_seasonality_remains", name, f"Found a {found}.")]
        since = timeline.position(last - timedelta(contents.RECENT_DAYS))
        if recent := [outlier for outlier in fit.parts.outliers if outlier.position > since]:
            self._outliers[name] = [
                (name, day, kind, "added", effect, log)
                for day, kind, effect, _ in outlier_frame(recent, timeline, log).iter_rows()
            ]

    def add_failure(self, name: str, reason: str) -> None:
        self.figures[name] = [(name, *[None] * (len(contents.FIGURES) - 1))]
        self._findings[name] = [("every_series_is_adjusted", name, reason)]

    def frames(self, names: Iterable[str]) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        def frame(table: dict[str, list[tuple[Any, ...]]], schema: dict[str, Any]) -> pl.DataFrame:
            rows = [row for name in names for row in table.get(name, ())]
            return pl.DataFrame(rows, schema, orient="row").fill_nan(None)

        return (
            frame(self.figures, contents.FIGURES),
            frame(self._findings, contents.FINDINGS),
            frame(self._outliers, contents.OUTLIERS),
        )


def _detail(fit: Fit) -> Detail:
    start = fit.start
    timeline, log = start.series.timeline, start.transform.log
    return Detail(
        start.series.name,
        timeline,
        fit.components,
        start.problem.design.usable,
        log,
        outlier_frame(fit.parts.outliers, timeline, log),
        model_lines(fit),
        start.problem.notices,
    )
