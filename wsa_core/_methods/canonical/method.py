"""The settings of the canonical method, and the order of its work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError, require_choice
from wsa_core._methods import checks
from wsa_core._methods.base import Decomposition, Method, Outlier, Problem
from wsa_core._methods.canonical.components import (
    MAX_HARMONICS,
    WEEKDAY_ATOMS,
    Components,
    free_components,
    hp_ratio,
    tied_components,
)
from wsa_core._methods.canonical.estimation import as_given, by_likelihood, by_moments
from wsa_core._methods.canonical.given import Matrix, checked_covariances
from wsa_core._methods.canonical.group import Group, GroupFit
from wsa_core._methods.canonical.member import (
    CALENDAR,
    DRIFT,
    MIN_SPARE,
    Effect,
    GroupMember,
    prepare_member,
)
from wsa_core._methods.canonical.model import decompositions
from wsa_core._methods.canonical.search import search_outliers
from wsa_core._methods.canonical.univariate import Screening, screen, univariate_variances
from wsa_core._notices import Notice
from wsa_core._timeline import DAILY, WEEKLY, Timeline

Estimator = Literal["likelihood", "moments"]

MIN_DAYS_WITHOUT_ANNUAL = 70
WEEKS_PER_HARMONIC = 6


@dataclass(frozen=True, kw_only=True)
class Canonical(Method):
    """Canonical trend, seasonal atoms and irregular, with covariances across the series.

    The model of McElroy and Monsell (2017), "Issues related to the modeling and adjustment of
    high frequency time series", for daily and weekly data. The series of a panel are estimated
    together. See `docs/canonical.md` for the departures from their program sigex.

    Parameters
    ----------
    covariances
        A matrix for each of "trend" (or "trend_cycle"), "atom1", "atom2", ... and "irregular", on
        the transformed scale, with the series in order of appearance. Estimated if None.
    drift
        Whether a constant slope is among the fixed effects.
    split_annual
        Daily data: whether to take the yearly pattern out of the trend, by the Hodrick-Prescott
        filter. If False only the day-of-week pattern is removed.
    annual_share
        The cut-off of that split: the share of a yearly wave that stays in the trend.
    estimator
        "likelihood", or for daily data "moments".
    min_condition
        The least condition number that the repair of moment estimates allows.
    harmonics
        Weekly data: the number of yearly atoms, up to 26. If None, 26, or fewer for a series
        of under three years.
    effect_threshold
        The least absolute t ratio of a drift or a regressor that is kept; 0 keeps all.
    dropped_effects
        By series, the effects to leave out, in place of that selection.
    search_outliers
        Whether to look for additive outliers, beside those that the caller names.
    outlier_threshold
        The least absolute t ratio of an outlier that is found.
    """

    name: ClassVar[str] = "canonical"
    spacings: ClassVar[tuple[int, ...]] = (WEEKLY, DAILY)
    outlier_kinds: ClassVar[tuple[str, ...]] = ("AO", "LS")
    joint: ClassVar[bool] = True
    max_group: ClassVar[int] = 10  # the work grows with the cube of the number of series

    covariances: Mapping[str, Matrix] | None = None
    drift: bool = True
    split_annual: bool = True
    annual_share: float = 1 / 82
    estimator: Estimator = "likelihood"
    min_condition: float = -1.66
    harmonics: int | None = None
    effect_threshold: float = 2.0
    dropped_effects: Mapping[str, tuple[str, ...]] | None = None
    search_outliers: bool = False
    outlier_threshold: float = 4.5

    def __post_init__(self) -> None:
        require_choice("estimator", self.estimator, get_args(Estimator))
        for setting in ("drift", "split_annual", "search_outliers"):
            checks.require_flag(setting, getattr(self, setting))
        for setting, low, high in (
            ("annual_share", 1e-4, 0.99),
            ("min_condition", -20, -0.01),
            ("effect_threshold", 0, 100),
            ("outlier_threshold", 1, 100),
        ):
            value = getattr(self, setting)
            if not (isinstance(value, Real) and low <= float(value) <= high):
                raise WsaError(f"{setting} must be from {low:g} to {high:g}, not {value!r}.")
        if (count := self.harmonics) is not None:
            checks.whole("harmonics", count, 1, MAX_HARMONICS)
        if self.covariances is not None:
            object.__setattr__(self, "covariances", checked_covariances(self.covariances))
            if count not in (None, len(self.covariances) - 2):
                raise WsaError(
                    f"harmonics is {count}, but covariances has {len(self.covariances) - 2} atoms. "
                    "Leave harmonics out."
                )
        if self.dropped_effects is not None:
            object.__setattr__(self, "dropped_effects", _checked_names(self.dropped_effects))

    def __hash__(self) -> int:  # the generated one would fail on a mapping
        return hash((self.name, self.estimator, self.harmonics))

    def minimum_length(self, timeline: Timeline) -> int:
        if timeline.step == DAILY and not self.split_annual:
            return MIN_DAYS_WITHOUT_ANNUAL
        return super().minimum_length(timeline)

    def find_outliers(self, problem: Problem, trend: Floats | None) -> Sequence[Outlier]:
        if not (self.search_outliers and problem.searchable.any()):
            return problem.known_outliers
        components = self._estimated_components([problem], [problem.known_outliers])
        return search_outliers(problem, components, self.drift, self.outlier_threshold)

    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        return self.decompose_together([problem], [trend], [outliers])[0]

    def decompose_together(
        self,
        problems: Sequence[Problem],
        trends: Sequence[Floats | None],
        outliers: Sequence[Sequence[Outlier]],
    ) -> list[Decomposition]:
        step = self._common_step(problems)
        if self.covariances is None:
            components = self._estimated_components(problems, outliers)
        else:
            components = free_components(step, len(self.covariances) - 2)
        members = [
            prepare_member(problem, series_outliers, components, self.drift)
            for problem, series_outliers in zip(problems, outliers, strict=True)
        ]
        variances = [
            self._variances(member, index, components) for index, member in enumerate(members)
        ]
        screenings = [
            screen(member, components, member_variances, estimated=self.covariances is None)
            for member, member_variances in zip(members, variances, strict=True)
        ]
        dropped = [self._dropped(*pair) for pair in zip(problems, screenings, strict=True)]
        group = Group([member.without(out) for member, out in zip(members, dropped, strict=True)])
        for member in members:
            _warn_of_inestimable(member)

        sigma, source = self._matrices(group, components, variances, screenings)
        ratio = hp_ratio(self.annual_share) if step == DAILY and self.split_annual else None
        fit = GroupFit(group, components, sigma, source, ratio)
        # Every member carries the whole group's choices, as any one's settings may run the group.
        choices: dict[str, Any] = {"harmonics": fit.harmonics} if step == WEEKLY else {}
        choices["dropped_effects"] = {
            name: sorted(effect.name for effect in out)
            for name, out in zip(fit.names, dropped, strict=True)
        }
        return decompositions(fit, screenings, outliers, choices)

    def _common_step(self, problems: Sequence[Problem]) -> int:
        """Return the group's step, or refuse a group that these settings cannot fit."""
        step, count = problems[0].timeline.step, len(problems)
        if any(problem.timeline.step != step for problem in problems):
            raise WsaError(
                "Daily and weekly series cannot be adjusted jointly. Put them in separate groups."
            )
        if count > self.max_group:
            raise WsaError(
                f"Method 'canonical' adjusts at most {self.max_group} series jointly, and "
                f"this group has {count:,}. Split it into groups of related series, or use "
                "another method."
            )
        if self.covariances is None:
            if self.estimator == "moments" and step == WEEKLY:
                raise WsaError(
                    "The method of moments cannot tell yearly harmonics apart in weekly data. "
                    "Use estimator='likelihood'."
                )
        elif (size := len(self.covariances["trend"])) != count:
            raise WsaError(
                f"covariances is for {size} series, but {count} can be adjusted. Give each matrix "
                "a row and a column for every series, in order of appearance."
            )
        elif step == DAILY and len(self.covariances) != WEEKDAY_ATOMS + 2:
            raise WsaError(
                "For daily data, covariances needs exactly 'atom1', 'atom2' and 'atom3'."
            )
        return step

    def _estimated_components(
        self, problems: Sequence[Problem], outliers: Sequence[Sequence[Outlier]]
    ) -> Components:
        if problems[0].timeline.step == DAILY:
            return free_components(DAILY, WEEKDAY_ATOMS)
        if self.harmonics:
            return tied_components(int(self.harmonics))
        # Leaving out harmonics that look weak leaves seasonality behind, so take all that fit.
        most = max(problem.design.count for problem in problems) // WEEKS_PER_HARMONIC
        for problem, series_outliers in zip(problems, outliers, strict=True):
            taken = len(problem.design.names) + len(series_outliers) + MIN_SPARE + 2
            most = min(most, (problem.design.count - taken) // 2)
        return tied_components(int(np.clip(most, 1, MAX_HARMONICS)))

    def _variances(self, member: GroupMember, index: int, components: Components) -> Floats:
        """Return the standardised member's own 1 x 1 matrices, or none if nothing needs them."""
        if not member.scale or (self.estimator == "moments" and not member.has_effects):
            return np.empty((0, 1, 1))
        if self.covariances is None:
            return univariate_variances(member, components)
        given = np.array([matrix[index][index] for matrix in self.covariances.values()])
        return given[:, None, None] / member.scale**2

    def _dropped(self, problem: Problem, screening: Screening) -> list[Effect]:
        names = (self.dropped_effects or {}).get(problem.name)
        if names is None:
            return screening.insignificant(self.effect_threshold)
        return [
            effect
            for effect in screening.effects
            if effect.name in names and effect.kind in (DRIFT, CALENDAR)
        ]

    def _matrices(
        self,
        group: Group,
        components: Components,
        variances: Sequence[Floats],
        screenings: Sequence[Screening],
    ) -> tuple[Floats, str]:
        """Return the standardised matrices of the varying members, and where they came from."""
        if not group.varying:
            return np.zeros((components[-1].owner + 1, 0, 0)), "none, as nothing varies"
        if self.covariances is not None:
            return as_given(group, self.covariances), "as given"
        if self.estimator == "moments":
            return by_moments(group, components, screenings, self.min_condition), "by moments"
        return by_likelihood(group, components, variances), "by maximum likelihood"


def _checked_names(given: object) -> dict[str, tuple[str, ...]]:
    if not isinstance(given, Mapping) or not all(
        isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
        for names in given.values()
    ):
        raise WsaError(
            "dropped_effects must map the name of a series to a list of its effects, such as "
            f"{{'sales': ['drift']}}, not {given!r}."
        )
    return {str(series): tuple(names) for series, names in given.items()}


def _warn_of_inestimable(member: GroupMember) -> None:
    for effect in member.inestimable:
        text = (
            f"The effect {effect.name!r} is left out: the data cannot tell it from the trend, "
            "the seasonal pattern and the other effects."
        )
        member.problem.warn(Notice(text, "regressor_left_out", subject=effect.name))
