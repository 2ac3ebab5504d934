"""The multiples by which the background's variances exceed those of calm weeks."""

import numpy as np

from wsa_core._arrays import Bools, Floats, runs
from wsa_core._methods.robust.background import NOISE, Smoothed
from wsa_core._numerics.compiled import compiled
from wsa_core._numerics.regression import MAD_TO_SD, median

_REGIMES = np.array([1.0, 4.0, 16.0, 64.0])
_LEAVE_CALM, _SWITCH = 0.004 / 3, 0.02  # weekly chances of moving to a given other regime
_TRANSITIONS = np.repeat([[_LEAVE_CALM], [_SWITCH], [_SWITCH], [_SWITCH]], 4, axis=1)
_TRANSITIONS += np.diag(1 - _TRANSITIONS.sum(axis=1))
# An outlier counts as a surprise of this size: one alone is no turbulence, but a cluster is.
_OUTLIER_SURPRISE = 5.0

_FAR = 3.0  # standard deviations of a year's change
_SHORTEST = 13  # weeks; the edge of a clean level shift looks displaced for fewer
_FEWEST_WEEKS = 78  # to know what a normal level is
TURBULENT = 6.0  # the variance multiple from which a week counts as turbulent


def volatility(smoothed: Smoothed, outlying: Bools) -> Floats:
    """Return the variance multiple of each week, from a hidden Markov chain of four regimes."""
    squares = np.where(outlying, _OUTLIER_SURPRISE**2, smoothed.surprises**2)[:, None]
    kernel = 1 / (1 + squares / (5 * _REGIMES))
    densities = kernel * kernel * kernel / np.sqrt(_REGIMES)  # Student's t, 5 degrees of freedom
    densities[smoothed.precisions == 0] = 1
    return np.exp(_regime_chances(densities, _TRANSITIONS) @ np.log(_REGIMES))


@compiled
def _regime_chances(densities: Floats, transitions: Floats) -> Floats:
    """Run the forward-backward algorithm, for a chain in regime 0 before the first week."""
    weeks, count = densities.shape
    chances, predicted = np.zeros((weeks, count)), np.zeros((weeks, count))
    for week in range(weeks):
        total = 0.0
        for j in range(count):
            for i in range(count):
                before = chances[week - 1, i] if week else 1.0 * (i == 0)
                predicted[week, j] += before * transitions[i, j]
            total += predicted[week, j] * densities[week, j]
        for j in range(count):
            chances[week, j] = predicted[week, j] * densities[week, j] / total
    for week in range(weeks - 2, -1, -1):
        for i in range(count):
            total = 0.0
            for j in range(count):
                total += transitions[i, j] * chances[week + 1, j] / predicted[week + 1, j]
            chances[week, i] *= total
    return chances


def displacement(adjusted: Floats) -> Floats:
    """Return the variance multiple of weeks whose level a sudden move has left far from normal.

    Such weeks may be quiet, yet say little of the usual pattern. `adjusted` has no gaps.
    """
    from scipy.ndimage import maximum_filter1d

    if len(adjusted) < _FEWEST_WEEKS:
        return np.ones(len(adjusted))
    yearly = adjusted[52:] - adjusted[:-52]
    growth = median(yearly)
    unit = max(MAD_TO_SD * median(np.abs(yearly - growth)), 1e-3)
    level = _running_median((adjusted - growth / 52 * np.arange(len(adjusted))) / unit, 9)
    if np.abs(level[4:] - level[:-4]).max() < _FAR:
        return np.ones(len(level))
    monthly = level[::4]
    normal = _running_median(monthly, min(65, len(monthly) // 2 * 2 - 1)).repeat(4)[: len(level)]
    excess = maximum_filter1d(np.maximum(np.abs(level - normal) - _FAR, 0), 5)
    for start, stop in runs(excess > 0):
        around = level[max(start - 4, 0) : stop + 4]
        if stop - start < _SHORTEST or np.abs(around[4:] - around[:-4]).max() < _FAR:
            excess[start:stop] = 0
    return np.minimum(1 + 3 * excess**2, 1e4)


@compiled
def _running_median(values: Floats, width: int) -> Floats:
    """Return the median of an odd number of values around each, with the ends reflected.

    The window is kept in order as it moves, which is several times faster than SciPy's filter.
    """
    half = width // 2
    padded = np.concatenate((values[:half][::-1], values, values[::-1][: half + 1]))
    window, medians = np.sort(padded[:width]), np.empty(len(values))
    for at in range(len(values)):
        medians[at] = window[half]
        place, entering = np.searchsorted(window, padded[at]), padded[at + width]
        while place > 0 and window[place - 1] > entering:
            window[place] = window[place - 1]
            place -= 1
        while place < width - 1 and window[place + 1] < entering:
            window[place] = window[place + 1]
            place += 1
        window[place] = entering
    return medians


def tail_inflation(smoothed: Smoothed) -> Floats:
    """Return further noise, in units of the usual, for weeks that stand out but are no outliers."""
    t_squared = smoothed.scores[:, NOISE] ** 2 / (np.abs(smoothed.information[:, NOISE]) + 1e-12)
    return np.maximum((t_squared + 8) / 11, 1) ** 2 - 1
