"""The settings of `auto`, and its steps."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, cast

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.auto import scales
from wsa_core._methods.auto.borrowed import FEWEST_WEEKS
from wsa_core._methods.auto.bounds import apparent_bounds, checked_bounds
from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.daily import FEWEST_DAYS, Daily
from wsa_core._methods.auto.damping import find_ceilings
from wsa_core._methods.auto.lenders import Lenders
from wsa_core._methods.auto.model import AutoModel
from wsa_core._methods.auto.restoring import Amounts, Ratios, as_amounts, as_ratios
from wsa_core._methods.auto.survey import is_young
from wsa_core._methods.auto.weekly import Weekly
from wsa_core._methods.base import Damped, Decision, Decomposition, Method, Outlier, Peer, Problem
from wsa_core._methods.checks import require_flag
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

    bounds: tuple[float, float] | None = None
    search_outliers: bool = True

    def __post_init__(self) -> None:
        if self.bounds is not None:
            object.__setattr__(self, "bounds", checked_bounds(self.bounds))
        require_flag("search_outliers", self.search_outliers)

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
        bounds = self.bounds or apparent_bounds(_usable_values(problem), self.held.bounds)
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
            parts, restore = as_ratios(parts, problem, steps.in_use, bounds, year_ahead)
        else:
            roots = choices.scale == "root"
            parts, restore = as_amounts(parts, problem, steps.in_use, roots, bounds)
        model = AutoModel(
            parts.model,
            choices,
            self.bounds is not None,
            steps.loan,
            restore,
            timeline,
            any(problem.design.optional),
        )
        return dataclasses.replace(parts, model=model)

    @classmethod
    def _bounds_of_choices(cls, choices: Mapping[str, Any]) -> Bounds:
        return Choices.from_json(choices).bounds or UNBOUNDED

    @classmethod
    def _damped(
        cls, series: Series, seasonal: Floats, calendar: Floats, breaks: Sequence[int]
    ) -> Damped:
        factors = np.exp(seasonal + calendar)
        ceilings = find_ceilings(series.values, factors, series.timeline, breaks)
        return ceilings.applied(series.values, seasonal, calendar)

    def _shortest_borrower(self, timeline: Timeline) -> int | None:
        return FEWEST_WEEKS if timeline.step == WEEKLY else None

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
            searches = self._searches(problem)
            if problem.timeline.step == WEEKLY:
                limit = Robust().outlier_threshold if searches else None
                problem.workings[Auto] = Weekly(scaled, fixed, limit)
            else:
                problem.workings[Auto] = Daily(scaled, fixed, searches)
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
