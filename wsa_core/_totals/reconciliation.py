"""The least changes that make adjusted totals equal their adjusted parts (Stone's method).

Each week is a weighted least-squares problem of its own: with constraints C x = 0 and variances V,
the change is -V C' (C V C')^-1 C x. Conjugate gradients solve many weeks at once, and need only
products with the sparse C.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from wsa_core._arrays import Bools, Floats
from wsa_core._engine.linearised import additive
from wsa_core._revisions.estimate import Estimate
from wsa_core._timeline import Timeline, realigned
from wsa_core._totals.definition import Total
from wsa_core._totals.sums import ROUNDING, discrepancy, place, spanning

_WEEKS_AT_ONCE = 32
# A positive series gives up at most this share of its value.
_MOST_LOST = 0.9
_POSITIVITY_ROUNDS = 30
_TOLERANCE = 1e-12
# Totals that may not move can repeat or contradict one another. A ridge keeps the system regular,
# and solving again for what is left takes out its bias.
_RIDGE, _REFINEMENTS = 1e-5, 4


def reconciling_changes(
    totals: Sequence[Total],
    estimates: Mapping[str, Estimate],
    fixed: Mapping[str, Bools],
    following: Mapping[str, Total],
) -> dict[str, Floats]:
    """Return what to add to each adjusted series, on its own timeline, so that totals add up.

    `fixed` marks weeks that must not move. The totals in `following` have no say of their own:
    they will be summed anew, so their parts stand in for them.
    """
    rows = [{total.name: 1.0} | _expanded(total, -1.0, following) for total in totals]
    names = list(dict.fromkeys(name for row in rows for name in row))
    span = spanning([estimates[name].timeline for name in names])
    variances, room = np.zeros((2, len(names), span.length))
    for index, name in enumerate(names):
        estimate = estimates[name]
        where = place(estimate.timeline, span)
        level = estimate.level
        variances[index, where] = _variance(estimate, level)
        if name in fixed:
            variances[index, where][fixed[name]] = 0
        stays_positive = estimate.is_positive & (level > 0)
        room[index, where] = np.where(stays_positive, _MOST_LOST * level, np.inf)
    gaps = np.array([_discrepancy_on(span, total, estimates) for total in totals])
    system = _System(rows, names)
    changes = variances  # A week's variances are of no more use once it is solved.
    for start in range(0, span.length, _WEEKS_AT_ONCE):
        weeks = np.s_[:, start : start + _WEEKS_AT_ONCE]
        changes[weeks] = system.within(room[weeks], variances[weeks].copy(), gaps[weeks])
    return {
        name: changes[index, place(estimates[name].timeline, span)]
        for index, name in enumerate(names)
    }


def _discrepancy_on(span: Timeline, total: Total, estimates: Mapping[str, Estimate]) -> Floats:
    return realigned(discrepancy(total, estimates), estimates[total.name].timeline, span)


def _expanded(total: Total, factor: float, following: Mapping[str, Total]) -> dict[str, float]:
    """Return the weights of a total's parts times `factor`, a following total by its own parts."""
    weights: dict[str, float] = defaultdict(float)
    for part, weight in total.terms:
        if part in following:
            for name, inner in _expanded(following[part], factor * weight, following).items():
                weights[name] += inner
        else:
            weights[part] += factor * weight
    return weights


def _variance(estimate: Estimate, level: Floats) -> Floats | float:
    """Return the variance of a series' seasonal pattern, up to a constant.

    A pattern is uncertain in proportion to the noise around it.
    """
    irregular = estimate.components["irregular"]
    sizes = np.abs(additive(irregular, estimate.log))
    if has_gaps := np.isnan(sizes.sum()):
        sizes = sizes[~np.isnan(sizes)]
    middle = len(sizes) // 2
    sizes.partition(middle)
    noise = sizes[middle] or sizes.mean()
    if estimate.log:
        spread = max(noise, ROUNDING) * np.maximum(level, 0)
    else:
        spread = max(noise, ROUNDING * abs(level[-1]))
    return np.where(np.isnan(irregular), 0, spread**2) if has_gaps else spread**2


class _System:
    """The constraints. Its arrays have a column for each week."""

    def __init__(self, rows: Sequence[Mapping[str, float]], names: Sequence[str]) -> None:
        column_of = {name: index for index, name in enumerate(names)}
        weights = [weight for row in rows for weight in row.values()]
        columns = [column_of[name] for row in rows for name in row]
        starts = np.cumsum([0, *map(len, rows)])
        self._matrix: Any = sparse.csr_array((weights, columns, starts))
        self._transposed = self._matrix.T.tocsr()
        self._squared = self._matrix.power(2)
        self._totals = np.array(columns)[starts[:-1]]

    def within(self, room: Floats, variances: Floats, gaps: Floats) -> Floats:
        """Return the changes, with a series made stiffer wherever it would fall beyond its room."""
        changes = self._least_changes(variances, gaps)
        for _ in range(_POSITIVITY_ROUNDS):
            too_low = changes < -room
            if not too_low.any():
                return changes
            variances[too_low] *= 0.5 * room[too_low] / -changes[too_low]
            weeks = too_low.any(axis=0)
            changes[:, weeks] = self._least_changes(variances[:, weeks], gaps[:, weeks])
        return np.maximum(changes, -room)

    def _least_changes(self, variances: Floats, gaps: Floats) -> Floats:
        diagonal = self._squared @ variances
        binding = ~np.isnan(gaps) & (diagonal > 0)
        scale = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=binding)
        ridge = np.where(binding & (variances[self._totals] == 0), _RIDGE * diagonal, 0)
        left = np.where(binding, -gaps, 0)
        changes = np.zeros_like(variances)
        for _ in range(_REFINEMENTS if ridge.any() else 1):
            multipliers = self._conjugate_gradients(variances, ridge, scale, left)
            changes += variances * (self._transposed @ multipliers)
            left = ridge * multipliers
        return changes

    def _conjugate_gradients(
        self, variances: Floats, ridge: Floats, scale: Floats, target: Floats
    ) -> Floats:
        """Solve (C V C' + ridge) x = target, on the rows where `scale` is not zero."""
        solution, residual = np.zeros_like(target), target.copy()
        direction = scale * residual
        size = (residual * direction).sum(axis=0)
        enough = _TOLERANCE**2 * size
        for _ in range(100 + 10 * len(target)):
            unsolved = size > enough
            if not unsolved.any():
                break
            spread = self._transposed @ direction
            spread *= variances
            image = self._matrix @ spread + ridge * direction
            step = _ratio(size, (direction * image).sum(axis=0), unsolved)
            solution += step * direction
            residual -= step * image
            earlier, size = size, (scale * residual**2).sum(axis=0)
            direction = scale * residual + _ratio(size, earlier, unsolved) * direction
        return solution


def _ratio(numerator: Floats, denominator: Floats, wanted: Bools) -> Floats:
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=wanted)
