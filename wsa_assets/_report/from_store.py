"""The report on a vintage. Only the series that it details are read in full."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from wsa_assets._report import contents
from wsa_assets._report.contents import Contents, Detail
from wsa_assets._report.page import write_page
from wsa_assets._store import Store
from wsa_assets._store.reader import AsOf, resolve_vintage
from wsa_assets._store.records import Result, result_components, stage_rows
from wsa_assets._store.session import Session
from wsa_assets._store.specifications import stored_specs
from wsa_core._engine import COMPONENTS, Series, usable_weeks

_TRIANGLE_VINTAGES, _TRIANGLE_WEEKS = 6, 8

# The constant bound on the date lets the scan skip all but each series' last rows.
_FIGURES = """
    WITH fits AS (SELECT * FROM stored.published_fits WHERE vintage = $1),
    newest AS (
        SELECT series_id,
            max(observed) FILTER (date = last_date) AS observed,
            max(adjusted) FILTER (date = last_date) AS adjusted,
            max(adjusted) FILTER (date = last_date - step) AS before
        FROM fits JOIN stored.components c USING (series_id)
        WHERE c.vintage = rows_in AND date >= last_date - step AND failure IS NULL
            AND c.vintage BETWEEN $2 AND $1 AND date >= $3::DATE
        GROUP BY series_id
    )
    SELECT series, CASE WHEN failure IS NULL THEN last_date END AS date, observed, adjusted, before,
        (details ->> 'typical_change')::DOUBLE AS typical_change
    FROM fits LEFT JOIN newest USING (series_id) ORDER BY position
"""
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
    with store._database.reading() as session:
        number = resolve_vintage(session, vintage)
    results = {result.name: result for result in store._results(number, series)}
    with store._database.reading() as session:
        tables = _tables(session, number, list(results.values()))
        if series is not None:
            tables = [table.filter(series=series) for table in tables]
        figures, findings, outliers, revisions = tables
        overview = contents.ranked(figures, findings, outliers, revisions)
        details = _details(session, number, [results[n] for n in contents.to_detail(overview)])
        published, review = session.frame(
            "SELECT published_at, review FROM vintages WHERE vintage = ?", [number]
        ).row(0)
    origin = f"Vintage {number}{', a review' * review}, published {published:%Y-%m-%d %H:%M} UTC"
    title = store._database.path.stem
    write_page(Contents(title, origin, overview, findings, outliers, details, number > 1), path)


def _tables(session: Session, vintage: int, results: Sequence[Result]) -> list[pl.DataFrame]:
    oldest_rows = min(result.step.rows_in for result in results)
    oldest_date = min(result.timeline.date_at(result.timeline.length - 2) for result in results)
    return [
        session.frame(_FIGURES, [vintage, oldest_rows, oldest_date]),
        session.frame(
            'SELECT "check", series, message FROM findings WHERE vintage = ? ORDER BY ALL',
            [vintage],
        ),
        session.frame(
            _OUTLIERS.format(changes=_CHANGED if vintage > 1 else _ALL),
            [vintage, contents.RECENT_DAYS],
        ),
        session.frame("SELECT * FROM revision_summary WHERE vintage = ?", [vintage]),
    ]


def _details(session: Session, vintage: int, results: Sequence[Result]) -> list[Detail]:
    arrays = result_components(session, results, COMPONENTS)
    rows_in = {result.series_id: result.step.rows_in for result in results}
    outliers = stage_rows(session, "outliers", ["kind", "effect", "t"], rows_in).sort("date")
    shown = pl.DataFrame(
        [(r.name, r.timeline.date_at(r.timeline.length - _TRIANGLE_WEEKS)) for r in results],
        ["series", "since"],
        orient="row",
    )
    revisions = session.frame(
        "SELECT * FROM revision_tracking SEMI JOIN shown USING (series) WHERE vintage = ? "
        "ORDER BY date",
        [vintage],
        shown=shown,
    )
    history = session.frame(
        "SELECT series, vintage, date, adjusted FROM final_adjustment JOIN shown USING (series) "
        "WHERE vintage BETWEEN ? AND ? AND date >= since AND date >= ? ORDER BY vintage, date",
        [vintage - _TRIANGLE_VINTAGES + 1, vintage, shown["since"].min()],
        shown=shown,
    )
    specs, details = stored_specs(session, results), []
    for result in results:
        name, components, recorded = result.name, arrays[result.series_id], result.step.fit
        spec = specs[result.series_id]
        details.append(
            Detail(
                name,
                result.timeline,
                components,
                usable_weeks(Series(name, result.timeline, components["observed"]), spec),
                recorded.transform == "log",
                outliers.filter(series_id=result.series_id),
                recorded.model,
                recorded.notices,
                revisions.filter(series=name),
                history.filter(series=name),
            )
        )
    return details
