"""How a series' periods sit in the calendar, also where it skips some days of every week."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._timeline import DAILY, WEEKLY, Timeline

# The lengths in days that go by a name.
_NAMED = {"week": (7, 7), "month": (28, 31), "year": (364, 366)}
MONTHLY = "seasonal_month"


@dataclass(frozen=True, slots=True)
class ModelledDays:
    """The days of the week that are modelled. The others are cut out, shortening every period."""

    weekdays: tuple[int, ...] = tuple(range(WEEKLY))  # day numbers modulo 7

    @classmethod
    def of(cls, timeline: Timeline, usable: Bools) -> Self:
        """Return the weekdays that ever have a usable value; all seven unless data are daily."""
        if timeline.step != DAILY:
            return cls()
        return cls(tuple(np.unique(timeline.days[usable] % WEEKLY).tolist()))

    @property
    def complete(self) -> bool:
        return len(self.weekdays) == WEEKLY

    def rows(self, timeline: Timeline) -> Ints:
        """Return the positions of the timeline that are modelled."""
        if self.complete:
            return np.arange(timeline.length)
        return np.flatnonzero(np.isin(timeline.days % WEEKLY, self.weekdays))

    def shortened(self, period: float) -> float:
        """Return the length of a period, counted in modelled days."""
        return period if self.complete else period * len(self.weekdays) / WEEKLY

    def spread(self, values: Floats, timeline: Timeline) -> Floats:
        """Put values on the whole timeline, with a straight line across the days cut out."""
        if self.complete:
            return values
        return np.interp(np.arange(timeline.length), self.rows(timeline), values)


@dataclass(frozen=True, slots=True)
class PeriodLayout:
    """The periods to remove, the days that are modelled, and the month days with an effect."""

    periods: tuple[float, ...]  # before the grid shortens them
    step: int = 0  # in days; 0 for a series without dates
    grid: ModelledDays = field(default_factory=ModelledDays)
    month_days: tuple[int, ...] | None = None  # None where they do not apply

    @property
    def columns(self) -> list[str]:
        """Return the name of the result's column for each period's pattern."""
        taken: list[str] = []
        for period in self.periods:
            days = period * self.step
            names = [name for name, (least, most) in _NAMED.items() if least <= days <= most]
            fitting = [f"seasonal_{name}" for name in (*names, f"{period:.12g}")]
            taken.append(next(column for column in fitting if column not in taken))
        return taken
