"""The report on a vintage. Only the series that it details are read in full."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from wsa_assets._report import contents
from wsa_assets._report.contents import Detail, ReportContents
from wsa_assets._report.page import write_page
from wsa_assets._store import (
    AsOf,
    Result,
    Row,
    Snapshot,
    Store,
    Vintage,
    headlines,
    notable_revisions,
    outliers_frame,
    read_results,
    resolve_vintage,
    results_of,
    withdrawal_notes,
)
from wsa_core._engine import Series, stack, usable_weeks
from wsa_core._revisions import Estimate

_TRIANGLE_VINTAGES, _TRIANGLE_WEEKS = 6, 8

_NAMES = "SELECT series FROM stored.published_fits WHERE vintage = ? ORDER BY position"
_OUTLIERS = """
    SELECT series, date, kind, change, effect, transform = 'log' AS log
    FROM ({changes}) JOIN series_status USING (vintage, series)
    LEFT JOIN outlier_set USING (vintage, series, date, kind)
    WHERE vintage = $1 AND ($2 OR last_date - date < $3) ORDER BY position
"""
_CHANGED = "SELECT * FROM outlier_changes"
_ALL = "SELECT vintage, series, date, kind, 'added' AS change FROM outlier_set"
_REVISED = """
    SELECT DISTINCT parts[1] FROM stored.published_steps
    WHERE vintage = $1 AND computed_in = $1 AND stage = 'revision_tracking' AND len(parts) > 0
        AND list_contains($2, series)
"""


def write_report(
    store: Store, path: Path, vintage: AsOf = None, *, series: str | None = None
) -> None:
    """Write the report on a vintage, by default the latest, and on all its series or on one."""
    with store._database.reading() as snapshot:
        row = resolve_vintage(snapshot.ledger, vintage)
        report = _contents(snapshot, row, series, store._database.path.stem)
    write_page(report, path)


def _contents(store: Snapshot, row: Vintage, series: str | None, title: str) -> ReportContents:
    number = row.vintage
    follows = store.ledger.before(number) is not None
    store.focus(number)
    results = {result.name: result for result in results_of(store, row, series)}
    names = store.sql.frame(_NAMES, [number])["series"] if series is None else [series]
    figures = contents.with_skipped(headlines(store, list(results.values())), names)
    findings = pl.DataFrame(
        list(map(tuple, store.findings(number))), contents.FINDINGS, orient="row"
    )
    outliers = store.sql.frame(
        _OUTLIERS.format(changes=_CHANGED if follows else _ALL),
        [number, follows, contents.RECENT_DAYS],
    )
    if series is not None:
        findings, outliers = findings.filter(series=series), outliers.filter(series=series)
    findings = contents.gravest_first(findings, outliers, figures)
    overview = contents.ranked(figures, findings, notable_revisions(store, number))
    details = _details(store, number, [results[name] for name in contents.to_detail(overview)])
    origin = f"Vintage {number}, a review" if row.review else f"Vintage {number}"
    origin += f", published {row.published_at:%Y-%m-%d %H:%M} UTC"
    if row.withdrawn_at:
        origin += ", and since withdrawn"
    withdrawals = withdrawal_notes(store.ledger, number)
    return ReportContents(
        title, origin, overview, findings, outliers, details, follows, withdrawals
    )


def _details(store: Snapshot, vintage: int, results: Sequence[Result]) -> list[Detail]:
    names = [result.name for result in results]
    lineage = _lineage(store, vintage, results)
    before = store.ledger.before(vintage)
    previous = lineage.get(before.vintage, {}) if before else {}
    revised = {
        row["series"]: row
        for (part,) in store.sql.frame(_REVISED, [vintage, names]).iter_rows()
        for row in store.parts.rows("revisions", part, names)
    }
    details = []
    for name in names:
        estimate = lineage[vintage][name]
        history = {number: by_name[name] for number, by_name in lineage.items() if name in by_name}
        observed = Series(name, estimate.timeline, estimate.components["observed"])
        details.append(
            Detail(
                name,
                estimate.timeline,
                estimate.components,
                usable_weeks(observed, store.spec(estimate.record)),
                estimate.log,
                outliers_frame(estimate.outliers),
                estimate.record.model,
                estimate.record.notices,
                _revisions(revised.get(name), previous.get(name), estimate),
                _last_weeks(estimate, history),
            )
        )
    return details


def _lineage(
    store: Snapshot, vintage: int, results: Sequence[Result]
) -> dict[int, dict[str, Estimate]]:
    """Return some series' estimates in a vintage and the few that led to it, earliest first."""
    names = {result.name for result in results}
    by_vintage = {vintage: results}
    while len(by_vintage) < _TRIANGLE_VINTAGES:
        row = store.ledger.before(min(by_vintage))
        if row is None or row.trimmed:
            break
        by_vintage[row.vintage] = read_results(store.parts, row.vintage, names)
    keys = [(number, result) for number in sorted(by_vintage) for result in by_vintage[number]]
    estimates = store.estimates([result for _, result in keys])
    lineage: dict[int, dict[str, Estimate]] = {}
    for (number, result), estimate in zip(keys, estimates, strict=True):
        lineage.setdefault(number, {})[result.name] = estimate
    return lineage


def _adjusted(estimate: Estimate) -> Series:
    return Series("", estimate.timeline, estimate.components["adjusted"])


def _revisions(row: Row | None, old: Estimate | None, new: Estimate) -> pl.DataFrame:
    """Rebuild a series' rows of `revision_tracking`, a view slow to ask about a few of many."""
    if row is None or old is None or old.timeline.length != row["length"]:
        return pl.DataFrame()
    previous, adjusted = old.components["adjusted"], _adjusted(new).on(old.timeline)
    data, model = (
        np.zeros(len(previous)) if row[key] is None else row[key]
        for key in ("due_to_data", "due_to_model")
    )
    columns = {"previous": previous, "adjusted": adjusted, "revision": adjusted - previous}
    columns |= {"due_to_data": data, "due_to_model": model}
    columns["due_to_new_weeks"] = columns["revision"] - data - model
    return stack([old.timeline], [columns]).filter(pl.col("revision") != 0)


def _last_weeks(latest: Estimate, by_vintage: Mapping[int, Estimate]) -> pl.DataFrame:
    """Return the last weeks' adjusted figures, with a column for each vintage."""
    weeks = latest.timeline.part(latest.timeline.length - _TRIANGLE_WEEKS, latest.timeline.length)
    columns = {
        str(number): _adjusted(estimate).on(weeks) for number, estimate in by_vintage.items()
    }
    return stack([weeks], [columns])
