"""The date of every row as one label, also where its year stands in a cell of its own."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Ints, to_date
from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.cells import whole_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_DATE_LABELS, require_at_most
from wsa_core._reading.spellings import (
    REFILED,
    any_spelling,
    day_and_month,
    season,
    spelling,
    week_alone,
    week_label,
    year_alone,
    year_in,
    year_in_full,
    year_or_season,
)
from wsa_core._reading.table import Coded, Codes, Table, encode
from wsa_core._reading.wording import quote
from wsa_core._timeline import DAYS_PER_YEAR

_LEAP_YEAR = date(2000, 1, 1)


def date_labels(table: Table, names: Sequence[str], findings: Findings) -> Coded:
    """The dates as written, with those that span several columns joined."""
    codes, columns = table.combined(names)
    remedy = "Give one row for each day or week, or check date_columns."
    require_at_most(len(columns[0]), MAX_DATE_LABELS, "different dates", remedy)
    if len(names) == 1:
        return _with_refiled_weeks(Coded(codes, columns[0]))
    years, *rest = (column.to_list() for column in columns)
    read = {y: year_in_full(y) or year_alone(y) for y in years if not re.search(r"\d{4}", y)}
    if short := next(filter(read.get, read), None):
        report = findings.note if findings.hints.frequency else findings.warn
        report(f"{quote(short)} was read as the year {read[short]}.")
        years = [year_in_full(year) or year for year in years]
    if len(names) == 3:
        return Coded(codes, pl.Series(list(map(_day_label, years, *rest)), dtype=pl.String))
    # Beside columns of years, the year in 2024-W01 is that of only one of them.
    cells = [f"W{w.parts[1]}" if (w := spelling(c)) and w.kind == "week" else c for c in rest[0]]
    if moved_years := _same_weeks_of_other_years(years, cells, findings):
        return Coded(codes, pl.Series(moved_years, dtype=pl.String))
    days = _days_of_year(cells, names[1], findings)
    # How far into the year each label lies, in weeks; 0 if it is no date.
    weeks = [(day - _LEAP_YEAR).days / 7 + 1 if day else 0 for day in days or ()]
    weeks = weeks or [week_alone(cell) or 0 for cell in cells]
    years, is_calendar = _calendar_years(years, weeks, days is None, findings)
    shift = np.zeros(1, np.int64)
    if is_calendar:
        numbers = np.array([year_in(year) or 0 for year in years])
        shift = _year_shifts(codes, numbers, np.array(weeks, np.int64))

    def label(at: int, moved: int) -> str:
        if days is None:
            return week_label(years[at], cells[at]) + (REFILED if moved else "")
        if (day := days[at]) is None or (year := year_in(years[at])) is None:
            return f"{years[at]} | {cells[at]}" if years[at] or cells[at] else ""
        if number := whole_number(cells[at]):
            counted = date(year, 1, 1) + timedelta(number - 1)
            return str(counted) if counted.year == year else f"{year}-02-29"  # Day 366 is no day.
        return f"{year + moved}-{day:%m-%d}"

    labels = [label(at, 0) for at in range(len(years))]
    if shift.any():
        codes, pairs = encode(pl.Series(3 * codes + shift + 1))
        labels = [label(pair // 3, pair % 3 - 1) for pair in pairs]
    return Coded(codes, pl.Series(labels, dtype=pl.String))


def _with_refiled_weeks(coded: Coded) -> Coded:
    """Mark labels such as 2021-W53, which joins the calendar year to the ISO week."""
    kinds = {one.kind for label in coded.labels.head(5) if (one := any_spelling(label))}
    if "week" not in kinds:
        return coded
    found = map(any_spelling, coded.labels)
    parts = np.array([one.parts if one and one.kind == "week" else (0, 0, 0) for one in found])
    shift = _year_shifts(coded.codes, parts[:, 0], parts[:, 1])
    if not shift.any():
        return coded
    codes, pairs = encode(pl.Series(2 * coded.codes + (shift != 0)))
    return Coded(codes, pl.Series([coded.labels[p // 2] + REFILED * (p % 2) for p in pairs]))


def _day_label(year: str, month: str, day: str) -> str:
    parts = (year_alone(year) or year, month.rstrip("月월"), day.rstrip("日일"))
    return "-".join(str(whole_number(str(part)) or part) for part in parts) if any(parts) else ""


def _same_weeks_of_other_years(
    years: Sequence[str], cells: Sequence[str], findings: Findings
) -> list[str] | None:
    """One year's weekly dates, each moved by whole weeks to the year that stands with it."""
    found = list(map(spelling, cells))
    dated = [one for one in found if one and one.kind in ("day", "unordered")]
    for order in (findings.hints.date_order,) if findings.hints.date_order else ("dmy", "mdy"):
        days = [day for one in dated if (day := one.day(order)) is not None]
        if 2 * len(days) > len(cells) and len({day % 7 for day in days}) == 1:
            break
    else:
        return None
    own_year = to_date(int(np.median(days))).year
    if seasons := list(filter(None, map(season, years))):
        own_year = min(to_date(min(days)).year, max(seasons))

    def moved(year: str, cell: str, day: int | None) -> str:
        number = year_or_season(year)
        if day is None or number is None:
            return f"{year} | {cell}" if year or cell else ""
        return str(np.datetime64(day + 7 * round((number - own_year) * DAYS_PER_YEAR / 7), "D"))

    return [
        moved(y, c, one.day(order) if one else None)
        for y, c, one in zip(years, cells, found, strict=True)
    ]


def _days_of_year(cells: Sequence[str], name: str, findings: Findings) -> list[date | None] | None:
    """Cells such as 01-Jan as days of a leap year, or None if the cells are weeks."""
    numbers = [whole_number(cell) or 0 for cell in cells]
    if vocabulary.words(name) & vocabulary.DAY and 54 < max(numbers, default=0) <= 366:
        return [_LEAP_YEAR + timedelta(number - 1) if number else None for number in numbers]
    found = [day_and_month(cell) or spelling(cell) for cell in cells]
    dated = [one for one in found if one and one.kind in ("day", "unordered")]
    if len(dated) <= sum(week_alone(cell) is not None for cell in cells):
        return None
    order = findings.hints.date_order
    if unordered := [one for one in dated if one.kind == "unordered"]:
        faults = {o: sum(one.day(o) is None for one in unordered) for o in ("dmy", "mdy")}
        if order is None and faults["dmy"] == faults["mdy"]:
            cell = quote(cells[found.index(unordered[0])])
            raise WsaError(f"{cell} may have its day or its month first. Set date_order.")
        order = order or ("dmy" if faults["dmy"] < faults["mdy"] else "mdy")
        findings.settle(date_order=order)
    days = [one.day(order or "ymd") if one and one.kind != "week" else None for one in found]
    return [None if day is None else to_date(day).replace(year=2000) for day in days]


def _calendar_years(
    years: list[str], weeks: list[float], are_numbered: bool, findings: Findings
) -> tuple[list[str], bool]:
    """Each season as the one of its two years that the week lies in; and whether there was none."""
    hints = findings.hints
    listed: dict[str, list[float]] = defaultdict(list)
    for year, week in zip(years, weeks, strict=True):
        if 1 <= week < 54:
            listed[year].append(week)
    seasons = {year: first for year in listed if (first := season(year))}
    if are_numbered and (hints.year_starts or hints.week_system == "retail"):
        by_end = hints.year_named_by == "end"
        return [str(seasons[y] + by_end) if y in seasons else y for y in years], False
    starts = {year: start for year, own in listed.items() if (start := _start_by_order(own))}
    if not seasons and hints.season_starts:
        seasons = {year: first for year in listed if (first := year_alone(year))}
    elif not seasons:
        if len(starts) > 1 and 2 * len(starts) > len(listed):
            year, start = next((year, int(week)) for year, week in starts.items())
            raise WsaError(
                f"The weeks of {quote(year)} run from {start} over New Year, so it names a season. "
                f"If it is the year in which that begins, set season_starts to {start}; otherwise "
                "write the seasons like 2018-19."
            )
        return years, True
    if hints.season_starts:
        starts = {}
    usual = hints.season_starts or min(starts.values(), default=None) or _start_by_gap(weeks)
    if usual is None:
        raise WsaError(
            f"The file does not show with which week the season {quote(next(iter(seasons)))} "
            "begins. Set season_starts to its number; or, if each season's weeks are counted from "
            "1, set week_system to 'fiscal' and year_starts."
        )
    findings.note(
        f"A season begins with week {int(usual)}, and lower weeks lie in its second year."
    )
    return [
        str(seasons[year] + (week < starts.get(year, usual))) if year in seasons else year
        for year, week in zip(years, weeks, strict=True)
    ], False


def _start_by_order(weeks: list[float]) -> float | None:
    """The first week of a season, if its weeks are listed in order across New Year."""
    for listed in (weeks, weeks[::-1]):
        falls = [at for at, (a, b) in enumerate(pairwise(listed), start=1) if b < a]
        wraps = len(falls) == 1 and listed[falls[0] - 1] >= 50 and listed[falls[0]] <= 3
        if wraps and 1 < listed[-1] <= listed[0] < 52:
            return listed[0]
    return None


def _start_by_gap(weeks: list[float]) -> float | None:
    """The first week after the months that no season covers."""
    present = sorted({0, *(week for week in weeks if week <= 53)})
    width, start = max(((b - a, b) for a, b in pairwise(present)), default=(0, 0))
    return start if width > 4 else None


def _year_shifts(codes: Codes, years: Ints, weeks: Ints) -> Ints:
    """For each row, -1 if a last week opens its year's rows, and 1 if a first week closes them."""
    rows = np.flatnonzero(((years > 0) & (weeks > 0))[codes])
    shifts = np.zeros(len(codes), np.int64)
    if len(rows) < 3:
        return shifts
    is_new: Bools = np.diff(codes[rows], prepend=-1) != 0
    runs = codes[rows[is_new]]
    rising = np.mean(np.diff(years[runs] * 60 + weeks[runs], prepend=0) >= 0)
    if 0.2 < rising < 0.8:
        return shifts  # The rows are in no order.
    forwards = slice(None, None, 1 if rising > 0.5 else -1)
    year, week = years[runs[forwards]], weeks[runs[forwards]]
    same = year[1:] == year[:-1]
    wraps = same & (week[:-1] >= 52) & (week[1:] == 1)
    moves = np.zeros(len(runs), np.int8)
    moves[1:][wraps & ~np.append(same[1:], False)] = 1
    moves[:-1][wraps & ~np.append(False, same[:-1]) & np.append(same[1:], False)] = -1
    # At either end of a series, only the week on one side shows it.
    leaps = (year[1:] == year[:-1] + 1) & (week[1:] == week[:-1] + 1)
    moves[1:][leaps & (week[1:] >= 52) & np.append(False, same[:-1])] = -1
    moves[:-1][leaps & (week[:-1] == 1) & np.append(same[1:], False)] = 1
    shifts[rows] = moves[forwards][np.cumsum(is_new) - 1]
    return shifts
