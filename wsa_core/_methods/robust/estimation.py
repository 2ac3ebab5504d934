"""The rounds of estimation, on a series that is rescaled so that its typical change is 1."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._methods.base import Outlier, Problem
from wsa_core._methods.robust import shocks
from wsa_core._methods.robust.background import (
    LEVEL,
    NOISE,
    TRANSIENT,
    Smoothed,
    multiplied,
    smooth,
)
from wsa_core._methods.robust.drift import Drift
from wsa_core._methods.robust.peaks import prior_covariance
from wsa_core._methods.robust.recovery import opening_recovery
from wsa_core._methods.robust.shrinkage import Ridge
from wsa_core._methods.robust.smoother import SmoothedSignal
from wsa_core._methods.robust.spectrum import Spectrum
from wsa_core._methods.robust.terms import Terms
from wsa_core._methods.robust.turbulence import (
    TURBULENT,
    displacement,
    tail_inflation,
    volatility,
)
from wsa_core._numerics.allocation import keep_freed_memory
from wsa_core._numerics.gaps import bridged
from wsa_core._numerics.regression import median

_ROUNDS, _SEARCH_ROUNDS = 3, 2
_MANY_TIES, MOSTLY_ZERO = 0.2, 0.6
RARE_LIMIT = 2.0  # a rare count's ordinary noise has long tails, so its outliers need twice the t
# In a short series the trend takes up part of the two slowest waves, so their variances are learnt
# too small. The allowance fades with the square of the length.
_SLOWEST, _SLOW_ALLOWANCE, _TWO_YEARS = np.arange(4), 2.0, 104
_FIRST_VARIANCES = (0.03, 1e-6, 0.05, 0.5)


class Estimation:
    """A fit that alternates between the pattern, the background's variances and weekly weights."""

    def __init__(self, problem: Problem, outliers: Sequence[Outlier]) -> None:
        keep_freed_memory()
        self._known = self._marks = shocks.marks_of(outliers, len(problem.y))
        self._outlying: Bools = np.asarray(self._known.any(axis=1))
        self._usable, self._searchable = problem.design.usable, problem.searchable
        weeks = len(problem.y)
        self._spectrum = problem.design.shared(Spectrum, lambda: Spectrum(weeks))
        recovery = opening_recovery(problem.y)
        line, self.scale = line_and_scale(problem.y - recovery, self._usable)
        self._origin = line + recovery
        self.y = (problem.y - self._origin) / self.scale
        self._vague = 1e4 * max(1.0, float(np.ptp(self.y[self._usable])))
        self.calm = np.array(_FIRST_VARIANCES)
        self.turbulence, self._volatility = np.ones((2, weeks))
        self._tails = np.zeros(weeks)
        # Where most weeks repeat the last, as in a rare count, every season would look displaced.
        self._coarse = np.mean(np.diff(problem.y[self._usable]) == 0) > _MANY_TIES
        # And where most weeks are zero, the others carry the pattern: they must keep their weight.
        self._rare = np.mean(problem.y[self._usable] == 0) > MOSTLY_ZERO
        self._rounds = 0

    def whitening(self) -> Smoothed:
        """Start a round, by smoothing the series as if it were all background."""
        variances = self._variances()
        if not self._rounds:
            variances[_wildest_changes(self.y, self._usable), LEVEL] += self._vague
        return smooth(self.y, variances)

    def learn_background(
        self, terms: Terms, ridge: Ridge, surprises: Floats, residual: Floats, limit: float | None
    ) -> None:
        """End a round, given what the pattern leaves. With a `limit` on t, search for outliers."""
        self._refit_calm(terms, surprises, ridge.freedom)
        if not self._rounds:  # or else a lone shock would pass for turbulence
            self._search(residual, np.ones(len(residual)), limit)
        self._reweigh(residual, limit)
        self._rounds += 1

    def last_search(
        self, terms: Terms, ridge: Ridge, surprises: Floats, residual: Floats, limit: float | None
    ) -> list[Outlier]:
        """End the last round and return its outliers, without the weights for a further one."""
        self._refit_calm(terms, surprises, ridge.freedom)
        self._search_amid_volatility(residual, limit)
        return self.outliers(residual)[0]

    def fit_fixed_pattern(self, terms: Terms, limit: float | None = None) -> tuple[Ridge, Floats]:
        """Return the regression and its residual. Given a `limit` on t, rounds seek outliers."""
        priors = terms.first_priors
        for _ in range(_ROUNDS if limit is None else _SEARCH_ROUNDS):
            smoothed = self.whitening()
            whitened = smoothed.whiten(terms.matrix)
            before = Ridge(whitened.T @ whitened, smoothed.surprises @ whitened, priors)
            ridge = before.relearnt(terms.groups)
            priors = ridge.variances
            residual = self.y - terms.matrix @ ridge.coefficients
            surprises = smoothed.surprises - whitened @ ridge.coefficients
            self.learn_background(terms, before, surprises, residual, limit)
        return ridge, residual

    def fit_moving_pattern(self, terms: Terms) -> SmoothedSignal:
        """Return the final estimate, made with the known outliers and no others."""
        ridge, residual = self.fit_fixed_pattern(terms)
        prior = np.diag(ridge.variances)
        steps = np.zeros(terms.matrix.shape)
        if "year" in terms.parts:
            prior = prior_covariance(ridge, terms.groups)
            prior[_SLOWEST, _SLOWEST] *= 1 + _SLOW_ALLOWANCE * min(1, _TWO_YEARS / len(self.y)) ** 2
        if terms.count:
            # So far the pattern's movement has passed for noise, so the weights are set once more.
            drift = self._drift(terms, prior, residual)
            cleaned = residual - drift.movement
            surprises = smooth(cleaned, self._variances()).surprises
            self._refit_calm(terms, surprises, ridge.freedom + drift.freedom)
            self._reweigh(cleaned, None)
            steps = self._drift(terms, prior, residual).steps
        return SmoothedSignal(self.y, terms.matrix, self._variances(), prior, steps)

    def outliers(self, residual: Floats) -> tuple[list[Outlier], Floats]:
        """Return the outliers, and the effect of each by week, in the units of the problem."""
        variances = multiplied(self._volatility, self.calm)
        measured, effects = shocks.measure(residual, variances, self._marks)
        sized = [
            dataclasses.replace(outlier, effect=self.scale * outlier.effect) for outlier in measured
        ]
        return sized, self.scale * effects

    def trend(self, cleaned: Floats) -> Floats:
        """Return the level of a residual that is free of outliers, in the units of the problem."""
        return self._origin + self.scale * smooth(cleaned, self._variances(outliers=False)).level

    def _drift(self, terms: Terms, prior: Floats, residual: Floats) -> Drift:
        disturbed = (self.turbulence > TURBULENT) | ~self._usable
        smoothed = smooth(residual, self._variances())
        return Drift(terms, smoothed, prior.diagonal(), disturbed)

    def _variances(self, *, outliers: bool = True) -> Floats:
        variances = multiplied(self.turbulence, self.calm)
        variances[:, NOISE] += self._tails * (variances[:, TRANSIENT] + variances[:, NOISE])
        return variances + self._vague * self._marks if outliers else variances

    def _refit_calm(self, terms: Terms, surprises: Floats, freedom: Floats) -> None:
        weights = (self._usable & ~self._outlying) / self.turbulence
        self.calm = self._spectrum.refit(
            self.calm, surprises, weights + 1e-9, terms.frequencies, freedom[: terms.waves]
        )
        # Noise must outweigh the rounding error that an outlier's variance leaves in the filters.
        self.calm[NOISE] = max(self.calm[NOISE], 1e-13 * self._vague)

    def _search_amid_volatility(self, residual: Floats, limit: float | None) -> None:
        if not self._rare:
            as_if_calm = self._smooth(residual, np.ones(len(residual)))
            self._volatility = volatility(as_if_calm, self._outlying)
        self._search(residual, self._volatility, limit)

    def _reweigh(self, residual: Floats, limit: float | None) -> None:
        self._search_amid_volatility(residual, limit)
        if not self._rare:
            self._tails = tail_inflation(self._smooth(residual, self._volatility))
            displaced = 1 if self._coarse else displacement(bridged(residual))
            self.turbulence = np.maximum(self._volatility, displaced)

    def _smooth(self, residual: Floats, multiples: Floats) -> Smoothed:
        return smooth(residual, multiplied(multiples, self.calm) + self._vague * self._marks)

    def _search(self, residual: Floats, multiples: Floats, limit: float | None) -> None:
        """Start afresh from the known outliers, judging each week by the volatility around it."""
        if limit is not None:
            variances = multiplied(multiples, self.calm)
            limit *= RARE_LIMIT if self._rare else 1
            self._marks = shocks.search(
                residual, variances, self._known, self._searchable, limit, self._vague
            )
            self._outlying = np.asarray(self._marks.any(axis=1))


def line_and_scale(y: Floats, usable: Bools) -> tuple[Floats, float]:
    """Return a rough line from the start of the series, and the typical weekly change about it."""
    weeks, values = np.flatnonzero(usable), y[usable]
    line: Floats = median(np.diff(values) / np.diff(weeks)) * np.arange(len(y), dtype=np.float64)
    line += median((values - line[usable])[:13])
    changes = np.abs(np.diff(values - line[usable]))
    size = np.abs(values).max()
    moves = changes[changes > 1e-13 * size]  # leaves out rounding, and the zeros of a rare count
    if not len(moves):
        return line, max(1e-9 * size, 1e-100)
    return line, max(median(moves), 1e-7 * moves.max())


def _wildest_changes(y: Floats, usable: Bools) -> Ints:
    """Return the weeks whose change would ruin a first fit, but not what comes every year."""
    changes = np.abs(np.diff(y[usable]))
    limit = max(10.0, 1.5 * np.sort(changes)[-1 - len(changes) // 78])
    return np.flatnonzero(usable)[1:][changes > limit]
