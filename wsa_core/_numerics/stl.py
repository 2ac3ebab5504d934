"""STL (Cleveland, Cleveland, McRae and Terpenning, 1990), additive or multiplicative.

The period may be fractional: the other cycles are then read between their points.
"""

import math
from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.airline.model import seasonal_sum
from wsa_core._numerics.compiled import compiled
from wsa_core._numerics.convolution import convolve, product
from wsa_core._numerics.modes import without
from wsa_core._numerics.regression import median

# Relative distances below the first have full weight, and those above the second none.
_NEAR, _FAR = 0.001, 0.999


@dataclass(frozen=True, slots=True)
class Loess:
    """A smoother by local regression over `window` points."""

    window: int
    degree: int  # 0 or 1

    def __call__(self, x: Floats, weights: Floats, period: float = 1, extra: int = 0) -> Floats:
        """Smooth across points a period apart, and `extra` points beyond each end."""
        return _loess(x, weights, float(period), self.window, self.degree, extra)


def odd_from(number: float) -> int:
    """Return the least odd integer that is not below a number."""
    return math.ceil(number) | 1


def stl(
    y: Floats,
    period: float,
    smoothers: tuple[Loess, Loess, Loess],
    passes: tuple[int, int],
    multiplicative: bool,
) -> tuple[Floats, Floats]:
    """Decompose a series, and return its seasonal and its trend.

    `smoothers` are the seasonal, trend and low-pass ones; `passes` are the numbers of inner passes
    and of updates of the weights.
    """
    across, along, low_pass = smoothers
    inner, updates = passes
    sums = seasonal_sum(period) / period
    extra = math.ceil(period)
    average = product([sums, sums[::-1], np.full(3, 1 / 3)])
    equal = np.ones(len(y))
    neutral = float(multiplicative)
    weights = equal
    trend = np.full(len(y), neutral)
    for update in range(updates + 1):
        for _ in range(inner):
            cycles = across(without(y, trend, multiplicative), weights, period, extra)
            level = low_pass(convolve(cycles, average)[2 * extra : len(cycles)], equal)
            seasonal = without(cycles[extra:-extra], level, multiplicative)
            adjusted = without(y, seasonal, multiplicative)
            trend = along(adjusted, weights)
        if update < updates:
            weights = _robustness(np.abs(without(adjusted, trend, multiplicative) - neutral))
    return seasonal, trend


def _robustness(misses: Floats) -> Floats:
    """Return bisquare weights, which fall to zero at six times the median miss."""
    ratios = np.minimum(misses / max(6 * median(misses), 1e-150), 1)
    return np.where(ratios <= _NEAR, 1, (1 - ratios**2) ** 2 * (ratios <= _FAR))


@compiled
def _loess(
    x: Floats, weights: Floats, period: float, window: int, degree: int, extra: int
) -> Floats:
    last = len(x) - 1
    result = np.empty(len(x) + 2 * extra)
    for t in range(-extra, len(x) + extra):
        # Cycles are counted from t's own, which is outside the series if t is.
        lowest, highest = math.ceil(-t / period), math.floor((last - t) / period)
        count = highest - lowest + 1
        first = max(lowest, min(-(window // 2), highest - window + 1))
        stop = min(first + window, highest + 1)
        bandwidth = max(-first, stop - 1) + max(window - count, 0) // 2
        total = sum_j = sum_jj = sum_x = sum_jx = 0.0
        for j in range(first, stop):
            distance = abs(j) / max(bandwidth, 1)
            if distance > _FAR:
                continue
            nearness = (1 - distance**3) ** 3 if distance > _NEAR else 1.0
            place = t + j * period
            at = int(place)
            part, after = place - at, min(at + 1, last)
            left, right = nearness * (1 - part) * weights[at], nearness * part * weights[after]
            weight, value = left + right, left * x[at] + right * x[after]
            total, sum_j, sum_jj = total + weight, sum_j + weight * j, sum_jj + weight * j * j
            sum_x, sum_jx = sum_x + value, sum_jx + value * j
        if total > 0:
            centre, fit = sum_j / total, sum_x / total
            spread = sum_jj / total - centre**2
            if degree and count > 1 and spread > 1e-6 * (count - 1) ** 2:
                fit -= centre * (sum_jx / total - centre * fit) / spread
            result[t + extra] = fit
        else:
            result[t + extra] = x[t] if 0 <= t <= last else np.nan
    # A point beyond an end that had no weights copies the nearest cycle.
    for step in range(extra):
        before, beyond = extra - 1 - step, extra + last + 1 + step
        if np.isnan(result[before]):
            result[before] = result[before + extra]
        if np.isnan(result[beyond]):
            result[beyond] = result[beyond - extra]
    return result
