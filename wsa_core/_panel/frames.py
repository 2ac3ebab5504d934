"""From a long frame to the members of a panel, and from their results to a long frame."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from wsa_core._arrays import Floats, Ints, as_days, as_floats
from wsa_core._calendar.terms import DatedValues
from wsa_core._calendar.user_regressors import named_columns
from wsa_core._engine.components import BALANCING, stack
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError, listing, reason_of
from wsa_core._panel.members import Member
from wsa_core._revisions.estimate import Estimate
from wsa_core._timeline import Series, lay_out

_SERIES_PER_CHUNK = 256


def read_members(
    data: Any, spec: Specification, by_row: Mapping[str, Floats] | None = None
) -> list[Member]:
    """Return the series of a frame. `by_row` has regressors with a value for each of its rows."""
    rows_of, days, values = split_panel(data)
    members = []
    for name, rows in rows_of.items():
        try:
            series = lay_out(name, days[rows], values[rows]).trimmed()
        except WsaError as error:
            members.append(Member(Series.empty(name), spec, failure=reason_of(error)))
            continue
        terms = tuple(
            DatedValues(regressor, days[rows], column[rows])
            for regressor, column in (by_row or {}).items()
        )
        members.append(Member(series, spec.with_terms(terms)))
    return members


def panel_frame(results: Iterable[tuple[str, Estimate]]) -> pl.DataFrame:
    """Stack the results of a panel, in chunks so that their arrays can be freed on the way."""
    remaining, chunks = iter(results), []
    while chunk := dict(itertools.islice(remaining, _SERIES_PER_CHUNK)):
        timelines = [estimate.timeline for estimate in chunk.values()]
        columns = [
            {name: values for name, values in estimate.components.items() if name != BALANCING}
            for estimate in chunk.values()
        ]
        chunks.append(stack(timelines, columns, pl.Series("series", list(chunk), pl.String)))
    return pl.concat(chunks, how="diagonal") if chunks else pl.DataFrame()


def split_panel(data: Any) -> tuple[dict[str, slice | Ints], Ints, Floats]:
    """Return the rows of each series, and the day numbers and values of all rows."""
    columns = named_columns(data, "data")
    missing = [name for name in ("series", "date", "value") if name not in columns]
    if missing:
        raise WsaError(
            f"data needs the columns series, date and value, but lacks {listing(missing)}. "
            "Rename its columns, or read the file with read_series."
        )
    names = pl.Series("series", columns["series"]).cast(pl.String)
    if names.is_empty() or names.has_nulls():
        raise WsaError("data must have rows, each with a name in the column series.")
    days, values = as_days(columns["date"]), as_floats(columns["value"], "The column value")
    return _rows_by_series(names), days, values


def _rows_by_series(names: pl.Series) -> dict[str, slice | Ints]:
    runs = names.rle().struct.unnest()
    if runs["value"].is_unique().all():  # Each series has its rows in a block.
        blocks = zip(runs["value"], runs["len"], runs["len"].cum_sum(), strict=True)
        return {name: slice(end - count, end) for name, count, end in blocks}
    groups = names.to_frame().with_row_index().group_by("series", maintain_order=True).agg("index")
    indices = zip(groups["series"], groups["index"], strict=True)
    return {name: rows.to_numpy() for name, rows in indices}
