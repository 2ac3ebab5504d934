"""Regression with airline errors, by exact maximum likelihood.

Missing values are integrated out: every column gets its own expected values in the gaps.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.airline.gaps import GapFiller
from wsa_core._numerics.airline.model import Airline, Process, Whitened
from wsa_core._numerics.regression import invert_lower, leading_cholesky, solve_cholesky

BOUND = 0.99
_ROUNDING = 1e-12  # relative to the series
_STEP = 1e-4
_MAX_ITERATIONS = 60


class Sample:
    """A series from its first value to its last, ready for any theta and any regressors."""

    def __init__(self, form: Airline, y: Floats) -> None:
        self.form, self.length = form, len(y)
        self.gaps = np.flatnonzero(np.isnan(y))
        self._present = np.flatnonzero(~np.isnan(y))
        self.y = self.prepared(y[None])
        self.count = len(self._present) - form.lost
        self.rounding = max(_ROUNDING * float(np.nanmax(np.abs(y))), 1e-140)

    def prepared(self, rows: Floats) -> Floats:
        """Apply to rows every step that is free of theta. Their values in gaps do not count."""
        return self.interpolated(rows) if len(self.gaps) else self.form.reduced(rows)

    def interpolated(self, rows: Floats) -> Floats:
        """Return a copy of the rows with a straight line across each gap."""
        rows = rows.copy()
        for row in rows:
            row[self.gaps] = np.interp(self.gaps, self._present, row[self._present])
        return rows

    def regress(self, theta: Floats, columns: Floats, y: Floats | None = None) -> "Regression":
        """Fit prepared columns by least squares at theta; a prepared `y` replaces the sample's."""
        process = Process(self.form, theta)
        filler = GapFiller(process, self.gaps, self.length) if len(self.gaps) else None
        rows = np.concatenate([self.y if y is None else y, columns])
        white = _whiten(process, filler, rows)
        log_determinant = white.log_determinant + (filler.log_determinant if filler else 0)
        gram = white.rows @ white.rows.T
        return Regression(self, process, filler, columns, white.rows, gram, log_determinant)


def _whiten(process: Process, filler: GapFiller | None, prepared: Floats) -> Whitened:
    return process.whiten(process.form.reduced(filler(prepared)) if filler else prepared)


@dataclass(eq=False)
class Regression:
    """Generalized least squares at one theta."""

    sample: Sample
    process: Process
    filler: GapFiller | None
    columns: Floats  # prepared
    _white: Floats  # the series, then the columns
    _gram: Floats
    _log_determinant: float

    def __post_init__(self) -> None:
        self._factor = self._gram[1:, 1:]
        self.coefficients = np.empty(0)
        self.residuals = self._white[0]
        if len(self.columns):
            self._factor = leading_cholesky(self._factor)
            if self.independent == len(self.columns):
                self.coefficients = solve_cholesky(self._factor, self._gram[1:, 0])
                self.residuals = self.residuals - self.coefficients @ self._white[1:]
        floor = self.sample.count * self.sample.rounding**2
        self.squares = max(float(self.residuals @ self.residuals), floor)

    def adding(self, column: Floats) -> "Regression":
        """Return the fit with one more prepared column, which is given as an array of one row."""
        white = np.concatenate([self._white, _whiten(self.process, self.filler, column).rows])
        gram = np.empty((len(white), len(white)))
        gram[:-1, :-1] = self._gram
        gram[-1] = gram[:, -1] = white @ white[-1]
        columns = np.concatenate([self.columns, column])
        return dataclasses.replace(self, columns=columns, _white=white, _gram=gram)

    def dropping(self, index: int) -> "Regression":
        """Return the fit at the same theta without the column at `index`."""
        kept = np.arange(len(self._white)) != 1 + index
        columns = self.columns[kept[1:]]
        gram = self._gram[np.ix_(kept, kept)]
        return dataclasses.replace(self, columns=columns, _white=self._white[kept], _gram=gram)

    @property
    def independent(self) -> int:
        """Return how many leading columns can be estimated. Unless that is all, none is."""
        return len(self._factor)

    @property
    def column_sizes(self) -> Floats:
        """Return the Euclidean length of each column's innovations."""
        return np.sqrt(self._gram.diagonal()[1:])

    def filled(self, y: Floats) -> Floats:
        """Put the expected value in each gap of a series that is free of regression effects."""
        return self.filler(self.sample.interpolated(y[None]))[0] if self.filler else y

    @property
    def variance(self) -> float:
        return self.squares / self.sample.count

    @property
    def exact(self) -> bool:
        """Say whether the fit leaves only rounding error, and so tells nothing about theta."""
        return self.variance < 2 * self.sample.rounding**2

    @property
    def log_likelihood(self) -> float:
        if self.independent < len(self.columns):
            return -np.inf
        fit = self.sample.count * (math.log(2 * math.pi * self.variance) + 1)
        return -0.5 * (fit + self._log_determinant)

    def errors(self, other_parameters: int = 0) -> Floats:
        """Return the standard errors of the coefficients."""
        freedom = self.sample.count - len(self.columns) - other_parameters
        return np.sqrt((invert_lower(self._factor) ** 2).sum(axis=0) * self.squares / freedom)

    def likelihood_of_theta(self) -> Callable[[Floats], float]:
        """Return the log-likelihood at fixed coefficients, which costs one series and not all."""
        y = self.sample.y - self.coefficients @ self.columns
        return lambda theta: self.sample.regress(theta, self.columns[:0], y).log_likelihood

    def theta_errors(self) -> Floats:
        """Return standard errors from the curvature of the likelihood; NaN if it has no peak."""
        theta = self.process.theta
        curvature = -_derivatives(self.likelihood_of_theta(), theta, self.log_likelihood)[1]
        if self.exact or np.linalg.eigvalsh(curvature)[0] <= 0:
            return np.full(len(theta), np.nan)
        share = 1 - len(self.columns) / self.sample.count
        return np.sqrt(np.linalg.inv(curvature * share).diagonal())


class Maximizer:
    """Newton's method on atanh(theta), in which the likelihood is nearly quadratic.

    The coefficients are fixed while differentiating: at their optimum that leaves the slope exact.
    """

    def __init__(self) -> None:
        self._curvature: Floats | None = None

    def maximize(self, fit: Regression, tolerance: float = 1e-9) -> Regression:
        """Climb until a further step promises less log-likelihood than `tolerance`."""
        limit = np.arctanh(BOUND)
        for _ in range(_MAX_ITERATIONS):
            if fit.exact:
                break
            point = np.arctanh(fit.process.theta)
            height = fit.log_likelihood
            slope, curvature = self._slope_and_curvature(fit, point, rough=tolerance > 1e-4)
            free = (np.abs(point) < limit - 1e-9) | (slope * point < 0)
            step = np.zeros(len(point))
            sizes, axes = np.linalg.eigh(curvature[np.ix_(free, free)])
            step[free] = axes @ (slope[free] @ axes / np.maximum(np.abs(sizes), 1e-3))
            promise = slope @ step / 2
            if promise < tolerance:
                break
            step /= max(1.0, np.abs(step).max())
            for _ in range(12):
                theta = np.clip(np.tanh(point + step), -BOUND, BOUND)
                trial = fit.sample.regress(theta, fit.columns)
                if trial.log_likelihood > height:
                    break
                step /= 3
            else:
                break
            fit = trial
            if abs(fit.log_likelihood - height - promise) > 0.25 * promise:
                self._curvature = None
            elif promise < 30 * tolerance:
                break
        return fit

    def _slope_and_curvature(
        self, fit: Regression, point: Floats, rough: bool
    ) -> tuple[Floats, Floats]:
        """Return the slope and the downward curvature of the log-likelihood.

        A rough climb keeps a curvature for as long as it predicts well.
        """
        of_theta = fit.likelihood_of_theta()
        height = fit.log_likelihood

        def likelihood(point: Floats) -> float:
            return of_theta(np.tanh(point))

        if rough and self._curvature is not None:
            ahead = np.array([likelihood(point + step) for step in _STEP * np.eye(len(point))])
            slope = (ahead - height) / _STEP + self._curvature.diagonal() * _STEP / 2
        else:
            slope, hessian = _derivatives(likelihood, point, height, 10 * _STEP)
            self._curvature = -hessian
        return slope, self._curvature


def _derivatives(
    function: Callable[[Floats], float], point: Floats, height: float, size: float = _STEP
) -> tuple[Floats, Floats]:
    """Return the gradient and Hessian by finite differences; `height` is the value at `point`."""
    steps = size * np.eye(len(point))
    ahead = np.array([function(point + step) for step in steps]) - height
    behind = np.array([function(point - step) for step in steps]) - height
    hessian = np.diag(ahead + behind)
    for i, j in itertools.combinations(range(len(point)), 2):
        both = function(point + steps[i] + steps[j]) - height
        hessian[i, j] = hessian[j, i] = both - ahead[i] - ahead[j]
    return (ahead - behind) / (2 * size), hessian / size**2
