"""Weekly data: the robust method, with the terms that a survey supports."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.auto.borrowed import Pattern, fit_size, unit_of
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.events import events_of
from wsa_core._methods.auto.survey import Survey, is_young, survey
from wsa_core._methods.base import Decomposition, Outlier, Problem
from wsa_core._methods.robust.estimation import Estimation
from wsa_core._methods.robust.method import decompose
from wsa_core._methods.robust.terms import CYCLES, Terms
from wsa_core._notices import Notice
from wsa_core._numerics.regression import median
from wsa_core._timeline import Timeline

_YEAR = 52


@dataclass(frozen=True)
class Loan:
    """A borrowed pattern, at the size that it has in the borrower."""

    pattern: Pattern
    size: float
    unit: float
    country: str | None
    first: int

    def effects(self, timeline: Timeline) -> tuple[Floats, Floats]:
        """Return the seasonal and calendar effects on the borrower's scale of estimation."""
        seasonal, calendar = self.pattern.effects(timeline, self.country, self.first)
        return self.size * self.unit * seasonal, self.size * self.unit * calendar


class Weekly:
    """The steps for one series, whose `y` is on the scale of estimation."""

    def __init__(self, problem: Problem, fixed: Choices, limit: float | None) -> None:
        self._fixed, self._limit = fixed, limit
        self.loan: Loan | None = None
        self.in_use = np.ones(problem.timeline.length, dtype=np.bool_)
        if fixed.borrowed and fixed.scale:
            unit = unit_of(np.where(problem.design.usable, problem.observed, np.nan), fixed.scale)
            loan = Loan(fixed.borrowed, 1.0, unit, problem.country, problem.timeline.first)
            effect = np.add(*loan.effects(problem.timeline))
            self.loan = dataclasses.replace(loan, size=fit_size(problem.y, effect)[0])
            problem = dataclasses.replace(problem, y=problem.y - self.loan.size * effect)
            if fixed.borrowed.lenders:  # The holidays that it has hardly seen come with the loan.
                problem.notices[:] = [n for n in problem.notices if n.code != "holidays_too_rare"]
            else:
                problem.warn(
                    Notice(
                        "It is too short to have a pattern of its own, and no longer series of its "
                        "panel has one that fits it, so it is passed through unadjusted.",
                        "no_pattern_to_borrow",
                    )
                )
        self._problem = problem

    @cached_property
    def _survey(self) -> Survey:
        """Survey the series without the fixed choices, so that fixing them changes no outlier."""
        problem = self._problem
        if not is_young(problem):
            return survey(problem, self._limit)
        estimation = Estimation(problem, problem.known_outliers)
        _, residual = estimation.fit_fixed_pattern(self._terms(Choices(parts=())), self._limit)
        return Survey(estimation.outliers(residual)[0], (), (), None)

    def outliers(self) -> Sequence[Outlier]:
        return self._survey.outliers

    @cached_property
    def choices(self) -> Choices:
        """Return the fixed choices, completed by the survey if they leave the parts open."""
        if self._fixed.parts is not None:
            return self._fixed
        surveyed = self._survey
        changed_on = None
        if surveyed.changed_at is not None:
            changed_on = self._problem.timeline.date_at(surveyed.changed_at)
        return dataclasses.replace(
            self._fixed, parts=surveyed.parts, events=surveyed.events, changed_on=changed_on
        )

    def decompose(self, outliers: Sequence[Outlier]) -> Decomposition:
        problem, terms = self._problem, self._terms(self.choices)
        parts = decompose(problem, terms, outliers, centred=True)
        seasonal, calendar = parts.seasonal, parts.calendar
        doubt = 0.0
        if self.loan:
            borrowed = self.loan.effects(problem.timeline)
            seasonal, calendar = seasonal + borrowed[0], calendar + borrowed[1]
            doubt = self.loan.unit * self.loan.pattern.error
        elif "year" not in terms.parts:
            # A pattern as small as the error of one harmonic would have gone unseen.
            changes = np.abs(np.diff(problem.y[problem.design.usable]))
            doubt = median(changes) * np.sqrt(2 / problem.design.count)
        errors = {
            name: np.hypot(parts.extras[name], doubt) for name in ("adjusted_se", "change_se")
        }
        return dataclasses.replace(
            parts, seasonal=seasonal, calendar=calendar, extras={**parts.extras, **errors}
        )

    def _terms(self, choices: Choices) -> Terms:
        problem, parts = self._problem, choices.parts or ()
        design, events = problem.design, events_of(problem.country)
        regressors = [
            index
            for index, optional in enumerate(design.optional)
            if "holidays" in parts or not optional
        ]
        changed_at = problem.timeline.position(choices.changed_on) if choices.changed_on else None
        if changed_at is not None and not _YEAR <= changed_at <= design.timeline.length - _YEAR:
            changed_at = None  # it was fixed on a longer span
        return Terms(
            design,
            regressors,
            range(len(design.names)) if "lags" in parts else (),
            cycles=[cycle for cycle in CYCLES if cycle in parts],
            dated={name: events[name] for name in choices.events if name in events},
            changed_at=changed_at,
        )
