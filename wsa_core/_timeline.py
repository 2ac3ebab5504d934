"""Evenly spaced dates, and a series laid out on them."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from wsa_core._arrays import Bools, Dates, Floats, Ints, day_number, to_date
from wsa_core._errors import WsaError, listing

WEEKLY, DAILY = 7, 1
DAYS_PER_YEAR = 365.2425
MAX_YEARS = 300

_Integer = TypeVar("_Integer", np.int32, np.int64)


def weekday_of(days: NDArray[_Integer]) -> NDArray[_Integer]:
    """Return the weekday of each day number, from 0 for Monday."""
    return (days + 3) % WEEKLY


@dataclass(frozen=True, slots=True)
class Timeline:
    """A run of `length` weeks or days, each dated by its last day."""

    first: int  # days since 1970-01-01
    step: int  # WEEKLY or DAILY
    length: int

    @property
    def last(self) -> int:
        return self.first + self.step * (self.length - 1)

    @property
    def days(self) -> Ints:
        return self.first + self.step * np.arange(self.length, dtype=np.int64)

    @property
    def dates(self) -> Dates:
        return self.days.astype("datetime64[D]")

    @property
    def years(self) -> Ints:
        """Return the calendar year of each date."""
        return self.dates.astype("datetime64[Y]").astype(np.int64) + 1970

    @property
    def unit(self) -> str:
        return "week" if self.step == WEEKLY else "day"

    @property
    def per_year(self) -> float:
        """Return the number of weeks or days in an average year."""
        return DAYS_PER_YEAR / self.step

    def date_at(self, position: int) -> date:
        return to_date(self.first + self.step * position)

    def position(self, day: date) -> int:
        """Return the index of the week that contains a day; it may lie outside the timeline."""
        return -((self.first - day_number(day)) // self.step)

    def positions(self, days: Ints) -> Ints:
        """Return the `position` of each entry of an array of day numbers."""
        return -((self.first - days) // self.step)

    def part(self, start: int, stop: int) -> "Timeline":
        """Return the timeline of positions `start` to `stop - 1`, which may pass either end."""
        return Timeline(self.first + self.step * start, self.step, stop - start)

    def following(self, count: int) -> "Timeline":
        """Return the timeline of the `count` weeks or days after the last."""
        return self.part(self.length, self.length + count)

    def name_dates(self, chosen: Bools) -> str:
        """List the first few chosen dates, for a message."""
        return listing(self.dates[chosen].tolist())


@dataclass(frozen=True, slots=True)
class Series:
    """Observed values on a timeline, NaN in a gap."""

    name: str
    timeline: Timeline
    values: Floats

    @classmethod
    def empty(cls, name: str) -> "Series":
        """Return a series that has no values."""
        return cls(name, Timeline(0, WEEKLY, 0), np.empty(0))

    def part(self, start: int, stop: int) -> "Series":
        return Series(self.name, self.timeline.part(start, stop), self.values[start:stop])

    def on(self, timeline: Timeline) -> Floats:
        """Return the values for the dates of another timeline, with NaN where there is none."""
        return realigned(self.values, self.timeline, timeline)

    def trimmed(self) -> "Series":
        """Return the stretch from the first value to the last, without the gaps at its ends."""
        if len(self.values) and not (math.isnan(self.values[0]) or math.isnan(self.values[-1])):
            return self
        present = np.flatnonzero(~np.isnan(self.values))
        return self.part(int(present[0]), int(present[-1]) + 1) if len(present) else self.part(0, 0)


def realigned(values: Floats, source: Timeline, target: Timeline) -> Floats:
    """Return the values for the dates of `target`; NaN for a date that `source` does not have."""
    moved = np.full(target.length, np.nan)
    offset, rest = divmod(source.first - target.first, target.step)
    if source.step != target.step:
        _, here, there = np.intersect1d(target.days, source.days, return_indices=True)
        moved[here] = values[there]
    elif not rest:
        start, stop = max(offset, 0), min(offset + source.length, target.length)
        if start < stop:
            moved[start:stop] = values[start - offset : stop - offset]
    return moved


def days_end_to_end(timelines: Collection[Timeline]) -> NDArray[np.int32]:
    """Return the day numbers of one timeline after another, as Polars stores dates."""
    days_of = {timeline: timeline.days.astype(np.int32) for timeline in set(timelines)}
    return np.concatenate([days_of[timeline] for timeline in timelines])


def timeline_of(days: Ints) -> Timeline:
    """Return the weekly or daily timeline through the given days, which may be in any order."""
    if len(days) == 0:
        raise WsaError("There are no observations. Pass at least two years of data.")
    spacing = np.diff(days)
    if (spacing <= 0).any():
        days = np.sort(days)
        spacing = np.diff(days)
    if not spacing.all():
        repeated = [to_date(day) for day in np.unique(days[1:][spacing == 0])]
        raise WsaError(
            f"Dates occur more than once: {listing(repeated)}. Keep one value for each, or use "
            "adjust_panel if these are several series."
        )
    first, last = int(days[0]), int(days[-1])
    if last - first > MAX_YEARS * DAYS_PER_YEAR:
        raise WsaError(
            f"The dates span more than {MAX_YEARS} years, from {np.datetime64(first, 'D')} to "
            f"{np.datetime64(last, 'D')}. Look for a mistyped year."
        )
    step = _step(days, spacing)
    return Timeline(first, step, (last - first) // step + 1)


def _step(days: Ints, spacing: Ints) -> int:
    """Return `WEEKLY` or `DAILY` for sorted days, and refuse any other spacing."""
    if (spacing == WEEKLY).all() or ((spacing % WEEKLY == 0).all() and spacing.min() == WEEKLY):
        return WEEKLY
    usual = float(np.median(spacing))
    if usual == DAILY:
        return DAILY
    if not 6 <= usual <= 8:
        kind = "monthly" if 28 <= usual <= 31 else f"about {usual:.0f} days apart"
        raise WsaError(f"The dates are {kind}. wsa adjusts weekly and daily data only.")
    weekdays = days % WEEKLY
    off_grid = weekdays != np.bincount(weekdays).argmax()
    raise WsaError(
        f"Most weeks end on a {to_date(days[~off_grid][0]):%A}, but these do not: "
        f"{listing([to_date(day) for day in days[off_grid]])}. Date every week by its last day."
    )


def lay_out(name: str, days: Ints, values: Floats) -> Series:
    """Put values in date order on their timeline; an absent week becomes a gap."""
    if len(days) != len(values):
        raise WsaError(f"There are {len(values)} values but {len(days)} dates; give one of each.")
    if len(days) > 1 and (days[1:] - days[:-1] == WEEKLY).all() and len(days) < 52 * MAX_YEARS:
        return Series(name, Timeline(int(days[0]), WEEKLY, len(days)), values.astype(np.float64))
    timeline = timeline_of(days)
    placed = np.full(timeline.length, np.nan)
    placed[timeline.positions(days)] = values
    return Series(name, timeline, placed)
