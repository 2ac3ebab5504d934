"""A CSV or TSV file as a table.

Python's csv module copes with any untidiness, and Polars is fast. A large file is cut into
blocks, and only those that Polars cannot take at face value are left to the csv module.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading.cells import is_number, whole_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.header import HEAD_COLUMNS, HEAD_ROWS, Row, find_header, unique_names
from wsa_core._reading.limits import MAX_ROWS, require_at_most
from wsa_core._reading.records import find_separator, leading_rows, split
from wsa_core._reading.spellings import any_spelling, spelling
from wsa_core._reading.table import Codes, Table, as_text, categorical
from wsa_core._reading.vocabulary import folded
from wsa_core._reading.wording import counted, quote

SMALL_BYTES = 1 << 19
BLOCK_BYTES = 1 << 24
_NAMED = {"tab": "\t", "space": " "}


def text_table(data: bytes, findings: Findings) -> Table:
    """Split UTF-8 text with plain line ends."""
    top = data[: _line_start(data, HEAD_ROWS + 1)]
    if len(data) * HEAD_ROWS > len(top) * MAX_ROWS / 2:
        require_at_most(data.count(b"\n") - HEAD_ROWS, MAX_ROWS, "rows")
    text = top[: max(top.rfind(b"\n", 0, 1 << 22) + 1, _line_start(top, 30))].decode()
    hinted = findings.hints.separator
    separator = _NAMED.get(hinted, hinted) if hinted else find_separator(text)
    name = next((name for name, mark in _NAMED.items() if mark == separator), separator)
    findings.settle(separator=name)
    findings.note(f"The text is {findings.settled.encoding}, with {name!r} between fields.")

    head = leading_rows(text, separator)
    labels, line = find_header(head, findings)
    names = unique_names(labels, findings)
    _check_ending(data, separator, findings)
    start = _line_start(data, line)
    is_large = len(data) > SMALL_BYTES and separator != " "
    sample = [row for row in head if row.line >= line]
    schema = _schema(names, sample, separator, findings) if is_large else None
    frames, lines, short = [], [], []
    for block in _blocks(data, start):
        if schema and (frame := _split_quickly(block, separator, schema)) is not None:
            lines.append(np.arange(line, line + frame.height, dtype=np.int32))
            line += frame.height
        else:
            frame, numbers, ragged = _split_carefully(block.decode(), separator, names, line)
            lines.append(numbers)
            short += ragged
            line += block.count(b"\n")
        frames.append(frame)
    if short:
        findings.warn(
            f"The header has {len(names)} fields, but there are fewer on "
            f"{counted(len(short), 'line')}, first on line {short[0]:,}. The absent fields were "
            "taken to be the last ones."
        )
    return Table(_stacked(frames), np.concatenate(lines), labels, separator)


def _line_start(data: bytes, line: int) -> int:
    position = 0
    for _ in range(line - 1):
        position = data.find(b"\n", position) + 1
        if not position:
            return len(data)
    return position


def _blocks(data: bytes, start: int) -> Iterator[bytes]:
    """Runs of whole records."""
    while start < len(data):
        stop = data.find(b"\n", start + BLOCK_BYTES) + 1 or len(data)
        if data.find(b'"', start, stop) >= 0 and data.count(b'"', start, stop) % 2:
            # The cut may lie inside quotation marks: move it past the line that closes them.
            end = stop
            for line in data[stop : stop + (1 << 16)].split(b"\n")[:-1]:
                end += len(line) + 1
                if line.count(b'"') % 2:
                    stop = end
                    break
        yield data[start:stop]
        start = stop


def _schema(
    names: Sequence[str], sample: Sequence[Row], separator: str, findings: Findings
) -> dict[str, pl.DataType]:
    """The leanest types that lose nothing which later steps need to see."""
    hints = findings.hints
    labelling = {folded(n) for n in (*(hints.series_columns or ()), *(hints.date_columns or ()))}
    schema: dict[str, pl.DataType] = {}
    for index, name in enumerate(names):
        cells = [cell for row in sample if (cell := row.cell(index))]
        if folded(name) in labelling or not all(map(is_number, cells[:20])):
            schema[name] = categorical() if len(names) <= HEAD_COLUMNS else pl.String()
            continue
        is_plain = all(re.fullmatch(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d+)?", c) for c in cells)
        has_fractions = any(re.search(r"\.(?!\d{3}$)", cell) for cell in cells)
        has_point = hints.decimal == "." or (
            hints.decimal is None and (has_fractions or separator == ",")
        )
        # Whole numbers further left may be codes, in which a leading zero matters.
        is_value = has_fractions or index == len(names) - 1
        schema[name] = (
            pl.Float64() if cells and is_plain and has_point and is_value else pl.String()
        )
    if pl.Float64() in schema.values():
        findings.settle(decimal=".")
    return schema


def _split_quickly(
    block: bytes, separator: str, schema: dict[str, pl.DataType]
) -> pl.DataFrame | None:
    """The block, if it is a clean rectangle with one record on each line."""
    is_quoted = b'"' in block
    if block.startswith(b"\n") or (is_quoted and f'{separator} "'.encode() in block):
        return None
    as_read = {name: kind if kind == pl.Float64 else pl.String() for name, kind in schema.items()}
    for types in (as_read, dict.fromkeys(schema, pl.String())):
        try:
            frame = pl.read_csv(block, has_header=False, separator=separator, schema=types)
        except (pl.exceptions.PolarsError, OSError):
            continue
        if is_quoted and frame.height != block.count(b"\n") + (not block.endswith(b"\n")):
            return None
        if frame[:, -1].has_nulls():
            blank = frame.select(pl.all_horizontal(pl.all().is_null()).sum()).item()
            if block.count(separator.encode()) < (frame.height - blank) * (frame.width - 1):
                return None
        return frame.cast({n: kind for n, kind in schema.items() if kind == pl.Categorical})
    return None


def _split_carefully(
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
        rows.append([cell or None for cell in cells[:width]] + [None] * (width - len(cells)))
        lines.append(line)
    frame = pl.DataFrame(rows, schema=dict.fromkeys(names, pl.String), orient="row")
    return frame, np.array(lines, np.int32), short


def _is_data(cells: Sequence[str]) -> bool:
    """Whether a line is a record rather than a footnote that happens to contain separators."""
    cells = cells[:HEAD_COLUMNS]
    numbers = sum(map(is_number, cells))
    if cells[0].startswith("# "):
        return False
    return (
        numbers >= 2 or bool(any_spelling(cells[0])) or (numbers > 0 and any(map(spelling, cells)))
    )


def _stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The blocks as one frame. A column is text wherever one block has text among its numbers."""
    schemas = [frame.schema for frame in frames]
    if all(schema == schemas[0] for schema in schemas):
        return pl.concat(frames, rechunk=False)
    columns = []
    for name in schemas[0]:
        parts = [frame[name] for frame in frames]
        kinds = [part.dtype for part in parts]
        if coded := next((kind for kind in kinds if kind == pl.Categorical), None):
            parts = [part.cast(coded) for part in parts]
        elif pl.String in kinds:
            parts = [as_text(part) for part in parts]
        columns.append(pl.concat(parts, rechunk=False))
    return pl.DataFrame(columns)


def _check_ending(data: bytes, separator: str, findings: Findings) -> None:
    """Many programs omit the last line end, but so does a file that was cut off in mid-write."""
    if data.endswith(b"\n"):
        return
    tail = data[-(1 << 20) :].decode(errors="ignore").split("\n")[-21:]
    try:
        *earlier, last = (next(split(line, separator)).cells for line in tail[1:])
    except (WsaError, ValueError):
        return  # An open quotation mark is refused when the block is split.
    earlier = [cells for cells in earlier if any(cells) and _is_data(cells)]
    if not earlier or not any(last) or tail[-1].endswith('"') and len(last) >= len(earlier[-1]):
        return
    ending = f"The last line, {quote(tail[-1][-80:])}, has no line end"
    remedy = "If the file was cut off, export it again; if it is whole, end it with a line break."
    if len(last) < len(earlier[-1]):
        begins_alike = any(separator.join(c).startswith(separator.join(last)) for c in earlier)
        if begins_alike or _is_data(last) or re.fullmatch(r"[\d\W]*\d[\d\W]*", tail[-1]):
            raise WsaError(f"{ending} and fewer fields than the line before it. {remedy}")
        return
    before = [cells[-1] for cells in earlier]
    if not _is_data(last) or len(last[-1]) >= max(map(len, before)):
        return
    sizes = [whole_number(re.split(r"\.", cell)[0]) for cell in before]
    size = whole_number(last[-1])
    if size and len(sizes) >= 5 and all(other and other > 5 * size for other in sizes):
        raise WsaError(f"{ending}, and its last number is far smaller than those above. {remedy}")
    findings.warn(f"{ending}, so its last field may be incomplete. {remedy}")
