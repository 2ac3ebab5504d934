"""X-11's weights for extreme irregulars, and the replacement of extreme values."""

import numpy as np

from wsa_core._arrays import Floats

_WINDOW = 5  # cycles over which a standard deviation is taken
_NEIGHBOURS = 4


def extreme_weights(
    deviations: Floats, cycle: int, limits: tuple[float, float], offset: int = 0
) -> Floats:
    """Return weights that fall from 1 within the lower limit to 0 beyond the upper.

    The limits are in standard deviations of nearby cycles.
    """
    length = len(deviations)
    lower, upper = limits
    full = (length - offset) // cycle
    # Block 0 is what precedes the offset, and the last block what follows the full cycles.
    blocks = (np.arange(length) + cycle - offset) // cycle
    size = np.abs(deviations)

    def window_sums(values: Floats) -> Floats:
        sums = np.bincount(blocks, values, full + 2)
        if full < _WINDOW:
            return np.full(len(sums), sums.sum())
        inner = np.convolve(sums[1:-1], np.ones(_WINDOW), "valid")
        return np.concatenate([[inner[0] + sums[0]] * 3, inner, [inner[-1] + sums[-1]] * 3])

    weights = np.ones(length)
    for _ in range(2):
        counted = np.sign(weights)
        variances = window_sums(size * size * counted) / np.maximum(window_sums(counted), 1)
        sigma = np.maximum(np.sqrt(variances), 1e-150)[blocks]
        weights = np.clip((upper - size / sigma) / (upper - lower), 0, 1)
    return weights


def replace_extremes(x: Floats, weights: Floats, cycle: int) -> Floats:
    """Average each value of less than full weight with four of full weight from other cycles."""
    places = np.arange(len(x))
    # Sorted by this key, the points of one place in the cycle stand together, in time order.
    keys = places % cycle * len(x) + places
    sound = np.sort(keys[weights == 1])
    extreme = np.flatnonzero(weights < 1)
    opening = keys[extreme] - extreme
    first, at, stop = np.searchsorted(sound, [opening, keys[extreme], opening + len(x)])
    enough = stop - first >= _NEIGHBOURS
    start = np.clip(at - _NEIGHBOURS // 2, first, stop - _NEIGHBOURS)[enough]
    neighbours = x[sound[start[:, None] + np.arange(_NEIGHBOURS)] % len(x)].sum(axis=1)
    extreme = extreme[enough]
    weight = weights[extreme]
    replaced = x.copy()
    replaced[extreme] = (weight * x[extreme] + neighbours) / (_NEIGHBOURS + weight)
    return replaced
