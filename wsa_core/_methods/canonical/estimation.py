"""A group's standardised matrices, for its varying members: given, by moments or by likelihood."""

from collections.abc import Mapping, Sequence

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.canonical.components import Components
from wsa_core._methods.canonical.given import Matrix
from wsa_core._methods.canonical.group import Group
from wsa_core._methods.canonical.likelihood import NOISE_FLOOR, maximise
from wsa_core._methods.canonical.moments import moment_estimates, repaired
from wsa_core._methods.canonical.univariate import Screening
from wsa_core._notices import Notice

# A variance that starts at zero would never leave it.
LEAST_START = 1e-7


def as_given(group: Group, covariances: Mapping[str, Matrix]) -> Floats:
    """Return the user's matrices for the varying members, on the standardised scale."""
    given = np.array(list(covariances.values()))[:, group.varying][:, :, group.varying]
    return given / np.outer(group.scales[group.varying], group.scales[group.varying])


def by_moments(
    group: Group, components: Components, screenings: Sequence[Screening], min_condition: float
) -> Floats:
    """Estimate the matrices from the series less their own fits' fixed effects, as in the paper."""
    y = group.values()
    for column, index in enumerate(group.varying):
        y[group.span(index), column] -= screenings[index].fitted(group.members[index])
    sigma = np.array([repaired(raw, min_condition) for raw in moment_estimates(components, y)])
    sigma[-1] += NOISE_FLOOR * np.eye(len(group.varying))
    return sigma


def by_likelihood(group: Group, components: Components, variances: Sequence[Floats]) -> Floats:
    """Maximise the likelihood, starting from each member's own `variances` and no correlation."""
    diagonals = np.hstack([variances[index] for index in group.varying])
    start = np.maximum(diagonals, LEAST_START) * np.eye(len(group.varying))
    sigma, converged = maximise(group.space(components), start)
    if not converged:
        text = (
            "The likelihood was still rising when the search for the covariances ended. "
            "Check whether a series is a copy or a sum of others."
        )
        for member in group.members:
            member.problem.warn(Notice(text, "not_converged"))
    return sigma
