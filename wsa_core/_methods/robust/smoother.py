"""The Kalman smoother of the whole model: the background's three states, then the coefficients.

The signal is the seasonal plus the calendar effect. No covariance matrix is stored by week: the
product of each with that week's columns is all that the signal and its errors need.
"""

import numpy as np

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
from wsa_core._numerics.compiled import compiled


class Signal:
    """The smoothed signal, and the coefficients of the last week with their variances."""

    def __init__(
        self, y: Floats, columns: Floats, variances: Floats, prior: Floats, steps: Floats
    ) -> None:
        weeks, size = len(y), 3 + len(prior)
        self._loadings = np.hstack([np.zeros((weeks, 3)), columns])
        state, covariance = np.zeros(size), np.zeros((size, size))
        covariance[:3, :3] = np.diag([VAGUE_LEVEL, VAGUE_SLOPE, variances[0, NOISE]])
        covariance[3:, 3:] = prior
        errors, self._inverses, self.values = np.zeros((3, weeks))
        self._gains, self._links = np.zeros((2, weeks, size))
        filtered = (errors, self._inverses, self._gains, self._links, self.values)
        _filter(y, self._loadings, variances, steps, state, covariance, *filtered)
        _smooth(self._loadings, *filtered)
        self.surprises = errors * np.sqrt(self._inverses)
        self.coefficients, self.coefficient_variances = state[3:], covariance.diagonal()[3:].copy()

    def standard_errors(self) -> tuple[Floats, Floats]:
        """Of the signal, and of its change from the week before; the first week's is a copy."""
        variances, with_next = np.zeros((2, len(self.values)))
        _errors(self._loadings, self._inverses, self._gains, self._links, variances, with_next)
        changes = variances[1:] + variances[:-1] - 2 * with_next[:-1]
        changes = np.concatenate([changes[:1], changes])
        return np.sqrt(np.maximum(variances, 0)), np.sqrt(np.maximum(changes, 0))


@compiled
def _filter(
    y: Floats,
    loadings: Floats,
    variances: Floats,
    steps: Floats,
    state: Floats,
    covariance: Floats,
    errors: Floats,
    inverses: Floats,
    gains: Floats,
    links: Floats,
    signal: Floats,
) -> None:
    """`links` gets the covariance of the state with the signal, and `signal` its prediction."""
    size = len(state)
    for week in range(len(y)):
        loading, link, gain = loadings[week], links[week], gains[week]
        for i in range(size):
            covariance[i, i] += variances[week, i] if i < 3 else steps[week, i - 3]
            x, row = loading[i], covariance[i]
            signal[week] += x * state[i]
            for j in range(size):
                link[j] += x * row[j]
        if not np.isnan(y[week]):
            spread = 0.0
            for j in range(size):
                gain[j] = link[j] + covariance[LEVEL, j] + covariance[TRANSIENT, j]
                spread += gain[j] * loading[j]
            spread = max(spread + gain[LEVEL] + gain[TRANSIENT], 0.0) + variances[week, NOISE]
            inverses[week] = 1 / spread
            errors[week] = y[week] - signal[week] - state[LEVEL] - state[TRANSIENT]
            root = np.sqrt(inverses[week])
            for j in range(size):
                gain[j] *= root  # in two halves, which keeps the covariance exactly symmetric
            for i in range(size):
                x, row = gain[i], covariance[i]
                for j in range(size):
                    row[j] -= x * gain[j]
            for j in range(size):
                gain[j] *= root
                state[j] += gain[j] * errors[week]
        state[LEVEL] += state[SLOPE]
        state[TRANSIENT] *= DECAY
        for j in range(size):
            covariance[LEVEL, j] += covariance[SLOPE, j]
            covariance[TRANSIENT, j] *= DECAY
        for j in range(size):
            covariance[j, LEVEL] += covariance[j, SLOPE]
            covariance[j, TRANSIENT] *= DECAY


@compiled
def _smooth(
    loadings: Floats, errors: Floats, inverses: Floats, gains: Floats, links: Floats, signal: Floats
) -> None:
    weeks, size = loadings.shape
    score = np.zeros(size)
    for week in range(weeks - 1, -1, -1):
        score[SLOPE] += score[LEVEL]
        score[TRANSIENT] *= DECAY
        noise = errors[week] * inverses[week]
        for j in range(size):
            noise -= gains[week, j] * score[j]
        score[LEVEL] += noise
        score[TRANSIENT] += noise
        for j in range(size):
            score[j] += noise * loadings[week, j]
            signal[week] += links[week, j] * score[j]


@compiled
def _errors(
    loadings: Floats,
    inverses: Floats,
    gains: Floats,
    links: Floats,
    variances: Floats,
    with_next: Floats,
) -> None:
    """The smoothed variance of each week's signal, and its covariance with the next week's."""
    weeks, size = loadings.shape
    information = np.zeros((size, size))
    design, by_gain, by_link = np.zeros(size), np.zeros(size), np.zeros(size)
    carried = np.zeros(size)  # the next week's loading, less what later data explain of it
    for week in range(weeks - 1, -1, -1):
        loading, link, gain = loadings[week], links[week], gains[week]
        for j in range(size):
            information[SLOPE, j] += information[LEVEL, j]
            information[TRANSIENT, j] *= DECAY
        for j in range(size):
            information[j, SLOPE] += information[j, LEVEL]
            information[j, TRANSIENT] *= DECAY
            design[j], by_gain[j], by_link[j] = loading[j], 0.0, 0.0
        design[LEVEL] = design[TRANSIENT] = 1.0
        carried[SLOPE] += carried[LEVEL]
        carried[TRANSIENT] *= DECAY
        for i in range(size):
            x, z, row = gain[i], link[i], information[i]
            for j in range(size):
                by_gain[j] += x * row[j]
                by_link[j] += z * row[j]
        noise, seen, crossed = inverses[week], 0.0, 0.0
        for j in range(size):
            noise += gain[j] * by_gain[j]
            seen += design[j] * link[j]
            crossed += by_gain[j] * link[j]
        for j in range(size):
            with_next[week] += (link[j] - seen * gain[j]) * carried[j]
            explained = by_link[j] + (noise * seen - crossed) * design[j] - seen * by_gain[j]
            carried[j] = loading[j] - explained
            variances[week] += link[j] * carried[j]
            by_gain[j] -= noise / 2 * design[j]
        for i in range(size):
            x, z, row = design[i], by_gain[i], information[i]
            for j in range(size):
                row[j] -= x * by_gain[j] + z * design[j]
