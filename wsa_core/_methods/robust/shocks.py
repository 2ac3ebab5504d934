"""Outliers. Each is one week in which one disturbance of the background has no bound."""

from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.base import Outlier
from wsa_core._methods.robust.background import DECAY, LEVEL, NOISE, SLOPE, TRANSIENT, smooth
from wsa_core._numerics.outliers import outlier_columns

DISTURBANCES = {"AO": NOISE, "LS": LEVEL, "TC": TRANSIENT}
_WEEKS_PER_OUTLIER = 15


def marks_of(outliers: Sequence[Outlier], weeks: int) -> Bools:
    """Mark where the outliers lie in the background's array of variances."""
    marks = np.zeros((weeks, 4), dtype=np.bool_)
    for outlier in outliers:
        marks[outlier.position, DISTURBANCES[outlier.kind]] = True
    return marks


def search(
    y: Floats, variances: Floats, known: Bools, searchable: Bools, threshold: float, vague: float
) -> Bools:
    """Add the most significant outlier to those `known` until none reaches the threshold.

    The smoother scores every candidate at once, under variances that change by the week.
    """
    marks, variances = known.copy(), variances + vague * known
    allowed = np.repeat(1.0 * (searchable & ~known.any(axis=1))[:, None], 4, axis=1)
    allowed[:, SLOPE] = 0
    # At either end of a series the kinds cannot be told apart, and a spike assumes least.
    allowed[np.flatnonzero(~np.isnan(y))[:3], :NOISE] = 0
    allowed[:, :NOISE] *= 0.999
    for _ in range(len(y) // _WEEKS_PER_OUTLIER):
        smoothed = smooth(y, variances)
        t_squared = allowed * smoothed.scores**2 / (np.abs(smoothed.information) + 1e-12)
        week, disturbance = divmod(int(t_squared.argmax()), 4)
        if t_squared[week, disturbance] < threshold**2:
            break
        marks[week, disturbance], allowed[week] = True, 0
        variances[week, disturbance] += vague
    return marks


def measure(y: Floats, variances: Floats, marks: Bools) -> tuple[list[Outlier], Floats]:
    """Return the outliers, sized by generalised least squares, and a column of effects for each."""
    kinds = {disturbance: kind for kind, disturbance in DISTURBANCES.items()}
    places = sorted((week, kinds[column]) for week, column in np.argwhere(marks).tolist())
    shapes = outlier_columns([Outlier(*place) for place in places], len(y), DECAY)
    shapes[:, shapes[~np.isnan(y)].min(axis=0) == 1] = 0  # a shift before all data is no shift
    smoothed = smooth(y, variances)
    whitened = smoothed.whiten(shapes)
    gram = whitened.T @ whitened
    # Known outliers may coincide, or lie where there are no data.
    covariance = np.linalg.inv(gram + np.diag(1e-12 * gram.diagonal() + 1e-12))
    effects = covariance @ (smoothed.surprises @ whitened)
    ratios = effects / np.sqrt(covariance.diagonal())
    sized = zip(places, effects.tolist(), ratios.tolist(), strict=True)
    return [Outlier(*place, effect, t) for place, effect, t in sized], shapes * effects
