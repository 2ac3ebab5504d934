"""Several values made into one: repeats, parts of a week, times of a day and days of a week."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsa_core._arrays import Bools, Ints, to_date
from wsa_core._calendar.tables import country_table
from wsa_core._errors import WsaError
from wsa_core._reading.findings import Findings
from wsa_core._reading.observations import Observations, run_starts
from wsa_core._reading.options import WEEKDAYS
from wsa_core._reading.table import Codes
from wsa_core._reading.times import HOURLY
from wsa_core._reading.wording import counted, quote
from wsa_core._timeline import WEEKLY, weekday_of

_QUARTER = 13  # Weeks.


def _runs(seen: Observations) -> tuple[Ints, Ints]:
    """Where each run of one series and one date begins, and its length."""
    starts = run_starts(seen.continues() & (seen.days[1:] == seen.days[:-1]))
    return starts, np.diff(starts, append=len(seen.days))


def join_part_weeks(seen: Observations, covered: Codes, findings: Findings) -> Observations:
    """Join the parts of a week that New Year has split. `covered` has each table row's days."""
    days = covered[seen.rows]
    starts, lengths = _runs(seen)
    is_split = np.minimum.reduceat(days, starts) < 7
    is_whole = np.add.reduceat(days, starts) == 7
    if (excess := is_split & (np.add.reduceat(days, starts) > 7)).any():
        raise WsaError(
            f"The parts of the week ending {seen.cite(starts[excess][0])} come to more than seven "
            "days. Remove the surplus row."
        )
    averaged = findings.hints.duplicates == "mean"
    joined = np.add.reduceat(seen.values * days / 7 if averaged else seen.values, starts)
    values = seen.values.copy()
    values[starts[is_split]] = joined[is_split]
    keep = ~np.repeat(is_split, lengths)
    keep[starts[is_split & is_whole]] = True
    if len(both := starts[is_split & is_whole]):
        findings.warn(
            f"{'Averaged' if averaged else 'Added'} the two parts of {counted(len(both), 'week')} "
            f"split at New Year, first the week ending {seen.cite(both[0])}."
            + ("" if averaged else " If the values are rates, set duplicates to 'mean'.")
        )
    _report_part_weeks(seen, starts[is_split & ~is_whole], findings)
    return replace(seen, values=values).take(keep)


def merge_repeats(
    seen: Observations, name: Callable[[int], str], findings: Findings
) -> Observations:
    """Leave one value for each series and date."""
    repeats = seen.continues() & (seen.days[1:] == seen.days[:-1])
    if not repeats.any():
        return seen
    rule = findings.hints.duplicates
    if rule is None and findings.clock and 3 * repeats.sum() > len(repeats):
        raise WsaError(HOURLY)
    differs = repeats & (seen.values[1:] != seen.values[:-1])
    if rule is None and differs.any():
        at = int(differs.argmax())
        raise WsaError(
            f"Series {quote(name(int(seen.series[at])))} has two values for "
            f"{to_date(seen.days[at])}: {seen.values[at]:.15g} on {seen.where(int(seen.rows[at]))} "
            f"and {seen.values[at + 1]:.15g} on {seen.where(int(seen.rows[at + 1]))}. If they "
            "belong to different series, set series_columns; if they are hours of a day, set "
            "to_days; otherwise set duplicates to 'sum', 'mean', 'first' or 'last'."
        )
    example = f"{counted(int(repeats.sum()), 'repeat')}, first {seen.cite(repeats.argmax() + 1)}"
    if rule is None:
        findings.warn(
            f"Left out {example}, with the same date and value as another row. "
            "If they should be added, set duplicates to 'sum'."
        )
    else:
        findings.note(f"Took the {rule} of values with one date: {example}.")
    starts, lengths = _runs(seen)
    if rule in ("sum", "mean"):
        totals = np.add.reduceat(seen.values, starts)
        return replace(seen.take(starts), values=totals if rule == "sum" else totals / lengths)
    # First and last go by the file, where a moved date may stand on either side of its twin.
    pick = np.maximum if rule == "last" else np.minimum
    return seen.take(seen.rows == np.repeat(pick.reduceat(seen.rows, starts), lengths))


def times_to_days(seen: Observations, findings: Findings) -> Observations:
    """Sum or average the values of each day. A day that lacks some of its times is left out."""
    rule = findings.hints.to_days
    starts, counts = _runs(seen)
    totals = np.add.reduceat(seen.values, starts)
    days = replace(seen.take(starts), values=totals if rule == "sum" else totals / counts)
    findings.note(f"Each day is the {rule} of its values.")
    is_short = _lack_readings(days, counts, findings) | _are_unfinished(days, counts)
    if is_short.any():
        findings.warn(
            f"Left out {counted(int(is_short.sum()), 'part-day')} with times missing, first "
            f"{days.cite(is_short.argmax())}. If a missing time means zero, set duplicates in "
            "place of to_days."
        )
    return days.take(~is_short)


def _lack_readings(days: Observations, counts: Ints, findings: Findings) -> Bools:
    """Mark the days with too few readings, in the series that are read around the clock."""
    clock = findings.clock
    if clock is None or clock.interval is None:
        return np.zeros(len(counts), np.bool_)
    is_short = counts < clock.readings_a_day
    # Only a day that is at most an hour short can be one on which the clocks went forward.
    doubtful = is_short & (counts >= clock.readings_a_day * 23 // 24)
    distinct, places = np.unique(days.days[doubtful], return_inverse=True)
    lost = np.array([clock.readings_lost(to_date(day)) for day in distinct], np.int64)
    is_short[doubtful] = counts[doubtful] + lost[places] < clock.readings_a_day
    if findings.is_partial:  # A few hours say nothing of what is usual.
        return is_short
    is_read_all_day = 2 * np.bincount(days.series, is_short) < np.bincount(days.series)
    return is_short & is_read_all_day[days.series]


def _are_unfinished(days: Observations, counts: Ints) -> Bools:
    """Mark each series' last day, if it has fewer readings than its weekday has always had."""
    marked = np.zeros(len(counts), np.bool_)
    starts = days.starts()
    for start, stop in zip(starts, [*starts[1:], len(counts)], strict=True):
        earlier, last = slice(start, stop - 1), stop - 1
        usual = counts[earlier][(days.days[last] - days.days[earlier]) % WEEKLY == 0][-4:]
        marked[last] = len(usual) == 4 and np.ptp(usual) == 0 and counts[last] < 0.9 * usual[0]
    return marked


def days_to_weeks(seen: Observations, findings: Findings) -> Observations:
    """Sum or average the weeks that have all the weekdays which their series usually has."""
    hints = findings.hints
    last_day = hints.week_ends_on or "saturday"
    if hints.week_ends_on is None:
        findings.warn("Weeks were taken to end on Saturday. Set week_ends_on to choose the day.")
    findings.settle(week_ends_on=last_day)
    findings.note(f"Each week is the {hints.to_weeks} of its days.")
    weekdays = weekday_of(seen.days)
    weeks = replace(seen, days=seen.days + (WEEKDAYS.index(last_day) - weekdays) % 7)
    starts, lengths = _runs(weeks)
    # Each week's days as bits, Monday's the lowest.
    present = np.bitwise_or.reduceat(1 << weekdays, starts)
    expected = _opening_days(weeks.take(starts), present)
    always = np.bitwise_and.reduce(expected)
    if closed := [name.title() for at, name in enumerate(WEEKDAYS) if not always >> at & 1]:
        findings.warn(f"A week counts as whole without {' or '.join(closed)}, where most lack it.")
    if hints.country:
        findings.note(f"A holiday of {hints.country} does not count as a missing day.")
        holidays = _holidays(hints.country)
        for day in weeks.days[starts] - np.arange(7, dtype=np.int32)[:, None]:
            present |= np.isin(day, holidays) << weekday_of(day)
    is_whole = expected & ~present == 0
    may_be_holidays = not hints.country and (weeks.take(starts).is_inside() & ~is_whole).any()
    remedy = " If those days are holidays, set country." if may_be_holidays else ""
    _report_part_weeks(weeks, starts[~is_whole], findings, remedy)
    totals = np.add.reduceat(seen.values, starts)
    values = totals if hints.to_weeks == "sum" else totals / lengths
    return replace(weeks.take(starts), values=values).take(is_whole)


def _opening_days(weeks: Observations, present: Codes) -> Ints:
    """For each week, as bits, the weekdays that its series usually has at that time."""
    has = (present >> np.arange(7)[:, None] & 1).astype(bool)
    counts = np.array([np.bincount(weeks.series, own) for own in has])
    expected = np.zeros(len(present), np.int64)
    for weekday, own in enumerate(has):
        # Opening days change, so a weekday is not missed where it is absent for a quarter on end.
        spells = np.diff(run_starts(weeks.continues() & (own[1:] == own[:-1])), append=len(own))
        is_open = own | np.repeat(spells < _QUARTER, spells)
        enough = np.maximum(np.bincount(weeks.series, is_open), 2 * _QUARTER)
        is_usual = 2 * counts[weekday] >= np.minimum(enough, counts.max(axis=0))
        expected |= (is_open & is_usual[weeks.series]) << weekday
    return expected


def _holidays(country: str) -> Ints:
    """Holidays and days off in lieu. Whether a weekend counts is for each series to show."""
    table = country_table(country)
    return np.concatenate([np.setdiff1d(table.days_off, table.weekends), *table.holidays.values()])


def _report_part_weeks(
    seen: Observations, entries: Ints, findings: Findings, remedy: str = ""
) -> None:
    if len(entries):
        findings.warn(
            f"Left out {counted(len(entries), 'part-week')} with days missing, first the week "
            f"ending {seen.cite(entries[0])}.{remedy}"
        )
