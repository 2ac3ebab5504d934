"""How likely a jump in the last weeks is to last, and the forecast that allows for both cases."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wsa_core._arrays import Floats
from wsa_core._timeline import WEEKLY, Timeline

_QUARTER = 13  # weeks, after which a jump is a new level
# Without precedents, a jump has an even chance at first, and is sure to last after so many weeks.
_PROVEN = 4
_BISECTIONS = 50


class Jump(NamedTuple):
    """A move of the level, which has lasted from a position to the end of the series."""

    position: int
    size: float


def chance_of_lasting(jump: Jump, adjusted: Floats, timeline: Timeline, steps: int) -> Floats:
    """Return the chance that a jump is still there at each step ahead.

    Its precedents are the earlier moves of at least half its size that lasted as long as it has.
    `adjusted` is on the scale where components add up.
    """
    week, age = WEEKLY // timeline.step, timeline.length - jump.position
    reach = min(steps, _QUARTER * week)
    if age >= _QUARTER * week or jump.position <= age + reach or not jump.size:
        return np.ones(steps)
    spans = sliding_window_view(adjusted[: jump.position], 1 + age + reach)
    is_there = (spans[:, 1:] - spans[:, :1]) / jump.size > 0.5
    precedents = is_there[is_there[:, :age].all(axis=1), age:]
    prior = 0.5 + 0.5 * min(age / (_PROVEN * week), 1)
    # Once a precedent has passed it stays so, though another may have come by then.
    lasted = np.logical_and.accumulate(precedents, axis=1).sum(axis=0)
    return np.pad((lasted + prior) / (len(precedents) + 1), (0, steps - reach), "edge")


def mixed_quantile(deviations: Floats, size: float, chance: Floats, probability: float) -> Floats:
    """Return a quantile of normal errors about zero, or about `-size` if a jump should pass."""
    from scipy.special import ndtr

    low, high = min(-size, 0) - 10 * deviations, max(-size, 0) + 10 * deviations
    deviations = np.maximum(deviations, 1e-300)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        below = chance * ndtr(middle / deviations)
        below += (1 - chance) * ndtr((middle + size) / deviations)
        short = below < probability
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2
