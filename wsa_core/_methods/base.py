"""The contract between a method and everything that runs it.

A method sees one series on the scale where components add up (logs, if the adjustment is
multiplicative), with NaN wherever it must not learn. Dates, transforms, calendars, panels, storage
and revision policies are handled around it.
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import shorten
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats
from wsa_core._calendar.terms import Holiday
from wsa_core._errors import settings_repr
from wsa_core._methods.design import Design
from wsa_core._methods.named_effects import NamedEffects, Span
from wsa_core._methods.overrule import Overrule
from wsa_core._notices import Notice, as_notice
from wsa_core._numerics.bounds import UNBOUNDED, Bounds
from wsa_core._numerics.outliers import USUAL_DECAY
from wsa_core._timeline import WEEKLY, Series, Timeline


@dataclass(frozen=True, slots=True)
class Outlier:
    """A shock at a position of the timeline.

    Attributes
    ----------
    position
        The index of its week in `Problem.y`.
    kind
        "AO" (one week), "LS" (a level shift), "TC" (a temporary change, which fades at the
        method's `transient_decay`) or "WO" (a switch: up in one week and down in the next).
    effect, t
        Its size on the scale of `Problem.y`, and the t ratio of that; NaN until estimated.
    """

    position: int
    kind: str = "AO"
    effect: float = math.nan
    t: float = math.nan


class Decision(NamedTuple):
    """An automatic choice, in words for the user."""

    topic: str
    choice: str
    reason: str


@dataclass(frozen=True, slots=True)
class Problem:
    """One series, ready for a method.

    Attributes
    ----------
    y
        The values to learn from, in logs if `log`. NaN in gaps and in excluded ranges.
    design
        The `timeline`, the `usable` weeks, and the calendar's `regressors` with their `names`.
    known_outliers
        The outliers that the user named or an earlier vintage fixed. A search never drops them.
    searchable
        The weeks in which a search may add outliers; often none.
    observed
        The values as given, excluded ranges too: to be adjusted, never learnt from.
    country
        The code whose holidays are in the design, if any.
    breaks
        The positions of the level shifts that the user named, among the known outliers.
    workings
        A cache for what one step has worked out and the next would work out again. It is empty
        when the steps run in separate processes.
    """

    name: str
    y: Floats
    log: bool
    design: Design
    known_outliers: tuple[Outlier, ...]
    searchable: Bools
    observed: Floats
    notices: list[Notice] = field(default_factory=list)
    country: str | None = None
    breaks: tuple[int, ...] = ()
    workings: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def timeline(self) -> Timeline:
        return self.design.timeline

    def warn(self, message: str) -> None:
        """Tell the user of a departure from what was asked, in a full sentence.

        Pass a `Notice` to give it a code. Plain text gets the code "other".
        """
        if message not in self.notices:
            self.notices.append(as_notice(message, self.name))


def _inherit_repr(cls: type) -> None:
    """Pin a class's `__repr__`, or else `dataclass` would write one with every array in it."""
    setattr(cls, "__repr__", cls.__repr__)  # noqa: B010


class Model(ABC):
    """What a method estimated, beyond the components."""

    def __init_subclass__(cls) -> None:
        _inherit_repr(cls)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {shorten('; '.join(self.describe()), 150)}>"

    @property
    def choices(self) -> dict[str, Any]:
        """Return the settings that the method chose by itself, by name, as JSON values.

        They are stored with each vintage, and stay fixed between reviews. Estimated parameters
        do not belong here.
        """
        return {}

    @property
    def decisions(self) -> Sequence[Decision]:
        """Return what the method chose by itself and why, for the user to read."""
        return ()

    @abstractmethod
    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        """Return the seasonal and calendar effects of the weeks directly after the series."""

    def describe(self) -> list[str]:
        """Return a few lines about the model, for the summary."""
        return []

    def coefficients(self) -> pl.DataFrame:
        """Return the regression table: `term`, `estimate`, `std_error`, `t`, `p`, then others."""
        numbers = dict.fromkeys(("estimate", "std_error", "t", "p"), pl.Float64)
        return pl.DataFrame(schema={"term": pl.String, **numbers})

    # The names with an underscore are hooks for wsa's own methods. They are not public.

    def _overrules(self) -> Sequence[Overrule | None]:
        """Return the setting that changes each of the `decisions`, where one is known."""
        return [None] * len(self.decisions)

    def _named_effects(self, span: Span) -> NamedEffects:
        """Split the effects by term. Without this hook they stay whole."""
        return NamedEffects({}, {})


@dataclass(frozen=True, slots=True)
class Decomposition:
    """A method's result, on the scale of `Problem.y`, with a value in every week, gaps included."""

    trend: Floats
    seasonal: Floats
    calendar: Floats
    outlier: Floats
    outliers: Sequence[Outlier]
    model: Model
    # Further columns of the result. One named `seasonal_*` is a part of `seasonal`, and is
    # turned into a ratio with it; any other (`adjusted_se`) stays as it is.
    extras: Mapping[str, Floats] = field(default_factory=dict)


# Further columns that the engine understands. The first is the log of the factor that was applied
# over the full one: see `Damped`. The second is the noise of each week over that of calm ones.
DAMPING, TURBULENCE = "damping", "turbulence"


class Damped(NamedTuple):
    """Log factors that leave a part of some values alone, as what a crisis adds has no season.

    `share` is the part of the adjusted value to which the full factors apply.
    """

    seasonal: Floats
    calendar: Floats
    share: Floats

    @classmethod
    def by(cls, share: Floats, seasonal: Floats, calendar: Floats) -> Self:
        """Return the log factors of a whole, of which only a share has the given ones."""
        partly = share < 1
        full = seasonal[partly], (seasonal + calendar)[partly]
        seasonal_only, both = np.log1p(share[partly] * np.expm1(full))
        seasonal, calendar = seasonal.copy(), calendar.copy()
        seasonal[partly], calendar[partly] = seasonal_only, both - seasonal_only
        return cls(seasonal, calendar, share)


class Peer(Protocol):
    """A series of a panel, as a method sees it when it lends a pattern from one to another.

    Each call runs the series, with its own settings and calendar, under the method that is given.
    It raises a `WsaError` if that method cannot take the series.
    """

    @property
    def series(self) -> Series:
        """Return the series, which contains the observed values."""

    @property
    def method(self) -> "Method":
        """Return the method that the user chose for the series."""

    @property
    def country(self) -> str | None:
        """Return the country whose holidays the series has, if any."""

    def usable_values(self, method: "Method") -> Floats:
        """Return the values, with NaN in the weeks that are not to be learnt from."""

    def takes_logs(self, method: "Method") -> bool:
        """Say whether the series would be adjusted in logs."""

    def fitted_model(self, method: "Method") -> Model:
        """Fit the series, and return the model."""


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """Frozen settings with three steps, each of which may run in a process of its own.

    A subclass is a frozen dataclass whose fields are its settings. It needs a `name` and
    `decompose`; all else has a default. See `docs/custom-methods.md`.

    Attributes
    ----------
    name
        What `method=` and `wsa.toml` call it.
    version
        Raise it when results change, so that stored series are recomputed.
    spacings
        The days between observations that it accepts: 7 for weekly data, 1 for daily.
    outlier_kinds, transient_decay
        The kinds of `Outlier` that it takes, and what its "TC" keeps from one week to the next.
    joint, max_group
        Whether the series of a group are estimated together, and how many at most.
    lookahead
        How many weeks past the series' last it wants to see in `Design.ahead`.
    holds_choices
        Whether its `Model.choices` are fixed until a review under every revision policy.
    logs_take_zeros
        Whether it deals with values that have no log, which are then NaN in `Problem.y`.
    full_calendar
        Whether a country also gives it holidays seen only twice, and daily data's days off in lieu.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    spacings: ClassVar[tuple[int, ...]] = (WEEKLY,)
    outlier_kinds: ClassVar[tuple[str, ...]] = ("AO",)
    transient_decay: ClassVar[float] = USUAL_DECAY
    joint: ClassVar[bool] = False
    max_group: ClassVar[int] = 1
    lookahead: ClassVar[int] = 0
    holds_choices: ClassVar[bool] = False
    logs_take_zeros: ClassVar[bool] = False
    full_calendar: ClassVar[bool] = False
    steps: ClassVar[tuple[int, ...]]  # the name of `spacings` in wsa 0.1

    # The names with an underscore are hooks that only `auto` uses so far. They are not public.
    _centres_regressors: ClassVar[bool] = False
    _safer_method: ClassVar[str | None] = "auto"  # what a warning about its result recommends

    def __init_subclass__(cls) -> None:
        _inherit_repr(cls)
        cls.steps = cls.spacings

    def __repr__(self) -> str:
        return settings_repr(self)

    def minimum_length(self, timeline: Timeline) -> int:
        """Return the fewest usable observations that the method accepts."""
        return int(2 * timeline.per_year)

    def default_holidays(self, country: str) -> Sequence[Holiday] | None:
        """Return a holiday model to replace the country's one regressor per holiday, or None."""
        return None

    def choose_transform(self, values: Floats, timeline: Timeline) -> Decision | None:
        """Choose "log" or "none" in place of the usual test, or return None to leave it to that.

        NaN in `values` marks an unusable value.
        """
        return None

    def with_choices(self, choices: Mapping[str, Any]) -> Self:
        """Return a copy whose automatic (None) settings are set to an earlier `Model.choices`."""
        automatic = {key: value for key, value in choices.items() if getattr(self, key) is None}
        return dataclasses.replace(self, **automatic)

    def holding(self, choices: Mapping[str, Any]) -> Self:
        """Call `with_choices`, which had this name in wsa 0.1."""
        return self.with_choices(choices)

    def preliminary_trend(self, problem: Problem) -> Floats | None:
        """Return a first estimate of the trend, or None if the method needs none (step one).

        It runs before the calendar is known, so the design has no regressors.
        """
        return None

    def find_outliers(self, problem: Problem, trend: Floats | None) -> Sequence[Outlier]:
        """Return the known outliers, and any that a search adds (step two)."""
        return problem.known_outliers

    @abstractmethod
    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        """Estimate the components, taking the outliers' dates and kinds as given (step three)."""

    def decompose_together(
        self,
        problems: Sequence[Problem],
        trends: Sequence[Floats | None],
        outliers: Sequence[Sequence[Outlier]],
    ) -> list[Decomposition]:
        """Run step three for a group, whose timelines may differ. A joint method overrides it."""
        return [self.decompose(*step) for step in zip(problems, trends, outliers, strict=True)]

    @classmethod
    def _bounds_of_choices(cls, choices: Mapping[str, Any]) -> Bounds:
        """Return the limits that a fit with these `Model.choices` keeps its figures within."""
        return UNBOUNDED

    def _require_known_names(self, country: str | None) -> None:  # noqa: B027
        """Refuse a setting that names a holiday or an event which the country does not have."""

    def _damped(
        self, series: Series, seasonal: Floats, calendar: Floats, breaks: Sequence[int]
    ) -> Damped:
        """Return what a fit would make of full log factors, given the user's level shifts."""
        return Damped(seasonal, calendar, np.ones(len(seasonal)))

    def _shortest_borrower(self, timeline: Timeline) -> int | None:
        """Return the fewest values that suffice with a borrowed pattern, if it can borrow one."""
        return None

    def _choices_after_edit(
        self, choices: Mapping[str, Any], before: "Method", borrowed: Mapping[str, Any] | None
    ) -> Mapping[str, Any]:
        """Return a series' fixed choices without those that the settings `before` had made.

        `borrowed` has the choices that it borrows anew, if it does.
        """
        return choices

    def _borrowed_part(self, choices: Mapping[str, Any]) -> dict[str, Any] | None:
        """Return those of a result's choices that it borrowed from other series, if any."""
        return None

    def _named_lenders(self) -> Sequence[str] | None:
        """Return the only series to borrow a pattern from, if the user has named them."""
        return None

    def _wants_pattern(self, series: Series) -> bool:
        """Say whether a series should take its pattern from the others of its panel."""
        return False

    @classmethod
    def _borrowed_choices(
        cls, young: Sequence[Peer], panel: Sequence[Peer]
    ) -> dict[str, dict[str, Any]]:
        """Return, by name, the choices for `with_choices` of the young series that borrow."""
        return {}
