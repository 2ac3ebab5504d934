"""The variances, by day, of all that is not seasonal: the weights of the daily regression.

The background is that of `robust`, with days for weeks: a level, a slope, a transient and noise.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.base import Outlier
from wsa_core._methods.robust import shocks
from wsa_core._methods.robust.background import (
    LEVEL,
    NOISE,
    TRANSIENT,
    Smoothed,
    multiplied,
    smooth,
)
from wsa_core._methods.robust.estimation import RARE_LIMIT
from wsa_core._methods.robust.spectrum import Spectrum
from wsa_core._methods.robust.turbulence import tail_inflation, volatility
from wsa_core._numerics.gaps import bridged
from wsa_core._numerics.regression import MAD_TO_SD, median
from wsa_core._timeline import DAYS_PER_YEAR, WEEKLY

_FIRST_VARIANCES = (0.01, 1e-8, 0.2, 0.5)
_MONTH = 28
_BURST = 4.0  # the most by which a few days' volatility may exceed their month's, in the search
_FAR = 3.0  # standard deviations of a month's move in the level
# The level variance, over the noise's, with which a smoother follows a collapse within a week.
_NIMBLE = 0.02
# A slip lies this many times as far from its month as a usual year's oddest day does.
_WILD = 5.0
_LEAST_ODD = 10.0  # standard deviations


class Background:
    """Variances that are learnt from one residual after another.

    Attributes
    ----------
    calm
        The four variances of a calm day.
    volatility
        The multiple of those that each day has.
    movement
        Further variance of the level, wherever it moves far more than usual. That lets the level
        follow a collapse and its recovery, which would otherwise pass for a season.
    marks
        Where the outliers are, as `shocks.marks_of` gives them.
    strictness
        The multiple of the usual t ratio that an outlier or a peak needs.
    """

    def __init__(self, y: Floats, rare: bool) -> None:
        """Start from a series without its weekday pattern, whose noise is about 1.

        In a `rare` count, the days that are not zero carry the pattern, and so keep their weight.
        """
        self._rare, self.strictness = rare, RARE_LIMIT if rare else 1
        self._usable: Bools = ~np.isnan(y)
        self._slips = _slips(y) & (not rare)
        self._spectrum = Spectrum(len(y))
        self._vague = 1e4 * max(1.0, float(np.ptp(y[self._usable])))
        self.calm = np.array(_FIRST_VARIANCES)
        self.volatility = np.ones(len(y))
        self.movement, self._tails = np.zeros((2, len(y)))
        self.marks = shocks.marks_of((), len(y))
        self._yearly_steps = np.zeros(len(y), dtype=np.bool_)
        self._start(y)

    def variances(self) -> Floats:
        """Return the variances by day and disturbance, as if no day were an outlier."""
        variances = multiplied(self.volatility, self.calm)
        variances[:, LEVEL] += self.movement
        variances[:, NOISE] += self._tails * (variances[:, TRANSIENT] + variances[:, NOISE])
        return variances

    def smooth(self, y: Floats, variances: Floats | None = None) -> Smoothed:
        """Smooth a series under these variances or others, with no bound on the outliers."""
        variances = self.variances() if variances is None else variances
        return smooth(np.where(self._slips, np.nan, y), variances + self._vague * self.marks)

    def smooth_cleaned(self, y: Floats) -> Smoothed:
        """Smooth a series from which the outliers have been removed."""
        return smooth(np.where(self._slips, np.nan, y), self.variances())

    def _start(self, residual: Floats) -> None:
        """Learn from a series that still has its season, and its holidays.

        Whatever comes every year must keep its weight, or the regression would never learn it.
        """
        self._refit_calm(residual, np.empty(0), 0.0)
        if self._rare:
            return
        multiples = self._volatility(residual)
        usual = _every_year(maximum_filter1d(np.log(multiples), WEEKLY))
        self.volatility = np.maximum(multiples / np.exp(usual), 1)
        moves = self._monthly_moves(residual)
        usual_moves = _every_year(moves)
        self.movement = self._movement(moves - usual_moves)
        self._yearly_steps = np.abs(usual_moves) > self._far(moves)

    def learn(self, residual: Floats, yearly_freedom: Floats, other_freedom: float) -> None:
        """Learn from what a regression with so many degrees of freedom has left."""
        self._refit_calm(residual, yearly_freedom, other_freedom)
        if self._rare:
            return
        self.volatility = self._volatility(residual)
        self.movement = self._movement(self._monthly_moves(residual))
        self._tails = np.zeros(len(residual))
        self._tails = tail_inflation(self.smooth(residual))

    def search(self, residual: Floats, searchable: Bools, limit: float) -> None:
        """Add the outliers whose t ratio reaches the limit, given the volatility around them."""
        # A large shock has raised the volatility of its own days, which must not hide it.
        around = median_filter(self.volatility, _MONTH + 1, mode="mirror")
        variances = multiplied(np.minimum(self.volatility, _BURST * around), self.calm)
        allowed, limit = searchable & self._usable, self.strictness * limit
        found = shocks.search(residual, variances, self.marks, allowed, limit, self._vague)
        # A step that comes every year, as when a season opens, is part of the pattern.
        found[self._yearly_steps, LEVEL] = self.marks[self._yearly_steps, LEVEL]
        self.marks = found

    def measure(self, residual: Floats) -> tuple[Sequence[Outlier], Floats]:
        """Return the outliers with their sizes, and a column of effects for each."""
        return shocks.measure(residual, multiplied(self.volatility, self.calm), self.marks)

    def _refit_calm(self, residual: Floats, yearly_freedom: Floats, other_freedom: float) -> None:
        counted = self._usable & ~self._slips & ~self.marks.any(axis=1)
        weights = counted / self.volatility + 1e-9
        frequencies = (1 + np.arange(len(yearly_freedom)) // 2) / DAYS_PER_YEAR
        # Each refit corrects the variances that made its surprises, so one may not be enough.
        for _ in range(2):
            surprises = self.smooth(residual).surprises
            calm = self._spectrum.refit(self.calm, surprises, weights, frequencies, yearly_freedom)
            self.calm = calm / max(1 - other_freedom / max(counted.sum(), 1), 0.5)
            # Noise must outweigh the rounding error that an outlier's variance leaves.
            self.calm[NOISE] = max(self.calm[NOISE], 1e-13 * self._vague)

    def _volatility(self, residual: Floats) -> Floats:
        smoothed = self.smooth(residual, np.tile(self.calm, (len(residual), 1)))
        return volatility(smoothed, np.zeros(len(residual), dtype=np.bool_))

    def _monthly_moves(self, residual: Floats) -> Floats:
        """Return the level's change over the four weeks around each day, but for marked shifts."""
        variances = multiplied(self.volatility, self.calm)
        variances[:, LEVEL] += _NIMBLE * (self.calm[NOISE] + self.calm[TRANSIENT])
        level = self.smooth(residual, variances).level
        steps = np.diff(level, prepend=level[0]) * ~self.marks[:, LEVEL]
        return _MONTH * uniform_filter1d(steps, _MONTH)

    def _far(self, moves: Floats) -> float:
        """Return the size from which a move is unusual."""
        return _FAR * MAD_TO_SD * median(np.abs(moves[self._usable]))

    def _movement(self, moves: Floats) -> Floats:
        """Return the daily variance that would make the unusual moves usual."""
        excess = np.maximum(moves**2 - self._far(moves) ** 2, 0)
        spread = uniform_filter1d(maximum_filter1d(excess, 2 * _MONTH + 1), _MONTH)
        return np.maximum(spread, 0) / _MONTH


def _slips(y: Floats) -> Bools:
    """Mark the days, up to a fortnight in a row, that are too far off to be given any weight."""
    filled = bridged(y)
    distances = np.abs(filled - median_filter(filled, _MONTH + 1, mode="mirror"))
    years = np.array_split(distances, max(int(len(y) / DAYS_PER_YEAR), 3))
    return distances > _WILD * max(median(np.array([year.max() for year in years])), _LEAST_ODD)


def _every_year(values: Floats) -> Floats:
    """Return the median over the years of each day's date. Of two middle values it is the milder.

    A date that was seen only once gets zero.
    """
    dates = np.arange(int(DAYS_PER_YEAR))
    new_years = np.rint(np.arange(0, len(values), DAYS_PER_YEAR)).astype(int)
    padded = np.append(values, np.full(len(dates) + 1, np.nan))
    by_date = np.sort(padded[dates[:, None] + new_years], axis=1)
    counts = np.count_nonzero(~np.isnan(by_date), axis=1)
    low, high = by_date[dates, (counts - 1) // 2], by_date[dates, counts // 2]
    usual = np.where(counts > 1, np.clip(0, low, high), 0)
    return usual[np.rint(np.arange(len(values)) % DAYS_PER_YEAR).astype(int).clip(max=dates[-1])]
