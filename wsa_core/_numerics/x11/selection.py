"""The choice of filters by cross-validation: which best predicts a point from the others.

Series are on the scale where components add up.
"""

import math

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._numerics.convolution import convolve
from wsa_core._numerics.regression import median
from wsa_core._numerics.x11.seasonal import (
    SEASONAL_FILTERS,
    CycleFilter,
    SeasonalFilter,
    cycle_average,
    half_cycle,
    has_too_few_cycles,
)
from wsa_core._numerics.x11.trend import Kernel, trend_filter

# JDemetra+'s defaults, which stand unless the data speak against them.
USUAL_FILTER: SeasonalFilter = "3x5"
USUAL_HORIZON = 6
# Errors beyond this many median errors (two standard deviations) count only linearly.
_HUBER = 3.0
_CLEAR = 2.0  # standard errors


def choose_seasonal_filter(y: Floats, observed: Bools, period: float) -> SeasonalFilter:
    """Return the filter that best predicts each detrended value from the other cycles."""
    inner = slice(half_cycle(period), -half_cycle(period))
    detrended = y[inner] - cycle_average(y, period)
    errors: dict[SeasonalFilter, Floats] = {}
    for name in SEASONAL_FILTERS[1:]:
        across = CycleFilter(name, period, len(detrended))
        others = 1 - across.centre_weight
        checked = observed[inner] & (others > 1e-9)
        errors[name] = (detrended - across(detrended))[checked] / others[checked]
        if USUAL_FILTER in errors and has_too_few_cycles(name, period, len(detrended)):
            break  # longer ones are much the same plain average
    names = list(errors)
    return names[_best(list(errors.values()), names.index(USUAL_FILTER))]


def choose_horizon(
    y: Floats, observed: Bools, period: float, seasonal: SeasonalFilter, degree: int, kernel: Kernel
) -> int:
    """Return the horizon that best predicts each roughly adjusted value from its neighbours."""
    half = half_cycle(period)
    detrended = y[half:-half] - cycle_average(y, period)
    adjusted = y[half:-half] - CycleFilter(seasonal, period, len(detrended))(detrended)
    longest = min(max(math.ceil(period), 13), len(adjusted) // 4)
    horizons = [USUAL_HORIZON]
    while horizons[-1] < longest:
        horizons.append(min(horizons[-1] * 3 // 2, longest))
    if len(horizons) == 1:
        return USUAL_HORIZON
    errors = []
    for horizon in horizons:
        weights = trend_filter(horizon, degree, kernel, "cut_and_normalize").weights
        misses = adjusted - convolve(adjusted, weights)[horizon:-horizon]
        checked = misses[longest:-longest][observed[half:-half][longest:-longest]]
        errors.append(checked / (1 - weights[horizon]))
    return horizons[_best(errors, 0)]


def _best(errors: list[Floats], usual: int) -> int:
    """Return the index of the errors of least Huber loss, among `usual` and any clearly better."""
    if not len(errors[0]):
        return usual
    sizes = np.abs(errors)
    capped = np.minimum(sizes, _HUBER * median(sizes[0]))
    losses = capped * (2 * sizes - capped) / max(capped.max() ** 2, 1e-300)
    gains = losses[usual] - losses
    means = gains.mean(axis=1)
    clear = means > _CLEAR * gains.std(axis=1) / math.sqrt(gains.shape[1])
    return int((means * clear).argmax()) if clear.any() else usual
