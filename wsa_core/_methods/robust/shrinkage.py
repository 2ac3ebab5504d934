"""Prior variances for the coefficients, learnt from the data.

The logs of a group's variances scatter, with heavy tails, about a curve that falls with frequency.
All unknowns lie on grids and are averaged over, so there is no optimiser to fail or to jump.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from wsa_core._arrays import Floats, Ints
from wsa_core._numerics.compiled import compiled

LOG_GRID = np.arange(-16.0, 13.0)
GRID = np.exp(LOG_GRID)
# Student's t with 4 degrees of freedom, from a curve's value to a log variance.
_SCATTER = (1 + np.subtract.outer(LOG_GRID, LOG_GRID) ** 2 / 4) ** -2.5
_SCATTER /= _SCATTER.sum(axis=1, keepdims=True)

Groups = Sequence[tuple[str, slice]]


def relative(logs: Floats) -> Floats:
    """Turn logs into weights whose largest in each row is 1. A floor avoids slow subnormals."""
    return np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -100))


def probabilities(log_weights: Floats) -> Floats:
    """Turn log weights into probabilities that add up to 1."""
    weights = relative(log_weights)
    return weights / weights.sum()


def log_likelihood(scores: Floats, information: Floats, variances: Floats) -> Floats:
    """Return the log-likelihood of a prior variance for a coefficient.

    The coefficient's estimate alone is score / information.
    """
    inflation = 1 + information * variances
    return 0.5 * (scores**2 * variances / inflation - np.log(inflation))


@lru_cache(maxsize=16)
def _curves(family: str, count: int) -> Ints:
    """Return every curve at every height, as indices into a flat table of members by `GRID`."""
    k = np.arange(1.0, count + 1)
    shapes = {
        "year": [
            -power * np.log1p((k / knee) ** 2)
            for knee in (1, 3, 9, 27)
            for power in (0.5, 1, 1.5, 2.5, 4)
        ],
        "month": [-power * np.log(k) for power in (1, 2, 4)],
        "regressor": [0 * k],
    }[family]
    places = np.array(shapes)[:, None, :] + np.arange(len(GRID))[:, None]
    on_grid = np.clip(np.rint(places), 0, len(GRID) - 1).astype(np.int64)
    return on_grid.reshape(-1, count) + len(GRID) * np.arange(count)


def pooled(likelihoods: Floats, groups: Groups) -> Floats:
    """Return each column's posterior over `GRID`, from its log-likelihoods and its group's."""
    posteriors = np.empty(likelihoods.shape)
    for family, columns in groups:
        members = _by_variance(likelihoods[columns], family)
        posterior, _ = _pool(relative(members), _curves(family, len(members)), _SCATTER)
        posteriors[columns] = posterior if family == "regressor" else posterior.repeat(2, axis=0)
    return posteriors


def log_bayes_factor(likelihoods: Floats, family: str) -> float:
    """Return how much better a group of columns explains the data than its absence does."""
    members = _by_variance(likelihoods, family)
    _, log_mean = _pool(relative(members), _curves(family, len(members)), _SCATTER)
    return log_mean + members.max(axis=1).sum()


def _by_variance(likelihoods: Floats, family: str) -> Floats:
    """Return a row of log-likelihoods for each variance. A sine and its cosine share one."""
    return likelihoods if family == "regressor" else likelihoods[::2] + likelihoods[1::2]


@compiled
def _pool(likelihoods: Floats, curves: Ints, scatter: Floats) -> tuple[Floats, float]:
    """Return the members' posteriors, averaged over the curves, and the log mean likelihood."""
    given_height = likelihoods @ scatter.T
    logs = np.log(given_height).ravel()
    totals = np.zeros(len(curves))
    for curve in range(len(curves)):
        for place in curves[curve]:
            totals[curve] += logs[place]
    best, mass, heights = totals.max(), 0.0, np.zeros(len(logs))
    for curve in range(len(curves)):
        if totals[curve] > best - 25:
            chance = np.exp(totals[curve] - best)
            mass += chance
            for place in curves[curve]:
                heights[place] += chance
    weights = heights.reshape(likelihoods.shape) / (mass * given_height)
    return (weights @ scatter) * likelihoods, best + np.log(mass / len(curves))


class Ridge:
    """A regression with unit noise, and independent normal priors on the coefficients."""

    def __init__(self, gram: Floats, products: Floats, variances: Floats) -> None:
        self.gram, self.products, self.variances = gram, products, variances
        # The transpose is the same matrix in the memory order that LAPACK wants.
        precision = (gram + np.diag(1 / variances + 1e-13 * gram.diagonal())).T
        self._factor, self.coefficients = precision, products
        if len(products):  # LAPACK refuses an empty matrix
            self._factor = lapack.dpotrf(precision, lower=True, overwrite_a=True)[0]
            self.coefficients = lapack.dpotrs(self._factor, products, lower=True)[0]
        # With `information`, the pair of `log_likelihood` for an addition to the coefficients.
        self.scores = self.coefficients / variances
        self.evidence = 0.5 * products @ self.coefficients
        self.evidence -= np.log(self._factor.diagonal() * np.sqrt(variances)).sum()

    @cached_property
    def inverse_factor(self) -> Floats:
        """Return the factor whose Gram matrix is the posterior covariance of the coefficients."""
        return lapack.dtrtri(self._factor, lower=True)[0] if len(self._factor) else self._factor

    @cached_property
    def freedom(self) -> Floats:
        """Return the effective degrees of freedom of each coefficient."""
        return 1 - np.einsum("ij,ij->j", self.inverse_factor, self.inverse_factor) / self.variances

    def information(self) -> Floats:
        """Return the information matrix that goes with `scores`."""
        root = self.inverse_factor / self.variances
        return np.diag(1 / self.variances) - root.T @ root

    def likelihoods(self, columns: Ints) -> Floats:
        """Return some columns' log-likelihoods of each variance in `GRID`, all others left in."""
        variances = self.variances[columns]
        alone = _without_prior(variances, self.scores[columns], self.freedom[columns] / variances)
        return log_likelihood(*alone, GRID)

    def relearnt(self, groups: Groups) -> "Ridge":
        """Fit the regression again, with the variances that this one points to."""
        variances = learn(self.variances, self.scores, self.freedom / self.variances, groups)
        return Ridge(self.gram, self.products, variances)


def learn(variances: Floats, scores: Floats, information: Floats, groups: Groups) -> Floats:
    """Return the variances that shrink each coefficient as its posterior does on average."""
    scores, information = _without_prior(variances, scores, information)
    posterior = pooled(log_likelihood(scores, information, GRID), groups)
    shrunk = posterior / (1 + information * GRID)
    return shrunk @ GRID / shrunk.sum(axis=1)


def _without_prior(variances: Floats, scores: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Return, as columns, each coefficient's score and information with its prior taken out."""
    unexplained = np.maximum(1 - variances * information, 1e-12)
    return (scores / unexplained)[:, None], (np.maximum(information, 0) / unexplained)[:, None]
