"""A sheet of an Excel workbook as a table."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, TYPE_CHECKING

import polars as pl

from wsa_core._errors import WsaError, suggestion
from wsa_core._reading.cells import is_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.header import HEAD_COLUMNS, HEAD_ROWS, Row, find_header, unique_names
from wsa_core._reading.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS, require_at_most, require_dense
from wsa_core._reading.spellings import spelling
from wsa_core._reading.table import Table
from wsa_core._reading.vocabulary import folded
from wsa_core._reading.wording import quote, quoted

if TYPE_CHECKING:
    from fastexcel import ExcelReader

# A row or cell, the letters and number of its place if it gives one, and a slash if it is empty.
_XLSX_TAG = re.compile(
    rb"""<(?:\w+:)?(row|c)(?=[\s/>])"""
    rb"""(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,12}))?[^<>]*?(/?)>"""
)
_ODS_TAG = re.compile(
    rb"""<table:(?:covered-)?(table-row|table-cell|table)(?=[\s/>])"""
    rb"""(?:[^<>]*?-repeated\s*=\s*["'](\d{1,12}))?[^<>]*>"""
)
_RECORD = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]{0,3}[\0-\x7f])")


def sheet_table(data: bytes, findings: Findings) -> Table:
    import fastexcel

    try:
        if data.startswith(b"PK"):
            _check_size(data)
        book = fastexcel.read_excel(data)
        sheet = _choose_sheet(book, findings)
        text, stored = _cells(book, sheet)
    except WsaError:
        raise
    # The parsers of zip, XML and xls each fail in their own way on a damaged file.
    except (Exception, pl.exceptions.PanicException) as error:
        raise WsaError(
            "The file cannot be opened as a workbook. It may be cut off, "
            "protected by a password or another kind of archive. Save it again as xlsx or CSV."
        ) from error
    findings.settle(sheet=sheet)
    findings.note(f"The table is on sheet {quote(sheet)}.")
    head = _head(text)
    labels, line = find_header(head, findings)
    labels = [re.sub(r" 00:00:00$", "", label) for label in labels]
    labels += [""] * (text.width - len(labels))
    text.columns = stored.columns = unique_names(labels, findings)
    lines = range(line, text.height + 1)
    above = [row.cells for row in head[: line - 1]]
    return Table(text[line - 1 :], lines, labels, stored=stored[line - 1 :], above=above)


def _check_size(data: bytes) -> None:
    """A small archive can hold a vast sheet, and one far-off cell makes the sheet vast."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        require_at_most(unpacked, MAX_FILE_BYTES, "bytes in the workbook", "Save it as CSV.")
        for name in archive.namelist():
            with archive.open(name) as member:
                # Room is made at once for as many texts as the workbook claims to have.
                claimed = re.search(rb"uniqueCount=.(\d{1,20})", member.read(4096))
                if claimed and int(claimed[1]) > unpacked:
                    raise zipfile.BadZipFile(name)
                member.seek(0)
                if re.fullmatch(r"xl/worksheets/[^/]+\.bin", name):
                    _check_extent(*_binary_extent(member.read()))
                else:
                    _check_extent(*(_ods_extent if name == "content.xml" else _extent)(member))


def _tags(pattern: re.Pattern[bytes], sheet: IO[bytes]) -> Iterator[re.Match[bytes]]:
    rest = b""
    while chunk := sheet.read(1 << 22):
        text, opening, rest = (rest + chunk).rpartition(b"<")
        rest = (opening + rest)[:1000]
        yield from pattern.finditer(text)


def _extent(sheet: IO[bytes]) -> tuple[int, int, int]:
    """The last row and column with content, and the number of such cells.

    The range that a sheet declares may be absent or wrong, so the cells are asked.
    """
    rows = columns = filled = row = column = 0
    for tag, letters, number, is_empty in map(re.Match.groups, _tags(_XLSX_TAG, sheet)):
        if tag == b"row":
            row, column = int(number or row + 1), 0
            continue
        column = _column_number(letters) if letters else column + 1
        if not is_empty:
            rows, columns, filled = max(rows, int(number or row)), max(columns, column), filled + 1
    return rows, columns, filled


def _ods_extent(content: IO[bytes]) -> tuple[int, int, int]:
    """The same for OpenDocument, which says how often each row or cell is repeated."""
    rows = columns = filled = row = column = 0
    for tag in _tags(_ODS_TAG, content):
        if tag[1] != b"table-cell":
            row, column = (row + int(tag[2] or 1) if tag[1] == b"table-row" else 0), 0
            continue
        column += int(tag[2] or 1)
        if b"value-type" in tag[0]:
            rows, columns, filled = max(rows, row), max(columns, column), filled + 1
    return rows, columns, filled


def _binary_extent(sheet: bytes) -> tuple[int, int, int]:
    """The same for xlsb, in which each record has a type, a length and then its row or column."""
    rows = columns = filled = row = at = 0
    while record := _RECORD.match(sheet, at):
        place = int.from_bytes(sheet[record.end() : record.end() + 4], "little") + 1
        if record[1] == b"\0":
            row = place
        elif b"\x02" <= record[1] <= b"\x0b":
            rows, columns, filled = max(rows, row), max(columns, place), filled + 1
        at = record.end() + sum((byte & 127) << 7 * n for n, byte in enumerate(record[2]))
    return rows, columns, filled


@lru_cache(maxsize=1 << 14)
def _column_number(letters: bytes) -> int:
    return sum((c - 64) * 26**place for place, c in enumerate(letters.upper()[::-1]))


def _check_extent(rows: int, columns: int, filled: int) -> None:
    remedy = (
        f"A sheet reaches to row {rows:,} and column {columns:,}. "
        "Delete the stray cells far outside the table, or save it as CSV."
    )
    require_dense(rows * columns, filled, remedy)
    require_at_most(rows * columns, MAX_SHEET_CELLS, "cells in a sheet", "Save it as CSV.")


def _choose_sheet(book: "ExcelReader", findings: Findings) -> str:
    names = book.sheet_names
    if wanted := findings.hints.sheet:
        for name in sorted(names, key=lambda name: name != wanted):
            if folded(name) == folded(wanted):
                return name
        raise WsaError(f"sheet cannot be {quote(wanted)}. {suggestion(wanted, names)}")
    if len(names) == 1:
        return names[0]
    sizes = {name: _amount_of_data(book, name) for name in names}
    first, *others = [name for name in names if sizes[name] >= min(max(sizes.values()) / 2, 100)]
    others = [name for name in names if name != first and (sizes[name] > 10 or name in others)]
    if others:
        findings.warn(
            f"Only sheet {quote(first)} was read, but there are also figures on {quoted(others)}. "
            "Set sheet to choose."
        )
    return first


def _amount_of_data(book: "ExcelReader", name: str) -> int:
    sheet = book.load_sheet(name, header_row=None, n_rows=HEAD_ROWS, dtypes="string")
    if sheet.visible != "visible" or not sheet.width:
        return 0
    rows = _head(sheet.to_polars()[:, :HEAD_COLUMNS])
    return sum(is_number(cell) or bool(spelling(cell)) for row in rows for cell in row.cells)


def _cells(book: "ExcelReader", name: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Every cell as text, and the numeric cells in full: as text they come rounded."""
    loads = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
        for kind in ("string", "float", "boolean")
    )
    text = next(loads)
    _check_extent(*text.shape, sum(column.count() for column in text))
    numbers, truths = loads
    # Dates and text such as 1.234 load as floats too, but the one is no number as text, and the
    # other has no truth value.
    stored = [
        number.set(truth.is_null() | cell.cast(pl.Float64, strict=False).is_null(), None)
        for cell, number, truth in zip(text, numbers, truths, strict=True)
    ]
    return text, pl.DataFrame(stored)


def _head(text: pl.DataFrame) -> list[Row]:
    return [
        Row(line, [(cell or "").strip() for cell in cells])
        for line, cells in enumerate(text.head(HEAD_ROWS).iter_rows(), start=1)
    ]
