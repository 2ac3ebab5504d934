"""What X-11, AMB or STL estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._methods.base import Model
from wsa_core._methods.periodic.airline import AirlineFit
from wsa_core._methods.periodic.grid import Grid
from wsa_core._methods.periodic.task import Stage
from wsa_core._numerics.regression import coefficient_table
from wsa_core._timeline import Timeline


@dataclass(frozen=True, eq=False)
class PeriodicModel(Model):
    """The periods that were removed, and the regression that came first, if one did."""

    periods: tuple[float, ...]
    airline: AirlineFit | None
    _stages: Sequence[Stage]
    _effects: Floats  # a coefficient for every regressor, 0 if it was left out
    _grid: Grid

    @property
    def choices(self) -> dict[str, Any]:
        by_period = {
            setting: [stage.choices[setting] for stage in self._stages]
            for setting in self._stages[0].choices
        }
        return {"periods": list(self.periods), **by_period}

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        rows = self._grid.rows(future)
        seasonal = np.sum([stage.project(len(rows)) for stage in self._stages], axis=0)
        calendar = regressors[rows] @ self._effects
        return self._grid.spread(seasonal, future), self._grid.spread(calendar, future)

    def describe(self) -> list[str]:
        lines = []
        if not self._grid.complete:
            lines.append(f"Week: only {len(self._grid.weekdays)} of its days ever have a value")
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
        if self.airline is None:
            return coefficient_table([], np.empty(0), np.empty(0), 1)
        return self.airline.coefficients
