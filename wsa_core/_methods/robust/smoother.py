"""The Kalman smoother of the whole model: the background's three states, and the coefficients.

The signal is the seasonal plus the calendar effect. No covariance matrix is stored by week: the
covariance of the state with that week's signal, its link, is all that is needed. The large block
of each matrix, between coefficients, is brought up to date by matrix products only once in a batch
of weeks, which is several times faster than a change every week.
"""

import numpy as np
from scipy.linalg import blas

from wsa_core._arrays import Floats
from wsa_core._methods.robust.background import (
    DECAY,
    LEVEL,
    NOISE,
    SLOPE,
    TRANSIENT,
    VAGUE_LEVEL,
    VAGUE_SLOPE,
)
from wsa_core._numerics.compiled import compiled, vectorised

_BATCH = 12


class SmoothedSignal:
    """The smoothed signal, the coefficients of each week, and the variances of the last week's."""

    def __init__(
        self, y: Floats, columns: Floats, variances: Floats, prior: Floats, steps: Floats
    ) -> None:
        weeks, size = len(y), 3 + len(prior)
        self._loadings = np.hstack([np.zeros((weeks, 3)), columns])
        # The rows of the background's states are `edge`; `block` is zero in their place.
        state, edge, block = np.zeros(size), np.zeros((3, size)), np.zeros((size, size))
        edge[:, :3] = np.diag([VAGUE_LEVEL, VAGUE_SLOPE, variances[0, NOISE]])
        block[3:, 3:] = prior
        surprises, self._precisions = np.zeros((2, weeks))
        # A gain here is the move of the state for a surprise of 1.
        self._gains, self._links = np.zeros((2, weeks, size))
        filtered = (surprises, self._precisions, self._gains, self._links)
        for batch in _batches(weeks):
            loadings, gains = self._loadings[batch], self._gains[batch]
            self._links[batch] = loadings @ block
            outputs = (array[batch] for array in filtered)
            _filter(
                y[batch], loadings, variances[batch], steps[batch], state, edge, block, *outputs
            )
            padded = gains.copy()
            padded[:, :3] = 0
            _subtract_product(block, padded, padded)
        self.last_variances = block.diagonal()[3:].copy()
        self.coefficients = _coefficients(
            self._loadings, surprises, self._precisions, self._gains, steps, state[3:]
        )
        self.values = np.einsum("ij,ij->i", columns, self.coefficients)

    def standard_errors(self) -> tuple[Floats, Floats]:
        """Return the standard errors of the signal, and of its change from the week before.

        The first week has no change, so it gets a copy of the second week's error.
        """
        weeks, size = self._links.shape
        variances, with_next = np.zeros((2, weeks))
        edge, block, carried = np.zeros((3, size)), np.zeros((size, size)), np.zeros(size)
        for batch in reversed(_batches(weeks)):
            loadings, gains, links = self._loadings[batch], self._gains[batch], self._links[batch]
            products = np.concatenate([gains, links]) @ block
            by_gain, by_link = products[: len(gains)], products[len(gains) :]
            weekly = (self._precisions[batch], variances[batch], with_next[batch])
            _errors(loadings, gains, links, by_gain, by_link, edge, carried, *weekly)
            pairs = np.concatenate([loadings, by_gain, loadings])
            _subtract_product(block, pairs[: 2 * len(gains)], pairs[len(gains) :])
        changes = variances[1:] + variances[:-1] - 2 * with_next[:-1]
        changes = np.concatenate([changes[:1], changes])
        return np.sqrt(np.maximum(variances, 0)), np.sqrt(np.maximum(changes, 0))


def _subtract_product(block: Floats, left: Floats, right: Floats) -> None:
    """Subtract left' right from `block`, in place."""
    blas.dgemm(-1.0, right.T, left.T, 1.0, block.T, trans_b=True, overwrite_c=True)


def _batches(weeks: int) -> list[slice]:
    return [slice(start, start + _BATCH) for start in range(0, weeks, _BATCH)]


@vectorised
def _dot(left: Floats, right: Floats) -> float:
    """Return the inner product. On vectors this short, a call of BLAS takes longer than the sum."""
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


@compiled
def _filter(
    y: Floats,
    loadings: Floats,
    variances: Floats,
    steps: Floats,
    state: Floats,
    edge: Floats,
    block: Floats,
    surprises: Floats,
    precisions: Floats,
    gains: Floats,
    links: Floats,
) -> None:
    """Filter one batch of weeks, with `links` begun from the block as it was before the batch."""
    size = len(state)
    drifted = np.zeros(size)
    for week in range(len(y)):
        loading, link, gain = loadings[week], links[week], gains[week]
        for j in range(size - 3):
            drifted[3 + j] += steps[week, j]
        for j in range(size):
            link[j] += drifted[j] * loading[j]
        for earlier in range(week):
            overlap = _dot(gains[earlier], loading)
            for j in range(size):
                link[j] -= overlap * gains[earlier, j]
        for i in range(3):
            edge[i, i] += variances[week, i]
            link[i] = _dot(edge[i], loading)
        if not np.isnan(y[week]):
            for j in range(size):
                gain[j] = link[j] + edge[LEVEL, j] + edge[TRANSIENT, j]
            spread = max(_dot(gain, loading) + gain[LEVEL] + gain[TRANSIENT], 0.0)
            precision = 1 / np.sqrt(spread + variances[week, NOISE])
            surprise = precision * (
                y[week] - _dot(state, loading) - state[LEVEL] - state[TRANSIENT]
            )
            precisions[week], surprises[week] = precision, surprise
            for j in range(size):
                gain[j] *= precision
                state[j] += gain[j] * surprise
            for i in range(3):
                state_gain = gain[i]
                for j in range(size):
                    edge[i, j] -= state_gain * gain[j]
        state[LEVEL] += state[SLOPE]
        state[TRANSIENT] *= DECAY
        for j in range(size):
            edge[LEVEL, j] += edge[SLOPE, j]
            edge[TRANSIENT, j] *= DECAY
        for i in range(3):
            edge[i, LEVEL] += edge[i, SLOPE]
            edge[i, TRANSIENT] *= DECAY
    for j in range(size):
        block[j, j] += drifted[j]


@compiled
def _coefficients(
    loadings: Floats,
    surprises: Floats,
    precisions: Floats,
    gains: Floats,
    steps: Floats,
    last: Floats,
) -> Floats:
    """Return the smoothed coefficients, by going back from the `last` ones, which are filtered.

    Each step is its variance times its score: the slope of the log-likelihood with respect to it.
    """
    weeks, size = loadings.shape
    score, current, coefficients = np.zeros(size), last.copy(), np.empty(steps.shape)
    for week in range(weeks - 1, -1, -1):
        score[SLOPE] += score[LEVEL]
        score[TRANSIENT] *= DECAY
        noise = precisions[week] * (surprises[week] - _dot(gains[week], score))
        score[LEVEL] += noise
        score[TRANSIENT] += noise
        for j in range(size):
            score[j] += noise * loadings[week, j]
        for j in range(size - 3):
            coefficients[week, j] = current[j]
            current[j] -= steps[week, j] * score[3 + j]
    return coefficients


@compiled
def _errors(
    loadings: Floats,
    gains: Floats,
    links: Floats,
    by_gains: Floats,
    by_links: Floats,
    edge: Floats,
    carried: Floats,
    precisions: Floats,
    variances: Floats,
    with_next: Floats,
) -> None:
    """Fill in one batch of the signal's smoothed variances, and covariances with the next week.

    The matrix is now the information in later weeks. A week lowers it by z b' + b z', where z is
    its row of the observation equation, and b is left in `by_gains`. `carried` is the next week's
    loading, less what the data from that week on explain of it.
    """
    weeks, size = loadings.shape
    for week in range(weeks - 1, -1, -1):
        gain, link, precision = gains[week], links[week], precisions[week]
        by_gain, by_link, z = by_gains[week], by_links[week], loadings[week].copy()
        z[LEVEL] = z[TRANSIENT] = 1.0
        for j in range(size):
            edge[SLOPE, j] += edge[LEVEL, j]
            edge[TRANSIENT, j] *= DECAY
        for i in range(3):
            edge[i, SLOPE] += edge[i, LEVEL]
            edge[i, TRANSIENT] *= DECAY
        carried[SLOPE] += carried[LEVEL]
        carried[TRANSIENT] *= DECAY
        for vector, product in ((gain, by_gain), (link, by_link)):
            for later in range(week + 1, weeks):
                first, second = _dot(by_gains[later], vector), _dot(loadings[later], vector)
                for j in range(size):
                    product[j] -= first * loadings[later, j] + second * by_gains[later, j]
            for j in range(size):
                product[j] += (
                    vector[0] * edge[0, j] + vector[1] * edge[1, j] + vector[2] * edge[2, j]
                )
            for i in range(3):
                product[i] = _dot(edge[i], vector)
        noise, seen = 1 + _dot(gain, by_gain), precision * _dot(z, link)
        along_z = precision * (noise * seen - _dot(by_gain, link))
        with_next[week] = _dot(link, carried) - seen * _dot(gain, carried)
        for j in range(size):
            carried[j] = loadings[week, j] - by_link[j] - along_z * z[j] + seen * by_gain[j]
            by_gain[j] = precision * (by_gain[j] - precision * noise / 2 * z[j])
        variances[week] = _dot(link, carried)
        for i in range(3):
            first, second = z[i], by_gain[i]
            for j in range(size):
                edge[i, j] -= first * by_gain[j] + second * z[j]
        by_gain[:3] = 0
