"""The days and weeks on which a shop or an office is closed, and so will be again."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._calendar.columns import Column
from wsa_core._calendar.tables import country_table
from wsa_core._timeline import DAILY, DAYS_PER_YEAR, WEEKLY, Series, Timeline

# A weekday is closed if it was in all but one of the last few weeks that had any business.
_RECENT_WEEKS = 8
# A holiday or a date is closed if it was each of the last few times, and at least twice.
_LAST_FEW, _FEWEST = 3, 2
# Counts below this reach zero by chance, so only a weekday's long run of zeros is a closure.
_SMALL_COUNT, _LONG_RUN = 5, 26
_FEW_GAPS = 0.15


class Closures(NamedTuple):
    """The dates on which a series was closed, and those on which it will be zero or missing."""

    past: Bools  # on the timeline
    ahead: Bools  # among the later days: closed, with a value of zero
    unreported: Bools  # among the later days: closed, with no value at all


def closures(
    series: Series, later: Ints, country: str | None, columns: Sequence[Column]
) -> Closures:
    """Mark the zeros that are closures, and those of the `later` dates that will be like them."""
    timeline = series.timeline
    zero, missing = series.values == 0, np.isnan(series.values)
    active = ~zero & ~missing
    blank = _idle_weekdays(timeline, missing, active, _RECENT_WEEKS, 1)
    holidays = list(_holidays(timeline, country, columns))
    unreported = np.isin(later % WEEKLY, blank)
    # Among many gaps, some would fall on the same date each year by chance.
    reported = ~np.isin(timeline.days % WEEKLY, blank)
    if timeline.step == DAILY and reported.any() and 0 < missing[reported].mean() < _FEW_GAPS:
        unreported |= _closed_each_year(timeline, missing, reported, later, holidays)
    apart = zero.any() and _far_from_zero(np.abs(series.values[active]))
    run, openings = (_RECENT_WEEKS, 1) if apart else (_LONG_RUN, 0)
    weekdays = _idle_weekdays(timeline, zero, active, run, openings)
    past, ahead = (np.isin(days % WEEKLY, weekdays) for days in (timeline.days, later))
    if apart:
        # A day that is closed for its weekday says nothing of its date or its holiday.
        # Nor do the zeros before the first business.
        telling = ~missing & ~past & np.logical_or.accumulate(active)
        ahead |= _closed_each_year(timeline, zero, telling, later, holidays)
        # Zeros at the end that no earlier year explains may be for good: the forecast sees them.
        end = np.flatnonzero(active)[-1] + 1
        past[:end] = True
        past[end:] |= _closed_each_year(timeline, zero, telling, timeline.days[end:], holidays)
    last_year = slice(-round(timeline.per_year) - WEEKLY // timeline.step, None)
    if (apart or not active.any()) and zero[last_year].any() and not active[last_year].any():
        ahead[:] = True  # It has closed for good.
    return Closures(past & zero, ahead & ~unreported, unreported)


def _far_from_zero(sizes: Floats) -> bool:
    """Say whether zeros stand apart from these values, instead of being the lowest of them."""
    if not len(sizes):
        return False
    low, usual = np.quantile(sizes, (0.1, 0.5))
    return bool(low > 0.1 * usual and (low >= _SMALL_COUNT or (sizes != np.rint(sizes)).any()))


def _idle_weekdays(timeline: Timeline, idle: Bools, active: Bools, run: int, openings: int) -> Ints:
    """Return the weekdays that were idle in a run of recent weeks while another was not.

    They are day numbers mod 7. Each may have been open in `openings` of the `run` weeks.
    """
    start = timeline.length % WEEKLY
    idle, active = (marks[start:].reshape(-1, WEEKLY) for marks in (idle, active))
    recent = np.flatnonzero(active.any(axis=1))[-run:]
    if timeline.step != DAILY or active[recent].sum(axis=0).max() < run - 1:
        return np.empty(0, np.int64)
    columns = np.flatnonzero(idle[recent].sum(axis=0) >= run - openings)
    return (timeline.first + start + columns) % WEEKLY


def _holidays(timeline: Timeline, country: str | None, columns: Sequence[Column]) -> Iterator[Ints]:
    """Yield the days of each of the country's holidays, and those that each regressor marks."""
    if country:
        table = country_table(country)
        yield from (*table.holidays.values(), table.days_in_lieu)
    for column in columns:
        yield timeline.first + timeline.step * np.flatnonzero(np.nan_to_num(column.values))


def _closed_each_year(
    timeline: Timeline, zero: Bools, telling: Bools, later: Ints, holidays: Iterable[Ints]
) -> Bools:
    """Mark the later dates that fall on a holiday, or at a time of year, that is always closed."""
    telling = telling.copy()

    def seen(days: Ints) -> Ints:
        positions = np.unique(timeline.positions(days))
        return positions[(positions >= 0) & (positions < timeline.length)]

    def always_closed(days: Ints) -> bool:
        positions = seen(days)
        last = positions[telling[positions]][-_LAST_FEW:]
        return len(last) >= _FEWEST and bool(zero[last].all())

    closing = np.concatenate([later[:0], *filter(always_closed, holidays)])
    telling[seen(closing)] = False
    middles = (later - timeline.step // 2).tolist()
    by_date = [always_closed(_in_earlier_years(day, timeline)) for day in middles]
    return np.isin(timeline.positions(later), timeline.positions(closing)) | np.array(by_date, bool)


def _in_earlier_years(day: int, timeline: Timeline) -> Ints:
    """Return the same date in each year back to the timeline's first; 1 March for a leap day."""
    date = np.datetime64(day, "D")
    month = date.astype("datetime64[M]")
    months = month - 12 * np.arange(int((day - timeline.first) / DAYS_PER_YEAR) + 2)
    return (months.astype("datetime64[D]") + (date - month)).astype(np.int64)
