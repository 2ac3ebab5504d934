"""How a model splits its seasonal and calendar effects among the terms that it has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.design import Design
from wsa_core._timeline import Timeline

YEARLY_PATTERN, MONTHLY_PATTERN = "yearly pattern", "monthly pattern"
WEEKDAY_PATTERN = "weekday pattern"
DAYS_AROUND = ", the days around"  # It follows the name of a holiday or a feast.
# What the calendar effect is beside its named terms. It is mostly the constant that centres them.
REST_OF_CALENDAR = "rest of the calendar"


class NamedEffects(NamedTuple):
    """A model's effects by name, on the scale where they add up, for each week of a `Span`.

    The patterns are in rising order of length. A model may leave out what follows from its totals:
    `REST_OF_CALENDAR`, and any patterns that are further columns of its result.
    """

    patterns: dict[str, Floats]
    calendar: dict[str, Floats]


@dataclass(frozen=True, slots=True)
class Span:
    """The weeks of a fit, followed by any that its factors are projected for.

    Attributes
    ----------
    ahead
        The design's regressors in the weeks of `future`.
    baselines
        For each regressor, the value at which it is said to have no effect.
    """

    design: Design
    future: Timeline
    ahead: Floats
    baselines: Floats

    @property
    def timeline(self) -> Timeline:
        fitted = self.design.timeline
        return fitted.part(0, fitted.length + self.future.length)

    def continued(self, values: Floats) -> Floats:
        """Lengthen values of the fitted weeks by repeating the last through the future."""
        return np.concatenate([values, np.repeat(values[-1:], self.future.length, axis=0)])

    def regressor_effects(self, coefficients: Mapping[int, Floats | float]) -> dict[str, Floats]:
        """Return the effects of some regressors, given the coefficients by their column."""
        values = np.vstack([self.design.regressors, self.ahead]) - self.baselines
        return {
            self.design.names[column]: coefficient * values[:, column]
            for column, coefficient in coefficients.items()
        }


def added_up(*effects: Mapping[str, Floats]) -> dict[str, Floats]:
    """Join sets of effects, and add up those of the same name."""
    joined: dict[str, Floats] = {}
    for by_name in effects:
        for name, values in by_name.items():
            joined[name] = joined[name] + values if name in joined else values
    return joined
