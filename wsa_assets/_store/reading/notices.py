"""The notices of a vintage, and which of them are news."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from wsa_assets._store.parts.manifests import read_results
from wsa_assets._store.parts.records import Result, Stage, TotalRecord
from wsa_assets._store.reading.contents import Contents
from wsa_core import WsaWarning
from wsa_core._engine import Notice, is_news
from wsa_core._panel import panel_warnings
from wsa_core._revisions import NoticeRecord

_SCHEMA: dict[str, Any] = {
    "vintage": pl.Int32,
    **dict.fromkeys(("series", "code", "subject"), pl.String),
    "days": pl.List(pl.Date),
    "new": pl.Boolean,
    "message": pl.String,
}


@dataclass(frozen=True, slots=True, kw_only=True)
class _Warnings(NoticeRecord):
    """A part of a `FitRecord`, which is much quicker to parse than the whole."""

    unbalanced: Sequence[str] = ()


def notice_table(store: Contents, vintage: int, series: str | None = None) -> pl.DataFrame:
    """Return a row for each notice of a vintage, those on failures and on totals included."""
    before = store.ledger.before(vintage)
    earlier = _by_series(store, before.vintage, series) if before else {}
    rows = [
        (
            vintage,
            name,
            notice.code,
            notice.subject,
            list(notice.days),
            is_news(notice, earlier.get(name, ())),
            str(notice),
        )
        for name, notices in _by_series(store, vintage, series).items()
        for notice in notices
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row").sort("series", maintain_order=True)


def _by_series(store: Contents, vintage: int, series: str | None) -> dict[str, list[Notice]]:
    totals = store.steps(vintage, Stage.TOTALS)
    by_series = {}
    for name, step in store.steps(vintage, Stage.FINAL).items():
        if series not in (None, name):
            continue
        failure = step.failure_notice(name)
        notices = [failure] if failure else step.fit.coded_notices(name)
        if name in totals:
            of_parts = totals[name].record(TotalRecord).coded_notices(name)
            notices = [notice for notice in of_parts if notice not in notices] + notices
        by_series[name] = notices
    return by_series


def method_warnings(
    store: Contents, vintage: int, results: Sequence[Result]
) -> Iterator[tuple[Notice, bool]]:
    """Yield each warning about some of a vintage's results, and whether it is news.

    Failures, and doubts about totals and benchmarks, are left to the checks, which tell of them.
    """
    records = ((result, result.step.record(_Warnings)) for result in results)
    noticed = [(result, record) for result, record in records if record.notices]
    fresh = [result.name for result, _ in noticed if result.step.computed_in == vintage]
    before = store.ledger.before(vintage) if fresh else None
    earlier = read_results(store.parts, before.vintage, fresh) if before else []
    known = {result.name: result.step.record(_Warnings).coded_notices() for result in earlier}
    for result, record in noticed:
        is_fresh = result.step.computed_in == vintage
        for notice in record.coded_notices(result.name):
            if notice not in record.unbalanced:
                yield notice, is_fresh and is_news(notice, known.get(result.name, ()))


def new_warnings(store: Contents, vintage: int) -> list[WsaWarning]:
    """Return the warnings about a vintage's results that the vintage before did not give."""
    warnings = method_warnings(store, vintage, store.results(vintage))
    return panel_warnings([notice for notice, is_new in warnings if is_new])
