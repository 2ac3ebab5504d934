"""Labels that people write only once: above a section, or in a merged cell."""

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
    day_and_month,
    names_a_period,
    numeric_spelling,
    spelling,
    week_alone,
    year_or_season,
)
from wsa_core._reading.table import Table, as_text
from wsa_core._reading.undated_rows import resembles_a_date
from wsa_core._reading.vocabulary import names_only, words
from wsa_core._reading.wording import quote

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
    """The columns that hold no values: those of text, of dates or their parts, and of codes."""
    names = [name for name in table.names[:HEAD_COLUMNS] if table.sample(name)]
    labels: list[str] = []
    for at, name in enumerate(names):
        is_leading = len(labels) == at
        follows_years = at > 0 and mostly(table, names[at - 1], year_or_season)
        if not mostly(table, name, lambda cell: is_number(cell) or is_gap(cell)) or (
            is_leading
            and (
                names_only(name, _LABEL_WORDS)
                or mostly(table, name, lambda cell: year_or_season(cell) or spelling(cell))
                or (at == 0 and mostly(table, name, numeric_spelling))
                or (follows_years and mostly(table, name, week_alone) and not week_alone(name))
                or any(spelled_kind(table, later) for later in names[at + 1 : at + 3])
            )
        ):
            labels.append(name)
    return labels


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
    headings = _lone_cells(table) | _names_among_dates(table)
    if not headings and not wanted & {"section", "year"}:
        return table
    are_years = all(map(year_or_season, headings.values())) if headings else "year" in wanted
    name = "year" if are_years else "section"
    above = [text for row in table.above if (text := _heading(row))]
    above = [text for text in above if year_or_season(text) or not are_years]
    if any(_repeats_header(table, row) for row in headings):
        above = [table.labels[0]]
    if table.find(name) or not (above or headings):
        return table
    firsts, texts = _sections(above, dict(sorted(headings.items())))
    rows = np.arange(table.frame.height)
    column = pl.Series(name, texts, pl.String).gather(np.searchsorted(firsts, rows, side="right"))
    extended = _with_column(table, column).keeping(~np.isin(rows, list(headings)))
    if not extended.frame.height:
        return table
    labels = [label for label in _label_columns(extended) if label != name]
    before = _distinct_rows(extended, labels) if labels else 1
    parts_rows = _distinct_rows(extended, [name, *labels]) > 1.1 * before
    gives_year = are_years and not any(spelled_kind(table, label) for label in labels)
    # A heading right under the header is no title, so those below it are not mere remarks.
    opens_table = any(map(_heading, [row for row in table.above if any(row)][-1:]))
    are_periods = any(map(names_a_period, filter(None, texts)))
    if not (parts_rows or gives_year or (opens_table and not are_periods) or name in wanted):
        return table
    findings.note(f"Headings such as {quote(texts[-1])} are the column {name!r}.")
    return extended


def _sections(above: list[str], headings: dict[int, str]) -> tuple[list[int], list[str | None]]:
    """The first row of each section but the first, and the names of all."""
    blocks: dict[int, list[str]] = {}
    for row, text in headings.items():
        blocks[row] = [*blocks.pop(row - 1, []), text]
    # Names that come again are subheadings, and need the headings above them.
    lowest = [*above[-1:], *(block[-1] for block in blocks.values())]
    depth = max(map(len, blocks.values())) if len(set(lowest)) < len(lowest) else 1
    levels = [above[-depth:]]
    for block in blocks.values():
        levels.append([*levels[-1][: max(depth - len(block), 0)], *block[-depth:]])
    return list(blocks), [", ".join(level) or None for level in levels]


def _heading(row: Sequence[str]) -> str | None:
    """The text of a row such as 'North' or 'Region:, North'."""
    cells = [cell for cell in row if cell]
    return cells[-1] if len(cells) == 1 or (len(cells) == 2 and cells[0].endswith(":")) else None


def _cells(table: Table, row: int) -> list[str]:
    return [str(cell or "").strip() for cell in table.frame[:, :HEAD_COLUMNS].row(row)]


def _repeats_header(table: Table, row: int) -> bool:
    """Whether a row is the header again, but for a first cell that names its section."""
    cells = _cells(table, row)[1:]
    return any(cells) and cells == list(table.labels[1:HEAD_COLUMNS])


def _names_among_dates(table: Table) -> dict[int, str]:
    """The headings that stand in a first column of dates, with more on their row."""
    if spelled_kind(table, table.names[0]) not in ("day", "week"):
        return {}
    codes, labels = table.coded(table.names[0])
    if len(labels) > _MAX_HEADINGS:
        return {}
    is_name = np.array([_is_a_name(c) and not words(c) & vocabulary.SUMMARY for c in labels])
    if not is_name.any():
        return {}
    rows = np.flatnonzero(is_name[codes])
    headings = {}
    for row in rows[rows < np.flatnonzero(~is_name[codes])[-1]][:_MAX_HEADINGS].tolist():
        cells = _cells(table, row)
        # A pivot table puts each group's totals beside its name, beginning with its first row.
        if text := _heading(cells) or ((rows[0] == 0 or _repeats_header(table, row)) and cells[0]):
            headings[row] = text
    return headings


def _lone_cells(table: Table) -> dict[int, str]:
    """The rows that hold one name or year and nothing else, and have figures below them."""
    frame = table.frame
    if sum(not column.has_nulls() for column in frame) > 1:
        return {}
    filled = np.zeros(frame.height, np.int32)
    for name in table.names:
        filled += table.column(name).is_not_null().to_numpy()
    is_alone: Bools = (filled == 1) & np.logical_or.accumulate(filled[::-1] > 1)[::-1]
    headings = {}
    for name in table.names[:3] if is_alone.sum() <= _MAX_HEADINGS else ():
        rows = np.flatnonzero(is_alone & table.column(name).is_not_null().to_numpy())
        has_years = len(rows) > 0 and mostly(table, name, year_or_season)
        for row, cell in zip(rows.tolist(), as_text(table.column(name).gather(rows)), strict=True):
            is_heading = not has_years if year_or_season(cell) else _is_a_name(cell.strip())
            if is_heading:
                headings[row] = cell.strip()
    return headings


def _is_a_name(cell: str) -> bool:
    is_date = spelling(cell) or day_and_month(cell) or week_alone(cell) or resembles_a_date(cell)
    return not (is_date or is_number(cell) or is_gap(cell) or cell.startswith("#"))


def _with_merged_cells(table: Table, findings: Findings) -> Table:
    """Carry a label down over the blanks below it, if that tells the rows apart."""
    height = table.frame.height
    sparse = [n for n in table.names[:HEAD_COLUMNS] if 3 * table.column(n).null_count() >= height]
    if not sparse or len(labels := _label_columns(table)) < 2:
        return table
    telling = labels
    if table.typed:  # There a null is usually a key like any other, and rows differ by numbers too.
        hinted = filter(None, map(table.find, findings.hints.series_columns or ()))
        numbered = (name for name in table.names if names_only(name, vocabulary.KEY))
        telling = list(dict.fromkeys([*labels, *hinted, *numbered]))
    for name in (name for name in labels if name in sparse):
        column = table.column(name)
        written = column.drop_nulls()
        others = [table.column(other).is_not_null().to_numpy() for other in labels if other != name]
        in_use = np.logical_or.reduce(others)
        is_blank = column.is_null().to_numpy() & in_use
        if is_blank[in_use.argmax()] or 3 * is_blank.sum() < in_use.sum():
            continue
        # Beside empty texts, a null in a typed table is no cell that was left empty.
        has_empty_texts = table.typed and column.dtype == pl.String and (column == "").any()
        if has_empty_texts or words(name) & vocabulary.REMARK:
            continue
        whole = column.forward_fill().zip_with(pl.Series(is_blank), column).alias(name)
        frame = table.frame.clone().replace_column(table.names.index(name), whole)
        filled = replace(table, frame=frame)
        gain = _distinct_rows(filled, telling) - _distinct_rows(table, telling)
        # A region's name adds nothing to those of its towns, but is still theirs.
        is_outer = name != labels[-1] and names_only(name, _LABEL_WORDS)
        if table.typed:
            is_outer = is_outer and written.is_unique().all() and not findings.is_partial
        repeats = int((written[1:] == written[:-1]).sum())
        if gain > 0 or (gain == 0 and is_outer and 2 * repeats <= len(written)):
            findings.note(f"Each entry in {quote(name)} holds for the blank cells below it.")
            table = filled
    return table
