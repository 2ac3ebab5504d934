"""Tables in which a date column and its values are repeated across the page."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from wsa_core._reading.cells import is_number
from wsa_core._reading.date_columns import mostly, spelled_kind
from wsa_core._reading.findings import Findings
from wsa_core._reading.header import unique_names
from wsa_core._reading.numbers import stacked_cells
from wsa_core._reading.spellings import day_and_month, week_alone, year_in
from wsa_core._reading.table import Table, as_text
from wsa_core._reading.wording import quoted

_SEARCHED = 400


def stack_groups(table: Table, findings: Findings) -> Table:
    """The groups one below another, if each is a year or a week of the month; else the table."""
    hinted = findings.hints.date_columns
    if not 4 <= table.frame.width <= _SEARCHED or (hinted and all(map(table.find, hinted))):
        return table
    names = table.names
    firsts = [at for at, name in enumerate(names) if _holds_dates(table, name)]
    size = firsts[1] - firsts[0] if len(firsts) > 1 else 0
    if size < 2 or set(np.diff(firsts)) != {size} or firsts[-1] + size - 1 > len(names):
        return table
    # Column by column: every group's dates, then every group's first values, and so on.
    within = range(min(size, len(names) - firsts[-1]))
    alike = [[names[at + own] for at in firsts] for own in within]
    alike = [group for group in alike if any(map(table.sample, group))]
    beside = names[: firsts[0]]
    years = [_year_above(table, at) for at in firsts]
    if None not in years and len(set(years)) == len(years):
        year = (
            pl.Series(years)
            .cast(pl.String)
            .gather(np.arange(len(years)).repeat(table.frame.height))
        )
    elif side := next((name for name in beside if mostly(table, name, year_in)), None):
        if spelled_kind(table, alike[0][0]) == "day" and spelled_kind(table, side) != "month":
            return table
        cells = as_text(table.column(side)).fill_null("")
        year = pl.Series([str(year_in(cell) or cell) for cell in cells] * len(firsts))
        beside.remove(side)
    else:
        return table
    if len(alike) < 2:
        return table
    beside = [n for n in beside if not mostly(table, n, lambda c: is_number(c) or week_alone(c))]
    groups = [*([name] * len(firsts) for name in beside), *alike]
    labels = ["year", *beside, "date", *map(_shared_name, alike[1:])]
    columns = [as_text(year), *(stacked_cells(table.frame, group) for group in groups)]
    unique = unique_names(labels, findings)
    stored = None
    if table.stored is not None:
        numbers = [stacked_cells(table.stored, group) for group in groups]
        stored = pl.DataFrame(dict(zip(unique[1:], numbers, strict=True)))
    findings.note(f"The dates in {quoted(alike[0], 2)} were put one below another.")
    rows = np.tile(np.arange(table.frame.height, dtype=np.int32), len(firsts))
    frame = pl.DataFrame(dict(zip(unique, columns, strict=True)))
    long = replace(table, frame=frame, lines=table.lines_of(rows), labels=labels, stored=stored)
    is_used = np.logical_or.reduce([c.is_not_null().to_numpy() for c in columns[-len(alike) :]])
    return long.keeping(is_used)


def _holds_dates(table: Table, name: str) -> bool:
    if table.column(name).dtype.is_numeric():
        return False
    return mostly(table, name, day_and_month) or spelled_kind(table, name) == "day"


def _year_above(table: Table, column: int) -> int | None:
    """The year in a column's name, or in a row above it."""
    above = [row[column] for row in table.above[-3:] if column < len(row)]
    labels = table.labels[column : column + 2]
    return next(filter(None, map(year_in, (*labels, *above[::-1]))), None)


def _shared_name(names: Sequence[str]) -> str:
    """
    >>> _shared_name(["2020 Tonnes", "2021 Tonnes"]), _shared_name(["Week 1 Value", "Week 2 Value"])
    ('Tonnes', 'Value')
    """
    shared = [word for word in names[0].split() if all(word in name.split() for name in names)]
    return " ".join(word for word in shared if word.lower() not in ("week", "column")) or "value"
