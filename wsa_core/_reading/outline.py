"""Labels that people write only once: above a section, or in a merged cell."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from wsa_core._arrays import Bools
from wsa_core._reading import vocabulary
from wsa_core._reading.cells import is_gap, is_number
from wsa_core._reading.date_columns import mostly, spelled_kind
from wsa_core._reading.findings import Findings
from wsa_core._reading.header import HEAD_COLUMNS
from wsa_core._reading.spellings import (
    any_spelling,
    day_and_month,
    month_number,
    spelling,
    week_alone,
    year_or_season,
)
from wsa_core._reading.table import Table, as_text
from wsa_core._reading.undated_rows import resembles_a_date
from wsa_core._reading.vocabulary import folded, names_only, words
from wsa_core._reading.wording import quote, quoted

_LABEL_WORDS = vocabulary.KEY | vocabulary.DATE | vocabulary.YEAR | vocabulary.MONTH
_MAX_HEADINGS = 100_000


def written_out(table: Table, findings: Findings) -> Table:
    """The table with every row carrying the labels that hold for it."""
    if table.frame.width < 2 or not table.frame.height:
        return table
    if not table.typed:
        table = _with_sections(_without_repeated_headers(table), findings)
    return _with_merged_cells(table, findings)


def _without_repeated_headers(table: Table) -> Table:
    is_header = np.ones(table.frame.height, bool)
    named = [pair for pair in zip(table.names, table.labels, strict=True) if pair[1]]
    for name, label in named[-3:][::-1]:
        column = table.column(name)
        if column.dtype.is_numeric():
            return table
        is_header &= column.eq_missing(label).to_numpy()
        if not is_header.any():
            return table
    return table.keeping(~is_header) if len(named) > 1 and not is_header.all() else table


def _label_columns(table: Table) -> list[str]:
    """The columns left of the first that holds values."""
    names: list[str] = []
    for name in table.names[:HEAD_COLUMNS]:
        follows_years = bool(names) and mostly(table, names[-1], year_or_season)
        is_label = (
            not mostly(table, name, lambda cell: is_number(cell) or is_gap(cell))
            or names_only(name, _LABEL_WORDS)
            or (not names and mostly(table, name, lambda c: year_or_season(c) or any_spelling(c)))
            or (follows_years and mostly(table, name, week_alone) and week_alone(name) is None)
        )
        if not is_label:
            break
        if table.sample(name):
            names.append(name)
    return names


def _distinct_rows(table: Table, names: Sequence[str]) -> int:
    return len(table.combined(names)[1][0])


def _with_column(table: Table, column: pl.Series) -> Table:
    frame = table.frame.clone().insert_column(0, column)
    empty = pl.repeat(None, len(column), dtype=pl.Float64, eager=True).alias(column.name)
    stored = None if table.stored is None else table.stored.clone().insert_column(0, empty)
    return replace(table, frame=frame, labels=[column.name, *table.labels], stored=stored)


def _with_sections(table: Table, findings: Findings) -> Table:
    """Make a column of the headings, if they name series or give the year."""
    hints = findings.hints
    wanted = {*(hints.series_columns or ()), *(hints.date_columns or ())} - set(table.names)
    headings = _headings(table)
    if not headings and not wanted & {"section", "year"}:
        return table
    are_years = bool(headings) and all(map(year_or_season, headings.values()))
    are_years |= not headings and "year" in wanted
    above = [[cell for cell in row if cell] for row in table.above if any(row)]
    alone = [cells[0] for cells in above if len(cells) == 1]
    first = alone[-1] if alone and (year_or_season(alone[-1]) or not are_years) else None
    name = "year" if are_years else "section"
    if table.find(name) or not (first or headings):
        return table
    rows = np.arange(table.frame.height)
    texts = pl.Series(name, [first, *headings.values()], pl.String)
    column = texts.gather(np.searchsorted(list(headings), rows, side="right"))
    is_data = ~np.isin(rows, list(headings))
    extended = _with_column(table, column).keeping(is_data)
    labels = _label_columns(table.keeping(is_data))
    before = _distinct_rows(extended, labels) if labels else 1
    parts_rows = _distinct_rows(extended, [name, *labels]) > 1.1 * before
    # A heading right under the header is no title, so those below it are not mere remarks.
    opens_table = bool(first and len(above[-1]) == 1) and not re.search(r"\d", "".join(texts))
    opens_table = opens_table and not any(month_number(folded(text)) for text in texts)
    gives_year = are_years and not any(spelled_kind(table, label) for label in labels)
    if not (parts_rows or opens_table or gives_year or name in wanted):
        return table
    findings.note(f"Headings such as {quoted(texts.drop_nulls(), 2)} are the column {name!r}.")
    return extended


def _headings(table: Table) -> dict[int, str]:
    """The rows that hold one text and nothing else, and have figures below them."""
    frame = table.frame
    if sum(not column.has_nulls() for column in frame) > 1:
        return {}
    filled = np.zeros(frame.height, np.int32)
    for column in frame:
        filled += column.is_not_null().to_numpy()
    is_alone: Bools = (filled == 1) & np.logical_or.accumulate(filled[::-1] > 1)[::-1]
    headings = {}
    for name in table.names[:3] if is_alone.sum() <= _MAX_HEADINGS else ():
        rows = np.flatnonzero(is_alone & table.column(name).is_not_null().to_numpy())
        has_years = len(rows) > 0 and mostly(table, name, year_or_season)
        for row, cell in zip(rows.tolist(), as_text(table.column(name).gather(rows)), strict=True):
            is_heading = not has_years if year_or_season(cell) else _is_a_name(cell.strip())
            if is_heading:
                headings[row] = cell.strip()
    return dict(sorted(headings.items()))


def _is_a_name(cell: str) -> bool:
    is_date = spelling(cell) or day_and_month(cell) or week_alone(cell) or resembles_a_date(cell)
    return not (is_date or is_number(cell) or is_gap(cell) or cell.startswith("#"))


def _with_merged_cells(table: Table, findings: Findings) -> Table:
    """Carry a label down over the blanks below it, if that tells the rows apart."""
    height = table.frame.height
    sparse = [n for n in table.names[:HEAD_COLUMNS] if 3 * table.column(n).null_count() >= height]
    if not sparse or len(labels := _label_columns(table)) < 2:
        return table
    for name in (name for name in labels if name in sparse):
        column = table.column(name)
        written = column.drop_nulls()
        others = [table.column(other).is_not_null().to_numpy() for other in labels if other != name]
        in_use = np.logical_or.reduce(others)
        is_blank = column.is_null().to_numpy() & in_use
        if is_blank[in_use.argmax()] or 3 * is_blank.sum() < in_use.sum():
            continue
        repeats = int((written[1:] == written[:-1]).sum())
        if words(name) & vocabulary.REMARK or 2 * repeats > len(written):
            continue
        whole = column.forward_fill().zip_with(pl.Series(is_blank), column).alias(name)
        frame = table.frame.clone().replace_column(table.names.index(name), whole)
        filled = replace(table, frame=frame)
        gain = _distinct_rows(filled, labels) - _distinct_rows(table, labels)
        if gain > 0 or (gain == 0 and name != labels[-1]):
            findings.note(f"Each entry in {quote(name)} holds for the blank cells below it.")
            table = filled
    return table
