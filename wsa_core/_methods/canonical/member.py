"""One series of a group, standardised, with the fixed effects that it may have."""

import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError
from wsa_core._methods.base import Outlier, Problem
from wsa_core._methods.canonical.components import Components
from wsa_core._methods.canonical.state_space import Effects, dynamics_of, initial_basis
from wsa_core._numerics.regression import LeastSquares

DRIFT, CALENDAR, SHIFT, SPIKE = "drift", "calendar", "LS", "AO"
ROUNDING = 1e-12  # relative to the series
# The variances are estimated from what the fixed effects and the initial state leave.
MIN_SPARE = 20


@dataclass(frozen=True, slots=True)
class Effect:
    """A fixed effect; `index` is a column of the design, or an outlier's position."""

    kind: str
    name: str
    index: int = 0

    def column(self, problem: Problem, first: int, length: int) -> Floats:
        """Return the effect's values from position `first` on. A regressor is 0 off its series."""
        positions = np.arange(first, first + length)
        if self.kind == CALENDAR:
            inside = (positions >= 0) & (positions < len(problem.y))
            return inside * problem.design.regressors[positions * inside, self.index]
        if self.kind == DRIFT:
            return positions.astype(np.float64)
        marked = positions >= self.index if self.kind == SHIFT else positions == self.index
        return marked.astype(np.float64)


def outlier_effect(problem: Problem, outlier: Outlier) -> Effect:
    """Return the fixed effect that stands for an outlier, named by its kind and date."""
    day = problem.timeline.date_at(outlier.position)
    return Effect(outlier.kind, f"{outlier.kind} {day}", outlier.position)


@dataclass(frozen=True, slots=True)
class GroupMember:
    """One standardised series of a group, with its fixed effects.

    `problem.y` is `centre + scale * y`, except that a spike is a gap in `y`. A gap is the same as a
    dummy regressor whose coefficient is integrated out, and costs nothing.

    A constant series has the scale 0.
    """

    problem: Problem
    y: Floats
    centre: float
    scale: float
    effects: tuple[Effect, ...]
    spikes: tuple[Effect, ...]
    spare_freedom: int  # how many more parameters the data could carry
    inestimable: tuple[Effect, ...] = ()

    @property
    def has_effects(self) -> bool:
        return bool(self.effects or self.spikes)

    def effects_on(self, first: int, length: int) -> Effects:
        """Return the columns of the effects, for `length` dates from position `first` on."""
        matrix = np.empty((length, len(self.effects)))
        for index, effect in enumerate(self.effects):
            matrix[:, index] = effect.column(self.problem, first, length)
        return Effects(matrix, [effect.kind for effect in self.effects])

    def without(self, dropped: Collection[Effect]) -> "GroupMember":
        kept = tuple(effect for effect in self.effects if effect not in dropped)
        return dataclasses.replace(self, effects=kept)

    def with_spikes_as_effects(self) -> "GroupMember":
        y = (self.problem.y - self.centre) / self.scale
        return dataclasses.replace(self, y=y, effects=self.effects + self.spikes, spikes=())


def prepare_member(
    problem: Problem, outliers: Sequence[Outlier], components: Components, drift: bool
) -> GroupMember:
    """Standardise a series, and keep those effects that its data can tell from the rest."""
    shocks = [outlier_effect(problem, outlier) for outlier in outliers]
    shocks = sorted(set(shocks), key=lambda effect: (effect.index, effect.kind))
    spikes = tuple(
        shock for shock in shocks if shock.kind == SPIKE and problem.design.usable[shock.index]
    )
    y = problem.y.copy()
    y[[spike.index for spike in spikes]] = np.nan
    seen = ~np.isnan(y)
    candidates = [
        *([Effect(DRIFT, "drift")] if drift else []),
        *(effect for effect in shocks if effect.kind == SHIFT),
        *(Effect(CALENDAR, name, index) for index, name in enumerate(problem.design.names)),
    ]
    dynamics, _ = dynamics_of(components, len(y))
    needed = len(dynamics.decay) + len(candidates) + MIN_SPARE
    if seen.sum() < needed:
        raise WsaError(
            f"Series {problem.name!r} has {seen.sum()} {problem.timeline.unit}s to learn from, "
            f"outliers aside, and its model needs {needed}. Use fewer regressors, outliers or "
            "harmonics, or a longer history."
        )
    spare_freedom = int(seen.sum()) - needed
    centre = float(np.median(y[seen]))
    y -= centre
    if np.ptp(y[seen]) <= ROUNDING * abs(centre):
        return GroupMember(problem, y * 0, centre, 0.0, (), spikes, spare_freedom)

    initial = dynamics.loading[seen] @ initial_basis(dynamics, seen)
    columns = [effect.column(problem, 0, len(y))[seen] for effect in candidates]
    size = float(np.abs(y[seen]).max())
    fit = LeastSquares(np.column_stack([initial, *columns]), y[seen] / size)
    effects = [
        effect for index, effect in enumerate(candidates, initial.shape[1]) if index in fit.kept
    ]
    scale = size * max(float(np.diff(fit.residuals).std()), 1e-6)
    inestimable = tuple(effect for effect in candidates if effect not in effects)
    return GroupMember(
        problem, y / scale, centre, scale, tuple(effects), spikes, spare_freedom, inestimable
    )
