"""The tables of other libraries, as Polars frames. No library is imported before it is needed."""

import sys
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from wsa_core._errors import WsaError, listing
from wsa_core._reading.options import require_time_zone

ACCEPTED = (
    "a pandas Series or DataFrame, a Polars DataFrame or LazyFrame, an Arrow table, a DuckDB "
    "result, or a dictionary of columns"
)


def is_a(value: object, library: str, *classes: str) -> bool:
    """`isinstance` for a library that is loaded only if the user's object came from it."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, c) for c in classes))


def as_polars(table: Any, label: str = "data") -> pl.DataFrame:
    """Any accepted table as a Polars frame, for `read_frame` to find the columns in.

    A pandas index becomes the first columns, unless it only numbers the rows, and a period becomes
    its last day.

    >>> as_polars(pl.LazyFrame({"value": [1, 2]})).shape
    (2, 1)
    """
    try:
        frame = _converted(table, label)
    except WsaError:
        raise
    except Exception as error:  # A lazy table runs its query here, and each library has its errors.
        reason = (str(error).splitlines() or [type(error).__name__])[0]
        raise WsaError(f"{label} could not be read as a table: {reason}") from error
    if frame is None:
        raise WsaError(f"{label} must be {ACCEPTED}, not a {type(table).__name__}.")
    return frame


def has_periods(table: object) -> bool:
    """Whether pandas periods date the table, so that no date can mark the start of its week."""
    if not is_a(table, "pandas", "Series", "DataFrame"):
        return False
    given: Any = table
    axes = [level for axis in given.axes for level in _levels(axis)]
    kinds = [*(level.dtype for level in axes), *(given.dtypes if given.ndim == 2 else ())]
    return any(is_a(kind, "pandas", "PeriodDtype") for kind in kinds)


def _converted(table: Any, label: str) -> pl.DataFrame | None:
    if isinstance(table, pl.DataFrame):
        return table
    if isinstance(table, pl.LazyFrame):
        return table.collect()
    if is_a(table, "pandas", "Series"):
        return _from_pandas(table.to_frame("value" if table.name is None else table.name))
    if is_a(table, "pandas", "DataFrame"):
        return _from_pandas(table)
    if is_a(table, "duckdb", "DuckDBPyConnection"):  # what `execute` returns
        fetch = getattr(table, "to_arrow_table", None) or table.fetch_arrow_table  # DuckDB 1.4
        with warnings.catch_warnings():
            # The query has run, so DuckDB's advice on how to spare a copy comes too late.
            warnings.filterwarnings("ignore", "Arrow output on a DB-API result", UserWarning)
            return _from_arrow(fetch(), label)
    if isinstance(table, Mapping):
        return pl.DataFrame([as_column(str(name), column) for name, column in table.items()])
    if isinstance(table, pl.Series) or is_a(table, "pyarrow", "Array", "ChunkedArray"):
        return None
    if hasattr(table, "__arrow_c_stream__") or hasattr(table, "__arrow_c_array__"):
        return _from_arrow(table, label)
    return None


def _from_arrow(source: Any, label: str) -> pl.DataFrame:
    """Name the columns that Polars cannot take, since it would panic on them."""
    import pyarrow as pa

    table = pa.table(source)
    require_distinct(table.column_names, label)
    for field in table.schema:
        if _has_foreign_type(field.type):
            raise WsaError(
                f"{label} has a column {field.name!r} of a type that wsa cannot read "
                f"({field.type}). Leave it out, or cast it to a number or to text."
            )
    frame = pl.DataFrame(table)
    # A type of another library's own, such as DuckDB's BIGNUM, is read as what it is stored as.
    foreign = [name for name, kind in frame.schema.items() if isinstance(kind, pl.Extension)]
    return frame.with_columns(frame[name].ext.storage() for name in foreign) if foreign else frame


def _has_foreign_type(kind: Any) -> bool:
    import pyarrow as pa

    tests = (pa.types.is_interval, pa.types.is_union, pa.types.is_decimal256)
    inner = (kind.field(at).type for at in range(kind.num_fields))
    return any(test(kind) for test in tests) or any(map(_has_foreign_type, inner))


def require_distinct(names: Sequence[str], label: str) -> None:
    """Refuse a table in which a column's name comes twice, as `SELECT *` over a join gives."""
    if repeated := [repr(name) for name, count in Counter(names).items() if count > 1]:
        raise WsaError(
            f"{label} has more than one column named {listing(repeated)}. Keep one, or give each "
            "a name of its own."
        )


def _from_pandas(frame: Any) -> pl.DataFrame:
    names = [_header(label) for label in frame.columns]
    columns = [as_column(name, frame.iloc[:, at]) for at, name in enumerate(names)]
    for at, level in reversed(list(enumerate(_levels(frame.index)))):
        numbers_rows = level.name is None and level.dtype.kind in "iu" and frame.index.nlevels == 1
        if not numbers_rows and level.name not in names:
            column = as_column("", level)
            unnamed = "date" if column.dtype.is_temporal() else f"level_{at}"
            name = unnamed if level.name is None else str(level.name)
            if name not in names:
                columns.insert(0, column.alias(name))
    if repeated := [n for n, count in Counter(c.name for c in columns).items() if count > 1]:
        raise WsaError(f"Several columns are called {listing(repeated)}. Give each its own name.")
    return pl.DataFrame(columns)


def _levels(index: Any) -> list[Any]:
    return [index.get_level_values(level) for level in range(index.nlevels)]


def _header(label: object) -> str:
    if isinstance(label, tuple):
        return " / ".join(_header(part) for part in label if part != "")
    if is_a(label, "pandas", "Period", "Timestamp"):
        return f"{getattr(label, 'end_time', label):%Y-%m-%d}"
    return str(label)


def as_column(name: str, column: Any) -> pl.Series:
    """A list, or a column of any of the libraries, as a Polars one."""
    if isinstance(column, np.ma.MaskedArray):
        column = column.tolist()
    if not is_a(column, "pandas", "Series", "Index"):
        return pl.Series(name, column, strict=False)
    values = column.array
    if is_a(column.dtype, "pandas", "CategoricalDtype"):
        return as_column(name, column.astype(object))
    if is_a(column.dtype, "pandas", "PeriodDtype"):
        return pl.Series(name, values.end_time.to_numpy().astype("datetime64[D]"))
    if is_a(column.dtype, "pandas", "DatetimeTZDtype"):
        return _with_zone(name, values)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return pl.Series(name, column.to_numpy().astype("datetime64[us]"))
    if column.dtype == object:
        cells = np.where(column.isna(), np.array(None), column.to_numpy()).tolist()
        return pl.Series(name, cells, strict=False)
    return pl.Series(name, sys.modules["pandas"].Series(values))


def _with_zone(name: str, times: Any) -> pl.Series:
    """Convert pandas times with their zone, or by their own clock if the zone has no name."""
    in_utc = pl.Series(name, times.tz_convert(None).to_numpy().astype("datetime64[us]"))
    try:
        zone = require_time_zone(str(times.tz))
        return in_utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    except (WsaError, pl.exceptions.PolarsError):
        return pl.Series(name, times.tz_localize(None).to_numpy().astype("datetime64[us]"))
