"""The account that `auto` gives of a fit: each choice, its reason, and what would change it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import polars as pl

from wsa_core._errors import listing
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.damping import StatedCrises
from wsa_core._methods.auto.overrules import (
    HOLIDAYS,
    LATER_EFFECTS,
    PATTERN_CHANGE,
    Overrules,
)
from wsa_core._methods.auto.restoring import Amounts, Ratios
from wsa_core._methods.auto.weekly import Loan
from wsa_core._methods.base import Decision, Model
from wsa_core._methods.named_effects import MONTHLY_PATTERN, YEARLY_PATTERN
from wsa_core._methods.overrule import BY_THE_USER, Overrule
from wsa_core._methods.robust.terms import LAG
from wsa_core._timeline import WEEKLY, Timeline

_PART_NAMES = {"year": YEARLY_PATTERN, "month": MONTHLY_PATTERN}
Entries: TypeAlias = Iterator[tuple[Decision, Overrule]]


def _setting(name: str, value: object) -> Overrule:
    return Overrule(name, value, method="auto")


@dataclass(frozen=True)
class Account:
    """The choices that are in force, and the user's settings that had a part in them.

    Attributes
    ----------
    holidays
        The country's holidays that the series has seen often enough to estimate.
    """

    applied: Choices
    overrules: Overrules
    crises: StatedCrises
    lenders: Sequence[str] | None
    bounds_are_given: bool
    holidays: Sequence[str]

    def entries(
        self, underlying: Model, loan: Loan | None, restore: Ratios | Amounts, timeline: Timeline
    ) -> Entries:
        """Yield each decision of a fit, with the setting that changes it."""
        if self.applied.scale == "root":
            reason = "they steady the noise of counts"
            yield (
                Decision("scale", "estimated on square roots", reason),
                Overrule("transform", "log"),
            )
        yield from self._borrowing(loan)
        if timeline.step == WEEKLY:
            yield from self._patterns(loan)
            yield from self._public_holidays(loan)
        else:
            yield from self._of_daily_model(underlying)
        yield from self._events(underlying.coefficients(), timeline)
        yield from self._users_names()
        yield from self._crises(restore, timeline)
        yield from self._bounds()

    def _dropping(self, name: str) -> Overrule:
        """Return the setting that leaves something out, which may be to stop keeping it."""
        overrules = self.overrules
        if keeping := overrules.naming(name, overrules.keep):
            return _setting("keep", [kept for kept in overrules.keep if kept not in keeping])
        return _setting("drop", [*overrules.drop, name])

    def _borrowing(self, loan: Loan | None) -> Entries:
        reason = BY_THE_USER
        if loan and loan.pattern.lenders:
            if self.lenders is None:
                reason = "the series is short, and resembles these most"
            reason += f"; the pattern is {loan.size:.2f} times as large in it"
            lenders = listing([repr(name) for name in loan.pattern.lenders], most=12)
            yield Decision("borrowing", f"pattern from {lenders}", reason), _setting("lenders", [])
        elif self.lenders is not None:
            if self.lenders:
                reason = "the user chose lenders, but only a young weekly series in a panel borrows"
            yield Decision("borrowing", "none", reason), _setting("lenders", None)
        elif loan:
            reason = "the series is short, and no longer one has a pattern that fits it"
            yield Decision("borrowing", "none", reason), _setting("lenders", ["NAME"])

    def _seasonality(self, choice: str, reason: str) -> tuple[Decision, Overrule]:
        reason = reason if self.overrules.seasonal is None else BY_THE_USER
        return Decision("seasonality", choice, reason), _setting("seasonal", choice == "none")

    def _patterns(self, loan: Loan | None) -> Entries:
        applied = self.applied
        if parts := [name for part, name in _PART_NAMES.items() if part in (applied.parts or ())]:
            beyond = " beyond the borrowed one" if loan else ""
            yield self._seasonality(" and ".join(parts), f"kept as far as the data show it{beyond}")
        elif not loan or self.overrules.seasonal is False:
            yield self._seasonality("none", "the data show no yearly or monthly pattern")
        elif self.overrules.seasonal:
            yield self._seasonality("the borrowed pattern", BY_THE_USER)
        if applied.changed_on:
            reason = "the years since agree with each other, and not with those before"
            choice = f"relearnt from about {applied.changed_on}"
            yield Decision(PATTERN_CHANGE, choice, reason), self._dropping(PATTERN_CHANGE)

    def _public_holidays(self, loan: Loan | None) -> Entries:
        parts, overrules = self.applied.parts or (), self.overrules
        if not self.holidays or (loan and not parts) or overrules.drops(HOLIDAYS):
            return
        weeks = [
            text
            for part, ending, text in (
                ("holidays", "", "in their own week"),
                ("lags", LAG, "in the week after"),
            )
            if any(overrules.decides(name + ending, part in parts) for name in self.holidays)
        ]
        if not weeks:
            decision = Decision(HOLIDAYS, "left out", "none has an effect of its own")
            yield decision, _setting("keep", [*overrules.keep, HOLIDAYS])
            return
        is_own = {"holidays", "lags"}.isdisjoint(parts) or overrules.keeps(LATER_EFFECTS)
        reason = BY_THE_USER if is_own else "the data show such effects"
        yield Decision(HOLIDAYS, " and ".join(weeks), reason), self._dropping(HOLIDAYS)

    def _of_daily_model(self, underlying: Model) -> Entries:
        for decision in underlying.decisions:
            if decision.topic == "seasonality":
                yield self._seasonality(decision.choice, decision.reason)
            elif not self.overrules.drops(decision.topic):
                yield decision, self._dropping(decision.topic)

    def _events(self, coefficients: pl.DataFrame, timeline: Timeline) -> Entries:
        table = coefficients.select("term", "estimate", "t")
        for term, estimate, t in table.filter(pl.col("term").is_in(self.applied.events)).rows():
            if self.applied.scale == "log":
                size = f"{np.expm1(estimate):+.1%}"
            elif self.applied.scale == "root":
                size = f"about {2 * estimate:+.1%}"
            else:
                size = f"{estimate:+.3g}"
            moved = "its week" if timeline.step == WEEKLY else "the series"
            reason = f"each day of it moves {moved} by {size}; t = {t:.1f}"
            if self.overrules.keeps(term):
                reason = f"{BY_THE_USER}; {reason}"
            yield Decision("calendar", term, reason), self._dropping(term)

    def _users_names(self) -> Entries:
        """Yield what the user has dropped, and what is kept but has no row as an event."""
        overrules = self.overrules
        for name in overrules.drop:
            others = [other for other in overrules.drop if other != name]
            yield Decision("dropped", name, BY_THE_USER), _setting("drop", others)
        for name in overrules.keep:
            if not any(overrules.naming(event, [name]) for event in self.applied.events):
                others = [other for other in overrules.keep if other != name]
                yield Decision("kept", name, BY_THE_USER), _setting("keep", others)

    def _crises(self, restore: Ratios | Amounts, timeline: Timeline) -> Entries:
        crises = restore.crises if isinstance(restore, Ratios) else []
        reason = "the level rose suddenly, and what was added shows no season of its own"
        if self.crises is not None:
            reason = BY_THE_USER
        for start, stop, _ in crises:
            choice = f"additive from {timeline.date_at(start)} to {timeline.date_at(stop - 1)}"
            yield Decision("crisis", choice, reason), _setting("crises", [])
        if self.crises is not None and not crises:
            if self.crises:
                reason = "those that the user chose lie outside the series"
            if self.crises and isinstance(restore, Amounts):
                reason = "the user chose some, but all effects are amounts already"
            yield Decision("crisis", "none", reason), _setting("crises", None)
        if isinstance(restore, Ratios) and restore.limited.any():
            choice = f"additive on {timeline.name_dates(restore.limited)}"
            reason = "the series is usually low then but was not, so a ratio would invent a figure"
            yield Decision("limit", choice, reason), Overrule("transform", "none")

    def _bounds(self) -> Entries:
        low, high = self.applied.bounds or (-math.inf, math.inf)
        none = _setting("bounds", [-math.inf, math.inf])
        if self.bounds_are_given:
            decision = Decision("bounds", f"from {low:g} to {high:g}", "as set by the user")
            yield decision, _setting("bounds", None)
        elif math.isfinite(high):
            yield Decision("bounds", f"from 0 to {high:g}", "the values look like shares"), none
        elif math.isfinite(low):
            yield (
                Decision("bounds", "never below 0", "the values look like amounts or counts"),
                none,
            )
