"""Cross-tables unfolded so that each row has one date."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from wsa_core._arrays import to_date
from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.calendar_columns import rough_days
from wsa_core._reading.cells import is_number, whole_number
from wsa_core._reading.date_columns import (
    find_date_columns,
    mostly,
    named,
    not_weekly,
    spelled_kind,
)
from wsa_core._reading.findings import Findings
from wsa_core._reading.header import HEAD_COLUMNS, dated_labels, numbered_weeks
from wsa_core._reading.limits import MAX_ROWS, require_at_most
from wsa_core._reading.numbers import stacked_cells
from wsa_core._reading.options import Layout
from wsa_core._reading.spellings import (
    any_spelling,
    dated_heading,
    day_and_month,
    month_number,
    season,
    spelling,
    week_alone,
    year_alone,
    year_in,
    year_or_season,
)
from wsa_core._reading.table import Codes, Table, as_text, categorical
from wsa_core._reading.undated_rows import resembles_a_date
from wsa_core._reading.vocabulary import folded, names_only, words
from wsa_core._reading.wording import quote, quoted

_YEAR = r"(?<!\d)(?:1[6-9]|2[0-2])\d\d(?!\d)"
# Of the columns that unfolding makes. No text file has such names.
_HEADING, _MEASURE, _VALUE = "\0heading", "\0measure", "\0value"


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
    if not hinted and len(dates) <= 1:
        years = _year_columns(table, findings)[1]
        is_dated = dates and mostly(table, dates[0], any_spelling)
        if is_dated and not (len(years) > 1 and mostly(table, dates[0], day_and_month)):
            _refuse_years_beside(table, dates[0], years)
        elif len(years) > 1 or (years and named(table, table.names, vocabulary.WEEK, week_alone)):
            return "years_across", []
        elif numbered_weeks(table.labels):
            return "years_down", []
    if not dates:
        raise _no_dates(table)
    return "dates_down", dates


def _refuse_years_beside(table: Table, dates: str, columns: Sequence[str]) -> None:
    """One year's dates beside a column for each year are most likely the dates of only one."""
    years = sorted({year_in(name) or year_or_season(name) or 0 for name in columns})
    days = rough_days(table.sample(dates)) if 2 <= len(years) <= 100 else None
    if days is None or np.ptp(days) > 371:
        return
    if set(np.diff(years)) == {1} or years[-1] == to_date(int(np.median(days))).year:
        raise WsaError(
            f"The columns {quoted(columns)} are named after years, but the dates in "
            f"{quote(dates)} cover only one. Set layout to 'years_across' to join the columns "
            "into one series, or to 'dates_down' if each is a series with these dates."
        )


def unfold(table: Table, layout: Layout, findings: Findings) -> Unfolded:
    if layout != "years_across" and findings.hints.value_columns:
        raise WsaError(
            "value_columns is set, but the columns of this table are weeks, and all are read. "
            "Leave it out, or set layout to 'dates_down'."
        )
    labels = dict(zip(table.names, table.labels, strict=True))
    down: list[str] = []
    name, measures = "value", {}
    if layout == "dates_across":
        parts = {n: (c, "") if any_spelling(c) else dated_heading(c) for n, c in labels.items()}
        across = {column: part[0] for column, part in parts.items() if part}
        measures = {column: part[1] for column, part in parts.items() if part}
        name = next(iter(measures.values()), "") or name
        findings.note("Each row is a series, and the dates run across.")
    elif layout == "years_across":
        name, columns = _year_columns(table, findings)
        across = {column: _year_and_rest(labels[column])[0] for column in columns}
        if len(set(across.values())) < len(across):
            measures = {column: _year_and_rest(labels[column])[1] for column in columns}
        # Listing what is left out, not what is read, lets next year's column in.
        findings.settle(value_columns=None)
        down = _side_columns(table, columns, "week", findings)
        findings.note(f"The weeks or days run down {quoted(down)}, and the years across.")
    else:
        across = {
            n: labels[n] for n in table.names if week_alone(n) is not None or day_and_month(n)
        }
        down = _side_columns(table, list(across), "year", findings)
        findings.note(f"The years run down {quoted(down)}, and the weeks across.")
    if not across:
        raise WsaError(
            f"layout is {layout!r}, but the columns are {quoted(table.names)}. Change it."
        )
    keys = _keys(table, list(across), down, findings)
    if not down:
        table = _without_footnotes(table, list(across), findings)
    above = {_HEADING: across}
    if len(set(measures.values())) > 1:
        above = {_MEASURE: measures} | above
    country = table.require([*filter(None, [findings.hints.country_column])], "country_column")
    long = _stack(table, list(dict.fromkeys([*keys, *down, *country])), above)
    dates = [*down, _HEADING] if layout == "years_down" else [_HEADING, *down]
    return Unfolded(long, dates, [*keys, *list(above)[:-1]], _VALUE, name)


def _year_and_rest(label: str) -> tuple[str, str]:
    """The year or season in a column's name, if it has just one, and the rest of the name."""
    if year_alone(label):
        return label, ""
    found = re.search(rf"{_YEAR}[-/]\d+", label)
    if not (found and season(found[0])):
        found = re.search(_YEAR, label) if len(re.findall(_YEAR, label)) == 1 else None
    if found is None:
        return (label if season(label) else ""), ""
    rest = label.replace(found[0], "").strip(" _-.,*()")
    return found[0], "" if folded(rest) in vocabulary.EDITION else rest


def _year_columns(table: Table, findings: Findings) -> tuple[str, list[str]]:
    """The largest families of columns whose names differ only in a year, and what one shares."""
    wanted = table.require(findings.hints.value_columns or table.names, "value_columns")
    ignored = {table.find(name) for name in findings.hints.ignore_columns or ()}
    families = defaultdict(list)
    chosen = set(wanted) - ignored
    for name, label in zip(table.names, table.labels, strict=True):
        year, rest = _year_and_rest(label)
        if year and name in chosen:
            families[rest].append(name)
    shared = max(families, key=lambda rest: (len(families[rest]), not rest), default="")
    columns = [
        name for own in families.values() if len(own) == len(families[shared]) for name in own
    ]
    if findings.hints.value_columns and columns:
        columns = wanted
    elif len(families[shared]) < 2:
        columns = families[shared]
    return shared if len(shared) > 1 else "value", columns


def _side_columns(table: Table, across: Sequence[str], unit: str, findings: Findings) -> list[str]:
    """The weeks or days beside columns of years, or the years beside columns of weeks."""
    if hinted := findings.hints.date_columns:
        return table.require(hinted[:2], "date_columns")
    taken = set(across)
    names = [name for name in table.names if name not in taken][:HEAD_COLUMNS]

    def first(test: Callable[[str], object]) -> str | None:
        return next((name for name in names if mostly(table, name, test)), None)

    if unit == "year":
        found = [named(table, names, vocabulary.YEAR, year_or_season)]
        if not found[0] and len(across) == 12:
            raise not_weekly("monthly")
        found = [found[0] or first(year_or_season)]
        if len(across) == 31:  # These are the days of a month.
            found.append(named(table, names, vocabulary.MONTH, bool))
    elif not findings.hints.week_system and (dated := first(_is_a_day)):
        found = [dated]
    elif week := named(table, names, vocabulary.WEEK, week_alone):
        found = [week]
    elif dated := first(day_and_month) or first(_is_a_day):
        found = [dated]
    elif day := named(table, names, vocabulary.DAY, whole_number):
        month = named(table, names, vocabulary.MONTH, bool)
        found = [month, day] if month else [day]
    elif _has_months(table, names):
        raise not_weekly("monthly")
    else:
        found = [first(week_alone) or first(spelling)]
    if not (side := [name for name in found if name]):
        raise _no_dates(table)
    findings.settle(date_columns=tuple(side))
    return side


def _is_a_day(cell: str) -> bool:
    found = spelling(cell)
    return found is not None and found.kind in ("day", "unordered")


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


def _keys(table: Table, across: list[str], down: list[str], findings: Findings) -> list[str]:
    hints = findings.hints
    taken = {*across, *down, *(table.find(name) for name in hints.ignore_columns or ())}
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
            and (not down or table.frame.height >= 2 * len(table.coded(name).labels))
            and not (down and (names_only(name, vocabulary.CALENDAR) or spelled_kind(table, name)))
        ]
    country = table.find(hints.country_column or "")
    left_out = [name for name in others if name not in (*keys, country)]
    for name in () if down else others:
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
    is_figure = text.str.contains(r"^\W*\d|^\W+$") & ~text.str.contains(r"\p{L}{3}|\d-\d\d-\d")
    has_digits = is_figure.to_numpy().reshape(len(across), -1).any(axis=0)
    is_data = has_digits | (2 * filled.sum(axis=0) > len(across))
    is_blank = table.frame.select(pl.all_horizontal(pl.all().is_null())).to_series().to_numpy()
    in_body = np.logical_or.accumulate(is_data[::-1])[::-1]
    if (foot := ~in_body & ~is_blank).any():
        findings.note(f"Left out the text from {table.where(int(foot.argmax()))} on.")
    return table.keeping(in_body & ~is_blank)


def _stack(table: Table, beside: list[str], above: dict[str, dict[str, str]]) -> Table:
    """The table with its columns one below the other, and what stood above them in new columns."""
    height, columns = table.frame.height, list(above[_HEADING])
    require_at_most(height * len(columns), MAX_ROWS, "values")
    rows = np.tile(np.arange(height, dtype=np.int32), len(columns))
    origin = np.repeat(np.arange(len(columns), dtype=np.int32), height)
    frame = pl.DataFrame(
        [
            *(_repeated(table.column(name), rows).alias(name) for name in beside),
            *(_repeated(pl.Series(list(above[n].values())), origin).alias(n) for n in above),
            stacked_cells(table.frame, columns).alias(_VALUE),
        ]
    )
    stored = table.stored
    return replace(
        table,
        frame=frame,
        lines=table.lines_of(rows),
        labels=frame.columns,
        stored=None if stored is None else stacked_cells(stored, columns).to_frame(_VALUE),
        headings=_repeated(pl.Series(columns), origin),
    )


def _repeated(column: pl.Series, rows: Codes) -> pl.Series:
    return as_text(column).cast(categorical()).gather(rows)
