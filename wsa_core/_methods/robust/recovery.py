"""A series that starts on its way back from a shock.

Left in, so steep a bend would make the whole trend look flexible enough to take up the season.
"""

import numpy as np

from wsa_core._arrays import Floats

_YEAR, _COMPARED = 52, 156  # weeks
_FEWEST_PAIRS = 40
# How many times the scatter of the yearly changes the first year's recovery must be.
_CLEAR = 10.0

_WEEKS = np.arange(_YEAR + _COMPARED)
# The shapes that are tried: those that fade, and those that run straight and then stop.
_SHAPES = np.vstack(
    [
        np.exp(-_WEEKS / np.c_[[8, 11, 15, 20, 27, 36, 48]]),
        np.maximum(1 - _WEEKS / np.c_[[20, 30, 40, 52, 65, 80]], 0),
    ]
)


def opening_recovery(y: Floats) -> Floats:
    """Return the curve along which a series climbs or falls to its level at first, or else zeros.

    It is fitted to the changes over a year, which have no season.
    """
    curve = np.zeros(len(y))
    changes = (y[_YEAR:] - y[:-_YEAR])[:_COMPARED]
    known = np.flatnonzero(~np.isnan(changes))
    if len(known) < _FEWEST_PAIRS:
        return curve
    changes, columns = changes[known], _SHAPES[:, known + _YEAR] - _SHAPES[:, known]
    changes, columns = changes - changes.mean(), columns - columns.mean(axis=1)[:, None]
    products = columns @ changes
    sizes = products / np.maximum(np.einsum("ij,ij->i", columns, columns), 1e-3)
    best = int(np.argmax(sizes * products))
    scatter = np.std(changes - sizes[best] * columns[best])
    if abs(sizes[best]) * np.ptp(columns[best]) > _CLEAR * scatter:
        shape = _SHAPES[best, : len(y)] - _SHAPES[best, -1]
        curve[: len(shape)] = sizes[best] * shape
    return curve
