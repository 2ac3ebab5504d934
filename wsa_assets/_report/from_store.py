"""The report on a vintage. Only the series that it details are read in full."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from wsa_assets._report import contents
from wsa_assets._report.contents import Contents, Detail
from wsa_assets._report.page import write_page
from wsa_assets._store import Store
from wsa_assets._store.contents import Snapshot
from wsa_assets._store.figures import outliers_frame
from wsa_assets._store.reader import AsOf, resolve_vintage, results_of
from wsa_assets._store.records import Result, in_batches
from wsa_core._engine import Series, usable_weeks

_TRIANGLE_VINTAGES, _TRIANGLE_WEEKS = 6, 8

_FIGURES = {
    "series": pl.String,
    "date": pl.Date,
    **dict.fromkeys(("observed", "adjusted", "before", "typical_change"), pl.Float64),
}
_OUTLIERS = """
    SELECT series, date, kind, change, effect, transform = 'log' AS log
    FROM ({changes}) JOIN series_status USING (vintage, series)
    LEFT JOIN outlier_set USING (vintage, series, date, kind)
    WHERE vintage = $1 AND ($1 > 1 OR last_date - date < $2) ORDER BY position
"""
_CHANGED = "SELECT * FROM outlier_changes"
_ALL = "SELECT vintage, series, date, kind, 'added' AS change FROM outlier_set"


def write_report(
    store: Store, path: Path, vintage: AsOf = None, *, series: str | None = None
) -> None:
    """Write the report on a vintage, by default the latest, and on all its series or on one."""
    with store._database.reading() as snapshot:
        row = resolve_vintage(snapshot.ledger, vintage)
        number, results = row.vintage, {own.name: own for own in results_of(snapshot, row, series)}
        tables = _tables(snapshot, number, list(results.values()))
        if series is not None:
            tables = [table.filter(series=series) for table in tables]
        figures, findings, outliers, revisions = tables
        overview = contents.ranked(figures, findings, outliers, revisions)
        details = _details(snapshot, number, [results[n] for n in contents.to_detail(overview)])
    origin = f"Vintage {number}{', a review' * row.review}, "
    origin += f"published {row.published_at:%Y-%m-%d %H:%M} UTC"
    origin += ", and since withdrawn" if row.withdrawn_at else ""
    title = store._database.path.stem
    write_page(Contents(title, origin, overview, findings, outliers, details, number > 1), path)


def _figures(store: Snapshot, vintage: int, results: Sequence[Result]) -> pl.DataFrame:
    rows = []
    store.prefetch(results)
    for batch in in_batches(results, (result.timeline.length for result in results)):
        for result, own in zip(batch, store.estimates(batch), strict=True):
            observed, adjusted = own.components["observed"], own.components["adjusted"]
            last = result.timeline.date_at(result.timeline.length - 1)
            rows.append(
                (
                    result.name,
                    last,
                    observed[-1],
                    adjusted[-1],
                    adjusted[-2],
                    own.record.typical_change,
                )
            )
    names = store.sql.frame(
        "SELECT series FROM series_status WHERE vintage = ? ORDER BY position", [vintage]
    )
    figures = pl.DataFrame(rows, _FIGURES, orient="row").fill_nan(None)
    return names.join(figures, on="series", how="left", maintain_order="left")


def _tables(store: Snapshot, vintage: int, results: Sequence[Result]) -> list[pl.DataFrame]:
    return [
        _figures(store, vintage, results),
        store.sql.frame(
            'SELECT "check", series, message FROM findings WHERE vintage = ? ORDER BY ALL',
            [vintage],
        ),
        store.sql.frame(
            _OUTLIERS.format(changes=_CHANGED if vintage > 1 else _ALL),
            [vintage, contents.RECENT_DAYS],
        ),
        store.sql.frame("SELECT * FROM revision_summary WHERE vintage = ?", [vintage]),
    ]


def _details(store: Snapshot, vintage: int, results: Sequence[Result]) -> list[Detail]:
    shown = pl.DataFrame(
        [(r.name, r.timeline.date_at(r.timeline.length - _TRIANGLE_WEEKS)) for r in results],
        ["series", "since"],
        orient="row",
    )
    revisions = store.sql.frame(
        "SELECT * FROM revision_tracking SEMI JOIN shown USING (series) WHERE vintage = ? "
        "ORDER BY date",
        [vintage],
        shown=shown,
    )
    history = store.sql.frame(
        "SELECT series, vintage, date, adjusted FROM final_adjustment JOIN shown USING (series) "
        "SEMI JOIN vintages USING (vintage) "
        "WHERE vintage BETWEEN ? AND ? AND date >= since AND date >= ? ORDER BY vintage, date",
        [vintage - _TRIANGLE_VINTAGES + 1, vintage, shown["since"].min()],
        shown=shown,
    )
    details = []
    for result, estimate in zip(results, store.estimates(results), strict=True):
        name, components, recorded = result.name, estimate.components, estimate.record
        spec = store.spec(recorded)
        details.append(
            Detail(
                name,
                result.timeline,
                components,
                usable_weeks(Series(name, result.timeline, components["observed"]), spec),
                recorded.transform == "log",
                outliers_frame(estimate.outliers),
                recorded.model,
                recorded.notices,
                revisions.filter(series=name),
                history.filter(series=name),
            )
        )
    return details
