"""What is decided one series at a time: variances to start from, and the fixed effects."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.canonical.components import Components
from wsa_core._methods.canonical.group import Group
from wsa_core._methods.canonical.likelihood import coefficient_covariance, maximise
from wsa_core._methods.canonical.member import CALENDAR, DRIFT, Effect, GroupMember
from wsa_core._numerics.outliers import drop_insignificant

# This tolerance is enough for t ratios, and for a start.
ROUGH = 1e-4


def univariate_variances(member: GroupMember, components: Components) -> Floats:
    """Return a standardised series' maximum likelihood variances, as a stack of 1 x 1 matrices."""
    space = Group([member]).space(components)
    start = np.full((space.components[-1].owner + 1, 1, 1), 1e-5 if space.penalised else 1e-3)
    start[0], start[-1] = 0.1, 0.3
    return maximise(space, start, ROUGH)[0]


@dataclass(frozen=True, slots=True)
class Screening:
    """A series' own fit with every candidate effect, on the standardised scale."""

    effects: tuple[Effect, ...]
    estimates: Floats
    covariance: Floats

    def insignificant(self, threshold: float) -> list[Effect]:
        """Return the effects to drop: of drift and regressors the weakest, one at a time.

        It stops when the rest are strong.
        """
        optional = [effect for effect in self.effects if effect.kind in (DRIFT, CALENDAR)]

        def t_ratios(kept: list[Effect]) -> Floats:
            effects, estimates, covariance = self.given_zero(set(optional) - set(kept))
            ratios = estimates / np.sqrt(covariance.diagonal())
            return ratios[[effect in kept for effect in effects]]

        kept = drop_insignificant(optional.copy(), t_ratios, threshold)
        return [effect for effect in optional if effect not in kept]

    def fitted(self, member: GroupMember) -> Floats:
        """Return the sum of the effects that the member has kept."""
        kept = member.effects + member.spikes
        _, estimates, _ = self.given_zero([effect for effect in self.effects if effect not in kept])
        return member.effects_on(0, len(member.y)).matrix @ estimates[: len(member.effects)]

    def given_zero(self, dropped: Collection[Effect]) -> tuple[list[Effect], Floats, Floats]:
        """Return the other effects, with their estimates and covariance once these are zero."""
        out = np.array([effect in dropped for effect in self.effects], dtype=np.bool_)
        across = self.covariance[out][:, ~out]
        shares = np.linalg.solve(self.covariance[out][:, out], across).T
        return (
            [effect for effect in self.effects if effect not in dropped],
            self.estimates[~out] - shares @ self.estimates[out],
            self.covariance[~out][:, ~out] - shares @ across,
        )


def screen(
    member: GroupMember, components: Components, sigma: Floats, estimated: bool
) -> Screening:
    """Estimate all effects; if the variances were `estimated`, allow for their errors too."""
    if not (member.scale and member.has_effects):
        return Screening((), np.empty(0), np.empty((0, 0)))
    full = member.with_spikes_as_effects()
    space = Group([full]).space(components)
    solution = space.require(sigma)
    effects = space.effect_slice(0)
    covariance = coefficient_covariance(space, sigma) if estimated else solution.covariance
    return Screening(full.effects, solution.coefficients[effects], covariance[effects, effects])
