"""The background, which is all that is not seasonal: a level, a slope, a transient and noise.

Its variances are an array with a row for each week and a column for each of the four disturbances.
A fit runs this filter dozens of times, so it is written out for three states, apart from the whole
model's in `smoother.py`.
"""

from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.compiled import compiled

LEVEL, SLOPE, TRANSIENT, NOISE = range(4)
DECAY = 0.7  # what is left of a transient after a week
# Starting variances that say nothing about a series whose typical weekly change is 1.
VAGUE_LEVEL, VAGUE_SLOPE = 1e6, 1e2


class Smoothed(NamedTuple):
    """What the filter and the smoother say of a series that is all background."""

    surprises: Floats  # one-step errors over their standard deviations; 0 in a gap
    precisions: Floats  # the reciprocals of those standard deviations; 0 in a gap
    gains: Floats
    # Score over information is the size of a one-off disturbance, by week and kind.
    scores: Floats
    information: Floats
    level: Floats
    level_variances: Floats

    def whiten(self, columns: Floats) -> Floats:
        """Return each column's surprises, on which least squares is generalised least squares."""
        return _whiten(np.ascontiguousarray(columns), self.precisions, self.gains)


def multiplied(multiples: Floats, calm: Floats) -> Floats:
    """Return each week's multiple of the calm variances, several times faster than `np.outer`."""
    return np.dot(multiples[:, None], calm[None])


def smooth(y: Floats, variances: Floats) -> Smoothed:
    """Run the Kalman filter and the disturbance smoother. NaN in `y` is a gap."""
    weeks = len(y)
    surprises, precisions, *level = np.zeros((4, weeks))
    scores, information = np.empty((2, weeks, 4))
    result = Smoothed(surprises, precisions, np.zeros((weeks, 3)), scores, information, *level)
    _smooth(y, variances, np.empty((weeks, 3)), *result)
    return result


@compiled
def _smooth(
    y: Floats,
    variances: Floats,
    level_rows: Floats,
    surprises: Floats,
    precisions: Floats,
    gains: Floats,
    scores: Floats,
    information: Floats,
    levels: Floats,
    level_variances: Floats,
) -> None:
    # The symmetric 3 x 3 matrices are kept as six scalars: l for level, s slope, t transient.
    level = slope = transient = ls = lt = st = 0.0
    ll, ss, tt = VAGUE_LEVEL, VAGUE_SLOPE, variances[0, NOISE]
    for week in range(len(y)):
        ll += variances[week, LEVEL]
        ss += variances[week, SLOPE]
        tt += variances[week, TRANSIENT]
        levels[week] = level
        level_rows[week, 0], level_rows[week, 1], level_rows[week, 2] = ll, ls, lt
        if not np.isnan(y[week]):
            pl, ps, pt = ll + lt, ls + st, lt + tt
            inverse = 1 / (max(pl + pt, 0.0) + variances[week, NOISE])
            error = y[week] - level - transient
            kl, ks, kt = pl * inverse, ps * inverse, pt * inverse
            gains[week, 0], gains[week, 1], gains[week, 2] = kl, ks, kt
            precisions[week] = np.sqrt(inverse)
            surprises[week] = error * precisions[week]
            level, slope, transient = level + kl * error, slope + ks * error, transient + kt * error
            ll, ls, lt = ll - kl * pl, ls - kl * ps, lt - kl * pt
            ss, st, tt = ss - ks * ps, st - ks * pt, tt - kt * pt
        level, transient = level + slope, DECAY * transient
        ll, ls, lt = ll + 2 * ls + ss, ls + ss, DECAY * (lt + st)
        st, tt = DECAY * st, DECAY**2 * tt

    # Backwards, the same names stand for the scores and their covariances.
    level = slope = transient = ll = ls = lt = ss = st = tt = 0.0
    for week in range(len(y) - 1, -1, -1):
        slope, transient = slope + level, DECAY * transient
        ss, ls, st = ss + 2 * ls + ll, ls + ll, DECAY * (st + lt)
        lt, tt = DECAY * lt, DECAY**2 * tt
        kl, ks, kt = gains[week, 0], gains[week, 1], gains[week, 2]
        noise = surprises[week] * precisions[week] - kl * level - ks * slope - kt * transient
        pl = ll * kl + ls * ks + lt * kt
        ps = ls * kl + ss * ks + st * kt
        pt = lt * kl + st * ks + tt * kt
        nn = precisions[week] ** 2 + kl * pl + ks * ps + kt * pt
        level, transient = level + noise, transient + noise
        ll, ls, lt = ll + nn - 2 * pl, ls - ps, lt + nn - pl - pt
        st, tt = st - ps, tt + nn - 2 * pt
        scores[week, LEVEL], information[week, LEVEL] = level, ll
        scores[week, SLOPE], information[week, SLOPE] = slope, ss
        scores[week, TRANSIENT], information[week, TRANSIENT] = transient, tt
        scores[week, NOISE], information[week, NOISE] = noise, nn
        row = level_rows[week]
        levels[week] += row[0] * level + row[1] * slope + row[2] * transient
        explained = row[0] ** 2 * ll + row[1] ** 2 * ss + row[2] ** 2 * tt
        explained += 2 * (row[0] * (row[1] * ls + row[2] * lt) + row[1] * row[2] * st)
        level_variances[week] = row[0] - explained


@compiled
def _whiten(columns: Floats, precisions: Floats, gains: Floats) -> Floats:
    weeks, count = columns.shape
    whitened = np.empty((weeks, count))
    level, slope, transient = np.zeros(count), np.zeros(count), np.zeros(count)
    for week in range(weeks):
        kl, ks, kt, precision = gains[week, 0], gains[week, 1], gains[week, 2], precisions[week]
        for j in range(count):
            error = columns[week, j] - level[j] - transient[j]
            whitened[week, j] = error * precision
            slope[j] += ks * error
            level[j] += kl * error + slope[j]
            transient[j] = DECAY * (transient[j] + kt * error)
    return whitened
