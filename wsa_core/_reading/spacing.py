"""Whether dates are weekly or daily, and the weekday on which each series' weeks end."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsa_core._arrays import Bools, Ints, runs, to_date
from wsa_core._errors import WsaError
from wsa_core._reading.date_columns import not_weekly
from wsa_core._reading.findings import Findings
from wsa_core._reading.observations import Observations
from wsa_core._reading.options import WEEKDAYS
from wsa_core._reading.table import Codes
from wsa_core._reading.wording import counted, quote
from wsa_core._timeline import DAILY, DAYS_PER_YEAR, MAX_YEARS, WEEKLY, weekday_of

MAX_MOVE = 2
_LONGER_PERIODS = {
    "fortnightly": range(13, 18),
    "monthly": range(28, 36),
    "quarterly": range(84, 99),
    "annual": range(357, 372),
}


def check_span(seen: Observations, days: Codes, findings: Findings) -> None:
    """Catch a mistyped year before it is padded with thousands of empty weeks."""
    first, last = int(days[0]), int(days[-1])
    if len(days) < 2:
        return
    widest = int(np.diff(days).argmax())
    years = (days[widest + 1] - days[widest]) / DAYS_PER_YEAR
    before, after = widest + 1, len(days) - widest - 1
    is_too_long = last - first > MAX_YEARS * DAYS_PER_YEAR
    if (years < 2 or findings.is_partial) and not is_too_long:
        return
    stray = seen.cite(np.argmax(seen.days == days[widest + (after <= before)]))
    if is_too_long:
        raise WsaError(
            f"The dates span more than {MAX_YEARS} years, from {to_date(first)} to "
            f"{to_date(last)}. Look for a mistyped year, first at {stray}."
        )
    apart = f"{stray} lies {years:.0f} years from the nearest dates"
    if years >= 3 and min(before, after) <= 3 < max(before, after):
        raise WsaError(f"{apart}. Correct its year, or remove the row.")
    findings.warn(f"{apart}, and the time between is a gap. Check its year.")


def find_step(
    seen: Observations, listed: Codes, name: Callable[[int], str], findings: Findings
) -> int:
    """Seven days or one, going by the distances within each series."""
    gaps = seen.gaps()
    total = np.count_nonzero(gaps)
    daily, close, near = (np.count_nonzero(gaps <= most) + total - len(gaps) for most in (2, 4, 9))
    weekly = near - close
    if close and (close < total or len(seen.values) > 1) and not findings.is_partial:
        _refuse_change(seen.stacked(), name)
    hinted = findings.hints.frequency
    # Two days a week may as well be two weekly series that nothing tells apart.
    has_few_days = close > 0.4 * total
    if findings.is_partial:
        # Taken as days, dates on several weekdays stay where they are.
        is_uneven = 4 * np.count_nonzero(gaps % WEEKLY) > total and not findings.hints.dates_mark
        is_daily = is_uneven or findings.hints.to_weeks or findings.hints.to_days
        found = hinted or ("daily" if is_daily else "weekly")
    elif not total:
        found = hinted or "weekly"
    elif daily > max(weekly, total / 4) or (
        has_few_days and (hinted == "daily" or findings.hints.to_weeks)
    ):
        found = "daily"
    elif has_few_days and not hinted:
        second = seen.cite(np.argmax((gaps > 0) & (gaps < 5)) + 1)
        raise WsaError(
            f"There are several dates a week, as at {second}. "
            "If each is one day's value, set frequency to 'daily'; if they are the weeks of "
            "different series, set series_columns."
        )
    elif weekly > total / 4:
        found = "weekly"
    elif np.mean(np.diff(listed) == WEEKLY) > 0.75:
        found = "weekly"  # Most values are missing, but their weeks are listed.
    elif hinted and (close or weekly or np.median(gaps[gaps > 0]) % WEEKLY == 0):
        found = hinted
    else:
        usual = int(np.median(gaps[gaps > 0]))
        for period, lengths in _LONGER_PERIODS.items():
            if usual in lengths and not (daily or weekly > total / 10):
                raise not_weekly(period)
        raise WsaError(
            f"The dates are about {usual} days apart, as at {seen.cite(np.argmax(gaps > 0) + 1)}, "
            "and wsa adjusts weekly and daily data only. If most are merely absent, set frequency."
        )
    if hinted and found != hinted:
        raise WsaError(f"frequency is {hinted!r}, but the dates are {found}. Check the file.")
    findings.settle(frequency=found)
    if found == "weekly":
        return WEEKLY
    if not findings.is_partial:
        _refuse_mixture(seen, gaps)
    return DAILY


def _refuse_change(seen: Observations, name: Callable[[int], str]) -> None:
    """A week's total among daily values would pass for one enormous day, and the reverse."""
    gaps = seen.gaps()
    # Among many series, one with few values has some that are evenly spaced by chance.
    is_alone = seen.series[0] == seen.series[-1]
    daily = _long_runs((gaps > 0) & (gaps < 5), 10, 6 if is_alone else 10)
    for period, holds in (("weekly", gaps == WEEKLY), ("monthly", (gaps >= 28) & (gaps <= 31))):
        longer = _long_runs(holds, 4, 3) if is_alone else _long_runs(holds, 6, 6)
        if len(both := np.intersect1d(seen.series[daily], seen.series[longer])):
            (_, before), (entry, after) = sorted(
                (runs[seen.series[runs] == both[0]][0], kind)
                for kind, runs in (("daily", daily), (period, longer))
            )
            raise WsaError(
                f"Series {quote(name(int(both[0])))} changes from {before} to {after} at "
                f"{seen.cite(entry + 1)}. Add up the days into weeks, or put the two parts in "
                "separate files. If it is one column of several, add it to ignore_columns."
            )


def _long_runs(holds: Bools, least: int, at_end: int) -> Ints:
    """Where each run of at least so many begins. One that is still going on may be shorter."""
    starts, stops = runs(holds).T
    return np.asarray(starts[stops - starts >= np.where(stops == len(holds), at_end, least)])


def _refuse_mixture(seen: Observations, gaps: Codes) -> None:
    starts = seen.starts()
    close = np.add.reduceat(np.append((gaps > 0) & (gaps < 5), False), starts, dtype=np.int64)
    sparse = (close == 0) & (np.diff(starts, append=len(seen.days)) > 10)
    if sparse.any():
        raise WsaError(
            f"Most series are daily, but not the one that begins {seen.cite(starts[sparse][0])}. "
            "Put daily and weekly series in separate files."
        )


def on_weekly_grid(seen: Observations, days: Codes, findings: Findings) -> Observations:
    """Move the dates that a holiday has shifted back to their series' usual weekday.

    `days` are the distinct days, from which most files can be cleared at once.
    """
    hinted = findings.hints.week_ends_on
    first, *others = np.unique(weekday_of(days))
    if not others and hinted in (None, WEEKDAYS[first]):
        findings.settle(week_ends_on=WEEKDAYS[first])
        return seen
    weekdays = weekday_of(seen.days)
    starts = seen.starts()
    lengths = np.diff(starts, append=len(weekdays))
    usual = _usual_weekdays(weekdays, starts, lengths)
    if hinted:
        # A series that clearly has a weekday of its own keeps it, unless all of them have.
        on_hinted = np.add.reduceat(weekdays == WEEKDAYS.index(hinted), starts, dtype=np.int64)
        follows = (10 * on_hinted >= lengths) | (usual == WEEKDAYS.index(hinted))
        if findings.is_partial:
            follows |= np.abs((usual - WEEKDAYS.index(hinted) + 3) % 7 - 3) <= MAX_MOVE
        if not follows.any():
            raise WsaError(
                f"week_ends_on is {hinted!r}, but the week ending {seen.cite(0)} and the others "
                "end on another day. Check the dates, week_ends_on and dates_mark."
            )
        usual[follows] = WEEKDAYS.index(hinted)
    moves = (np.repeat(usual.astype(np.int32), lengths) - weekdays + 3) % 7 - 3
    if (entry := _place_strays(seen, moves)) is not None:
        expected = WEEKDAYS[(weekdays[entry] + moves[entry]) % 7].title()
        raise WsaError(
            f"The week ending {seen.cite(entry)} ends on a {WEEKDAYS[weekdays[entry]].title()}, "
            f"where a {expected} was expected. Correct the date, or check week_ends_on, "
            "dates_mark and date_order. For blocks of seven days from 1 January, set week_system "
            "to 'january'."
        )
    if (usual == usual[0]).all():
        findings.settle(week_ends_on=WEEKDAYS[usual[0]])
    else:
        findings.warn("The series do not all end their weeks on one weekday; each keeps its own.")
    if moves.any():
        entry = int(np.argmax(np.abs(moves) > MAX_MOVE) or np.argmax(moves != 0))
        findings.warn(
            f"Moved {counted(int((moves != 0).sum()), 'date')} to the usual "
            f"weekday, such as {seen.cite(entry)} to {to_date(seen.days[entry] + moves[entry])}."
        )
    return replace(seen, days=seen.days + moves)


def _place_strays(seen: Observations, moves: Codes) -> int | None:
    """Move each date in mid-week to the one week beside it that has no value, changing `moves`.

    Returns the first date for which there is no such week, or more than one.
    """
    strays = np.flatnonzero(np.abs(moves) > MAX_MOVE)
    # One that has found its week may decide for its neighbour.
    for _ in range(3 if len(strays) else 0):
        weeks = (seen.series.astype(np.int64) << 32) + seen.days + moves
        taken = np.delete(weeks, strays)
        other = -WEEKLY * np.sign(moves[strays])
        near_free, far_free = (~np.isin(weeks[strays] + step, taken) for step in (0, other))
        # At either end of a series there is no neighbour to decide against the nearer week.
        unsure = np.where(seen.is_inside()[strays], near_free == far_free, ~near_free & ~far_free)
        moves[strays] += np.where(near_free | unsure, 0, other)
        strays = strays[unsure]
    return int(strays[0]) if len(strays) else None


def _usual_weekdays(weekdays: Codes, starts: Ints, lengths: Ints) -> Ints:
    """Each series' weekday in its latest year, if nearly all its dates are within reach of that."""
    slots = np.repeat(np.arange(len(starts)) * 7, lengths) + weekdays
    is_recent = np.repeat(starts + lengths, lengths) - np.arange(len(weekdays)) <= 52
    ever, lately = (
        np.bincount(chosen, minlength=7 * len(starts)).reshape(-1, 7)
        for chosen in (slots, slots[is_recent])
    )
    distance = np.abs((np.arange(7)[:, None] - np.arange(7) + 3) % 7 - 3)
    in_reach = ever @ (distance > MAX_MOVE) <= lengths[:, None] // 12
    # The panel's own weekday breaks ties, and decides for a series too short to have a habit.
    shared = ever.sum(axis=0) / (len(weekdays) + 1)
    score = np.where(lengths[:, None] > 2, lately * in_reach, 0) + shared * in_reach
    return np.where((lately * in_reach).any(axis=1), score.argmax(axis=1), ever.argmax(axis=1))
