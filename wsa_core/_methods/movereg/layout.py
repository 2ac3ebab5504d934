"""All that a fit needs to know before it sees the values."""

from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.movereg.years import year_indices
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._timeline import Timeline

PROJECTED_WEEKS = 104
TREND_TERMS = ("intercept", "slope")
# Gaps must leave every combination of waves this share of its sum of squares. With less, as when
# the same months are missing every year, the pattern swings wildly where it is not seen.
_LEAST_SEEN = 1e-4


class Layout:
    """The weeks that are learnt from, their years, and the sines and cosines.

    `waves` and `years` run on through the projected weeks.
    """

    def __init__(self, timeline: Timeline, learnt: Bools, frequencies: int) -> None:
        self.timeline = timeline
        self.learnt = learnt
        self.rows = np.flatnonzero(learnt)
        self.spacing = np.diff(self.rows)
        extended = timeline.part(0, timeline.length + PROJECTED_WEEKS)
        years = year_indices(extended, int(self.rows[0]))
        # A change belongs to the year of the week it starts from, so the last week opens no year.
        self.year_count = int(years[self.rows[-1] - 1]) + 1
        self.years = years.clip(0, self.year_count - 1)
        # Year i holds the changes from positions `bounds[i]` up to `bounds[i + 1]`.
        self.bounds = np.searchsorted(years, np.arange(self.year_count + 1))
        self.bounds[0] = self.rows[0]
        waves = fourier_terms(extended, "year", frequencies)
        self.frequencies = self._frequencies_seen(waves)
        self.waves = waves[:, : 2 * self.frequencies]

    def changes(self, levels: Floats) -> Floats:
        """First differences of the learnt weeks.

        One that spans a gap is scaled to the variance of a single week's, which is the same as
        giving each week of the gap an outlier.
        """
        if len(self.spacing) == self.rows[-1] - self.rows[0]:
            return np.diff(levels[self.rows[0] : self.rows[-1] + 1], axis=0)
        return (np.diff(levels[self.rows], axis=0).T / np.sqrt(self.spacing)).T

    @cached_property
    def trend(self) -> Floats:
        """The line and the parabola whose differences are a constant and the count of years."""
        weeks = np.arange(self.timeline.length, dtype=np.float64) - self.rows[0]
        return np.column_stack([weeks, weeks * (weeks + 1) / 2 / self.timeline.per_year])

    @cached_property
    def wave_changes(self) -> Floats:
        """The differenced waves of every week of every year, whether it is observed or not."""
        return np.diff(self.waves[self.bounds[0] : self.bounds[-1] + 1], axis=0)

    @cached_property
    def wave_gram(self) -> Floats:
        return self.wave_changes.T @ self.wave_changes

    def _frequencies_seen(self, waves: Floats) -> int:
        count = waves.shape[1] // 2
        if self.spacing.max() == 1:
            return count
        every = np.diff(waves[self.rows[0] : self.rows[-1] + 1], axis=0)
        seen = self.changes(waves)
        whole, left = every.T @ every, seen.T @ seen
        whole += np.eye(len(whole)) * 1e-9 * whole.trace()
        while count:
            used = np.s_[: 2 * count, : 2 * count]
            if eigh(left[used], whole[used], eigvals_only=True)[0] >= _LEAST_SEEN:
                break
            count -= 1
        return count
