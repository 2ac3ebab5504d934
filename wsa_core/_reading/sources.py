"""A file or a frame as a table. A file's first bytes tell its format, whatever its name."""

import os
import re
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path

import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading.delimited import text_table
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, require_at_most
from wsa_core._reading.table import Table, nameless
from wsa_core._reading.wording import quote, quoted
from wsa_core._reading.workbook import sheet_table

CHUNK_BYTES = 1 << 22
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {
    rb"\x1f\x8b|\x28\xb5\x2f\xfd|\xfd7zXZ|BZh\d1AY|7z\xbc\xaf": "compressed. Unpack it first",
    rb"%PDF": "a PDF document. Download the data as CSV or xlsx",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|\?xml|table)": (
        "a web page or XML, as a failed download often leaves. Download the data as CSV or xlsx"
    ),
    rb'\s*(?:\[\s*)?\{\s*"': "JSON. Convert it to CSV or Parquet",
}


def file_table(path: str | os.PathLike[str], findings: Findings) -> Table:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise WsaError(f"Give the path of a file, not a {type(path).__name__}.")
    if re.match(r"[a-z][a-z0-9]+:/", str(path)) and not Path(path).exists():
        raise WsaError(f"{path} is an address, not a file. Download it first.")
    try:
        with (Path(path).expanduser() if str(path).startswith("~/") else Path(path)).open(
            "rb"
        ) as file:
            return _table_in(file, findings)
    except FileNotFoundError:
        raise WsaError(f"There is no file {path}. Check the path.") from None
    except IsADirectoryError:
        raise WsaError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        reason = getattr(error, "strerror", None) or error
        raise WsaError(f"Cannot open {path}: {reason}. Check the path and its rights.") from None


def _table_in(file: BufferedReader, findings: Findings) -> Table:
    size = os.fstat(file.fileno()).st_size
    require_at_most(size, MAX_FILE_BYTES, "bytes in the file")
    start = file.peek(1)
    if start.startswith(b"PAR1"):
        return frame_table(_parquet(file), findings)
    if start.startswith(_WORKBOOK):
        return sheet_table(b"".join(_chunks(file)), findings)
    for signature, description in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise WsaError(f"The file is {description}.")
    if size * start.count(b"\n") > MAX_ROWS * len(start):
        # Counting the lines is far quicker than splitting them.
        require_at_most(sum(chunk.count(b"\n") for chunk in _chunks(file)) - 1, MAX_ROWS, "rows")
        file.seek(0)
    return text_table(_chunks(file), findings)


def _chunks(file: BufferedReader) -> Iterator[bytes]:
    total = 0
    # Ending each chunk with its line saves copying it later.
    while chunk := file.read(CHUNK_BYTES) + file.readline(1 << 16):
        total += len(chunk)  # A pipe does not tell its size.
        require_at_most(total, MAX_FILE_BYTES, "bytes or more in the file")
        yield chunk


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
    return Table(pl.DataFrame(columns), lines, [column.name for column in columns], typed=True)


def _simplified(column: pl.Series, findings: Findings) -> pl.Series:
    """A timestamp is dated by the clock of its own time zone."""
    name, column = column.name, nameless(column)
    if isinstance(column.dtype, pl.Datetime):
        local = column.dt.replace_time_zone(None)
        if (local != local.dt.truncate("1d")).any():
            findings.warn(
                f"Column {quote(name)} has times of day, which were dropped. If the dates "
                "belong to another time zone, convert them first."
            )
        column = local.cast(pl.Date)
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


def _parquet(file: BufferedReader) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(file)
        _check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise WsaError(
            f"The Parquet file is damaged or was cut off ({quote(error)}). Write it again."
        ) from None
