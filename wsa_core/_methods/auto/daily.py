"""Daily data: the model-based decomposition, with the feasts that a survey of its weeks finds."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy.special import chdtrc

from wsa_core._arrays import Floats, Ints
from wsa_core._calendar.defaults import default_columns
from wsa_core._methods.amb import AMB
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.events import Event, events_of
from wsa_core._methods.auto.survey import Survey, is_young, survey
from wsa_core._methods.base import Decomposition, Model, Outlier, Problem
from wsa_core._methods.design import build_design
from wsa_core._methods.robust import Robust
from wsa_core._notices import Notice
from wsa_core._timeline import WEEKLY, Timeline

_METHOD = AMB(search_kinds=("AO", "LS"))
_ALL_PARTS = ("week", "month", "year")
_CHANCE = 0.002  # of seeing a pattern in the week or the month where there is none
# Successive changes share a day's noise, which raises that test's variance by up to this factor.
_OVERLAP = 1.5
_CLEAR = 3.5  # a holiday's t ratio


@dataclass(frozen=True)
class DailyModel(Model):
    """AMB's model, which took the events for further regressors."""

    amb: Model
    _events: Sequence[Event]
    _centres: Floats  # of the design's regressors, then of the events
    _adjusts: bool

    @property
    def choices(self) -> dict[str, Any]:
        return self.amb.choices

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        if not self._adjusts:
            return np.zeros(future.length), np.zeros(future.length)
        return self.amb.project(future, _joined(regressors, self._events, future) - self._centres)

    def describe(self) -> list[str]:
        return self.amb.describe()

    def coefficients(self) -> pl.DataFrame:
        return self.amb.coefficients()


class Daily:
    """The steps for one series, whose `y` is on the scale of estimation."""

    loan = None

    def __init__(self, problem: Problem, fixed: Choices) -> None:
        self._given, self.choices = problem, fixed
        known = events_of(problem.country)
        if fixed.parts is None:
            surveyed = self._survey.events if self._survey else ()
            events = tuple(name for name in surveyed if known[name].moving)
            self.choices = dataclasses.replace(fixed, events=events)
        self._method = _METHOD.with_choices(fixed.daily) if fixed.daily else _METHOD
        names = [name for name in self.choices.events if name in known]
        self._events = [known[name] for name in names]
        design = problem.design
        columns = _joined(design.regressors, self._events, problem.timeline)
        self._centres = columns[design.usable].mean(axis=0)
        self._problem = dataclasses.replace(
            problem,
            design=dataclasses.replace(
                design, names=(*design.names, *names), regressors=columns - self._centres
            ),
            known_outliers=self._without_fading(problem.known_outliers),
        )

    def outliers(self) -> Sequence[Outlier]:
        return self._method.find_outliers(self._problem, None)

    def decompose(self, outliers: Sequence[Outlier]) -> Decomposition:
        parts = self._method.decompose(self._problem, None, self._without_fading(outliers))
        kept = self.choices.parts
        if kept is None:
            kept = _ALL_PARTS if self._has_pattern(parts.model) else ()
        self.choices = dataclasses.replace(self.choices, parts=kept, daily=parts.model.choices)
        adjusts = bool(kept) or not all(self._given.design.optional)
        model = DailyModel(parts.model, self._events, self._centres, adjusts)
        if adjusts:
            return dataclasses.replace(parts, model=model)
        nothing = np.zeros(len(parts.trend))
        extras = {
            name: nothing if name.startswith("seasonal_") else column
            for name, column in parts.extras.items()
        }
        return dataclasses.replace(
            parts, seasonal=nothing, calendar=nothing, extras=extras, model=model
        )

    def _without_fading(self, outliers: Sequence[Outlier]) -> tuple[Outlier, ...]:
        if any(outlier.kind == "TC" for outlier in outliers):
            self._given.warn(
                Notice(
                    "Daily data take no outlier of kind 'TC', so it is treated as 'AO'. Exclude "
                    "the days that it lasts.",
                    "model_replaced",
                    subject="temporary change",
                )
            )
        return tuple(Outlier(shock.position) if shock.kind == "TC" else shock for shock in outliers)

    @cached_property
    def _survey(self) -> Survey | None:
        """Return a survey of the weekly means, or None if there are too few of them."""
        problem = self._given
        days, count = problem.timeline, problem.timeline.length // WEEKLY
        weeks = Timeline(days.first + WEEKLY - 1, WEEKLY, count)
        table = problem.y[: count * WEEKLY].reshape(count, WEEKLY)
        open_days = np.isnan(table).mean(axis=0) < 0.5
        if not open_days.any():
            return None
        means = table[:, open_days].mean(axis=1)
        usable = ~np.isnan(means)
        holidays = default_columns(problem.country, weeks, ()) if problem.country else []
        design = build_design(weeks, usable, holidays)
        weekly = Problem(problem.name, means, problem.log, design, (), usable, means)
        weekly = dataclasses.replace(weekly, country=problem.country)
        return None if is_young(weekly) else survey(weekly, Robust().outlier_threshold)

    def _has_pattern(self, model: Model) -> bool:
        if self._survey and (self._survey.parts or self._survey.events):
            return True
        holidays = model.coefficients().filter(pl.col("term").is_in(self._given.design.names))
        if (holidays["t"].abs() > _CLEAR).any():
            return True
        y, timeline = self._given.y, self._given.timeline
        day_of_month = (timeline.dates - timeline.dates.astype("datetime64[M]")).astype(np.int64)
        cycles = (timeline.days % WEEKLY, day_of_month)
        has_month_days = bool(model.choices.get("month_days"))
        return has_month_days or any(_depends_on(y, places) for places in cycles)


def _joined(regressors: Floats, events: Sequence[Event], timeline: Timeline) -> Floats:
    return np.column_stack([regressors, *(event(timeline) for event in events)])


def _depends_on(y: Floats, places: Ints) -> bool:
    """Say whether the daily changes differ by place in a cycle, by Kruskal and Wallis's test."""
    known = ~np.isnan(y)
    changes, places = np.diff(y[known]), places[known][1:]
    _, tied, counts = np.unique(changes, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[tied] - len(changes) / 2
    sizes, sums = np.bincount(places), np.bincount(places, ranks)
    between = (sums**2 / np.maximum(sizes, 1)).sum() / max(ranks.var(), 1e-12)
    return bool(chdtrc((np.count_nonzero(sizes) - 1) / _OVERLAP, between / _OVERLAP) < _CHANCE)
