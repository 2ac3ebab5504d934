"""A forward and backward search for additive outliers, level shifts and temporary changes.

The global regression takes the weekly changes to be independent. They seldom are: noise around a
smooth level makes each undo much of the last. Under that mistake ordinary noise passes for spikes,
and a level shift cannot be told from a temporary change. So the search treats the errors as
ARIMA(0,1,1), with the moving-average coefficient estimated first.
"""

from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.base import Outlier
from wsa_core._methods.movereg.regression import DECAY, GlobalFit
from wsa_core._numerics.outliers import Shape, drop_insignificant, outlier_columns
from wsa_core._numerics.regression import LeastSquares, median
from wsa_core._numerics.spike_search import MAD_TO_SIGMA

_THETAS = np.linspace(0, 0.9, 10)
_CLIP = 3.0  # robust standard deviations; outliers must not decide the coefficient
# A shape with less than this share of its sum of squares left over is in the model already.
_SPANNED = 1e-6
_MOST = 0.2  # outliers found, per degree of freedom
_ROUNDING = 1e-9  # relative to the series


def search_outliers(
    fit: GlobalFit, searchable: Bools, kinds: Sequence[str], threshold: float
) -> list[Outlier]:
    """Return the outliers to add to those that a fit has."""
    rows = fit.layout.rows
    floor = max(_ROUNDING * float(np.abs(fit.y[rows]).max()), 1e-150)
    search = _Search(fit, _moving_average(fit.solution.residuals), kinds, floor)
    allowed = np.tile(searchable & fit.layout.learnt, (len(kinds), 1))
    # In the last week all kinds look alike, and a shift in the second is a spike in the first.
    if "AO" in kinds:
        lasting = np.array(kinds) != "AO"
        allowed[lasting, rows[-1]] = allowed[lasting, rows[1]] = False
    search.add_while_significant(allowed, threshold)
    return search.significant(threshold)


def _moving_average(residuals: Floats) -> float:
    from scipy.signal import lfilter

    limit = _CLIP * MAD_TO_SIGMA * median(np.abs(residuals))
    clipped = residuals.clip(-limit, limit)
    sums = [np.sum(lfilter([1], [1, -theta], clipped) ** 2) for theta in _THETAS]
    return float(_THETAS[np.argmin(sums)])


class _Search:
    """The regression after the filter that whitens its errors, and every candidate's score."""

    def __init__(self, fit: GlobalFit, theta: float, kinds: Sequence[str], floor: float) -> None:
        self._theta, self._kinds, self._floor = theta, kinds, floor
        self._learnt = learnt = fit.layout.learnt
        self._added: list[Outlier] = []
        length, rows = len(learnt), fit.layout.rows
        # The filter needs every week: a gap gets any value, and an outlier of its own to undo it.
        y = self._whitened(np.interp(np.arange(length), rows, fit.y[rows] - fit.y[rows[0]]))
        gaps = outlier_columns([Outlier(week) for week in np.flatnonzero(~learnt).tolist()], length)
        matrix = self._whitened(np.hstack([gaps, np.ones((length, 1)), *fit.levels.values()]))
        solution = LeastSquares(matrix, y)
        self._basis = matrix[:, solution.kept] @ solution.whitener
        self._start, self._freedom = solution.residuals, solution.freedom

        shapes = self._whitened(
            outlier_columns([Outlier(0, kind) for kind in kinds], length, DECAY)
        )
        self._sizes = np.cumsum(shapes**2, axis=0)[::-1].T

    def _whitened(self, levels: Floats) -> Floats:
        from scipy.signal import lfilter

        return lfilter([1, -1], [1, -self._theta], levels, axis=0)

    def _products(self, columns: Floats) -> Floats:
        """Return the columns' inner products with every whitened candidate, by kind and week."""
        backwards = self._whitened(columns[::-1])
        return np.array([Shape.of(kind, DECAY).responses(backwards)[::-1] for kind in self._kinds])

    def _unexplained(self, outliers: Sequence[Outlier], basis: Floats) -> Floats:
        columns = self._whitened(outlier_columns(outliers, len(basis), DECAY))
        return columns - basis @ (columns.T @ basis).T

    def _scale(self, residuals: Floats, outlier_count: int) -> float:
        used = residuals[self._learnt]
        # Fitting shrinks the residuals, by much in a short series.
        shrinkage = np.sqrt((self._freedom - outlier_count) / len(used))
        return max(MAD_TO_SIGMA * median(np.abs(used)) / shrinkage, self._floor)

    def add_while_significant(self, allowed: Bools, threshold: float) -> None:
        residuals, basis = self._start, self._basis
        spare = self._sizes - (self._products(basis) ** 2).sum(axis=2)
        while len(self._added) + 1 <= _MOST * self._freedom:
            eligible = allowed & (spare > _SPANNED * self._sizes)
            strength = self._products(residuals) ** 2 / np.where(eligible, spare, np.inf)
            if strength.max() <= (threshold * self._scale(residuals, len(self._added))) ** 2:
                break
            kind, week = divmod(int(strength.argmax()), len(residuals))
            self._added.append(Outlier(week, self._kinds[kind]))
            direction = self._unexplained(self._added[-1:], basis)[:, 0]
            direction /= np.linalg.norm(direction)
            basis = np.column_stack([basis, direction])
            residuals = residuals - direction * (direction @ residuals)
            spare -= self._products(direction) ** 2

    def significant(self, threshold: float) -> list[Outlier]:
        """Drop the weakest of the outliers found until all pass together, and return the rest."""
        columns = self._unexplained(self._added, self._basis)
        gram, moments = columns.T @ columns, self._start @ columns

        def t_ratios(kept: list[int]) -> Floats:
            inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
            effects = inverse @ moments[kept]
            scale = self._scale(self._start - columns[:, kept] @ effects, len(kept))
            return effects / np.sqrt(inverse.diagonal()) / scale

        kept = drop_insignificant(list(range(len(gram))), t_ratios, threshold)
        return [self._added[index] for index in kept]
