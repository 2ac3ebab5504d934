"""A CSV or TSV file as a table.

Python's csv module copes with any untidiness, and Polars is fast. A large file is cut into
blocks, and only those that Polars cannot take at face value are left to the csv module.
"""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain

import numpy as np
import polars as pl

from wsa_core._reading.cells import is_gap, is_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats.aligned import aligned_rows
from wsa_core._reading.formats.decoding import Undecodable, leading_text
from wsa_core._reading.formats.records import (
    check_ending,
    find_separator,
    leading_rows,
    split_carefully,
)
from wsa_core._reading.formats.rows import printed_table
from wsa_core._reading.header import HEAD_COLUMNS, HEAD_ROWS, Row, find_header, unique_names
from wsa_core._reading.limits import MAX_ROWS, require_at_most
from wsa_core._reading.table import Codes, Table, as_text, categorical
from wsa_core._reading.vocabulary import folded
from wsa_core._reading.wording import counted

SMALL_BYTES = 1 << 20
_TAIL_BYTES = 1 << 18
_ALIGNED_BYTES = 1 << 24
_NAMED = {"tab": "\t", "space": " "}


def text_table(top: bytes, blocks: Iterator[bytes], findings: Findings) -> Table:
    """The table of a text that begins with `top` and goes on in `blocks`."""
    top = leading_text(top, blocks, SMALL_BYTES)
    text = top[: _line_start(top, HEAD_ROWS + 1)].decode()
    hinted = findings.hints.separator
    separator = _NAMED.get(hinted, hinted) if hinted else find_separator(text)
    name = next((name for name, mark in _NAMED.items() if mark == separator), separator)
    findings.settle(separator=name)
    if separator == " " and not re.search(r'(?m)^(?!\s*#).*".*\d|^\s*"', text):
        top = leading_text(top, blocks, _ALIGNED_BYTES)
        if len(top) <= _ALIGNED_BYTES and (rows := aligned_rows(top.decode())):
            findings.note(f"The text is {findings.settled.encoding}, in columns of fixed width.")
            check_ending(top[-_TAIL_BYTES:].decode(errors="ignore"), separator, findings)
            return printed_table(rows, separator, findings)
    head = leading_rows(text, separator)
    labels, line = find_header(head, findings)
    names = unique_names(labels, findings)
    sample = [row for row in head if row.line >= line]
    is_large = len(top) > SMALL_BYTES and separator != " "
    schema = _schema(names, sample, separator, findings) if is_large else None
    body = chain([top[_line_start(top, line) :]], blocks)
    frame, lines = _split_body(body, separator, names, schema, line, findings)
    findings.notes.insert(0, f"The text is {findings.settled.encoding}, separated by {name!r}.")
    above = [row.cells for row in head if row.line < line]
    return Table(frame, lines, labels, separator, above=above)


def _split_body(
    blocks: Iterator[bytes],
    separator: str,
    names: Sequence[str],
    schema: dict[str, pl.DataType] | None,
    line: int,
    findings: Findings,
) -> tuple[pl.DataFrame, Codes | range]:
    """The rows below the header, which begin on `line`, and the line of each."""
    first_line, tail = line, b""
    frames, short = [], []
    numbered: list[Codes | range] = []
    lines: Codes | range
    try:
        for block, frame in _with_quick_splits(blocks, separator, schema):
            tail = tail[-_TAIL_BYTES:] + block[-_TAIL_BYTES:]
            if frame is None:
                frame, lines, ragged = split_carefully(block.decode(), separator, names, line)
                short += ragged
                line += block.count(b"\n")
            else:
                lines = range(line, line + frame.height)
                line += frame.height
            frames.append(frame)
            numbered.append(lines)
            require_at_most(line - first_line, MAX_ROWS, "rows or more")
    except Undecodable as fault:
        raise fault.at(line) from None
    check_ending(tail.decode(errors="ignore"), separator, findings)
    if short:
        findings.warn(
            f"The header has {len(names)} fields, but there are fewer on "
            f"{counted(len(short), 'line')}, first on line {short[0]:,}. The absent fields were "
            "taken to be the last ones."
        )
    frame = _stacked(frames)
    frame.columns = list(names)
    if frame.height == line - first_line:
        return frame, range(first_line, line)
    arrays = [np.arange(n.start, n.stop) if isinstance(n, range) else n for n in numbered]
    return frame, np.concatenate(arrays, dtype=np.int32)


def _with_quick_splits(
    blocks: Iterator[bytes], separator: str, schema: dict[str, pl.DataType] | None
) -> Iterator[tuple[bytes, pl.DataFrame | None]]:
    """Each block with what Polars makes of it, working a few blocks ahead."""
    if schema is None:
        yield from ((block, None) for block in blocks)
        return
    workers = min(pl.thread_pool_size(), 4)
    ahead: deque[tuple[bytes, Future[pl.DataFrame | None]]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for block in blocks:
                ahead.append((block, pool.submit(_split_quickly, block, separator, schema)))
                if len(ahead) > workers:
                    block, frame = ahead.popleft()
                    yield block, frame.result()
        except Undecodable:
            yield from ((block, frame.result()) for block, frame in ahead)
            raise
        yield from ((block, frame.result()) for block, frame in ahead)


def _line_start(data: bytes, line: int) -> int:
    position = 0
    for _ in range(line - 1):
        position = data.find(b"\n", position) + 1
        if not position:
            return len(data)
    return position


def _schema(
    names: Sequence[str], sample: Sequence[Row], separator: str, findings: Findings
) -> dict[str, pl.DataType]:
    """The leanest types that lose nothing which later steps need to see, by column number."""
    hints = findings.hints
    labelling = {folded(n) for n in (*(hints.series_columns or ()), *(hints.date_columns or ()))}
    schema: dict[str, pl.DataType] = {}
    for index, name in enumerate(names):
        cells = [cell for row in sample if (cell := row.cell(index))]
        if folded(name) in labelling or not all(is_number(c) or is_gap(c) for c in cells[:20]):
            schema[str(index)] = categorical() if len(names) <= HEAD_COLUMNS else pl.String()
            continue
        is_plain = all(re.fullmatch(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d+)?", c) for c in cells)
        has_fractions = any(re.search(r"\.(?!\d{3}$)", cell) for cell in cells)
        has_point = hints.decimal == "." or (
            hints.decimal is None and (has_fractions or separator == ",")
        )
        # Whole numbers further left may be codes, in which a leading zero matters.
        is_value = has_fractions or index == len(names) - 1
        schema[str(index)] = (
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
        return frame.cast({n: kind for n, kind in schema.items() if kind != as_read[n]})
    return None


def _stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The blocks as one frame. A column is text wherever one block has text among its numbers."""
    schemas = [frame.schema for frame in frames]
    if all(schema == schemas[0] for schema in schemas):
        return pl.concat(frames, rechunk=False)
    columns = []
    for name in schemas[0]:
        parts = [frame[name] for frame in frames]
        kinds = [part.dtype for part in parts]
        if coded := next((kind for kind in kinds if isinstance(kind, pl.Categorical)), None):
            parts = [part.cast(coded) for part in parts]
        elif pl.String in kinds:
            parts = [as_text(part).alias(name) for part in parts]
        columns.append(pl.concat(parts, rechunk=False))
    return pl.DataFrame(columns)
