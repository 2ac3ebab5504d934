"""A prior for a yearly pattern that is smooth but for a few narrow peaks.

Harmonics alone pay for one sharp peak with noise all year round. A bell-shaped peak is a direction
in the space of their coefficients, so giving it variance needs no further column.
"""

from functools import cache

import numpy as np
from scipy.special import expit, logsumexp

from wsa_core._arrays import Floats
from wsa_core._methods.robust.shrinkage import GRID, Groups, Ridge, learn, log_likelihood
from wsa_core._methods.robust.terms import YEARLY
from wsa_core._timeline import DAYS_PER_YEAR, WEEKLY

# A bell's standard deviation in days, and at how many places in the year it is tried.
_BELLS = ((2, 104), (4, 104), (8, 52))
_MOST_PEAKS = 12
_LEAST_T_SQUARED = 8.0
_ROUNDS = 2
# In log-likelihood: the price of picking a peak among so many, and of having peaks at all.
_PRICE_EACH, _PRICE_ANY = 6.0, 3.0
_PEAK_SIZES = np.array([4.0, 16.0, 64.0, 256.0])  # squared t ratios, taken as equally likely


@cache
def _bells() -> Floats:
    """Return the yearly coefficients of each bell, averaged over a week, as columns."""
    k = np.arange(1, YEARLY + 1)[:, None]
    columns = []
    for days, places in _BELLS:
        envelope = np.exp(-2 * (np.pi * k * days / DAYS_PER_YEAR) ** 2)
        envelope *= np.sinc(k * WEEKLY / DAYS_PER_YEAR)
        angles = 2 * np.pi * k * np.arange(places) / places
        pairs = np.stack([envelope * np.sin(angles), envelope * np.cos(angles)], axis=1)
        columns.append(pairs.reshape(2 * YEARLY, places))
    return np.hstack(columns)


def _on_bells(information: Floats) -> Floats:
    """Return the information on each bell, given that on the coefficients."""
    bells, yearly = _bells(), slice(2 * YEARLY)
    return np.einsum("ij,ij->j", bells, information[yearly, yearly] @ bells)


class _Peaks:
    """The bells that a greedy search adds to a regression's prior."""

    def __init__(self, ridge: Ridge) -> None:
        bells, yearly = _bells(), slice(2 * YEARLY)
        self.ridge, self.evidence = ridge, ridge.evidence
        self.count = 0
        self.covariance = np.diag(ridge.variances)
        self.scores, self.information = ridge.scores.copy(), ridge.information()
        information = _on_bells(self.information)
        while self.count < _MOST_PEAKS:
            information = np.maximum(information, 1e-9)
            scores = self.scores[yearly] @ bells
            best = int(np.argmax(scores**2 / information))
            if scores[best] ** 2 < _LEAST_T_SQUARED * information[best]:
                break
            bell, variance = bells[:, best], (scores[best] / information[best]) ** 2
            self.count += 1
            self.evidence += log_likelihood(scores[best], information[best], variance)
            self.covariance[yearly, yearly] += variance * np.outer(bell, bell)
            overlap = self.information[:, yearly] @ bell
            share = variance / (1 + variance * information[best])
            self.scores -= share * scores[best] * overlap
            self.information -= np.outer(share * overlap, overlap)
            information -= share * (overlap[yearly] @ bells) ** 2

    def relearnt(self, groups: Groups) -> "_Peaks":
        """Search afresh, with the smaller variances that the harmonics need beside these peaks."""
        ridge = self.ridge
        variances = learn(ridge.variances, self.scores, self.information.diagonal(), groups)
        return _Peaks(Ridge(ridge.gram, ridge.products, variances))


def lone_peak_evidence(ridge: Ridge) -> float:
    """Return the log Bayes factor of one peak anywhere in the year, against no yearly pattern."""
    bells, yearly = _bells(), slice(2 * YEARLY)
    variances = ridge.variances.copy()
    variances[yearly] = GRID[0]
    without = Ridge(ridge.gram, ridge.products, variances)
    information = np.maximum(_on_bells(without.information()), 1e-9)[:, None]
    scores = (without.scores[yearly] @ bells)[:, None]
    likelihoods = log_likelihood(scores, information, _PEAK_SIZES / information)
    return float(logsumexp(likelihoods) - np.log(likelihoods.size))


def prior_covariance(ridge: Ridge, groups: Groups) -> Floats:
    """Blend the priors with and without peaks, by the evidence for each."""
    plain, peaks = np.diag(ridge.variances), _Peaks(ridge)
    for _ in range(_ROUNDS):
        if not peaks.count:
            return plain
        peaks = peaks.relearnt(groups)
    gain = peaks.evidence - ridge.evidence - _PRICE_EACH * peaks.count - _PRICE_ANY
    return plain + expit(gain / 2) * (peaks.covariance - plain)
