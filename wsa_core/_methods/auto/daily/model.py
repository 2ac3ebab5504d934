"""A fitted daily regression, and the account that it gives of itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from wsa_core._arrays import Floats, Ints
from wsa_core._errors import listing
from wsa_core._methods.auto.daily.attribution import by_occasion, overruled_effects
from wsa_core._methods.auto.daily.blocks import Part
from wsa_core._methods.auto.daily.day_types import WEEKDAY_NAMES
from wsa_core._methods.auto.daily.terms import REGRESSORS, Columns, DailyTerms, Group
from wsa_core._methods.auto.overrules import CLOSED_DAYS, HOLIDAYS, Overrules
from wsa_core._methods.base import Decision, Model
from wsa_core._methods.design import Design
from wsa_core._methods.named_effects import (
    MONTHLY_PATTERN,
    REST_OF_CALENDAR,
    WEEKDAY_PATTERN,
    YEARLY_PATTERN,
    NamedEffects,
    Span,
    added_up,
)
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
    _users_overrules: Overrules
    _groups: Mapping[str, Group]
    _coefficients: Floats
    _week_means: Floats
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
        _, effects = self._effects_on(future, regressors)
        calendar = effects.pop("calendar")
        seasonal = np.sum(list(effects.values()), axis=0)
        return seasonal - self._week_means[-1], calendar - self._calendar_mean

    def _effects_on(
        self, timeline: Timeline, regressors: Floats
    ) -> tuple[Columns, dict[Part, Floats]]:
        """Return the columns on a timeline, and the effect of each part."""
        terms, peaks, scaled = self._terms, self._peaks, self._regressors.scaled(regressors)
        columns = terms.columns_on(timeline, scaled, peaks, self._groups)
        days = terms.day_types(timeline)
        overrules = self._users_overrules
        return columns, overruled_effects(
            terms, days, peaks, columns, self._coefficients, overrules
        )

    def _named_effects(self, span: Span) -> NamedEffects:
        terms, users = self._terms, self._regressors
        regressors = np.vstack([span.design.regressors, span.ahead])
        columns, effects = self._effects_on(span.timeline, regressors)
        week = effects["week"] + effects["week in season"] - span.continued(self._week_means)
        patterns = {WEEKDAY_PATTERN: week, MONTHLY_PATTERN: effects["month"]}
        if terms.yearly:
            patterns[YEARLY_PATTERN] = effects["year"]

        days = terms.day_types(span.timeline)
        estimated = by_occasion(terms, days, self._peaks, columns, self._coefficients)
        drops = self._users_overrules.drops
        calendar = {name: effect for name, effect in estimated.items() if not drops(name)}
        if group := self._groups.get(REGRESSORS):
            sizes = self._coefficients[group.columns] / users.ranges[group.kept]
            by_column = dict(zip(users.indices[group.kept].tolist(), sizes, strict=True))
            calendar = added_up(calendar, span.regressor_effects(by_column))
        rest = effects["calendar"] - self._calendar_mean - sum(calendar.values())
        return NamedEffects(patterns, calendar | {REST_OF_CALENDAR: rest})

    def describe(self) -> list[str]:
        return background_lines("Daily", self._calm_deviations, self.turbulent_stretches)

    def coefficients(self) -> pl.DataFrame:
        """Return each regressor's coefficient, and the mean effect on each kind of day."""
        return coefficient_table(*self._reported, np.inf)

    def _patterns_in_words(self) -> str:
        overrules = self._users_overrules
        if overrules.seasonal is False:
            return "none"
        others = [] if overrules.drops(MONTHLY_PATTERN) else ["monthly"]
        *first, last = ["weekday", *others, *(["yearly"] if self._terms.yearly else [])]
        return f"{', '.join(first)} and {last} patterns" if first else WEEKDAY_PATTERN

    @property
    def decisions(self) -> list[Decision]:
        if not any(group.part == "week" for group in self._groups.values()):
            return [Decision("seasonality", "none", "the data show no pattern")]
        shrunk = "each is kept as far as the data show it"
        decisions = [Decision("seasonality", self._patterns_in_words(), shrunk)]
        if self._terms.country:
            choice = "on their days, their days off in lieu, and the days around"
            decisions.append(Decision(HOLIDAYS, choice, shrunk))
        if names := [WEEKDAY_NAMES[weekday] for weekday in self._closed_weekdays]:
            reason = "they were zero or missing in most of the last weeks"
            decisions.append(Decision(CLOSED_DAYS, listing(names, most=WEEKLY), reason))
        return decisions
