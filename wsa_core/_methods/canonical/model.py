"""One member's share of a joint fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._errors import listing
from wsa_core._methods.base import Decomposition, Model, Outlier
from wsa_core._methods.canonical.components import TREND, half_gain_period
from wsa_core._methods.canonical.group import Extraction, GroupFit
from wsa_core._methods.canonical.member import CALENDAR, SHIFT, SPIKE, Effect, outlier_effect
from wsa_core._methods.canonical.univariate import Screening
from wsa_core._methods.named_effects import NamedEffects, Span
from wsa_core._numerics.regression import coefficient_table
from wsa_core._timeline import DAYS_PER_YEAR, WEEKLY, Timeline

# The yearly pattern of daily data is projected as the mean of this many last years.
PROJECTED_YEARS = 3


@dataclass(frozen=True)
class CanonicalModel(Model):
    """The joint model, as one of its series sees it."""

    group_fit: GroupFit
    _index: int
    _screening: Screening
    _used: Mapping[Effect, float]
    _choices: dict[str, Any]
    _annual: Floats | None

    @property
    def harmonics(self) -> int:
        """Return the number of seasonal atoms."""
        return self.group_fit.harmonics

    @property
    def covariances(self) -> dict[str, Floats]:
        """Return the whole group's matrices by component, on the transformed scale."""
        return {name: matrix.copy() for name, matrix in self.group_fit.covariances.items()}

    @property
    def choices(self) -> dict[str, Any]:
        return self._choices

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        fit = self.group_fit
        atoms = fit.extract({"atoms": fit.atoms}, future.length)["atoms"].estimate
        seasonal = atoms[fit.group.span(self._index).stop :][: future.length, self._index]
        if self._annual is not None:
            seasonal = seasonal + _recent_mean(self._annual, future.length)
        calendar = np.zeros(future.length)
        for column, size in self._calendar_coefficients().items():
            calendar += size * regressors[:, column]
        return seasonal.copy(), calendar

    def _named_effects(self, span: Span) -> NamedEffects:
        return NamedEffects({}, span.regressor_effects(self._calendar_coefficients()))

    def _calendar_coefficients(self) -> dict[int, float]:
        """Return the coefficients of the regressors in use, by their column in the design."""
        used = self._used.items()
        return {effect.index: size for effect, size in used if effect.kind == CALENDAR}

    def describe(self) -> list[str]:
        fit, index = self.group_fit, self._index
        cycle = "year" if fit.group.timeline.step == WEEKLY else "week"
        others = [name for position, name in enumerate(fit.names) if position != index]
        shocks = [
            f"{name} {matrix[index, index] ** 0.5:.3g}" for name, matrix in fit.covariances.items()
        ]
        dropped = [effect.name for effect in self._screening.effects if effect not in self._used]
        lines = [
            f"Components: trend, harmonics 1 to {fit.harmonics} of the {cycle}, irregular",
            f"Covariances: {fit.source}; log likelihood {fit.regression.log_likelihood:.2f}",
            "Standard deviations of the shocks: "
            + ", ".join(shocks if len(shocks) <= 5 else [*shocks[:2], "...", *shocks[-2:]]),
        ]
        if others:
            lines.append(f"Adjusted jointly with: {listing(others, most=12)}")
        if fit.hp_ratio:
            lines.append(
                f"Yearly pattern: Hodrick-Prescott split with q = {fit.hp_ratio:.4g}; a wave of "
                f"{half_gain_period(fit.hp_ratio):.0f} days is shared evenly with the trend"
            )
        if dropped:
            lines.append(f"Dropped as insignificant: {listing(dropped, most=12)}")
        return lines

    def coefficients(self) -> pl.DataFrame:
        """Return the series' own fit of every candidate, and the joint estimate of those `used`."""
        screening, member = self._screening, self.group_fit.group.members[self._index]
        table = coefficient_table(
            [effect.name for effect in screening.effects],
            member.scale * screening.estimates,
            member.scale * np.sqrt(screening.covariance.diagonal()),
            member.problem.design.count - len(screening.effects) - 2 * self.harmonics - 1,
        )
        used = [self._used.get(effect) for effect in screening.effects]
        return table.with_columns(used=pl.Series(used, dtype=pl.Float64))


def _recent_mean(annual: Floats, count: int) -> Floats:
    """Project the yearly pattern as its mean at the same time of the last years.

    The model's own forecast just dies away.
    """
    ahead = np.arange(count) % DAYS_PER_YEAR
    years = np.arange(1, min(PROJECTED_YEARS, len(annual) // 365) + 1)
    positions = np.rint(len(annual) + ahead - DAYS_PER_YEAR * years[:, None]).astype(np.int64)
    return annual[positions.clip(0, len(annual) - 1)].mean(axis=0)


def decompositions(
    fit: GroupFit,
    screenings: Sequence[Screening],
    outliers: Sequence[Sequence[Outlier]],
    choices: dict[str, Any],
) -> list[Decomposition]:
    """Extract the components of the whole group, and deal them out to its members."""
    names = (TREND, "seasonal", "seasonal_week", "seasonal_year")
    signals = {name: fit.signals[name] for name in names if name in fit.signals}
    signals["removed"] = fit.removed
    if any(member.spikes for member in fit.group.members):
        signals["expected"] = fit.total(with_calendar=True)
    extracted = fit.extract(signals)
    return [
        _decomposition(fit, index, extracted, screenings[index], outliers[index], choices)
        for index in range(len(screenings))
    ]


def _decomposition(
    fit: GroupFit,
    index: int,
    extracted: Mapping[str, Extraction],
    screening: Screening,
    outliers: Sequence[Outlier],
    choices: dict[str, Any],
) -> Decomposition:
    member, span = fit.group.members[index], fit.group.span(index)
    problem = member.problem
    parts = {name: signal.estimate[span, index].copy() for name, signal in extracted.items()}
    sizes = dict(fit.regression.effects[index])
    for spike in member.spikes:
        error = extracted["expected"].error[span, index][spike.index]
        sizes[spike] = float(problem.y[spike.index] - parts["expected"][spike.index]), float(error)
    used = {effect: size for effect, (size, _) in sizes.items()}

    def total(*kinds: str) -> Floats:
        length = len(problem.y)
        terms = (
            size * effect.column(problem, 0, length)
            for effect, size in used.items()
            if effect.kind in kinds
        )
        return sum(terms, np.zeros(length))

    sized = []
    for outlier in sorted(outliers, key=lambda outlier: (outlier.position, outlier.kind)):
        size, error = sizes.get(outlier_effect(problem, outlier), (0.0, 0.0))
        sized.append(
            Outlier(outlier.position, outlier.kind, size, size / error if error else math.nan)
        )
    return Decomposition(
        trend=parts[TREND],
        seasonal=parts["seasonal"],
        calendar=total(CALENDAR),
        outlier=total(SPIKE, SHIFT),
        outliers=sized,
        model=CanonicalModel(fit, index, screening, used, choices, parts.get("seasonal_year")),
        extras={
            **{name: values for name, values in parts.items() if name.startswith("seasonal_")},
            "adjusted_se": extracted["removed"].error[span, index].copy(),
            "trend_se": extracted[TREND].error[span, index].copy(),
        },
    )
