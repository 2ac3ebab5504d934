"""Dated editions of series, each made whole by what came before it."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from wsa_core._arrays import as_days
from wsa_core._errors import WsaError
from wsa_core._timeline import Series, lay_out


def by_vintage(table: pl.DataFrame) -> list[pl.DataFrame]:
    """Return the rows of each vintage in order. Any column `number` parts those of one day."""
    keys = [key for key in ("vintage", "number") if key in table]
    return table.sort(keys, maintain_order=True).partition_by(keys, maintain_order=True)


def editions(table: pl.DataFrame) -> Iterator[tuple[date, list[Series]]]:
    """Yield every series as it stood on each vintage's day, from vintage, series, date and value.

    A vintage may list only what is new or changed: a value stands until a later one replaces it.
    """
    known: dict[str, dict[int, float]] = {}
    whole: dict[str, Series] = {}
    for edition in by_vintage(table.drop_nulls("value")):
        day = edition["vintage"][0]
        for changes in edition.partition_by("series", maintain_order=True):
            name = changes["series"][0]
            days = as_days(changes["date"]).tolist()
            values = known.setdefault(name, {})
            values.update(zip(days, changes["value"].to_list(), strict=True))
            try:
                whole[name] = lay_out(name, np.array([*values]), np.array([*values.values()]))
            except WsaError as error:
                raise WsaError(f"In the vintage of {day}, {name!r}: {error}") from None
        yield day, list(whole.values())
