"""Tables written to CSV, TSV, Parquet or xlsx, whole or not at all."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import BinaryIO

import polars as pl
import polars.selectors as cs

from wsa_core._errors import WsaError

SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
# Text that a spreadsheet would run as a formula. Apostrophes already there count too,
# so that taking one away on reading always gives the name back.
FORMULA_START = r"^'*[=+\-@\t\r]"


def write_table(frame: pl.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a frame in the format that the path's suffix names."""
    target = Path(path)
    check_destination(target)
    with replacing(target) as file:
        _WRITERS[target.suffix.lower()](frame, file)


@contextmanager
def replacing(target: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file that takes the place of `target` once it is whole."""
    temporary = target.with_name(f".wsa-{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
        temporary.replace(target)
    except OSError as error:
        raise WsaError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Close the file if it is open elsewhere, or choose another path."
        ) from None
    finally:
        temporary.unlink(missing_ok=True)


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot take a table, before any work is spent on making one."""
    target = Path(path)
    if target.suffix.lower() not in _WRITERS:
        raise WsaError(
            f"Cannot tell the format of {target} from its name. "
            "End the name with .csv, .tsv, .parquet or .xlsx."
        )
    if not target.parent.is_dir():
        raise WsaError(f"Cannot write {target}: there is no folder {target.parent}. Create it.")


def without_formulas(frame: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before text that a spreadsheet would run; the reader takes it off.

    >>> without_formulas(pl.DataFrame({"series": ["=A1", "b"]}))["series"].to_list()
    ["'=A1", 'b']
    """
    frame = frame.with_columns((cs.categorical() | cs.enum()).cast(pl.String))
    names = pl.Series(frame.columns, dtype=pl.String).str.replace(FORMULA_START, "'$0")
    guarded = frame.with_columns(cs.string().str.replace(FORMULA_START, "'$0"))
    return guarded.rename(dict(zip(frame.columns, names, strict=True)))


def cell_text(text: str) -> str:
    """Return text for a workbook's cell. XlsxWriter would take one form of it for raw XML."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _write_text(frame: pl.DataFrame, file: BinaryIO, separator: str) -> None:
    without_formulas(frame).write_csv(file, separator=separator)


def _write_workbook(frame: pl.DataFrame, file: BinaryIO) -> None:
    import xlsxwriter

    if frame.height >= SHEET_ROWS or frame.width > SHEET_COLUMNS:
        raise WsaError(
            f"The table has {frame.height:,} rows and {frame.width:,} columns, and a sheet holds "
            f"{SHEET_ROWS - 1:,} by {SHEET_COLUMNS:,}. Write a .csv or .parquet file instead."
        )
    frame = frame.with_columns(pl.when(cs.float().is_finite()).then(cs.float()))
    with xlsxwriter.Workbook(file, {"constant_memory": True, "remove_timezone": True}) as book:
        sheet = book.add_worksheet()
        bold = book.add_format({"bold": True})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        sheet.freeze_panes(1, 0)
        for column, (name, dtype) in enumerate(frame.schema.items()):
            sheet.set_column(column, column, max(len(name) + 2, 20 if dtype == pl.Datetime else 13))
            sheet.write_string(0, column, cell_text(name), bold)
        for row, cells in enumerate(frame.iter_rows(), start=1):
            for column, cell in enumerate(cells):
                if isinstance(cell, int | float):
                    sheet.write(row, column, cell)
                elif isinstance(cell, date) and cell.year >= 1900:  # A sheet has no earlier dates.
                    sheet.write_datetime(row, column, cell, day if type(cell) is date else moment)
                elif cell is not None:
                    sheet.write_string(row, column, cell_text(str(cell)))


_WRITERS: dict[str, Callable[[pl.DataFrame, BinaryIO], None]] = {
    ".csv": partial(_write_text, separator=","),
    ".tsv": partial(_write_text, separator="\t"),
    ".parquet": pl.DataFrame.write_parquet,
    ".xlsx": _write_workbook,
}
