"""Lines of text split into fields, and the choice of the separator."""

import csv
import re
from collections.abc import Iterator

from wsa_core._errors import WsaError
from wsa_core._reading.cells import is_number
from wsa_core._reading.header import HEAD_COLUMNS, Row
from wsa_core._reading.spellings import spelling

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
    sample = [line[:2000] for line in lines[:: len(lines) // 60 + 1]]
    clean = {separator: _clean_text(sample, separator) for separator in "\t;|, "}
    if not any(clean.values()):
        return max(",;\t|", key=text.count)
    best = max("\t;|,", key=clean.__getitem__)
    if clean[" "] > 2 * clean[best]:
        return " "
    return best if best in text else max(";\t|,", key=lambda s: (clean[s], s in text, s == ","))


def _clean_text(lines: list[str], separator: str) -> int:
    rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines)
    return sum(len(cell) for row in rows for cell in row if _is_clean(cell.strip()))


def _is_clean(cell: str) -> bool:
    # With its commas left in, a row of whole numbers would pass for one long number.
    if re.search(r"[\t;|]|,\d*,\d{0,2}(?:,|$)|\d{4},\d+,|\.\d+[, ]+\d+\.|  |\d{4} \d", cell):
        return bool(spelling(cell)) and not re.search(r"[\t;|]", cell)
    return is_number(cell) or bool(spelling(cell))


def _tamed(line: str, separator: str) -> str:
    if separator == " ":
        return line.replace("\t", " ").strip()
    if line.startswith("#") and '"' in line:
        # A quotation mark in a comment must not swallow the lines below.
        try:
            next(csv.reader([line], delimiter=separator, strict=True))
        except csv.Error:
            return line.replace('"', "'")
    return line
