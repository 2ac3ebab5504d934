"""The settings of `auto`, and its steps."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, ClassVar, Self, cast

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.auto import scales
from wsa_core._methods.auto.account import Account
from wsa_core._methods.auto.borrowed import FEWEST_WEEKS
from wsa_core._methods.auto.bounds import apparent_bounds, checked_bounds
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.daily import FEWEST_DAYS, Daily
from wsa_core._methods.auto.damping import find_ceilings
from wsa_core._methods.auto.lenders import Lenders
from wsa_core._methods.auto.model import AutoModel
from wsa_core._methods.auto.overrules import Overrules
from wsa_core._methods.auto.restoring import Amounts, Ratios, as_amounts, as_ratios
from wsa_core._methods.auto.survey import is_young
from wsa_core._methods.auto.weekly import Weekly
from wsa_core._methods.base import Damped, Decision, Decomposition, Method, Outlier, Peer, Problem
from wsa_core._methods.checks import date_ranges, names, require_flag
from wsa_core._methods.robust import Robust
from wsa_core._notices import Notice
from wsa_core._numerics.bounds import UNBOUNDED, Bounds
from wsa_core._timeline import DAILY, WEEKLY, Series, Timeline

# Weeks with values: fewer say too little about what a series resembles, and more need no help.
_BORROWING_AGES = range(FEWEST_WEEKS, 156)

# Raise it when a change in this package changes results.
_VERSION_OF_RULES = 2
# The version that `Robust`, whose estimation this package uses, had in the first `auto`.
_FIRST_ROBUST = 2


class _DerivedVersion:
    """The version of `auto`, which rises with that of its rules or of `Robust`."""

    def __get__(self, instance: object, owner: type) -> int:
        return _VERSION_OF_RULES + Robust.version - _FIRST_ROBUST


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The method that chooses as a careful analyst would, and gives its reasons in `decisions`.

    It picks the scale, the patterns and the calendar effects that the data support, keeps totals
    and bounds, and gives a crisis no season. Weekly data are estimated as by `Robust`, and daily
    data by a regression of its own. See `docs/auto.md`.

    Parameters
    ----------
    bounds
        The least and the greatest possible value, such as (0, 100) for a percentage. By default a
        series with no negative value stays at zero or above, and an evident share within 1 or 100.
    search_outliers
        Whether to look for outliers, beside those that the caller names.
    drop, keep
        What to leave out, and what to have whatever the evidence: a holiday, a feast such as
        "Easter", one of its windows, "public holidays" or "monthly pattern". All other choices stay
        as they are. `decisions` and `effects` show the names.
    seasonal
        True forces a seasonal pattern and False forbids one. By default the data decide.
    crises
        The first and last date of each crisis, in place of those that would be found. An empty
        list means that there is none.
    lenders
        The series of its panel from which a young series takes its pattern, in place of those that
        resemble it most. An empty list means that it borrows none.
    """

    name: ClassVar[str] = "auto"
    version: ClassVar[int] = cast(int, _DerivedVersion())
    spacings: ClassVar[tuple[int, ...]] = (WEEKLY, DAILY)
    outlier_kinds: ClassVar[tuple[str, ...]] = Robust.outlier_kinds
    transient_decay: ClassVar[float] = Robust.transient_decay
    holds_choices: ClassVar[bool] = True
    logs_take_zeros: ClassVar[bool] = True
    full_calendar: ClassVar[bool] = True
    _centres_regressors: ClassVar[bool] = True
    _safer_method: ClassVar[str | None] = None

    bounds: tuple[float | None, float | None] | None = None
    search_outliers: bool = True
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    seasonal: bool | None = None
    crises: Sequence[tuple[Any, Any]] | None = None
    lenders: Sequence[str] | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "drop": names("drop", self.drop),
            "keep": names("keep", self.keep),
        }
        if self.bounds is not None:
            checked["bounds"] = checked_bounds(self.bounds)
        if self.crises is not None:
            checked["crises"] = tuple(sorted(set(date_ranges(self.crises, "crises"))))
        if self.lenders is not None:
            checked["lenders"] = names("lenders", self.lenders)
        if self.seasonal is not None:
            require_flag("seasonal", self.seasonal)
            checked["seasonal"] = bool(self.seasonal)
        require_flag("search_outliers", self.search_outliers)
        for setting, value in checked.items():
            object.__setattr__(self, setting, value)

    @property
    def held(self) -> Choices:
        """Return the choices that are fixed until a review: none, unless `with_choices` set any."""
        return Choices()

    def with_choices(self, choices: Mapping[str, Any]) -> Self:
        settings = {option.name: getattr(self, option.name) for option in dataclasses.fields(Auto)}
        return cast(Self, _WithChoices(**settings, choices=Choices.from_json(choices)))

    def minimum_length(self, timeline: Timeline) -> int:
        if timeline.step == DAILY:
            return FEWEST_DAYS
        return FEWEST_WEEKS if self.held.borrowed else super().minimum_length(timeline)

    def choose_transform(self, values: Floats, timeline: Timeline) -> Decision:
        fresh = scales.judge(values, timeline).transform
        fixed_scale = self.held.scale
        if fixed_scale is None or (fixed_scale == "log") == (fresh.choice == "log"):
            return fresh
        reason = f"held until the next review, though {fresh.reason}"
        return Decision("transform", "log" if fixed_scale == "log" else "none", reason)

    def find_outliers(self, problem: Problem, trend: Floats | None) -> Sequence[Outlier]:
        if not self._searches(problem):
            return problem.known_outliers
        return self._steps(problem).outliers()

    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        steps, timeline = self._steps(problem), problem.timeline
        parts = steps.decompose(outliers)
        given = checked_bounds(self.bounds) if self.bounds else None
        bounds = given or apparent_bounds(_usable_values(problem), self.held.bounds)
        choices = dataclasses.replace(steps.choices, bounds=bounds)
        outside = (problem.observed < bounds[0]) | (problem.observed > bounds[1])
        if self.bounds and outside.any():
            problem.warn(
                Notice(
                    f"Values lie outside the bounds on {timeline.name_dates(outside)}, and so may "
                    "their adjusted values. Correct them, or widen the bounds.",
                    "outside_bounds",
                    days=timeline.dates[outside].tolist(),
                )
            )
        restore: Ratios | Amounts
        if problem.log:
            year_ahead = None
            if steps.loan and is_young(problem):
                year_ahead = steps.loan.effects(timeline.following(round(timeline.per_year)))[0]
            parts, restore = as_ratios(
                parts, problem, steps.in_use, bounds, self.crises, year_ahead
            )
        else:
            roots = choices.scale == "root"
            parts, restore = as_amounts(parts, problem, steps.in_use, roots, bounds)
        account = Account(
            dataclasses.replace(steps.applied, bounds=bounds),
            self._overrules(problem.country),
            self.crises,
            self.lenders,
            bounds_are_given=self.bounds is not None,
            holidays=list(compress(problem.design.names, problem.design.optional)),
        )
        model = AutoModel(parts.model, choices, account, steps.loan, restore, timeline)
        return dataclasses.replace(parts, model=model)

    @classmethod
    def _bounds_of_choices(cls, choices: Mapping[str, Any]) -> Bounds:
        return Choices.from_json(choices).bounds or UNBOUNDED

    def _require_known_names(self, country: str | None) -> None:
        self._overrules(country).require_known()

    def _overrules(self, country: str | None) -> Overrules:
        return Overrules(country, self.drop, self.keep, self.seasonal)

    def _damped(
        self, series: Series, seasonal: Floats, calendar: Floats, breaks: Sequence[int]
    ) -> Damped:
        factors = np.exp(seasonal + calendar)
        ceilings = find_ceilings(series.values, factors, series.timeline, breaks, self.crises)
        return ceilings.applied(series.values, seasonal, calendar)

    def _shortest_borrower(self, timeline: Timeline) -> int | None:
        return FEWEST_WEEKS if timeline.step == WEEKLY else None

    def _choices_after_edit(
        self, choices: Mapping[str, Any], before: Method, borrowed: Mapping[str, Any] | None
    ) -> Mapping[str, Any]:
        assert isinstance(before, Auto)
        kept = dict(choices)
        if before.bounds != self.bounds:
            kept["bounds"] = None
        # A series that has outgrown borrowing keeps the pattern that its own is learnt on top of.
        if before.lenders != self.lenders and (borrowed or not self.lenders):
            kept["borrowed"] = (borrowed or {}).get("borrowed")
        return kept

    def _borrowed_part(self, choices: Mapping[str, Any]) -> dict[str, Any] | None:
        pattern = Choices.from_json(choices).borrowed
        return Choices(borrowed=pattern).as_json() if pattern else None

    def _named_lenders(self) -> Sequence[str] | None:
        return self.lenders

    def _wants_pattern(self, series: Series) -> bool:
        weeks = np.count_nonzero(~np.isnan(series.values))
        return series.timeline.step == WEEKLY and weeks in _BORROWING_AGES

    @classmethod
    def _borrowed_choices(
        cls, young: Sequence[Peer], panel: Sequence[Peer]
    ) -> dict[str, dict[str, Any]]:
        lenders = Lenders(panel, fitted_by=Auto())
        return {
            borrower.series.name: Choices(borrowed=pattern).as_json()
            for borrower in young
            if (pattern := lenders.pattern_for(borrower)) is not None
        }

    def _searches(self, problem: Problem) -> bool:
        return bool(self.search_outliers and problem.searchable.any())

    def _steps(self, problem: Problem) -> Weekly | Daily:
        """Return the steps for a series on its scale of estimation, made once for each problem."""
        if Auto not in problem.workings:
            values, fixed = _usable_values(problem), self.held
            if fixed.scale is None or (fixed.scale == "log") != problem.log:
                scale = scales.scale_for(values, problem.timeline, problem.log)
                fixed = dataclasses.replace(fixed, scale=scale)
            y = scales.on_scale(values, problem.timeline, fixed.scale or "plain")
            scaled = dataclasses.replace(problem, y=y)
            searches, overrules = self._searches(problem), self._overrules(problem.country)
            overrules.require_known([problem.timeline.step])
            if problem.timeline.step == WEEKLY:
                limit = Robust().outlier_threshold if searches else None
                problem.workings[Auto] = Weekly(scaled, fixed, overrules, limit)
            else:
                problem.workings[Auto] = Daily(scaled, fixed, overrules, searches)
        return problem.workings[Auto]


@dataclass(frozen=True, kw_only=True)
class _WithChoices(Auto):
    """An `Auto` that carries the choices of an earlier fit, which are no settings of the user's."""

    choices: Choices = field(hash=False, repr=False)

    @property
    def held(self) -> Choices:
        return self.choices


def _usable_values(problem: Problem) -> Floats:
    return np.where(problem.design.usable, problem.observed, np.nan)
