"""Cross-tables unfolded so that each row has one date."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.cells import is_number
from wsa_core._reading.date_columns import find_date_columns, mostly, named, not_weekly
from wsa_core._reading.findings import Findings
from wsa_core._reading.header import dated_labels, numbered_weeks
from wsa_core._reading.limits import MAX_ROWS, require_at_most
from wsa_core._reading.numbers import stacked_cells
from wsa_core._reading.options import Layout
from wsa_core._reading.spellings import any_spelling, month_number, spelling, week_alone, year_alone
from wsa_core._reading.table import Codes, Table, as_text, categorical
from wsa_core._reading.undated_rows import resembles_a_date
from wsa_core._reading.vocabulary import folded, names_only, words
from wsa_core._reading.wording import quote, quoted

_YEAR = r"(?<!\d)(?:1[6-9]|2[0-2])\d\d(?!\d)"


class Unfolded(NamedTuple):
    table: Table
    dates: list[str]
    keys: list[str]
    value: str
    name: str  # Of the series, if there are no keys.


def find_layout(table: Table, findings: Findings) -> tuple[Layout, list[str]]:
    """The layout, and the date columns if the dates run down."""
    hinted = findings.hints.layout
    if hinted and hinted != "dates_down":
        return hinted, []
    across = [] if hinted or findings.hints.date_columns else dated_labels(table.labels)
    if across and spelling(table.labels[across[0]]):
        return "dates_across", []
    dates = find_date_columns(table, findings)
    if across and (not dates or table.names.index(dates[0]) in across):
        return "dates_across", []
    if not hinted and len(dates) <= 1 and not (dates and mostly(table, dates[0], any_spelling)):
        years = len(_year_columns(table, findings)[1])
        if years > 1 or (years and named(table, table.names, vocabulary.WEEK, week_alone)):
            return "years_across", []
        if numbered_weeks(table.labels):
            return "years_down", []
    if not dates:
        raise _no_dates(table)
    return "dates_down", dates


def unfold(table: Table, layout: Layout, findings: Findings) -> Unfolded:
    if layout != "years_across" and findings.hints.value_columns:
        raise WsaError(
            "value_columns is set, but the columns of this table are weeks, and all are read. "
            "Leave it out, or set layout to 'dates_down'."
        )
    if layout == "dates_across":
        columns = [
            n for n, label in zip(table.names, table.labels, strict=True) if any_spelling(label)
        ]
        findings.note("Each row is a series, and the dates run across.")
        down, name = None, "value"
    elif layout == "years_across":
        name, columns = _year_columns(table, findings)
        # Listing what is left out, not what is read, lets next year's column in.
        findings.settle(value_columns=None)
        down = _side_column(table, columns, "week", findings)
        findings.note(f"The weeks run down {quote(down)}, and the years across.")
    else:
        columns = [name for name in table.names if week_alone(name) is not None]
        down, name = _side_column(table, columns, "year", findings), "value"
        findings.note(f"The years run down {quote(down)}, and the weeks across.")
    if not columns:
        raise WsaError(
            f"layout is {layout!r}, but the columns are {quoted(table.names)}. Change it."
        )
    keys = _keys(table, columns, down, findings)
    if down is None:
        table = _without_footnotes(table, columns, findings)
    labels = dict(zip(table.names, table.labels, strict=True))
    across = [labels[column] for column in columns]
    if layout == "years_across":
        across = [next(iter(re.findall(_YEAR, label)), label) for label in across]
    long, heading, value = _stack(table, [*keys, *([down] if down else [])], columns, across)
    dates = [heading] if down is None else [heading, down]
    return Unfolded(long, dates[::-1] if layout == "years_down" else dates, keys, value, name)


def _year_columns(table: Table, findings: Findings) -> tuple[str, list[str]]:
    """The largest family of columns whose names differ only in a year, and what they share."""
    wanted = table.require(findings.hints.value_columns or table.names, "value_columns")
    ignored = {table.find(name) for name in findings.hints.ignore_columns or ()}
    families = defaultdict(list)
    for name, label in zip(table.names, table.labels, strict=True):
        if len(re.findall(_YEAR, label)) == 1 and name in wanted and name not in ignored:
            rest = "" if year_alone(label) else re.sub(_YEAR, "", label).strip(" _-.,*()")
            families[rest].append(name)
    shared = max(families, key=lambda rest: (len(families[rest]), not rest), default="")
    columns = wanted if findings.hints.value_columns and shared in families else families[shared]
    return shared if len(shared) > 1 else "value", columns


def _side_column(table: Table, across: Sequence[str], unit: str, findings: Findings) -> str:
    """The column of weeks beside columns of years, or the reverse."""
    if hinted := findings.hints.date_columns:
        return table.require(hinted[:1], "date_columns")[0]
    names = [name for name in table.names if name not in across]
    known, test = (vocabulary.WEEK, week_alone) if unit == "week" else (vocabulary.YEAR, year_alone)
    found = named(table, names, known, test)
    if found is None:
        found = next((name for name in names if mostly(table, name, test)), None)
        if len(across) == 12 if unit == "year" else _has_months(table, names):
            raise not_weekly("monthly")
    if found is None:
        raise _no_dates(table)
    findings.settle(date_columns=(found,))
    return found


def _has_months(table: Table, names: Sequence[str]) -> bool:
    return any(
        names_only(name, vocabulary.MONTH)
        or mostly(table, name, lambda cell: month_number(folded(cell)))
        or {week_alone(cell) for cell in table.sample(name)} == set(range(1, 13))
        for name in names
    )


def _no_dates(table: Table) -> WsaError:
    if sum(bool(month_number(folded(name))) for name in table.names) >= 12:
        return not_weekly("monthly")
    if named(table, table.names, vocabulary.WEEK, week_alone):
        return WsaError("The weeks are numbered, but no column gives their year. Add one.")
    if named(table, table.names, vocabulary.YEAR, year_alone) and table.frame.height > 1:
        return WsaError(
            "There are years but no weeks or dates, and wsa does not adjust annual data. "
            "If a column holds the weeks, set date_columns to the year and week columns."
        )
    first = [cell or "" for cell in table.frame.row(0)]
    return WsaError(
        f"None of the columns {quoted(table.names)} holds dates: {table.where(0)} has "
        f"{quoted(first)}. Set date_columns, or write the dates like 2024-01-31."
    )


def _keys(table: Table, across: list[str], down: str | None, findings: Findings) -> list[str]:
    hints = findings.hints
    taken = {*across, down, *(table.find(name) for name in hints.ignore_columns or ())}
    others = [name for name in table.names if name not in taken and table.sample(name)]
    order = {name: index for index, name in enumerate(table.names)}
    if hints.series_columns is not None:
        keys = table.require(hints.series_columns, "series_columns")
    else:
        keys = [
            name
            for name in others
            if (order[name] < order[across[0]] or not mostly(table, name, is_number))
            and not (len(others) > 1 and words(name) & (vocabulary.REMARK | vocabulary.TOTAL))
            and (down is None or table.frame.height >= 2 * len(table.coded(name).labels))
        ]
    left_out = [name for name in others if name not in keys]
    for name in others if down is None else ():
        is_inside = name in left_out and order[across[0]] < order[name] < order[across[-1]]
        if (is_inside or resembles_a_date(name)) and not words(name) & vocabulary.TOTAL:
            raise WsaError(
                f"Column {quote(name)} stands among the dates but is not one. Correct its name, "
                "or add it to ignore_columns."
            )
    if left_out and not hints.value_columns:
        findings.warn(
            f"Left out {quoted(left_out)}, as the name is not like those of the dated columns. "
            "Set ignore_columns to confirm."
        )
    findings.settle(
        series_columns=tuple(keys),
        ignore_columns=(*(hints.ignore_columns or ()), *left_out) or None,
    )
    return keys


def _without_footnotes(table: Table, across: list[str], findings: Findings) -> Table:
    """Drop blank rows, and those at the foot that have nothing under any date."""
    cells = stacked_cells(table.frame, across)
    if table.typed:
        return table
    text = as_text(cells).str.strip_chars().fill_null("")
    filled = (text != "").to_numpy().reshape(len(across), -1)
    has_digits = text.str.contains(r"^\W*\d|^\W+$").to_numpy().reshape(len(across), -1).any(axis=0)
    is_data = has_digits | (2 * filled.sum(axis=0) > len(across))
    is_blank = table.frame.select(pl.all_horizontal(pl.all().is_null())).to_series().to_numpy()
    in_body = np.logical_or.accumulate(is_data[::-1])[::-1]
    if (foot := ~in_body & ~is_blank).any():
        findings.note(f"Left out the text from {table.where(int(foot.argmax()))} on.")
    return table.keeping(in_body & ~is_blank)


def _stack(
    table: Table, beside: list[str], columns: list[str], across: list[str]
) -> tuple[Table, str, str]:
    """The table with its columns one below the other, and the names of its two new columns."""
    height = table.frame.height
    require_at_most(height * len(columns), MAX_ROWS, "values")
    heading, value = "\0heading", "\0value"  # No text file has such a column.
    rows = np.tile(np.arange(height, dtype=np.int32), len(columns))
    origin = np.repeat(np.arange(len(columns), dtype=np.int32), height)
    frame = pl.DataFrame(
        [
            *(_repeated(table.column(name), rows).alias(name) for name in beside),
            _repeated(pl.Series(across), origin).alias(heading),
            stacked_cells(table.frame, columns).alias(value),
        ]
    )
    stored = table.stored
    long = replace(
        table,
        frame=frame,
        lines=table.lines_of(rows),
        labels=frame.columns,
        stored=None if stored is None else stacked_cells(stored, columns).to_frame(value),
        headings=_repeated(pl.Series(columns), origin),
    )
    return long, heading, value


def _repeated(column: pl.Series, rows: Codes) -> pl.Series:
    return as_text(column).cast(categorical()).gather(rows)
