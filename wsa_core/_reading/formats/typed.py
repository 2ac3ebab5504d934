"""Tables whose columns have types: a frame, a Parquet file or a Stata file."""

import importlib
import io
import warnings

import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading.findings import Findings
from wsa_core._reading.frames import as_polars
from wsa_core._reading.limits import MAX_COLUMNS, MAX_ROWS, require_at_most
from wsa_core._reading.table import Table, nameless
from wsa_core._reading.times import days_of_moments
from wsa_core._reading.wording import quote, quoted


def frame_table(frame: pl.DataFrame, findings: Findings) -> Table:
    if not isinstance(frame, pl.DataFrame):
        raise WsaError(f"Give a Polars DataFrame, not a {type(frame).__name__}.")
    _check_shape(*frame.shape)
    unusable = [
        name
        for name, kind in frame.schema.items()
        if kind.is_nested() or kind in (pl.Binary, pl.Object, pl.Duration, pl.Time)
    ]
    if unusable:
        findings.warn(f"Left out {quoted(unusable)}, which hold no dates, names or numbers.")
    columns = [_simplified(column, findings) for column in frame if column.name not in unusable]
    if not columns or frame.is_empty():
        raise WsaError("The table has no rows of dates and numbers. Check how it was made.")
    lines = range(1, frame.height + 1)
    labels = [column.name for column in columns]
    return Table(pl.DataFrame(columns), lines, labels, typed=True, types=frame.schema)


def _simplified(column: pl.Series, findings: Findings) -> pl.Series:
    """Return a column as dates, numbers or text. Of a timestamp, only the day is kept."""
    name, column, hints = column.name, nameless(column), findings.hints
    if isinstance(column.dtype, pl.Datetime):
        column, findings.clocks[name], has_times = days_of_moments(column, hints.timezone)
        if has_times and not hints.to_days:
            findings.warn(
                f"Column {quote(name)} has times of day, which were dropped. If the dates "
                "belong to another time zone, set timezone."
            )
    if column.dtype == pl.Date:
        days = column.to_physical()
        if (outside := ~days.is_between(-719_162, 2_932_896)).any():
            raise WsaError(
                f"The date in row {outside.arg_true()[0] + 1:,}, column {quote(name)}, "
                "lies outside the years 1 to 9999. Correct it."
            )
    return (column.cast(pl.String) if column.dtype in (pl.Null, pl.Boolean) else column).alias(name)


def _check_shape(rows: int, columns: int) -> None:
    require_at_most(rows, MAX_ROWS, "rows")
    require_at_most(columns, MAX_COLUMNS, "columns")


def parquet_frame(file: io.BufferedReader) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(file)
        _check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise WsaError(
            f"The Parquet file is damaged or was cut off ({quote(error)}). Write it again."
        ) from None


def stata_frame(data: bytes) -> pl.DataFrame:
    """Coded variables come as their labels, and Stata's dates and weeks as dates."""
    try:
        pandas = importlib.import_module("pandas")
    except ImportError:
        raise WsaError(
            "The file is a Stata data set, which needs an extra. Install it with "
            "`pip install 'wsa[stata]'`, or export the data as CSV."
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = as_polars(pandas.read_stata(io.BytesIO(data)))
        # By way of text, a four-byte 0.1 stays 0.1 and does not become 0.10000000149.
        short = pl.selectors.by_dtype(pl.Float32)
        return frame.with_columns(short.cast(pl.String).cast(pl.Float64))
    # On a damaged file the parser fails in any number of ways.
    except Exception as error:
        raise WsaError(
            f"The Stata file is damaged or was cut off ({quote(error)}). Save it again."
        ) from None
