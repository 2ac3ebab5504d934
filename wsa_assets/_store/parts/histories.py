"""Replayed and imported releases. Nothing that is published reads them."""

import dataclasses
from collections.abc import Iterable

import polars as pl

from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.parts.files import PartFile, Parts, new_part


def write_history(parts: Parts, origin: str, rows: pl.DataFrame) -> PartFile:
    """Write some of an origin's releases as a part.

    The columns are series, release, step, last_date, date, adjusted and perhaps released_on.
    """
    if "released_on" not in rows:
        rows = rows.with_columns(released_on=pl.lit(None, pl.Date))
    rows = rows.with_columns(origin=pl.lit(origin)).sort("series", "release", "date")
    file = parts.write_columns("histories", new_part(0), rows.to_dict(), "histories")
    return file._replace(origin=origin)


def with_history(
    ledger: Ledger, parts: Parts, origin: str, frames: Iterable[pl.DataFrame]
) -> Ledger:
    """Write these releases, and return a ledger with them in place of all the origin's."""
    files = [file for file in ledger.files if file.origin != origin]
    files += [write_history(parts, origin, frame) for frame in frames if len(frame)]
    return dataclasses.replace(ledger, files=tuple(files))
