"""Series on one timeline, and what the joint model says of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.canonical.components import (
    ANNUAL,
    IRREGULAR,
    TREND,
    TREND_CYCLE,
    Components,
    split_trend,
)
from wsa_core._methods.canonical.member import CALENDAR, DRIFT, SHIFT, Effect, GroupMember
from wsa_core._methods.canonical.state_space import Signal, StateSpace
from wsa_core._timeline import DAILY, WEEKLY, Timeline


class Group:
    """The members side by side. A constant one takes no part in the model."""

    def __init__(self, members: Sequence[GroupMember]) -> None:
        self.members = members
        timelines = [member.problem.timeline for member in members]
        first, step = min(timeline.first for timeline in timelines), timelines[0].step
        # Weeks that end on different days are paired with those that they overlap most.
        self.offsets = [round((timeline.first - first) / step) for timeline in timelines]
        length = max(
            offset + timeline.length
            for offset, timeline in zip(self.offsets, timelines, strict=True)
        )
        self.timeline = Timeline(first, step, length)
        self.scales = np.array([member.scale for member in members])
        self.varying: list[int] = np.flatnonzero(self.scales).tolist()

    def span(self, index: int) -> slice:
        """Return the slice of the group's timeline that one member covers."""
        return slice(self.offsets[index], self.offsets[index] + len(self.members[index].y))

    def values(self, ahead: int = 0) -> Floats:
        """Return the standardised data, by date and varying member."""
        y = np.full((self.timeline.length + ahead, len(self.varying)), np.nan)
        for column, index in enumerate(self.varying):
            y[self.span(index), column] = self.members[index].y
        return y

    def space(self, components: Components, ahead: int = 0) -> StateSpace:
        """Return the state-space model of the varying members, with `ahead` empty dates added."""
        y = self.values(ahead)
        effects = [self.members[i].effects_on(-self.offsets[i], len(y)) for i in self.varying]
        return StateSpace(components, y, effects, penalised=self.timeline.step == WEEKLY)


@dataclass(frozen=True, slots=True)
class Extraction:
    """A signal's estimate and standard error, by date and member, on the scale of `Problem.y`."""

    estimate: Floats
    error: Floats


@dataclass(frozen=True, slots=True)
class GroupRegression:
    """The log-likelihood of a joint fit, and the fixed effects of its members."""

    log_likelihood: float
    effects: Sequence[Mapping[Effect, Sequence[float]]]  # by member: estimate, standard error


@dataclass(frozen=True)
class GroupFit:
    """A group with its matrices, which are those of the standardised, varying members."""

    group: Group
    components: Components
    sigma: Floats
    source: str  # where the matrices came from
    hp_ratio: float | None  # None unless the yearly pattern is split off the trend
    _extractions: dict[tuple[Signal, int], Extraction] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [member.problem.name for member in self.group.members]

    @property
    def harmonics(self) -> int:
        return len(self.components) - 2

    @cached_property
    def covariances(self) -> dict[str, Floats]:
        """Return each component's matrix, on the scale of `Problem.y`."""
        varying, scales = self.group.varying, self.group.scales
        full = np.zeros((len(self.sigma), len(scales), len(scales)))
        full[np.ix_(range(len(full)), varying, varying)] = self.sigma
        full *= np.outer(scales, scales)
        return {part.name: part.weight * full[part.owner] for part in self.components}

    @cached_property
    def regression(self) -> GroupRegression:
        if not self.group.varying:
            return GroupRegression(np.nan, [{} for _ in self.group.members])
        space = self.group.space(self.components)
        solution = space.require(self.sigma)
        scales = self.group.scales
        counts = space.seen.sum(axis=0) - space.ranks
        constant = counts @ np.log(scales[self.group.varying] * np.sqrt(2 * np.pi))
        sizes = np.column_stack([solution.coefficients, np.linalg.norm(solution.root, axis=1)])
        effects: list[dict[Effect, Sequence[float]]] = [{} for _ in scales]
        for column, index in enumerate(self.group.varying):
            rescaled = (scales[index] * sizes[space.effect_slice(column)]).tolist()
            effects[index].update(zip(self.group.members[index].effects, rescaled, strict=True))
        return GroupRegression(float(-solution.divergence / 2 - constant), effects)

    @cached_property
    def extracted(self) -> Components:
        """Return the components that are estimated, which add up to the model's."""
        return split_trend(self.components, self.hp_ratio) if self.hp_ratio else self.components

    @cached_property
    def signals(self) -> dict[str, Signal]:
        """Return the sums that users can ask for. Adjusted is data less seasonal and calendar."""
        atoms = [part.name for part in self.components if part.is_atom]
        annual = [ANNUAL] if self.hp_ratio else []
        signals = {
            "adjusted": Signal(frozenset([TREND, IRREGULAR]), frozenset([DRIFT, SHIFT])),
            TREND: Signal(frozenset([TREND]), frozenset([DRIFT])),
            "seasonal": Signal(frozenset(atoms + annual)),
        }
        if self.group.timeline.step == DAILY:
            signals["seasonal_week"] = self.atoms
            if annual:
                signals["seasonal_year"] = Signal(frozenset(annual))
            signals[TREND_CYCLE] = Signal(frozenset([TREND, *annual]), frozenset([DRIFT]))
        return signals | {name: Signal(frozenset([name])) for name in (*atoms, IRREGULAR)}

    @property
    def removed(self) -> Signal:
        """Return what adjustment takes out, whose error is that of the adjusted series."""
        return Signal(self.signals["seasonal"].components, frozenset([CALENDAR]))

    @property
    def atoms(self) -> Signal:
        return Signal(frozenset(part.name for part in self.components if part.is_atom))

    def total(self, with_calendar: bool) -> Signal:
        """Return the signal that is all that the model expects of the data."""
        kinds = [DRIFT, SHIFT, *([CALENDAR] if with_calendar else [])]
        return Signal(frozenset(part.name for part in self.extracted), frozenset(kinds))

    def extract(self, signals: Mapping[str, Signal], ahead: int = 0) -> dict[str, Extraction]:
        """Estimate signals on the group's timeline and `ahead` dates more; do not alter them."""
        distinct = dict.fromkeys(signals.values())
        new = [signal for signal in distinct if (signal, ahead) not in self._extractions]
        if new:
            # The split costs twice as much, so it is made only for a signal that needs it.
            split = any(len(signal.components & {TREND, ANNUAL}) == 1 for signal in new)
            extractions = self._extract(self.extracted if split else self.components, new, ahead)
            for signal, extraction in zip(new, extractions, strict=True):
                self._extractions[signal, ahead] = extraction
        return {name: self._extractions[signal, ahead] for name, signal in signals.items()}

    def _extract(
        self, components: Components, signals: Sequence[Signal], ahead: int
    ) -> list[Extraction]:
        group = self.group
        results = np.zeros((len(signals), 2, group.timeline.length + ahead, len(group.members)))
        if group.varying:
            pairs = group.space(components, ahead).extract(self.sigma, signals)
            results[..., group.varying] = np.array(pairs) * group.scales[group.varying]
        for (estimate, _), signal in zip(results, signals, strict=True):
            if TREND in signal.components:
                estimate += [member.centre for member in group.members]
        return [Extraction(*result) for result in results]
