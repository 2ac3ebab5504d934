"""Moving averages within a cycle and across cycles."""

import math
from typing import Literal, get_args

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.convolution import convolve

SeasonalFilter = Literal["3x1", "3x3", "3x5", "3x9", "3x15"]
SEASONAL_FILTERS: tuple[SeasonalFilter, ...] = get_args(SeasonalFilter)


def _ends_3x15() -> list[list[float]]:
    firsts = (2222, 2220, 2223, 2221, 2219, 2222, 2220, 2220)
    lasts = (16000, 14667, 13333, 12000, 10667, 9333, 8000, 7111)
    ends: list[list[float]] = [
        [first, 4444, *[6667] * (later + 2), *[last] * 5]
        for later, (first, last) in enumerate(zip(firsts, lasts, strict=True))
    ]
    ends[-1][-1] = 4889
    return ends


# X-11's end weights, oldest first, when 0, 1, ... later cycles exist; each over a denominator.
_ENDS: dict[SeasonalFilter, tuple[int, list[list[float]]]] = {
    "3x1": (100, [[39, 61]]),
    "3x3": (27, [[5, 11, 11], [3, 7, 10, 7]]),
    "3x5": (60, [[9, 17, 17, 17], [4, 11, 15, 15, 15], [4, 8, 13, 13, 13, 9]]),
    "3x9": (
        1000,
        [
            [51, 112, 173, 197, 221, 246],
            [28, 92, 144, 160, 176, 192, 208],
            [32, 79, 123, 133, 143, 154, 163, 173],
            [34, 75, 113, 117, 123, 128, 132, 137, 141],
            [34, 73, 111, 113, 114, 116, 117, 118, 120, 84],
        ],
    ),
    "3x15": (100_000, _ends_3x15()),
}


def cycles_each_side(name: SeasonalFilter) -> int:
    """Return how many cycles a filter's symmetric weights reach on each side of a point."""
    return len(_ENDS[name][1])


def has_too_few_cycles(name: SeasonalFilter, period: float, length: int) -> bool:
    """Say whether the middle of a series has too few cycles on both sides for a filter."""
    return length // 2 / period < cycles_each_side(name)


def half_cycle(period: float) -> int:
    """Return the number of points that the average over a cycle loses at each end."""
    return math.ceil((period - 1) / 2)


def cycle_average(x: Floats, period: float) -> Floats:
    """Return the centred average over one period, wherever it is complete."""
    half = half_cycle(period)
    weights = np.full(2 * half + 1, 1 / period)
    weights[0] = weights[-1] = (period - 2 * half + 1) / (2 * period)
    return convolve(x, weights)[2 * half : len(x)]


def _weight_table(name: SeasonalFilter) -> Floats:
    """Return a filter's weights by the count of earlier cycles, that of later ones, and cycle."""
    denominator, ends = _ENDS[name]
    reach = len(ends)
    offsets, counts = np.arange(-reach, reach + 1), np.arange(reach + 1)
    # Where neither side has enough cycles, those that exist count alike.
    exists = (offsets >= -counts[:, None, None]) & (offsets <= counts[:, None])
    table = exists / exists.sum(axis=2, keepdims=True)
    for later, weights in enumerate(ends):
        table[reach, later, : len(weights)] = np.divide(weights, denominator)
        table[later, reach] = table[reach, later, ::-1]
    table[reach, reach] = np.convolve(np.ones(3), np.ones(2 * reach - 1)) / (6 * reach - 3)
    return table


_TABLES = {name: _weight_table(name) for name in SEASONAL_FILTERS}


class CycleFilter:
    """A seasonal filter for series of one length. Between two points it interpolates."""

    def __init__(self, name: SeasonalFilter, period: float, length: int) -> None:
        self._period, self._reach = period, cycles_each_side(name)
        earlier = np.minimum(np.arange(length) / period, self._reach).astype(np.int64)
        self._weights = np.ascontiguousarray(_TABLES[name][earlier, earlier[::-1]].T)

    @property
    def centre_weight(self) -> Floats:
        """Return the weight of each point in its own result."""
        return self._weights[self._reach]

    def __call__(self, x: Floats) -> Floats:
        room = math.ceil(self._reach * self._period) + 1
        padded = np.zeros(len(x) + 2 * room)
        padded[room:-room] = x
        rises = np.diff(padded)
        result = np.zeros(len(x))
        for cycle, weights in enumerate(self._weights, -self._reach):
            whole, part = divmod(cycle * self._period, 1)
            span = slice(room + int(whole), room + int(whole) + len(x))
            result += weights * (padded[span] + part * rises[span] if part else padded[span])
        return result
