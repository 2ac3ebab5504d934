"""The opt-in rule that bounds the store's size."""

import dataclasses
from collections.abc import Collection

import numpy as np

from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import State
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.files import PartFile, Parts, Row
from wsa_assets._store.parts.manifests import parts_in_use
from wsa_core._engine import WEEKLY

# Two years, and the week before them: enough for every monitoring view up to that horizon.
KEPT_WEEKS = 105
_CUT = ("components", "revisions")  # the kinds of file that are cut down; trends are dropped


def with_retention(ledger: Ledger, parts: Parts, keep: int, pinned: Collection[int]) -> Ledger:
    """Cut all but the last `keep` and the pinned vintages down to their last weeks."""
    standing = [row.vintage for row in ledger.in_state(State.PUBLISHED)]
    oldest_kept = standing[-keep:][0] if standing else 0
    vintages = tuple(
        row._replace(trimmed=True, shown_weeks=KEPT_WEEKS)
        if row.vintage < oldest_kept and row.vintage not in pinned and not row.trimmed
        else row
        for row in ledger.vintages
    )
    if vintages == ledger.vintages:
        return ledger
    needed = _needed(ledger, parts, [row for row in vintages if not row.trimmed])
    files = []
    for file in ledger.files:
        if file.trimmed or file.part in needed or file.kind not in ("trends", *_CUT):
            files.append(file)
        elif file.kind in _CUT:
            files.append(_cut(parts, file))
    return dataclasses.replace(ledger, vintages=vintages, files=tuple(files))


def _needed(ledger: Ledger, parts: Parts, kept: list[Vintage]) -> set[int]:
    """Return the parts that stay whole, since a kept vintage uses or revises a row of them."""
    needed: set[int] = set()
    for row in kept:
        for kind in ("fits", "steps"):
            needed |= parts_in_use(parts, kind, row.vintage)
    for file in ledger.files:
        if file.kind == "revisions" and file.part in needed:
            needed |= parts_in_use(parts, "revisions", file.part, "previous_parts")
    return needed


def _cut(parts: Parts, file: PartFile) -> PartFile:
    """Write a copy of a file with only the last weeks of each row."""
    rows = [_last_weeks(row, file.kind) for row in parts.rows(file.kind, file.part)]
    cut = parts.write(file.kind, file.part, rows, file.vintage)
    return cut._replace(vintage=file.vintage, trimmed=True)


def _last_weeks(row: Row, kind: str) -> Row:
    length = row["length"] if kind == "revisions" else len(row["trend"])
    start = max(length - KEPT_WEEKS * WEEKLY // row["step"], 0)
    cut: Row = {
        name: values[start:]
        for name, values in row.items()
        if isinstance(values, np.ndarray) and not name.startswith(("projected_", "outlier_"))
    }
    if kind == "revisions":
        cut["length"] = length - start
    return row | cut | {"first_date": row["first_date"] + start * row["step"]}
