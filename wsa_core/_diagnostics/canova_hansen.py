"""The Canova-Hansen statistic at any period, as JDemetra+ defines it."""

from collections.abc import Callable

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._engine.linearised import ROUNDING, is_flat
from wsa_core._timeline import DAILY, Timeline

KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "bartlett": lambda x: 1 - x,
    "square": np.ones_like,
    "welch": lambda x: 1 - x**2,
    "tukey": lambda x: (1 + np.cos(np.pi * x)) / 2,
    "hamming": lambda x: 0.54 + 0.46 * np.cos(np.pi * x),
    "parzen": lambda x: np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3),
}


def default_periods(timeline: Timeline) -> Floats:
    """Return evenly spaced periods up to just over a year, and those of the cycles' harmonics."""
    harmonics = timeline.per_year / np.arange(1, 27)
    if timeline.step == DAILY:
        return np.unique([*range(2, 371), 7 / 2, 7 / 3, *harmonics])
    return np.unique([*np.arange(2, 60.5, 0.5), *harmonics])


def canova_hansen(
    values: Floats,
    periods: Floats,
    *,
    lag1: bool = True,
    original: bool = False,
    kernel: str = "bartlett",
    order: int | None = None,
) -> Floats:
    """Return the statistic at each period, or 0 where the regression leaves nothing to explain."""
    statistics = np.zeros(len(periods))
    if is_flat(values):
        return statistics
    order = int(0.75 * np.sqrt(len(values))) if order is None else order
    weights = KERNELS[kernel](np.arange(order + 1) / (order + 1))
    values = (values - np.nanmean(values)) / np.nanstd(values)
    y = values[int(lag1) :]
    constant = np.ones(len(y))
    base = np.column_stack([constant, values[:-1]] if lag1 else [constant])
    present = np.isfinite(y) & np.isfinite(base[:, -1])
    count = np.count_nonzero(present)

    def residuals(matrix: Floats) -> Floats:
        fitted = matrix @ np.linalg.lstsq(matrix[present], y[present])[0]
        return np.where(present, y - fitted, 0)[:, None]

    refit = original or not lag1
    errors = residuals(base)
    variance = _long_run_variance(errors, weights)
    for index, period in enumerate(periods):
        angle = 2 * np.pi / period * np.arange(len(y))
        # At a period of 2 the sine is zero throughout.
        waves = np.column_stack([np.cos(angle)] if period == 2 else [np.cos(angle), np.sin(angle)])
        if refit:
            errors = residuals(np.hstack([base, waves]))
            variance = _long_run_variance(waves * errors if original else errors, weights)
        if variance.trace() > count * ROUNDING**2:
            sums = np.cumsum(waves * errors, axis=0)[present]
            moments = sums.T @ sums / count
            statistics[index] = (
                np.trace(np.linalg.pinv(variance) @ moments)
                if original
                else len(moments) * moments.trace() / variance[0, 0]
            )
    return statistics


def _long_run_variance(scores: Floats, weights: Floats) -> Floats:
    """Return the kernel estimate of the scores' variance, times the number of observations."""
    half = np.append(0.5, weights[1:])
    lagged = np.column_stack([np.convolve(score, half)[: len(score)] for score in scores.T])
    cross = scores.T @ lagged
    return cross + cross.T
