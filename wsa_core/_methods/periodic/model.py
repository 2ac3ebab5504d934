"""What X-11, AMB or STL estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from wsa_core._arrays import Floats
from wsa_core._methods.base import Model
from wsa_core._methods.named_effects import NamedEffects, Span
from wsa_core._methods.periodic.airline import AirlineFit
from wsa_core._methods.periodic.layout import PeriodLayout
from wsa_core._methods.periodic.month_days import month_day_columns
from wsa_core._methods.periodic.task import PeriodRemoval
from wsa_core._timeline import WEEKLY, Timeline


@dataclass(frozen=True, eq=False)
class PeriodicModel(Model):
    """The periods that were removed, and the regression that came first, if one did."""

    airline: AirlineFit | None
    _stages: Sequence[PeriodRemoval]
    _effects: Floats  # a coefficient for every regressor, 0 if it was left out
    _layout: PeriodLayout

    @property
    def periods(self) -> tuple[float, ...]:
        return self._layout.periods

    @property
    def choices(self) -> dict[str, Any]:
        by_period = {
            setting: [stage.choices[setting] for stage in self._stages]
            for setting in self._stages[0].choices
        }
        days = self._layout.month_days
        monthly = {} if days is None else {"month_days": list(days)}
        return {"periods": list(self.periods), **monthly, **by_period}

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        grid = self._layout.grid
        count = regressors.shape[1]
        # A further week makes sure that the last days have a modelled one after them.
        longer = future if grid.complete else future.part(0, future.length + WEEKLY)
        seasonal = (
            month_day_columns(self._layout.month_days or (), longer, grid) @ self._effects[count:]
        )
        for stage in self._stages:
            seasonal += stage.project(len(seasonal))
        return grid.spread(seasonal, longer)[: future.length], regressors @ self._effects[:count]

    def _named_effects(self, span: Span) -> NamedEffects:
        coefficients = dict(enumerate(self._effects[: len(span.design.names)]))
        return NamedEffects({}, span.regressor_effects(coefficients))

    def describe(self) -> list[str]:
        lines = []
        if not self._layout.grid.complete:
            lines.append(
                f"Week: only {len(self._layout.grid.weekdays)} of its days ever have a value"
            )
        if self._layout.month_days:
            days = ", ".join(map(str, self._layout.month_days))
            lines.append(f"Days of the month with an effect of their own: {days}")
        if self.airline is not None:
            theta = ", ".join(f"{value:.3f}" for value in self.airline.theta)
            lines.append(
                f"Airline regression: theta {theta}; "
                f"log-likelihood {self.airline.log_likelihood:.2f}"
            )
        return lines + [
            f"Period {period:g}: {stage.description}"
            for period, stage in zip(self.periods, self._stages, strict=True)
        ]

    def coefficients(self) -> pl.DataFrame:
        return self.airline.coefficients if self.airline else super().coefficients()
