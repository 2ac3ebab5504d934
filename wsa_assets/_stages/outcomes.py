"""What a stage makes of each series, and the same as rows for the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import polars as pl
import pyarrow as pa

from wsa_assets._store.records import Record, record_text
from wsa_core._engine import Floats, Timeline, stack


@dataclass(frozen=True, slots=True)
class Outcome:
    """A stage's result for one series."""

    series_id: int
    record: Record | None = None
    failure: str | None = None
    # By table: columns along a timeline, or rows that start with a day number.
    arrays: Mapping[str, tuple[Timeline, Mapping[str, Floats]]] = field(default_factory=dict)
    rows: Mapping[str, Sequence[tuple[Any, ...]]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Packed:
    """Several outcomes, as a worker returns them: a few large arrays travel faster than many."""

    steps: list[tuple[int, str | None, str]]  # series id, failure and record
    tables: dict[str, pa.Table]  # Polars frames take twice as long to pickle

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> Self:
        steps = [(o.series_id, o.failure, record_text(o.record)) for o in outcomes]
        return cls(steps, {name: rows.to_arrow() for name, rows in _tables(outcomes).items()})


def joined_tables(parts: Sequence[Packed]) -> dict[str, pl.DataFrame]:
    """Each in one piece: DuckDB ends a row group at a seam, and later rewrites the short ones."""
    names = dict.fromkeys(name for part in parts for name in part.tables)
    return {
        name: pl.concat(
            (pl.DataFrame(p.tables[name]) for p in parts if name in p.tables), rechunk=True
        )
        for name in names
    }


_OUTLIER = {"kind": pl.String, "effect": pl.Float64, "t": pl.Float64}
_ROW_SCHEMAS: dict[str, dict[str, Any]] = {
    "outlier_sets": _OUTLIER,
    "outliers": _OUTLIER,
    "outlier_changes": {"kind": pl.String, "change": pl.String},
}


def _tables(outcomes: Sequence[Outcome]) -> dict[str, pl.DataFrame]:
    tables = {}
    for table in {table for outcome in outcomes for table in outcome.arrays}:
        having = [outcome for outcome in outcomes if table in outcome.arrays]
        timelines, columns = zip(*(outcome.arrays[table] for outcome in having), strict=True)
        ids = pl.Series("series_id", [outcome.series_id for outcome in having], pl.Int32)
        tables[table] = stack(timelines, columns, ids)
    if "extras" in tables:
        tables["extras"] = tables["extras"].unpivot(
            index=["series_id", "date"], variable_name="name"
        )
    if "revisions" in tables:
        tables["revisions"] = tables["revisions"].drop_nulls("previous")
    for table, schema in _ROW_SCHEMAS.items():
        rows = [(o.series_id, *row) for o in outcomes for row in o.rows.get(table, ())]
        frame = pl.DataFrame(
            rows, {"series_id": pl.Int32, "date": pl.Int32, **schema}, orient="row"
        )
        tables[table] = frame.with_columns(pl.col("date").cast(pl.Date)).fill_nan(None)
    return tables
