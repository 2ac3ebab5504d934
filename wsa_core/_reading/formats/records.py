"""Lines of text split into fields, and the choice of the separator."""

import csv
import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading.cells import is_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats.rows import text_frame
from wsa_core._reading.header import HEAD_COLUMNS, Row
from wsa_core._reading.spellings import any_spelling, day_and_month, spelling
from wsa_core._reading.table import Codes
from wsa_core._reading.wording import quote

_END = "\0"  # Decoding has refused this character, so no line of the file is equal to it.


def split(text: str, separator: str, first_line: int = 1) -> Iterator[Row]:
    """The records of some text, however ragged, each with the number of its first line."""
    lines = text.removesuffix("\n").split("\n")
    fed = [_tamed(line, separator) + "\n" for line in lines] + [_END]
    reader = csv.reader(fed, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num == len(fed):
                if cells == [_END]:
                    return
                break
            yield Row(first_line + done, [cell.strip() for cell in cells])
            done = reader.line_num
    except csv.Error:
        pass
    raise WsaError(
        f"Line {first_line + done:,} opens a quotation mark that is never closed, or has a field "
        "that never ends. If the file was cut off, export it again; otherwise mend that line."
    )


def split_carefully(
    text: str, separator: str, names: Sequence[str], first_line: int
) -> tuple[pl.DataFrame, Codes, list[int]]:
    """The block, the line of each row, and the lines of data that are short of fields."""
    width = len(names)
    rows, lines, short = [], [], []
    for line, cells in split(text, separator, first_line):
        if not any(cells):
            continue
        if any("\n" in cell and cell.count(separator) >= width > 1 for cell in cells):
            raise WsaError(
                f"A quotation mark on line {line:,} runs on over the rows below it. Close it."
            )
        if len(cells) != width and _is_data(cells):
            if any(cells[width:]):
                raise WsaError(
                    f"Line {line:,} has {len(cells)} fields where the header has {width}: "
                    f"{quote(separator.join(cells))}. Put quotation marks around any name or "
                    f"number that contains {separator!r}, or set header_line or separator."
                )
            if len(cells) < width and not names[len(cells)].startswith("column "):
                short.append(line)
        rows.append(cells)
        lines.append(line)
    return text_frame(rows, width), np.array(lines, np.int32), short


def _is_data(cells: Sequence[str]) -> bool:
    """Whether a line is a record rather than a footnote that happens to contain separators."""
    cells = cells[:HEAD_COLUMNS]
    numbers = sum(map(is_number, cells))
    if cells[0].startswith("# "):
        return False
    return (
        numbers >= 2 or bool(any_spelling(cells[0])) or (numbers > 0 and any(map(spelling, cells)))
    )


def check_ending(tail: str, separator: str, findings: Findings) -> None:
    """Many programs omit the last line end, but so does a file that was cut off in mid-write."""
    *above, line = tail.split("\n")[-21:]
    if not line.strip() or len(above) < 2:
        return
    *earlier, last = (_fields(text, separator) for text in (*above[1:], line))
    earlier = [cells for cells in earlier if any(cells) and _is_data(cells)]
    if not earlier or not any(last):
        return
    ending = f"The last line, {quote(line[-80:])}, has no line end"
    remedy = "If the file was cut off, export it again; if it is whole, end it with a line break."
    is_dated = any(
        spelling(own) and spelling(other) for own, other in zip(last, earlier[-1], strict=False)
    )
    is_row = is_dated or _is_data(last) or last[0] == earlier[-1][0]
    if len(last) < len(earlier[-1]):
        begins_alike = any(text.startswith(line) for text in above)
        if is_row or begins_alike or re.fullmatch(r"[\d\W]*\d[\d\W]*", line):
            raise WsaError(f"{ending} and fewer fields than the line before it. {remedy}")
        return
    before = [cells[-1] for cells in earlier]
    if line.endswith('"') or not is_row or not (last[-1] or before[-1]):
        return
    if _lacks_digits(last[-1], before):
        raise WsaError(f"{ending}, and its last number is shorter than all above it. {remedy}")
    if len(last[-1]) < max(map(len, before)):
        findings.warn(f"{ending}, so its last field may be incomplete. {remedy}")


def _lacks_digits(cell: str, others: Sequence[str]) -> bool:
    """Whether a number is far smaller than all the others, or lacks the decimals they all have."""
    parts = [re.fullmatch(r"-?(\d+)(?:[.,](\d*))?", text) for text in (cell, *others)]
    sizes = [int(part[1][:20]) for part in parts if part]
    decimals = [len(part[2] or "") for part in parts if part]
    if len(sizes) < max(len(parts), 10):
        return False
    is_small = not decimals[0] and 0 < 5 * sizes[0] < min(sizes[1:])
    return is_small or decimals[0] < min(decimals[1:]) == max(decimals[1:]) > 1


def _fields(line: str, separator: str) -> list[str]:
    """One line split on its own."""
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def leading_rows(text: str, separator: str) -> list[Row]:
    """The records at the top of a file, as far as they are whole."""
    rows: list[Row] = []
    try:
        for row in split(text, separator):
            rows.append(row)
    except WsaError:
        if not any(is_number(cell) for row in rows for cell in row.cells[:HEAD_COLUMNS]):
            raise
    return rows


def find_separator(text: str) -> str:
    """The separator that leaves the most text in cells that are plainly dates or numbers."""
    lines = text.split("\n")
    sample = [line[:2000] for line in lines[:: len(lines) // 40 + 1]]
    clean = {separator: _clean_text(sample, separator) for separator in ",;\t| "}
    if not any(clean.values()):
        return max(",;\t|", key=text.count)
    best = max(",;\t|", key=lambda separator: (clean[separator], separator in text))
    # Columns of fixed width may have commas and single spaces inside their cells.
    apart = [cells for line in sample if len(cells := re.split(" {2,}", line.strip())) > 1]
    aligned = sum(len(c) for cells in apart for c in cells if is_number(c) or spelling(c))
    return " " if clean[" "] > 2 * clean[best] or aligned > clean[best] else best


def _clean_text(lines: list[str], separator: str) -> int:
    rows = [_fields(line, separator) for line in lines]
    # A line that is not split at all can be a date, but 43834,12 is not one number.
    return sum(
        len(cell)
        for row in rows
        for cell in row
        if not re.search(r"^,|[;|\t]|   ", cell)
        and ((len(row) > 1 and (is_number(cell) or day_and_month(cell))) or spelling(cell))
    )


def _tamed(line: str, separator: str) -> str:
    if separator == " ":
        return line.replace("\t", " ").strip()
    if line.startswith("#") and '"' in line:
        # A quotation mark in a comment must not swallow the lines below.
        try:
            next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            return line.replace('"', "'")
    return line
