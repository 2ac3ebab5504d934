"""Where a factor applies to only a part of a value, and the rest passes through as an amount.

That is so in a crisis, and wherever a small factor would invent a figure.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, TypeAlias

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.auto.crisis import Crisis, find_crises, seasonal_share, stated_crises
from wsa_core._methods.base import Damped
from wsa_core._numerics.gaps import bridged
from wsa_core._timeline import WEEKLY, Timeline

# Adjustment adds at most this multiple of the level to a value.
_MOST_ADDED = 2.0
_FADING, _REACH = 8, 52  # weeks

# The first and last date of each crisis, if the user has stated them.
StatedCrises: TypeAlias = Sequence[tuple[date, date]] | None


class Ceilings(NamedTuple):
    """The greatest level to which each factor applies, which may be infinite, and the crises."""

    levels: Floats
    crises: list[Crisis]

    def applied(self, observed: Floats, seasonal: Floats, calendar: Floats) -> Damped:
        """Return the log factors of whole values, given those of the parts under the ceilings."""
        factors = np.exp(seasonal + calendar)
        above = observed > self.levels * factors
        share = np.ones(len(observed))
        share[above] = seasonal_share(observed[above], factors[above], self.levels[above])
        return Damped.by(share, seasonal, calendar)


def find_ceilings(
    observed: Floats,
    factors: Floats,
    timeline: Timeline,
    breaks: Sequence[int],
    stated: StatedCrises,
) -> Ceilings:
    """Return the ceilings of a series with gaps or zeros, which has declared level `breaks`."""
    known = observed >= 0
    levels = np.full(len(observed), np.inf)
    if not (observed > 0).any():
        return Ceilings(levels, [])
    lifted = factors < 1
    level = _level(np.where(known, observed, 0), factors * known, timeline)
    levels[lifted] = _MOST_ADDED * level[lifted] / (1 - factors[lifted])
    adjusted = np.exp(bridged(np.log(np.where(observed > 0, observed / factors, np.nan))))
    if stated is None:
        crises = find_crises(adjusted * factors, factors, timeline, breaks)
    else:
        crises = stated_crises(adjusted * factors, factors, timeline, breaks, stated)
    for start, stop, normal in crises:
        levels[start:stop] = normal
    return Ceilings(levels, crises)


def _level(observed: Floats, factors: Floats, timeline: Timeline) -> Floats:
    """Return the values around each date over their factors. One with a small factor counts little.

    So a closure that did not come leaves the level nearly where it was.
    """
    week = WEEKLY // timeline.step
    reach = _REACH * week
    kernel = np.exp(-np.abs(np.arange(-reach, reach + 1)) / (_FADING * week))
    values, weights = (np.convolve(each, kernel)[reach:-reach] for each in (observed, factors))
    return np.divide(values, weights, out=np.full(len(values), np.inf), where=values > 0)
