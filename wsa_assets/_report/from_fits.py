"""The report on adjustments that are in no store."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import polars as pl

from wsa_assets._alarms import ALARMS
from wsa_assets._report import contents
from wsa_assets._report.contents import Detail, ReportContents
from wsa_assets._report.page import write_page
from wsa_assets._store import Finding
from wsa_core._diagnostics import residual_seasonality
from wsa_core._engine import Fit, as_notice, model_lines, outlier_frame
from wsa_core._panel import settled_fit
from wsa_core._revisions import Estimate, Headline, headline_of, headline_table

# A fit is far larger than its row, so those that rank too low to be shown are let go.
_MOST_FITS_KEPT = 256


def write_fits_report(
    results: Iterable[tuple[str, Estimate]], failures: Mapping[str, str], path: Path, title: str
) -> None:
    """Write the report on results that have their fits. `failures` is read after the last."""
    rows = _Rows()
    fits: dict[str, Fit] = {}
    for name, estimate in results:
        fits[name] = settled_fit(estimate)
        rows.add(fits[name])
        if len(fits) > _MOST_FITS_KEPT:
            overview, _, _ = rows.tables(fits)
            fits = {name: fits[name] for name in contents.to_detail(overview)}
    for name, reason in failures.items():
        rows.add_failure(name, reason)
    overview, findings, outliers = rows.tables(rows.headlines)
    names = contents.to_detail(overview)
    details = [_detail(fits[name], at < contents.IN_FULL) for at, name in enumerate(names)]
    origin = "A single adjustment, with no store"
    write_page(ReportContents(title, origin, overview, findings, outliers, details), path)


class _Rows:
    """What the top of the report says of each series."""

    def __init__(self) -> None:
        self.headlines: dict[str, Headline | None] = {}  # None if it was skipped
        self._findings: dict[str, list[Finding]] = defaultdict(list)
        self._outliers: dict[str, list[tuple[Any, ...]]] = {}

    def add(self, fit: Fit) -> None:
        start, components = fit.start, fit.components
        name, timeline, log = start.series.name, start.series.timeline, start.transform.log
        self.headlines[name] = headline_of(components, timeline, log)
        if pattern := residual_seasonality(timeline, components, start.problem.design.usable, log):
            self._add_finding("no_seasonality_remains", name, f"Found a {pattern}.")
        for notice in start.problem.notices:
            self._findings[name].append(contents.warning_finding(name, as_notice(notice), True))
        last = timeline.date_at(timeline.length - 1)
        since = timeline.position(last - timedelta(contents.RECENT_DAYS))
        if recent := [outlier for outlier in fit.parts.outliers if outlier.position > since]:
            self._outliers[name] = [
                (name, day, kind, "added", effect, log)
                for day, kind, effect, _ in outlier_frame(recent, timeline, log).iter_rows()
            ]

    def add_failure(self, name: str, reason: str) -> None:
        self.headlines[name] = None
        self._add_finding("every_series_is_adjusted", name, reason)

    def _add_finding(self, check: str, name: str, message: str) -> None:
        self._findings[name].append(Finding(check, name, message, ALARMS[check].severity))

    def tables(self, names: Collection[str]) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        """Return the overview, the findings and the outliers of some series."""
        adjusted = {name: headline for name in names if (headline := self.headlines[name])}
        figures = contents.with_skipped(headline_table(adjusted), names)
        recent = [row for name in names for row in self._outliers.get(name, ())]
        outliers = pl.DataFrame(recent, contents.OUTLIERS, orient="row").fill_nan(None)
        findings = contents.findings_frame(row for name in names for row in self._findings[name])
        findings = contents.gravest_first(findings, outliers, figures)
        return contents.ranked(figures, findings), findings, outliers


def _detail(fit: Fit, in_full: bool) -> Detail:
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
        in_full,
    )
