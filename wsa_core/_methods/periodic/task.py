"""A series as these methods see it: an array without dates, and the periods to remove from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._errors import WsaError
from wsa_core._notices import Notice
from wsa_core._numerics.airline.fitting import Linearization, Search, linearize
from wsa_core._numerics.airline.model import Airline
from wsa_core._numerics.airline.outliers import MAX_ROUNDS, Shock
from wsa_core._numerics.convolution import repeat_last_cycle


def shortest_series(period: float) -> int:
    """Return the fewest values from which a pattern can be told: a little over two cycles."""
    return math.ceil(2 * period) + 4


@dataclass(frozen=True, slots=True)
class PeriodicProblem:
    """A series without dates, with its periods, its regressors and its known outliers."""

    y: Floats  # on the scale where components add up, with NaN in a gap
    log: bool
    periods: tuple[float, ...]
    names: Sequence[str]
    regressors: Floats  # a column for each name
    known: Sequence[Shock]
    warn: Callable[[str], None]
    place: Callable[[int], str]  # a position in the user's terms, as in "on 2020-03-21"
    month_day_count: int = 0  # that many of the last regressors are seasonal, and not the user's

    def __post_init__(self) -> None:
        present = int(self.observed.sum())
        needed = shortest_series(self.periods[-1])
        if present < needed:
            raise WsaError(
                f"The series is too short: it has {present} values, and period "
                f"{self.periods[-1]:g} needs {needed}. Supply a longer history, or leave that "
                "period out."
            )

    @property
    def observed(self) -> Bools:
        return ~np.isnan(self.y)

    def regress(self, search: Search | None = None, form: Airline | None = None) -> Linearization:
        """Fit the airline regression, and say what had to be left out."""
        form = form or Airline.of(self.periods)
        fit = linearize(form, self.y, self.regressors, self.known, search)
        for index, name in enumerate(self.names[: len(self.names) - self.month_day_count]):
            if index not in fit.kept:
                text = (
                    f"Regressor {name!r} is left out: the trend, the seasonal pattern or other "
                    "regressors account for it."
                )
                self.warn(Notice(text, "regressor_left_out", subject=name))
        for position, kind in sorted(set(self.known) - set(fit.shocks)):
            text = (
                f"The {kind} outlier {self.place(position)} is left out: the data cannot tell "
                "it from the level, a regressor or another outlier."
            )
            self.warn(Notice(text, "outlier_left_out", subject=f"{kind} {self.place(position)}"))
        if fit.exhausted:
            text = (
                f"The search for outliers stopped at its limit of {MAX_ROUNDS} rounds. Raise "
                "outlier_threshold, add regressors for holidays, or exclude a turbulent range."
            )
            remedy = {"outlier_threshold": None, "exclude": None}
            self.warn(Notice(text, "outlier_search_stopped", remedy=remedy))
        return fit


@dataclass(frozen=True, eq=False)
class PeriodRemoval:
    """The removal of one period, on the scale where components add up."""

    period: float
    seasonal: Floats
    trend: Floats
    choices: dict[str, Any]  # by the name of the setting
    description: str

    def project(self, count: int) -> Floats:
        """Return the next `count` values of the seasonal pattern."""
        return repeat_last_cycle(self.seasonal, self.period, count)
