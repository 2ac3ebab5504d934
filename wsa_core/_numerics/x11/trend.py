"""Trend filters from local polynomial regression (Proietti and Luati, 2008)."""

from collections.abc import Callable
from functools import lru_cache
from typing import Literal

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.convolution import convolve

Kernel = Literal[
    "henderson",
    "biweight",
    "triweight",
    "tricube",
    "epanechnikov",
    "triangular",
    "uniform",
    "trapezoidal",
]
EndRule = Literal["cut_and_normalize", "direct", "mmsre"]

_IC_RATIO = 3.5  # of irregular to trend movement, which Musgrave's end weights assume
# Functions of the absolute lag and the horizon.
_KERNELS: dict[Kernel, Callable[[Floats, int], Floats]] = {
    "henderson": lambda j, h: np.prod([1 - (j / (h + i)) ** 2 for i in (1, 2, 3)], axis=0),
    "biweight": lambda j, h: (1 - (j / (h + 1)) ** 2) ** 2,
    "triweight": lambda j, h: (1 - (j / (h + 1)) ** 2) ** 3,
    "tricube": lambda j, h: (1 - (j / (h + 1)) ** 3) ** 3,
    "epanechnikov": lambda j, h: 1 - (j / (h + 1)) ** 2,
    "triangular": lambda j, h: 1 - j / (h + 1),
    "uniform": lambda j, h: np.ones(len(j)),
    "trapezoidal": lambda j, h: np.minimum((h + 1 - j) / 3, 1),
}


class TrendFilter:
    """A symmetric filter of 2 horizon + 1 terms, and its versions for the ends of a series.

    Each end version is a mix of a few fixed shapes, cut short. That saves a matrix of weights,
    which for a horizon of a year of hours would not fit in memory.
    """

    def __init__(self, horizon: int, degree: int, kernel: Kernel, ends: EndRule) -> None:
        self._horizon = horizon
        lags = np.arange(-horizon, horizon + 1.0)
        powers = (lags / horizon) ** np.arange(degree + 1)[:, None]
        shapes = _KERNELS[kernel](np.abs(lags), horizon) * powers
        # Entry q is for the window that ends q points after its centre.
        moments = np.cumsum(shapes.T[:, :, None] * powers.T[:, None, :], axis=0)[horizon:]
        self.weights = np.linalg.inv(moments[-1])[0] @ shapes
        if ends == "direct":
            self._shapes, self._mix = shapes, np.linalg.inv(moments[:-1])[:, 0].T
        elif ends == "mmsre":
            self._shapes = np.array([self.weights, np.ones(len(lags)), lags])
            self._mix = _musgrave(self.weights, lags)
        else:
            self._shapes = self.weights[None]
            self._mix = 1 / self._shapes.cumsum(axis=1)[:, horizon:-1]

    def __call__(self, x: Floats) -> Floats:
        inner = convolve(x, self.weights)[2 * self._horizon : len(x)]
        return np.concatenate([self._end(x[::-1])[::-1], inner, self._end(x)])

    def _end(self, x: Floats) -> Floats:
        width = 2 * self._horizon
        sums = [convolve(x[-width:], shape[::-1])[width:][: width // 2] for shape in self._shapes]
        return (self._mix[:, ::-1] * sums).sum(axis=0)


trend_filter = lru_cache(maxsize=64)(TrendFilter)


def _musgrave(weights: Floats, lags: Floats) -> Floats:
    """Return how much each end version has of the symmetric weights, a constant and the lag."""
    horizon = len(lags) // 2
    later = np.arange(horizon)
    count = horizon + later + 1.0
    centre = (later - horizon) / 2
    cut, cut_moment = (np.cumsum(x[::-1])[:horizon][::-1] for x in (weights, weights * lags))
    slope = (cut_moment - centre * cut) / (np.pi * _IC_RATIO**2 / 4 + count * (count**2 - 1) / 12)
    return np.array([np.ones(horizon), cut / count - centre * slope, slope])
