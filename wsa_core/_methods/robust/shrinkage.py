"""Prior variances for the coefficients, learnt from the data.

The logs of a group's variances scatter, with heavy tails, about a curve that falls with frequency.
All unknowns lie on grids and are averaged over, so there is no optimiser to fail or to jump.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from wsa_core._arrays import Floats, Ints

LOG_GRID = np.arange(-16.0, 13.0)
GRID = np.exp(LOG_GRID)
# Student's t with 4 degrees of freedom, from a curve's value to a log variance.
_SCATTER = (1 + np.subtract.outer(LOG_GRID, LOG_GRID) ** 2 / 4) ** -2.5
_SCATTER /= _SCATTER.sum(axis=1, keepdims=True)

Groups = Sequence[tuple[str, slice]]


def relative(logs: Floats) -> Floats:
    """Weights whose largest in each row is 1. The floor avoids slow subnormal numbers."""
    return np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -100))


def probabilities(log_weights: Floats) -> Floats:
    weights = relative(log_weights)
    return weights / weights.sum()


def log_likelihood(scores: Floats, information: Floats, variances: Floats) -> Floats:
    """Of a prior variance for a coefficient whose estimate alone is score / information."""
    inflation = 1 + information * variances
    return 0.5 * (scores**2 * variances / inflation - np.log(inflation))


@lru_cache(maxsize=16)
def _curves(family: str, count: int) -> Ints:
    """Every curve at every height, as indices into a flattened table of members by `GRID`."""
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
    """Each column's posterior over `GRID`, from its log-likelihoods and those of its group."""
    posteriors = []
    for family, columns in groups:
        sharing = 1 if family == "regressor" else 2  # a sine and its cosine have one variance
        own = likelihoods[columns].reshape(-1, sharing, len(GRID)).sum(axis=1)
        own = relative(own)
        given_curve = own @ _SCATTER.T
        curves = _curves(family, len(own))
        chances = probabilities(np.log(given_curve).ravel()[curves].sum(axis=1))
        likely = chances > 1e-9
        heights = np.bincount(curves[likely].ravel(), chances[likely].repeat(len(own)), own.size)
        posterior = (heights.reshape(own.shape) / given_curve) @ _SCATTER * own
        posteriors.append(np.repeat(posterior, sharing, axis=0))
    return np.vstack(posteriors)


class Ridge:
    """A regression with unit noise, and independent normal priors on the coefficients."""

    def __init__(self, gram: Floats, products: Floats, variances: Floats) -> None:
        self.gram, self.products, self.variances = gram, products, variances
        # The transpose is the same matrix in the memory order that LAPACK wants.
        precision = (gram + np.diag(1 / variances + 1e-13 * gram.diagonal())).T
        self._factor = lapack.dpotrf(precision, lower=True, overwrite_a=True)[0]
        self.coefficients = lapack.dpotrs(self._factor, products, lower=True)[0]
        # With `information`, the pair of `log_likelihood` for an addition to the coefficients.
        self.scores = self.coefficients / variances
        self.evidence = 0.5 * products @ self.coefficients
        self.evidence -= np.log(self._factor.diagonal() * np.sqrt(variances)).sum()

    @cached_property
    def _root(self) -> Floats:
        """Its Gram matrix is the posterior covariance of the scores."""
        return lapack.dtrtri(self._factor, lower=True)[0] / self.variances

    @cached_property
    def freedom(self) -> Floats:
        """The effective degrees of freedom of each coefficient."""
        return 1 - self.variances * np.einsum("ij,ij->j", self._root, self._root)

    def information(self) -> Floats:
        return np.diag(1 / self.variances) - self._root.T @ self._root

    def relearnt(self, groups: Groups) -> "Ridge":
        """The regression again, with the variances that this one points to."""
        variances = learn(self.variances, self.scores, self.freedom / self.variances, groups)
        return Ridge(self.gram, self.products, variances)


def learn(variances: Floats, scores: Floats, information: Floats, groups: Groups) -> Floats:
    """For each coefficient, the variance that shrinks it as its posterior does on average."""
    # Take each coefficient's own prior out of its score, and leave the others in.
    unexplained = np.maximum(1 - variances * information, 1e-12)
    scores = (scores / unexplained)[:, None]
    information = (np.maximum(information, 0) / unexplained)[:, None]
    posterior = pooled(log_likelihood(scores, information, GRID), groups)
    shrunk = posterior / (1 + information * GRID)
    return shrunk @ GRID / shrunk.sum(axis=1)
