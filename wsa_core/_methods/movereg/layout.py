"""All that a fit needs to know before it sees the values."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.movereg.years import year_indices
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._numerics.regression import invert_lower, leading_cholesky
from wsa_core._timeline import Timeline

PROJECTED_WEEKS = 104
TREND_TERMS = ("intercept", "slope")
# Of the seasonal effect, relative to that of a weekly change. Two years give 30 frequencies 3.
_MOST_VARIANCE = 6.0
_LEAST_SEEN = 1e-6  # of the sum of squares that a wave has without gaps


class WeekLayout:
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
        # Year i contains the changes from positions `bounds[i]` up to `bounds[i + 1]`.
        self.bounds = np.searchsorted(years, np.arange(self.year_count + 1))
        self.bounds[0] = self.rows[0]
        waves = fourier_terms(extended, "year", frequencies)
        self.frequencies = self._distinct_frequencies(waves)
        self.waves = waves[:, : 2 * self.frequencies]

    def changes(self, levels: Floats) -> Floats:
        """Return the first differences of the learnt weeks.

        One that spans a gap is scaled to the variance of a single week's, which is the same as
        giving each week of the gap an outlier.
        """
        if len(self.spacing) == self.rows[-1] - self.rows[0]:
            return np.diff(levels[self.rows[0] : self.rows[-1] + 1], axis=0)
        return (np.diff(levels[self.rows], axis=0).T / np.sqrt(self.spacing)).T

    @cached_property
    def trend(self) -> Floats:
        """Return the line and parabola whose differences are a constant and the count of years."""
        weeks = np.arange(self.timeline.length, dtype=np.float64) - self.rows[0]
        return np.column_stack([weeks, weeks * (weeks + 1) / 2 / self.timeline.per_year])

    @cached_property
    def wave_changes(self) -> Floats:
        """Return the differenced waves of every week of every year, observed or not."""
        return np.diff(self.waves[self.bounds[0] : self.bounds[-1] + 1], axis=0)

    @cached_property
    def wave_gram(self) -> Floats:
        return self.wave_changes.T @ self.wave_changes

    @cached_property
    def seen_waves(self) -> Floats:
        """Return the waves over the series, with zeros for any that the gaps make redundant.

        That takes months that are missing in every year. Pivoting picks a well-conditioned set.
        """
        waves = self.waves[: self.timeline.length]
        if self.spacing.max() == 1:
            return waves
        seen = self.changes(waves) / np.sqrt(self.wave_gram.diagonal())
        _, pivots, rank, _ = lapack.dpstrf(seen.T @ seen, tol=_LEAST_SEEN)
        return waves * np.isin(np.arange(len(pivots)), pivots[:rank] - 1)

    def _distinct_frequencies(self, waves: Floats) -> int:
        """Count the frequencies that the span tells from each other and from the trend.

        Weekly sampling folds frequency 52.18 - k onto k, so high ones need many years.
        """
        levels = np.hstack([self.trend, waves[: len(self.trend)]])
        changes = np.diff(levels[self.rows[0] : self.rows[-1] + 1], axis=0)
        first = len(TREND_TERMS)
        # Each row is what one more term's sampling error adds to the seasonal effect.
        errors = invert_lower(leading_cholesky(changes.T @ changes))[first:, first:]
        used = waves[:, : len(errors)]
        variances = np.einsum("ij,ij->i", errors @ (used.T @ used), errors) / len(waves)
        return int(np.count_nonzero(variances.cumsum() <= _MOST_VARIANCE)) // 2
