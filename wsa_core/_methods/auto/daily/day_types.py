"""What kind of day each day is: a holiday, a bridge day, a month's last working day, and so on."""

from functools import cached_property

import numpy as np

from wsa_core._arrays import Bools, Ints
from wsa_core._calendar.tables import country_table
from wsa_core._timeline import WEEKLY, Timeline, weekday_of

WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6
# A day's kind depends on the days around it, as far as the ends of its month and a week beyond.
_MARGIN = 40
_YEAR = 364


def usual_weekend(country: str | None, last: int) -> tuple[int, ...]:
    """Return the weekdays that made a country's weekend in the year up to a day."""
    days = np.arange(last - _YEAR, last) + 1
    weekends = days[np.isin(days, country_table(country).weekends)] if country else days[:0]
    counts = np.bincount(weekday_of(weekends), minlength=WEEKLY)
    return tuple(np.flatnonzero(2 * counts > _YEAR / WEEKLY).tolist()) or (SATURDAY, SUNDAY)


def later(marks: Bools, days: int) -> Bools:
    """Move marks so many days on, or back if negative. What wraps round lands in the margin."""
    return np.roll(marks, days)


class DayTypes:
    """Marks on a timeline that has a margin at either end. `inner` selects the days asked for.

    Without a country, and outside its table's years, the only days off are the `weekend`.
    """

    def __init__(self, timeline: Timeline, country: str | None, weekend: tuple[int, ...]) -> None:
        self.inner = slice(_MARGIN, -_MARGIN)
        self.timeline = timeline.part(-_MARGIN, timeline.length + _MARGIN)
        self.days = self.timeline.days
        self.table = country_table(country) if country else None
        self.weekday = weekday_of(self.days)
        months = self.timeline.dates.astype("datetime64[M]")
        self.month = months.astype(np.int64) % 12 + 1
        self.day_of_month = (self.timeline.dates - months).astype(np.int64) + 1
        self.days_left = ((months + 1) - self.timeline.dates).astype(np.int64) - 1
        self.usual_weekend = self.weekend = self.off = np.isin(self.weekday, weekend)
        if self.table:
            outside = (self.days < self.table.first) | (self.days > self.table.last)
            self.weekend = self.among(self.table.weekends) | (outside & self.usual_weekend)
            self.off = self.weekend | self.among(self.table.days_off)

    def among(self, days: Ints) -> Bools:
        """Mark the given days."""
        marks = np.zeros(len(self.days), dtype=np.bool_)
        marks[days[(days >= self.days[0]) & (days <= self.days[-1])] - self.days[0]] = True
        return marks

    def on(self, month: int, day: int) -> Bools:
        """Mark one date in every year."""
        return (self.month == month) & (self.day_of_month == day)

    @cached_property
    def lost(self) -> Bools:
        """Mark the working days that are lost to a holiday, or given off in lieu of one."""
        return self.off & ~self.weekend

    @cached_property
    def bridge(self) -> Bools:
        """Mark each lone working day between a holiday and other days off."""
        between = ~self.off & later(self.off, 1) & later(self.off, -1)
        return between & (later(self.lost, 1) | later(self.lost, -1))

    def working_day_from(self, marks: Bools, count: int) -> Bools:
        """Mark the working day that is `count` on from each marked day, or back if negative.

        The marked day itself does not count.
        """
        working, places = np.flatnonzero(~self.off), np.flatnonzero(marks)
        if count > 0:
            ranks = np.searchsorted(working, places, side="right") + count - 1
        else:
            ranks = np.searchsorted(working, places) + count
        return self.among(self.days[working[ranks[(ranks >= 0) & (ranks < len(working))]]])
