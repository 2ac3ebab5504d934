"""CONTROL.TXT, and the two files that can stand in for parts of it."""

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from wsa_core._arrays import day_number, to_date
from wsa_core._calendar.terms import Holiday
from wsa_core._calendar.us_holidays import NAME_BY_CODE, built_in_days
from wsa_core._calendar.week_numbers import week_numbers
from wsa_core._errors import WsaError
from wsa_core._methods.movereg import MoveReg
from wsa_core._methods.movereg.files.lines import Line, Lines
from wsa_core._timeline import WEEKLY, Timeline

_LEAST_YEAR = 1000  # tells a week and its year from two holiday codes
_LISTED_WEEKS_AHEAD = 50 * 52

_Entry = tuple[Line, float]


@dataclass(frozen=True, slots=True)
class Span:
    """The weeks that a line gives by their first and last date."""

    line: Line
    timeline: Timeline

    @classmethod
    def of(cls, line: Line, numbers: list[int]) -> "Span":
        """Read a span from the year, month and day of both dates, and the days in a week."""
        first, last = line.date(*numbers[:3]), line.date(*numbers[3:6])
        line.require("IWKD", numbers[6], WEEKLY, "days in a week")
        weeks, odd_days = divmod((last - first).days, WEEKLY)
        if weeks < 1 or odd_days:
            raise line.error(
                f"{last} (a {last:%A}) is not a whole number of weeks after {first} "
                f"(a {first:%A}). Correct the dates."
            )
        return cls(line, Timeline(day_number(first), WEEKLY, weeks + 1))

    def __str__(self) -> str:
        return f"{to_date(self.timeline.first)} to {to_date(self.timeline.last)}"


@dataclass(frozen=True, slots=True)
class Control:
    """The settings of a run."""

    method: MoveReg
    span: Span
    outliers: list[date]
    holidays: list[Holiday]
    user_columns: int
    notices: list[str]


def read_control(path: Path, outliers: Path | None, holidays: Path | None) -> Control:
    """Read CONTROL.TXT; the other two files, if given, replace its outliers and its patterns.

    Where it lacks either, OUTLIERS.TXT or HOLIDAYS.TXT in its folder is read.
    """
    lines = Lines(path)
    line, (periods, location) = lines.whole_record("NPER", "LOC")
    line.require("NPER", periods, 52, "weekly data")
    line.require("LOC", location, 0, "a text file")
    counts, (nout, hol, width, weighting) = lines.whole_record("NOUT", "HOL", "NFILT", "MXTYPE")
    counts.require("NFILT", width, 2, "first differences")
    counts.require("MXTYPE", weighting, 2, "ARIMA year weights")
    line, (phi, nu) = lines.record("PHI", "SIGR")
    method = _with_settings(MoveReg(), line, phi=phi, nu=nu)
    line, (terms,) = lines.whole_record("NFS")
    if terms % 2:
        raise line.error(f"NFS is {terms}, but it counts sines and cosines, so it must be even.")
    method = _with_settings(method, line, frequencies=terms // 2)
    span = Span.of(*lines.whole_record("KBYR", "KBMO", "KBDAY", "LYR", "LMO", "LDAY", "IWKD"))

    notices: list[str] = []
    weeks = _outliers(lines, counts, nout, span, outliers)
    codes = _codes(lines, counts, hol)
    built_in = [code for code in codes if code]
    patterns = None
    if (line_ahead := lines.peek()) and line_ahead.numbers()[0]:
        patterns = _patterns(lines, built_in, span, notices)
    if holidays or (built_in and patterns is None):
        source = holidays or _sibling_file(path, "HOLIDAYS.TXT")
        patterns = _patterns(Lines(source) if source else lines, built_in, span, notices)
    control = Control(method, span, weeks, patterns or [], hol - len(built_in), notices)
    if not outliers and (outlier_file := _sibling_file(path, "OUTLIERS.TXT")):
        _compare(control, outlier_file, lambda: _outlier_file(outlier_file, span) == weeks)
    if not holidays and (holiday_file := _sibling_file(path, "HOLIDAYS.TXT")):
        _compare(
            control,
            holiday_file,
            lambda: _patterns(Lines(holiday_file), built_in, span, []) == patterns,
        )
    return control


def _with_settings(method: MoveReg, line: Line, **settings: Any) -> MoveReg:
    try:
        return dataclasses.replace(method, **settings)
    except WsaError as error:
        raise line.error(str(error)) from None


def _sibling_file(control: Path, name: str) -> Path | None:
    spellings = (control.with_name(spelling) for spelling in (name, name.lower()))
    return next((path for path in spellings if path.is_file()), None)


def _compare(control: Control, unused: Path, agrees: Callable[[], bool]) -> None:
    """Add a notice if a file that is not used differs from CONTROL.TXT, or cannot be read."""
    with contextlib.suppress(WsaError):
        if agrees():
            return
    control.notices.append(
        f"{unused} differs from {control.span.line.path}, which is what the original program "
        f"reads. To use it instead, name it with --{unused.stem.lower()}."
    )


def _outliers(lines: Lines, counts: Line, nout: int, span: Span, file: Path | None) -> list[date]:
    listed = _week_entries(lines)
    if file:
        return _outlier_file(file, span)
    if nout and not listed and (beside := _sibling_file(lines.path, "OUTLIERS.TXT")):
        listed = _week_entries(Lines(beside))
    if len(listed) != 2 * nout:
        end = f", ending at {listed[-1][0]}" if listed else ""
        raise counts.error(
            f"NOUT is {nout}, but {len(listed) / 2:g} pairs of week and year are listed{end}. "
            "Make them agree."
        )
    return _weeks(listed, span)


def _outlier_file(path: Path, span: Span) -> list[date]:
    lines = Lines(path)
    entries = _week_entries(lines)
    if (line := lines.peek()) or len(entries) % 2:
        raise (line or entries[-1][0]).error("expected pairs of week and four-digit year.")
    return _weeks(entries, span)


def _week_entries(lines: Lines) -> list[_Entry]:
    """Take all the next lines that contain a year, and return their numbers."""
    entries: list[_Entry] = []
    while (line := lines.peek()) and max(line.numbers()[0], default=0) >= _LEAST_YEAR:
        entries += [(line, value) for value in lines.take_filled("outliers").numbers()[0]]
    return entries


def _weeks(entries: list[_Entry], span: Span) -> list[date]:
    timeline = span.timeline
    keys = zip(week_numbers(timeline.days).tolist(), timeline.years.tolist(), strict=True)
    positions = {key: position for position, key in enumerate(keys)}
    days: set[date] = set()
    for (line, week), (_, year) in zip(entries[::2], entries[1::2], strict=True):
        named = f"week {week:g} of {year:g}"
        if (week, year) not in positions:
            raise line.error(
                f"the span {span} has no {named}. Give each outlier as a week, then a year."
            )
        day = timeline.date_at(positions[week, year])
        if day in days:
            raise line.error(f"{named} is listed twice. Remove one, and lower NOUT.")
        days.add(day)
    return sorted(days)


def _continued(lines: Lines, line: Line, count: int, expected: str) -> list[_Entry]:
    """Return a line's numbers, and the next lines' until there are `count` or a comment begins."""
    entries: list[_Entry] = []
    while True:
        values, commented = line.numbers()
        entries += [(line, value) for value in values]
        if len(entries) >= count or commented or not lines.peek():
            return entries
        line = lines.take_filled(expected)


def _codes(lines: Lines, counts: Line, hol: int) -> list[int]:
    if not hol:
        return []
    expected = f"{hol} holiday codes"
    first = lines.take_filled(expected)
    entries = _continued(lines, first, hol, expected)
    if len(entries) != hol:
        raise first.error(
            f"HOL on line {counts.number} is {hol}, but this list has "
            f"{len(first.numbers()[0])} holiday codes. HOL counts the user columns' zeros too."
        )
    codes = [line.whole(value, "a holiday code") for line, value in entries]
    for (line, _), code, previous in zip(entries, codes, [0, *codes], strict=False):
        if code > len(NAME_BY_CODE):
            raise line.error(f"there is no holiday code {code}. The codes run from 0 to 12.")
        if previous and not code:
            raise line.error("the zeros of the user columns must come before the other codes.")
    return codes


def _patterns(lines: Lines, codes: list[int], span: Span, notices: list[str]) -> list[Holiday]:
    holidays = []
    for index, code in enumerate(codes):
        name = NAME_BY_CODE[code]
        line, position, weights = _pattern(lines, name, notices)
        dates = None
        if repeat := codes[:index].count(code):
            # A second pattern needs a name of its own, which then no longer tells the dates.
            ahead = span.timeline.part(0, span.timeline.length + _LISTED_WEEKS_AHEAD)
            dates = [to_date(day) for day in built_in_days(name, ahead)]
            name = f"{name} {repeat + 1}"
        try:
            holidays.append(
                Holiday(name, dates, before=position - 1, weights=weights, centre="none")
            )
        except WsaError as error:
            raise line.error(str(error)) from None
    if (extra := lines.peek()) and extra.numbers()[0]:
        raise extra.error(
            f"this is one pattern more than the {len(codes)} built-in holiday codes need. "
            "Remove it, or add its code and raise HOL."
        )
    return holidays


def _pattern(lines: Lines, name: str, notices: list[str]) -> tuple[Line, int, list[float]]:
    expected = f"the weight pattern of {name}"
    line, (length, position) = lines.whole_record(f"the length of {expected}", "the day's position")
    if not 1 <= position <= length:
        raise line.error(f"{name} is at position {position}, outside its {length} weights.")
    entries = _continued(lines, line, 2 + length, expected)
    weights = [value for _, value in entries[2:]]
    if len(weights) < length or (len(weights) > length and entries[-1][0] != line):
        raise line.error(
            f"the pattern of {name} should have {length} weights, but this line has "
            f"{len(line.numbers()[0]) - 2}. Make them agree."
        )
    if len(weights) > length:
        notices.append(f"{line}: the numbers after the first {length} weights count as a comment.")
    return line, position, weights[:length]
