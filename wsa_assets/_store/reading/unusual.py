"""The latest value of each series beside what was expected of it."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from wsa_assets._store.parts.records import Result, Stage
from wsa_assets._store.reading.contents import Contents
from wsa_core._engine import WEEKLY, Series
from wsa_core._revisions import Expectation, SeriesCheck

_SCHEMA: dict[str, Any] = {
    "series": pl.String,
    "date": pl.Date,
    **dict.fromkeys(("observed", "expected", "z"), pl.Float64),
}


def unusual_table(
    store: Contents, vintage: int, results: Sequence[Result], limit: float
) -> pl.DataFrame:
    """Return a row for each result, the furthest from the expected first.

    A series that has had no value for a week comes last, and is never `unusual`: that is old news.
    """
    checks = store.steps(vintage, Stage.DELIVERY)
    latest = {
        each.name: checks[each.name].record(SeriesCheck).latest if each.name in checks else None
        for each in results
    }
    # Releases up to 0.2 stored none.
    for result, estimate in store.each_estimate([r for r in results if not latest[r.name]]):
        observed = Series(result.name, result.timeline, estimate.components["observed"])
        latest[result.name] = Expectation(observed.trimmed(), estimate).of_latest()
    rows = [
        (name, each.day, each.observed, each.expected, each.z)
        for name, each in latest.items()
        if each
    ]
    table = pl.DataFrame(rows, _SCHEMA, orient="row").fill_nan(None)
    age = (store.ledger.vintage(vintage).last_date - pl.col("date")).dt.total_days()
    is_recent, size = age < WEEKLY, pl.col("z").abs()
    return table.with_columns(unusual=is_recent & (size > limit).fill_null(False)).sort(
        is_recent, size, "series", descending=[True, True, False], nulls_last=True
    )
