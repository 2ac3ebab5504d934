"""Weekly data: the robust method, with the terms that a survey supports."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.auto.borrowed import Pattern, fit_size, unit_of
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.events import events_of
from wsa_core._methods.auto.overrules import PATTERN_CHANGE, Overrules
from wsa_core._methods.auto.survey import PARTS, Survey, is_young, survey
from wsa_core._methods.base import Decomposition, Outlier, Problem
from wsa_core._methods.named_effects import MONTHLY_PATTERN, NamedEffects, added_up
from wsa_core._methods.robust.estimation import Estimation
from wsa_core._methods.robust.method import decompose
from wsa_core._methods.robust.terms import CYCLES, LAG, Terms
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

    def added_to(self, learnt: NamedEffects, timeline: Timeline) -> NamedEffects:
        """Add the borrowed effects, term by term, to those that the borrower has learnt itself."""
        lent = self.pattern.named_effects(timeline, self.country, self.first)
        patterns, calendar = (
            {name: self.size * self.unit * effect for name, effect in effects.items()}
            for effects in lent
        )
        return NamedEffects(
            added_up(learnt.patterns, patterns), added_up(learnt.calendar, calendar)
        )


class Weekly:
    """The steps for one series, whose `y` is on the scale of estimation."""

    def __init__(
        self, problem: Problem, fixed: Choices, overrules: Overrules, limit: float | None
    ) -> None:
        self._fixed, self._overrules, self._limit = fixed, overrules, limit
        self.loan: Loan | None = None
        self.in_use = np.ones(problem.timeline.length, dtype=np.bool_)
        if fixed.borrowed and fixed.scale:
            unit = unit_of(np.where(problem.design.usable, problem.observed, np.nan), fixed.scale)
            pattern = fixed.borrowed.overruled(overrules)
            loan = Loan(pattern, 1.0, unit, problem.country, problem.timeline.first)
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
        plain = self._terms(Choices(parts=()), Overrules())
        _, residual = estimation.fit_fixed_pattern(plain, self._limit)
        return Survey(estimation.outliers(residual)[0], (), (), None)

    def outliers(self) -> Sequence[Outlier]:
        return self._survey.outliers

    @cached_property
    def choices(self) -> Choices:
        """Return what `auto` has chosen, before the user's overrules are laid over it."""
        chosen = self._completed()
        return dataclasses.replace(chosen, kept=self._kept_events(chosen))

    def _kept_events(self, chosen: Choices) -> tuple[str, ...]:
        """Give each occasion that the user keeps its best-supported window, unless it has one."""
        overrules, problem, kept = self._overrules, self._problem, []
        events = events_of(problem.country)
        for name in overrules.keep:
            windows = [
                label
                for label in events
                if overrules.naming(label, [name]) and not overrules.drops(label)
            ]
            if not windows or not set(windows).isdisjoint(chosen.events):
                continue
            seen = [
                each for each in windows if np.ptp(events[each](problem.timeline)[self._usable])
            ]
            if earlier := [each for each in seen if each in chosen.kept]:
                kept.append(earlier[0])
            elif seen:
                kept.append(max(seen, key=lambda each: self._survey.support.get(each, 0)))
            else:
                text = f"{name!r} cannot be kept: it falls in no week that is learnt from."
                problem.warn(Notice(text, "setting_ignored", subject=f"keep {name}"))
        return tuple(dict.fromkeys(kept))

    @property
    def _usable(self) -> Bools:
        return self._problem.design.usable

    @cached_property
    def applied(self) -> Choices:
        """Return the choices that are in force: those of `auto`, with the overrules on top."""
        chosen, overrules = self.choices, self._overrules
        parts = set(chosen.parts or ()) - {"month"}
        if overrules.decides(MONTHLY_PATTERN, "month" in (chosen.parts or ())):
            parts.add("month")
        if overrules.seasonal and not (self.loan and self.loan.pattern.waves):
            parts.add("year")
        if overrules.seasonal is False:
            parts -= set(CYCLES)
        is_unchanging = overrules.seasonal is False or overrules.drops(PATTERN_CHANGE)
        events = [name for name in (*chosen.events, *chosen.kept) if not overrules.drops(name)]
        return dataclasses.replace(
            chosen,
            parts=tuple(part for part in PARTS if part in parts),
            events=tuple(events),
            changed_on=None if is_unchanging else chosen.changed_on,
        )

    def _completed(self) -> Choices:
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
        problem, terms = self._problem, self._terms(self.applied, self._overrules)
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

    def _terms(self, choices: Choices, overrules: Overrules) -> Terms:
        problem, parts = self._problem, choices.parts or ()
        design, events = problem.design, events_of(problem.country)
        regressors = [
            index
            for index, name in enumerate(design.names)
            if not design.optional[index] or overrules.decides(name, "holidays" in parts)
        ]
        lagged = [
            index
            for index, name in enumerate(design.names)
            if overrules.decides(name + LAG, "lags" in parts)
        ]
        changed_at = problem.timeline.position(choices.changed_on) if choices.changed_on else None
        if changed_at is not None and not _YEAR <= changed_at <= design.timeline.length - _YEAR:
            changed_at = None  # it was fixed on a longer span
        return Terms(
            design,
            regressors,
            lagged,
            cycles=[cycle for cycle in CYCLES if cycle in parts],
            dated={name: events[name] for name in choices.events if name in events},
            changed_at=changed_at,
        )
