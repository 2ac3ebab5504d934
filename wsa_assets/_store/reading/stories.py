"""The story of one week over all vintages, and of the withdrawals that bear on a vintage."""

import re
from collections import defaultdict
from datetime import date

import polars as pl

from wsa_assets._store.ledger.clock import time_text
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import State
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.reading.contents import Snapshot
from wsa_core._revisions import figure

_MOST_PARTS = 3
_KINDS = {"due_to_data": "corrected data", "due_to_new_weeks": "new weeks", "due_to_model": "model"}
_IN_WEEK = "date BETWEEN $1 AND $1::DATE + 6 AND date - $1 < step"
_REVISIONS = f"""
    SELECT r.*, causes FROM revision_tracking r
    JOIN revision_summary USING (vintage, series) JOIN stored.published_fits USING (vintage, series)
    WHERE {_IN_WEEK} AND list_contains($2, vintage) {{}} ORDER BY series, vintage
"""
_FIGURES = f"""
    SELECT vintage, series, date, adjusted FROM final_adjustment
    JOIN stored.published_fits USING (vintage, series)
    WHERE {_IN_WEEK} AND list_contains($2, vintage) {{}}
"""


def withdrawal_notes(ledger: Ledger, number: int) -> list[str]:
    """Return a sentence on each withdrawn vintage that readers had in place of this one."""
    notes = []
    for row in ledger.withdrawn_around(number):
        published = f", published {time_text(row.published_at)}," if row.published_at else ""
        since = f"Vintage {number} replaces it, and its revisions are from the vintage before that."
        if row.vintage > number:
            since = f"So vintage {number} is current again."
        notes.append(f"Vintage {row.vintage}{published} {_withdrawal(ledger, row)}. {since}")
    return notes


def _withdrawal(ledger: Ledger, row: Vintage) -> str:
    _, reason = ledger.decision(row.vintage)
    return f"was withdrawn: {(reason or 'no reason is on record').rstrip('.')}"


def week_history(store: Snapshot, week: date, series: str | None, withdrawn: bool) -> pl.DataFrame:
    """Return every revision of the week that contains a day.

    With `withdrawn`, a withdrawn vintage's revisions are there too, and the rows that undid them.
    """
    states = (State.PUBLISHED, State.WITHDRAWN) if withdrawn else (State.PUBLISHED,)
    numbers = [row.vintage for row in store.ledger.in_state(*states)]
    terms = _terms(store, series)
    wanted = None if terms else series  # A total's story needs the rows of its parts.
    store.focus(series=wanted)
    table = _select(store, _REVISIONS, week, numbers, wanted)
    table = _with_parts_of_that_week(table, terms) if terms else table
    if withdrawn and (rows := store.ledger.in_state(State.WITHDRAWN)):
        undone = [_undone(store, row, table, week, wanted) for row in rows]
        table = pl.concat([table, *undone]).sort("series", "vintage", maintain_order=True)
    return table if series is None else table.filter(series=series)


def _select(
    store: Snapshot, query: str, week: date, vintages: list[int], series: str | None
) -> pl.DataFrame:
    if series is None:
        return store.sql.frame(query.format(""), [week, vintages])
    return store.sql.frame(query.format("AND series = $3"), [week, vintages, series])


def _terms(store: Snapshot, series: str | None) -> dict[tuple[int, str], dict[str, float]]:
    """Return the weights of each total's parts, by vintage and total."""
    terms: dict[tuple[int, str], dict[str, float]] = defaultdict(dict)
    if store.format > 1:  # The first had no totals.
        query = (
            "SELECT vintage, series, part, weight FROM totals WHERE series = coalesce(?, series)"
        )
        for vintage, total, part, weight in store.sql.frame(query, [series]).rows():
            terms[vintage, total][part] = weight
    return dict(terms)


def _with_parts_of_that_week(
    table: pl.DataFrame, terms: dict[tuple[int, str], dict[str, float]]
) -> pl.DataFrame:
    """Name, among a total's causes, the parts that moved it in the row's own week."""
    rows = {
        (row["vintage"], row["series"], row["date"]): row for row in table.iter_rows(named=True)
    }
    causes = []
    for (vintage, name, day), row in rows.items():
        if (vintage, name) not in terms:
            causes.append(row["causes"])
            continue
        moves = [
            (weight * part_row["revision"], part, max(_KINDS, key=lambda key: abs(part_row[key])))
            for part, weight in terms[vintage, name].items()
            if (part_row := rows.get((vintage, part, day)))
        ]
        moves.sort(key=lambda move: -abs(move[0]))
        named = [
            f"part {part} {figure(size, signed=True)} ({_KINDS[kind]})"
            for size, part, kind in moves[:_MOST_PARTS]
        ]
        # The view joins the causes into one text, which ends with the parts of another week.
        own = re.split("(?:^|; )part ", row["causes"])[0]
        causes.append("; ".join(filter(None, [own, *named])))
    return table.with_columns(causes=pl.Series(causes, dtype=pl.String))


def _undone(
    store: Snapshot, row: Vintage, revisions: pl.DataFrame, week: date, series: str | None
) -> pl.DataFrame:
    """Return the rows that take a withdrawn vintage's figures back. A new one goes to null."""
    ledger = store.ledger
    before = ledger.before(row.vintage)
    figures = _select(store, _FIGURES, week, [row.vintage, before.vintage if before else 0], series)
    keys = ["series", "date"]
    wrong = figures.filter(vintage=row.vintage).rename({"adjusted": "previous"})
    restored = figures.filter(pl.col("vintage") != row.vintage).drop("vintage")
    parts = revisions.filter(vintage=row.vintage).select(*keys, -pl.col(*_KINDS))
    return (
        wrong.join(restored, on=keys, how="left")
        .filter(pl.col("previous").ne_missing(pl.col("adjusted")))
        .join(parts, on=keys, how="left")
        .with_columns(
            revision=pl.col("adjusted") - pl.col("previous"),
            causes=pl.lit(f"vintage {row.vintage} {_withdrawal(ledger, row)}"),
        )
        .select(revisions.columns)
    )
