"""The notices of a vintage, and which of them are news."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from wsa_assets._store.parts.records import Stage, TotalRecord, fresh_steps
from wsa_assets._store.reading.contents import Contents
from wsa_core import WsaWarning
from wsa_core._engine import Notice, is_news
from wsa_core._panel import panel_warnings

_SCHEMA: dict[str, Any] = {
    "vintage": pl.Int32,
    **dict.fromkeys(("series", "code", "subject"), pl.String),
    "days": pl.List(pl.Date),
    "new": pl.Boolean,
    "message": pl.String,
}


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


def new_warnings(store: Contents, vintage: int) -> list[WsaWarning]:
    """Return the warnings about a vintage's new results that the vintage before did not give.

    Failures, and doubts about totals and benchmarks, are left to the checks, which tell of them.
    """
    fresh = fresh_steps(store.steps(vintage, Stage.FINAL), vintage)
    noticed = {name: step.fit for name, step in fresh.items() if step.fit.notices}
    before = store.ledger.before(vintage) if noticed else None
    earlier = store.steps(before.vintage, Stage.FINAL) if before else {}
    news = []
    for name, record in noticed.items():
        known: Iterable[Notice] = ()
        if name in earlier and earlier[name].has_record:
            known = earlier[name].fit.coded_notices()
        news += [
            notice
            for notice in record.coded_notices(name)
            if notice not in record.unbalanced and is_news(notice, known)
        ]
    return panel_warnings(news)
