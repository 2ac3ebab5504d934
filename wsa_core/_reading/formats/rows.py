"""Rows of text cells as a table."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from wsa_core._reading.findings import Findings
from wsa_core._reading.header import HEAD_ROWS, Row, find_header, unique_names
from wsa_core._reading.limits import MAX_COLUMNS, require_at_most, require_dense
from wsa_core._reading.table import Table


def text_frame(rows: Sequence[Sequence[str]], width: int) -> pl.DataFrame:
    """The rows cut or padded to one width, with columns named by number and null for a blank."""
    require_dense(len(rows) * width, sum(map(len, rows)))
    padded = ([*row[:width], *[""] * (width - len(row))] for row in rows)
    columns = list(zip(*padded, strict=True)) or [()] * width
    filled = {str(at): [cell or None for cell in column] for at, column in enumerate(columns)}
    return pl.DataFrame(filled, dict.fromkeys(filled, pl.String))


def printed_table(rows: Sequence[Row], separator: str | None, findings: Findings) -> Table:
    """A table that was laid out for the eye, as on a web page or in fixed-width text."""
    labels, line = find_header(rows[:HEAD_ROWS], findings)
    body = [row for row in rows if row.line >= line and row.filled]
    width = max(len(labels), *(len(row.cells) for row in body))
    require_at_most(width, MAX_COLUMNS, "columns")
    labels = labels + [""] * (width - len(labels))
    frame = text_frame([row.cells for row in body], width)
    frame.columns = unique_names(labels, findings)
    lines = np.array([row.line for row in body], np.int32)
    above = [row.cells for row in rows if row.line < line]
    return Table(frame, lines, labels, separator, above=above, printed=True)
