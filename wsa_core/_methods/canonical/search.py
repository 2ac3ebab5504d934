"""The search for additive outliers, by the t ratio that a dummy would have at each date.

The variances are dear to estimate, so a round adds several outliers where other searches add one.
"""

from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.base import Outlier, Problem
from wsa_core._methods.canonical.components import IRREGULAR, Components
from wsa_core._methods.canonical.group import Group
from wsa_core._methods.canonical.member import SPIKE, GroupMember, prepare_member
from wsa_core._methods.canonical.state_space import Signal
from wsa_core._methods.canonical.univariate import univariate_variances
from wsa_core._numerics.outliers import drop_insignificant

MAX_SHARE = 0.05
MAX_ROUNDS = 25
# A spike echoes in its neighbours and in other years, so a round takes only the largest.
ROUND_SHARE = 0.6


def search_outliers(
    problem: Problem, components: Components, drift: bool, threshold: float
) -> list[Outlier]:
    """Return the known outliers, and those that stand out from the series' own model."""

    def member_with(positions: Sequence[int]) -> GroupMember:
        outliers = [*problem.known_outliers, *(Outlier(position, SPIKE) for position in positions)]
        return prepare_member(problem, outliers, components, drift)

    member = member_with([])
    if not member.scale:
        return list(problem.known_outliers)
    most = min(int(MAX_SHARE * problem.design.count), member.spare_freedom)
    added: list[int] = []
    for _ in range(MAX_ROUNDS):
        variances = univariate_variances(member, components) * member.scale**2
        strength = np.abs(_ratios(member, components, variances))
        strength *= problem.searchable & ~np.isnan(member.y)
        padded = np.pad(strength, 1)
        peaks = np.flatnonzero(
            (strength >= max(threshold, ROUND_SHARE * strength.max()))
            & (strength > padded[:-2])
            & (strength >= padded[2:])
        )
        if not len(peaks) or len(added) >= most:
            break
        added += peaks[np.argsort(-strength[peaks])][: most - len(added)].tolist()
        if not (member := member_with(added)).scale:
            break

    def t_ratios(kept: list[int]) -> Floats:
        member = member_with(kept)
        return _ratios(member, components, variances)[kept] if member.scale else np.array([np.inf])

    kept = sorted(drop_insignificant(added, t_ratios, threshold))
    return [*problem.known_outliers, *(Outlier(position, SPIKE) for position in kept)]


def _ratios(member: GroupMember, components: Components, variances: Floats) -> Floats:
    """Return each date's value less its estimate from all other dates, in standard errors."""
    sigma = variances / member.scale**2
    space = Group([member]).space(components)
    (noise, error), (expected, spread) = space.extract(
        sigma, [Signal(frozenset([IRREGULAR])), space.everything]
    )
    variance = sigma[-1, 0, 0]
    ratios = noise[:, 0] / np.sqrt(np.maximum(variance - error[:, 0] ** 2, 1e-12 * variance))
    spikes = [spike.index for spike in member.spikes]
    values = (member.problem.y[spikes] - member.centre) / member.scale
    ratios[spikes] = (values - expected[spikes, 0]) / spread[spikes, 0]
    return ratios
