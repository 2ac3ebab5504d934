"""The columns of the daily regression, in blocks whose coefficients are of a like size."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.auto.daily.day_types import DayTypes, later
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._timeline import WEEKLY, Timeline

# "week in season" is how the week differs through the year; the rest of the week is "week".
Part = Literal["week", "week in season", "month", "year", "calendar"]

# The blocks of the yearly harmonics, with the first and the last of each, and its size.
YEAR_WAVES = {"slow year": (1, 2, 3.0), "year": (3, 10, 0.7), "sharp year": (11, 30, 0.15)}
_YEARLY_HARMONICS = 30
_HALF_YEAR, _TWO_YEARS = 182, 728
# Drift is followed closely for so many ramps. Each older ramp is as long as several.
_CLOSE_RAMPS, _MERGED_RAMPS = 32, 8
_PAYDAYS = (10, 15, 20, 25)


class Block(NamedTuple):
    """Columns whose coefficients are shrunk together.

    Attributes
    ----------
    size
        The standard deviation of the coefficients that is assumed at first, over that of the noise.
    columns
        Each has a value for every day of the `DayTypes`, margins included.
    uneven
        Whether a few of the coefficients may be far larger than the rest.
    leading
        Whether an effect of this block alone is a reason to adjust the series.
    feast
        The moving feast that all its columns are about, if there is one.
    """

    name: str
    part: Part
    size: float
    columns: Iterable[Floats | Bools]
    uneven: bool = False
    leading: bool = False
    feast: str | None = None


class Circumstances(NamedTuple):
    """What the columns take from the series itself, by day.

    Attributes
    ----------
    gap
        How far the weekday's usual value lies above a Sunday's. A term times the gap moves a day
        towards a Sunday: it vanishes on Sundays, and follows the week's pattern as that drifts.
    level
        The level, less that of the last day.
    closed
        1 on a weekday that is always zero at the time.
    """

    gap: Floats
    level: Floats
    closed: Floats


def pattern_blocks(
    days: DayTypes,
    circumstances: Circumstances,
    fitted: Timeline,
    in_use: Collection[int],
    yearly: bool,
) -> Iterator[Block]:
    """Yield the patterns of a series that has the timeline `fitted`, and these weekdays in use."""
    gap, level, closed = circumstances
    weekdays = days.weekday == np.c_[:WEEKLY]
    whole_week = np.isin(days.weekday, list(in_use)) / len(in_use)
    contrasts = [weekdays[weekday] - whole_week for weekday in in_use]
    yield Block("weekdays", "week", 5.0, contrasts, leading=True)
    strays = [weekdays[weekday] for weekday in range(WEEKLY) if weekday not in in_use]
    yield Block("stray weekdays", "week", 20.0, strays)
    drift = [ramp * each for ramp in _ramps(days, fitted, _HALF_YEAR) for each in contrasts]
    yield Block("weekday drift", "week", 0.1, drift, uneven=True)
    yield Block("weekdays by level", "week", 0.02, [level * each for each in contrasts])
    yield Block("closed weekdays", "week", 20.0, closed * weekdays, leading=True)
    yield from _month_blocks(days)
    if not yearly:
        return
    waves = fourier_terms(days.timeline, "year", _YEARLY_HARMONICS).T
    harmonics = 1 + np.c_[: len(waves)] // 2
    for name, (first, last, size) in YEAR_WAVES.items():
        fading = waves * first / harmonics if first > 1 else waves
        yield Block(name, "year", size, fading[2 * first - 2 : 2 * last], leading=True)
    slow = waves[:6] / harmonics[:6]
    drift = [ramp * wave for ramp in _ramps(days, fitted, _TWO_YEARS) for wave in slow]
    yield Block("yearly drift", "year", 0.2, drift)
    in_season = [wave * each for wave in waves[:6] for each in contrasts]
    yield Block("weekdays by season", "week in season", 0.1, in_season)
    swing = gap - np.convolve(gap, np.full(WEEKLY, 1 / WEEKLY), "same")
    yield Block("week by season", "week in season", 0.03, waves[:26] * swing)


def _ramps(days: DayTypes, fitted: Timeline, length: int) -> Iterator[Floats]:
    """Yield ramps that rise to zero in turn, so that the latest pattern is the one projected.

    Their ends are fixed dates, or else each new day would move them all.
    """
    first, last, merged = fitted.first, fitted.last, _MERGED_RAMPS * length
    close_from = (last - _CLOSE_RAMPS * length) // merged * merged
    old_ends = range(first // merged * merged, close_from, merged)
    for start, stop in pairwise([*old_ends, *range(close_from, last + length, length)]):
        reached = min(stop, last)
        if reached > first:
            yield (days.days.clip(start, reached) - reached) / np.sqrt((stop - start) * length)


def _month_blocks(days: DayTypes) -> Iterator[Block]:
    yield Block("month", "month", 0.2, fourier_terms(days.timeline, "month", 3).T, leading=True)
    dates = [days.day_of_month == day for day in range(1, 29)]
    dates += [days.days_left == count for count in range(3)]
    yield Block("days of the month", "month", 0.15, dates, uneven=True, leading=True)
    starts, ends = days.day_of_month == 1, days.days_left == 0
    working = [days.working_day_from(starts, -count) for count in range(1, 6)]
    working += [days.working_day_from(ends, count) for count in range(1, 5)]
    for date in _PAYDAYS:
        payday = days.working_day_from(days.day_of_month == date + 1, -1)
        due = days.working_day_from(days.day_of_month == date - 1, 1)
        working += [payday, later(payday, 1), due]
    yield Block("working days of the month", "month", 0.15, working, uneven=True, leading=True)
    quarter_ends = ends & (days.month % 3 == 0)
    around = [days.working_day_from(later(quarter_ends, 1), -count) for count in (1, 2)]
    around += [days.working_day_from(quarter_ends, count) for count in (1, 2)]
    yield Block("ends of quarters", "month", 0.15, around, leading=True)
