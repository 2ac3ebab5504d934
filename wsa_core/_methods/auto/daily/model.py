"""A fitted daily regression, and the account that it gives of itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from wsa_core._arrays import Floats, Ints
from wsa_core._errors import listing
from wsa_core._methods.auto.daily.day_types import WEEKDAY_NAMES
from wsa_core._methods.auto.daily.terms import DailyTerms, Group
from wsa_core._methods.base import Decision, Model
from wsa_core._methods.design import Design
from wsa_core._methods.robust.model import background_lines, turbulent_stretches
from wsa_core._numerics.regression import coefficient_table
from wsa_core._timeline import WEEKLY, Timeline


class UserRegressors(NamedTuple):
    """The design's columns that the user asked for, and how to centre them to a range of 1."""

    indices: Ints
    centres: Floats
    ranges: Floats

    @classmethod
    def of(cls, design: Design) -> Self:
        """Leave out the country's columns: the daily terms take far more from its table."""
        indices = np.flatnonzero(np.logical_not(design.optional))
        used = design.regressors[design.usable][:, indices]
        return cls(indices, used.mean(axis=0), np.ptp(used, axis=0))

    def scaled(self, regressors: Floats) -> Floats:
        """Pick these from all the design's regressors, and rescale them."""
        return (regressors[:, self.indices] - self.centres) / self.ranges


class Reported(NamedTuple):
    """The effects for the regression table, each with its standard error."""

    terms: Sequence[str]
    estimates: Floats
    errors: Floats


@dataclass(frozen=True)
class DailyModel(Model):
    """The coefficients, in the units of the problem, and what was learnt of the background."""

    _terms: DailyTerms
    _regressors: UserRegressors
    _peaks: Sequence[str]
    _groups: Mapping[str, Group]
    _coefficients: Floats
    _week_mean: float
    _calendar_mean: float
    _reported: Reported
    _calm_deviations: Floats
    _variance_multiples: Floats
    _closed_weekdays: Sequence[int]

    @property
    def turbulent_stretches(self) -> pl.DataFrame:
        """Return each stretch's `first` and `last` day, and its `peak` noise over calm days'."""
        return turbulent_stretches(self._timeline, self._variance_multiples)

    @property
    def _timeline(self) -> Timeline:
        return self._terms.timeline

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        scaled = self._regressors.scaled(regressors)
        columns = self._terms.columns_on(future, scaled, self._peaks, self._groups)
        effects = columns.effects(self._coefficients)
        calendar = effects.pop("calendar")
        seasonal = np.sum(list(effects.values()), axis=0)
        return seasonal - self._week_mean, calendar - self._calendar_mean

    def describe(self) -> list[str]:
        return background_lines("Daily", self._calm_deviations, self.turbulent_stretches)

    def coefficients(self) -> pl.DataFrame:
        """Return each regressor's coefficient, and the mean effect on each kind of day."""
        return coefficient_table(*self._reported, np.inf)

    @property
    def decisions(self) -> list[Decision]:
        if not any(group.part == "week" for group in self._groups.values()):
            return [Decision("seasonality", "none", "the data show no pattern")]
        shrunk = "each is kept as far as the data show it"
        patterns = "weekday, monthly and yearly" if self._terms.yearly else "weekday and monthly"
        decisions = [Decision("seasonality", f"{patterns} patterns", shrunk)]
        if self._terms.country:
            choice = "on their days, their days off in lieu, and the days around"
            decisions.append(Decision("public holidays", choice, shrunk))
        if names := [WEEKDAY_NAMES[weekday] for weekday in self._closed_weekdays]:
            reason = "they were zero or missing in most of the last weeks"
            decisions.append(Decision("closed days", listing(names, most=WEEKLY), reason))
        return decisions
