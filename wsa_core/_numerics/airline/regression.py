"""Regression with airline errors, by exact maximum likelihood.

A gap is filled with any number and given a dummy, whose coefficient is integrated out.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from wsa_core._arrays import Floats, Ints
from wsa_core._errors import WsaError
from wsa_core._numerics.airline.model import Airline, Process
from wsa_core._numerics.regression import leading_cholesky, solve_lower

BOUND = 0.99
# Gaps times length. The dummies are held a few times over, at 8 bytes an entry.
MAX_GAP_CELLS = 20_000_000
_ROUNDING = 1e-12  # relative to the series
_STEP = 1e-4
_MAX_ITERATIONS = 60


def gap_dummies(form: Airline, gaps: Ints, length: int) -> Floats:
    """The reduced dummy of each position."""
    if len(gaps) * length > MAX_GAP_CELLS:
        raise WsaError(
            f"{len(gaps):,} of {length:,} values are missing, excluded or to be forecast, and at "
            f"this length the airline model takes {MAX_GAP_CELLS // length:,}. Use a shorter span."
        )
    dummies = np.zeros((len(gaps), length))
    dummies[np.arange(len(gaps)), gaps] = 1
    return form.reduced(dummies)


class Sample:
    """A series from its first value to its last, ready for any theta and any regressors."""

    def __init__(self, form: Airline, y: Floats) -> None:
        missing = np.isnan(y)
        self.form, self.gaps = form, np.flatnonzero(missing)
        self.y = y.copy()
        self.y[missing] = np.interp(self.gaps, np.flatnonzero(~missing), y[~missing])
        self.reduced = form.reduced(self.y[None])
        self.dummies = gap_dummies(form, self.gaps, len(y))
        self.count = len(y) - form.lost - len(self.gaps)
        self.rounding = max(_ROUNDING * float(np.abs(self.y).max()), 1e-140)

    def regress(self, theta: Floats, columns: Floats, y: Floats | None = None) -> "Regression":
        """Least squares at one theta, on reduced columns; a reduced `y` replaces the sample's."""
        process = Process(self.form, theta)
        target = self.reduced if y is None else y
        white = process.whiten(np.concatenate([target, self.dummies, columns]))
        gram = white.rows @ white.rows.T
        return Regression(self, process, columns, white.rows, gram, white.log_determinant)


@dataclass(frozen=True, eq=False)
class Regression:
    """Generalized least squares at one theta."""

    sample: Sample
    process: Process
    columns: Floats  # reduced
    _white: Floats  # the series, the gaps' dummies, the columns
    _gram: Floats
    _log_determinant: float

    def adding(self, column: Floats) -> "Regression":
        """The same with one more reduced column, as an array of one row."""
        white = np.concatenate([self._white, self.process.whiten(column).rows])
        gram = np.empty((len(white), len(white)))
        gram[:-1, :-1] = self._gram
        gram[-1] = gram[:, -1] = white @ white[-1]
        columns = np.concatenate([self.columns, column])
        return Regression(self.sample, self.process, columns, white, gram, self._log_determinant)

    def dropping(self, index: int) -> "Regression":
        kept = np.arange(len(self._white)) != 1 + len(self.sample.gaps) + index
        columns, gram = np.delete(self.columns, index, axis=0), self._gram[np.ix_(kept, kept)]
        return Regression(
            self.sample, self.process, columns, self._white[kept], gram, self._log_determinant
        )

    @cached_property
    def _factor(self) -> Floats:
        return leading_cholesky(self._gram[1:, 1:])

    @property
    def independent(self) -> int:
        """How many leading columns can be estimated; negative if not even the gaps can."""
        return len(self._factor) - len(self.sample.gaps)

    @cached_property
    def _solution(self) -> Floats:
        if not len(self._factor):
            return np.empty(0)
        return lapack.dpotrs(self._factor, self._gram[1:, 0], lower=True)[0]

    @property
    def coefficients(self) -> Floats:
        return self._solution[len(self.sample.gaps) :]

    @property
    def filled(self) -> Floats:
        """The series with its expected value in each gap."""
        y = self.sample.y.copy()
        y[self.sample.gaps] -= self._solution[: len(self.sample.gaps)]
        return y

    @cached_property
    def residuals(self) -> Floats:
        return self._white[0] - self._solution @ self._white[1:]

    @cached_property
    def squares(self) -> float:
        floor = self.sample.count * self.sample.rounding**2
        return max(float(self.residuals @ self.residuals), floor)

    @property
    def variance(self) -> float:
        return self.squares / self.sample.count

    @property
    def exact(self) -> bool:
        """Whether the fit leaves rounding error only, and so says nothing about theta."""
        return self.variance < 2 * self.sample.rounding**2

    @cached_property
    def log_likelihood(self) -> float:
        if self.independent < len(self.columns):
            return -np.inf
        gaps = 2 * np.log(self._factor.diagonal()[: len(self.sample.gaps)]).sum()
        fit = self.sample.count * (np.log(2 * np.pi * self.variance) + 1)
        return -0.5 * float(fit + self._log_determinant + gaps)

    def errors(self, other_parameters: int = 0) -> Floats:
        """The standard errors of the coefficients."""
        count, first = len(self.columns), len(self.sample.gaps)
        inverse = solve_lower(self._factor[first:, first:], np.eye(count))
        freedom = self.sample.count - count - other_parameters
        return np.sqrt((inverse**2).sum(axis=0) * self.squares / freedom)

    def likelihood_of_theta(self) -> Callable[[Floats], float]:
        """The log-likelihood with the coefficients held, which costs one series and not all."""
        y = self.sample.reduced - self.coefficients @ self.columns
        return lambda theta: self.sample.regress(theta, self.columns[:0], y).log_likelihood

    def theta_errors(self) -> Floats:
        """Standard errors from the curvature of the likelihood; NaN where it has no peak."""
        theta = self.process.theta
        curvature = -_derivatives(self.likelihood_of_theta(), theta, self.log_likelihood)[1]
        if self.exact or np.linalg.eigvalsh(curvature)[0] <= 0:
            return np.full(len(theta), np.nan)
        share = 1 - len(self.columns) / self.sample.count
        return np.sqrt(np.linalg.inv(curvature * share).diagonal())


class Maximizer:
    """Newton's method on atanh(theta), in which the likelihood is nearly quadratic.

    The coefficients are held while differentiating: at their optimum that leaves the slope exact.
    """

    def __init__(self) -> None:
        self._curvature: Floats | None = None

    def maximize(self, fit: Regression, tolerance: float = 1e-9) -> Regression:
        """Climb until a further step promises less log-likelihood than `tolerance`."""
        limit = np.arctanh(BOUND)
        for _ in range(_MAX_ITERATIONS):
            if fit.exact:
                break
            point, height = np.arctanh(fit.process.theta), fit.log_likelihood
            slope, curvature = self._shape(fit, point, rough=tolerance > 1e-4)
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

    def _shape(self, fit: Regression, point: Floats, rough: bool) -> tuple[Floats, Floats]:
        """Slope and downward curvature; a rough climb keeps a curvature while it predicts well."""
        of_theta, height = fit.likelihood_of_theta(), fit.log_likelihood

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
    steps = size * np.eye(len(point))
    ahead = np.array([function(point + step) for step in steps]) - height
    behind = np.array([function(point - step) for step in steps]) - height
    hessian = np.diag(ahead + behind)
    for i, j in itertools.combinations(range(len(point)), 2):
        both = function(point + steps[i] + steps[j]) - height
        hessian[i, j] = hessian[j, i] = both - ahead[i] - ahead[j]
    return (ahead - behind) / (2 * size), hessian / size**2
