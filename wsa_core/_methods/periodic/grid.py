"""Series that skip some days of every week, such as those of trading days."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._timeline import DAILY, WEEKLY, Timeline


@dataclass(frozen=True, slots=True)
class Grid:
    """The days of the week that are modelled. The others are cut out, shortening every period."""

    weekdays: tuple[int, ...] = tuple(range(WEEKLY))  # day numbers modulo 7

    @classmethod
    def of(cls, timeline: Timeline, usable: Bools) -> Self:
        if timeline.step != DAILY:
            return cls()
        return cls(tuple(np.unique(timeline.days[usable] % WEEKLY).tolist()))

    @property
    def complete(self) -> bool:
        return len(self.weekdays) == WEEKLY

    def rows(self, timeline: Timeline) -> Ints:
        """The positions that are modelled."""
        if self.complete:
            return np.arange(timeline.length)
        return np.flatnonzero(np.isin(timeline.days % WEEKLY, self.weekdays))

    def shortened(self, period: float) -> float:
        return period if self.complete else period * len(self.weekdays) / WEEKLY

    def spread(self, values: Floats, timeline: Timeline) -> Floats:
        """Values on the whole timeline, with a straight line across the days that are cut out."""
        if self.complete:
            return values
        return np.interp(np.arange(timeline.length), self.rows(timeline), values)
