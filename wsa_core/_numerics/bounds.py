"""The means to keep an adjusted series between the least and the greatest value it can have."""

import math
from typing import TypeAlias

import numpy as np

from wsa_core._arrays import Floats

Bounds: TypeAlias = tuple[float, float]
UNBOUNDED: Bounds = (-math.inf, math.inf)

# A week keeps at least this part of the distance from a bound that a ratio would leave it.
_KEPT = 0.25


def kept_within(observed: Floats, adjusted: Floats, usual: Floats, bounds: Bounds) -> Floats:
    """Return the adjusted series, kept off its bounds.

    An effect that would take a week to a bound or past it is removed as a ratio instead.
    `usual` is the level of the series. A week that was observed out of bounds is left alone.
    """
    for sign, bound in zip((1, -1), bounds, strict=True):
        if np.isfinite(bound):
            room, effect = sign * (observed - bound), sign * (observed - adjusted)
            level = np.maximum(sign * (usual - bound), 1e-300)
            least = _KEPT * room * (level / (level + np.maximum(effect, 0)))
            adjusted = np.where(
                (room >= 0) & (room - effect < least), bound + sign * least, adjusted
            )
    return adjusted


def log_excess(adjusted: Floats, kept: Floats) -> Floats:
    """Return what a log factor must gain for an adjusted value to become the one that is kept."""
    # The margin keeps rounding from taking a week that lies on a bound past it.
    return np.log(adjusted / kept) * (1 + 1e-9)
