"""The contract between a method and everything that runs it.

A method sees one series on the scale where components add up (logs, if the adjustment is
multiplicative), with NaN wherever it must not learn. Dates, transforms, calendars, panels, storage
and revision policies are handled around it.
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import polars as pl

from wsa_core._arrays import Bools, Floats
from wsa_core._calendar.terms import Holiday
from wsa_core._methods.design import Design
from wsa_core._timeline import WEEKLY, Timeline


@dataclass(frozen=True, slots=True)
class Outlier:
    """A shock at a position of the timeline; its effect is on the scale of `Problem.y`."""

    position: int
    kind: str = "AO"
    effect: float = math.nan
    t: float = math.nan


@dataclass(frozen=True, slots=True)
class Problem:
    """One series, ready for a method."""

    name: str
    y: Floats  # NaN exactly where `design.usable` is False
    log: bool
    design: Design
    known: tuple[Outlier, ...]  # never dropped by a search
    searchable: Bools  # where a search may add outliers; often nowhere
    observed: Floats  # as given, excluded ranges too: to be adjusted, never learnt from
    notices: list[str] = field(default_factory=list)

    @property
    def timeline(self) -> Timeline:
        return self.design.timeline

    def warn(self, message: str) -> None:
        """Tell the user of a departure from what was asked, in a full sentence."""
        if message not in self.notices:
            self.notices.append(message)


class Model(ABC):
    """What a method estimated, beyond the components."""

    @property
    def choices(self) -> dict[str, Any]:
        """The settings that the method chose by itself, by name, as JSON values.

        They are stored with each vintage, and held fixed between reviews. Estimated parameters
        do not belong here.
        """
        return {}

    @abstractmethod
    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        """Seasonal and calendar effects of the weeks that directly follow the series."""

    @abstractmethod
    def describe(self) -> list[str]:
        """A few lines for the summary."""

    @abstractmethod
    def coefficients(self) -> pl.DataFrame:
        """The regression table: `term`, `estimate`, `std_error`, `t`, `p`, then any others."""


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


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """Frozen settings with three steps, each of which may run in a process of its own."""

    name: ClassVar[str]
    # Raise it when results change, so that stored series are recomputed.
    version: ClassVar[int] = 1
    steps: ClassVar[tuple[int, ...]] = (WEEKLY,)
    outlier_kinds: ClassVar[tuple[str, ...]] = ("AO",)
    # True if the series of a panel, or of a group in the pipeline, are estimated together.
    joint: ClassVar[bool] = False
    max_group: ClassVar[int] = 1
    # How many weeks past the series' last it wants to see in `Design.ahead`.
    lookahead: ClassVar[int] = 0

    def minimum_length(self, timeline: Timeline) -> int:
        """The fewest usable observations that the method accepts."""
        return int(2 * timeline.per_year)

    def default_holidays(self, country: str) -> Sequence[Holiday] | None:
        """A holiday model to use in place of the country's one regressor per holiday."""
        return None

    def with_choices(self, choices: Mapping[str, Any]) -> Self:
        """These settings, with those left automatic (None) set to an earlier `Model.choices`."""
        automatic = {key: value for key, value in choices.items() if getattr(self, key) is None}
        return dataclasses.replace(self, **automatic)

    def preliminary_trend(self, problem: Problem) -> Floats | None:
        """Step one. It runs before the calendar is known, so the design has no regressors."""
        return None

    def find_outliers(self, problem: Problem, trend: Floats | None) -> Sequence[Outlier]:
        """Step two: the known outliers, and any that a search adds."""
        return problem.known

    @abstractmethod
    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        """Step three, with the outliers' dates and kinds taken as given."""

    def decompose_together(
        self,
        problems: Sequence[Problem],
        trends: Sequence[Floats | None],
        outliers: Sequence[Sequence[Outlier]],
    ) -> list[Decomposition]:
        """Step three for a group, whose timelines may differ. A joint method overrides it."""
        return [self.decompose(*step) for step in zip(problems, trends, outliers, strict=True)]
