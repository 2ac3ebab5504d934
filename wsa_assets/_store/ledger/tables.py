"""The ledger and its log, as frames."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.rows import LogEntry, Vintage

_TIME = pl.Datetime("us")
_LEDGER: dict[str, Any] = {
    "vintage": pl.Int32,
    "published_at": _TIME,
    "last_date": pl.Date,
    **dict.fromkeys(("series", "recomputed", "skipped"), pl.Int32),
    **dict.fromkeys(("review", "trimmed"), pl.Boolean),
    "load_id": pl.Int32,
    **dict.fromkeys(("data_version", "calendar_version", "code_version", "settings"), pl.String),
    "status": pl.String,
    "withdrawn_at": _TIME,
    **dict.fromkeys(("decided_by", "note"), pl.String),
    **dict.fromkeys(("reviewed", "proposal"), pl.Int32),
}
_LOG: dict[str, Any] = {
    "at": _TIME,
    "vintage": pl.Int32,
    **dict.fromkeys(("action", "actor", "note", "login", "draft_id"), pl.String),
}


def ledger_table(ledger: Ledger, rows: Iterable[Vintage]) -> pl.DataFrame:
    """Return a row for each of some vintages, with its state and the last decision on it."""
    table = [
        row._asdict()
        | {"status": row.state.value}
        | dict(zip(("decided_by", "note"), ledger.decision(row.vintage), strict=True))
        for row in rows
    ]
    return _in_utc(pl.DataFrame(table, _LEDGER))


def log_table(events: Iterable[LogEntry]) -> pl.DataFrame:
    """Return a row for each of some events of the release log."""
    return _in_utc(pl.DataFrame([event._asdict() for event in events], _LOG))


def _in_utc(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.Datetime).dt.replace_time_zone("UTC"))
