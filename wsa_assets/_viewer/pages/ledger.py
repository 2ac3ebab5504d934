"""The page on the ledger: the vintages, the decisions on them, and the deliveries."""

from typing import Any

import polars as pl

from wsa_assets._report import Column, Table
from wsa_assets._store import LogEntry, ledger_table, log_table
from wsa_assets._viewer.visit import Page, Visit, address

_DELIVERIES: dict[str, Any] = {
    "load_id": pl.Int32,
    "loaded_at": pl.Datetime("us"),
    **dict.fromkeys(("source", "checksum"), pl.String),
}
_COLUMNS = {
    "vintages": [
        Column("vintage", "Vintage", link="link"),
        Column("status", "Status"),
        Column("published_at", "Published (UTC)"),
        Column("last_date", "Last date"),
        Column("series", "Series"),
        Column("recomputed", "Recomputed"),
        Column("review", "Review"),
        Column("load_id", "Delivery"),
        Column("code_version", "Code", wraps=True),
        Column("decided_by", "Decided by", wraps=True),
    ],
    "log": [
        Column("at", "When (UTC)"),
        Column("vintage", "Vintage"),
        Column("action", "Action"),
        Column("actor", "By", wraps=True),
        Column("note", "Note", wraps=True),
    ],
    "deliveries": [
        Column("load_id", "Delivery"),
        Column("loaded_at", "Loaded (UTC)"),
        Column("source", "Source", wraps=True),
        Column("checksum", "Checksum", wraps=True),
    ],
}


def ledger(visit: Visit) -> Page:
    """List the vintages, the release log and the deliveries, each with the latest first."""
    entries, rows = visit.store.ledger, visit.shown_vintages
    last_load = max((row.load_id for row in rows), default=0)
    loads = [
        load._asdict() for load in entries.loads if load.load_id <= last_load and not load.undoes
    ]
    tables = {
        "vintages": ledger_table(entries, rows).reverse(),
        "log": log_table(_events(visit)).reverse(),
        "deliveries": pl.DataFrame(loads, _DELIVERIES).reverse(),
    }
    links = [
        None if row.trimmed else address("/", as_of=visit.as_of(row)) for row in reversed(rows)
    ]
    linked = tables["vintages"].with_columns(
        link=pl.Series(links, dtype=pl.String), row_class="status"
    )
    shown = {
        "vintages": Table(linked, _COLUMNS["vintages"], "", "vintages"),
        "log": Table(tables["log"], _COLUMNS["log"], "log", "events"),
        "deliveries": Table(
            tables["deliveries"], _COLUMNS["deliveries"], "deliveries", "deliveries", 10
        ),
    }
    return Page("ledger.html", "Ledger", {"tables": shown}, tables)


def _events(visit: Visit) -> list[LogEntry]:
    """Return the log. A person's note on a vintage that is not out may quote its figures."""
    ledger = visit.store.ledger
    if visit.drafts:
        return list(ledger.events)
    last_out = max((row.vintage for row in visit.shown_vintages), default=0)
    return [
        event._replace(note=None, draft_id=None) if event.vintage > last_out else event
        for event in ledger.events
    ]
