"""Repeating a fit, on all its data or on a part, with the choices that it made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any, Self

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._calendar.columns import Column
from wsa_core._engine.fitting import Fit, Fitter, Started, finish
from wsa_core._engine.specification import Specification
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import WsaError
from wsa_core._timeline import Series


@dataclass(frozen=True, slots=True)
class Recipe:
    """All that it takes to repeat a fit. The `columns` start in the series' first week."""

    series: Series
    spec: Specification
    columns: Sequence[Column]
    transform: TransformSetting
    choices: Mapping[str, Any]
    outliers: Sequence[tuple[date, str]]

    @classmethod
    def of(cls, fit: Fit, columns: Sequence[Column] | None = None) -> Self:
        """Return the recipe of a fit. Its regressors are built anew unless they are given."""
        start, timeline = fit.start, fit.start.series.timeline
        return cls(
            start.series,
            start.spec,
            start.spec.columns(timeline) if columns is None else columns,
            start.transform.name,
            fit.parts.model.choices,
            [(timeline.date_at(outlier.position), outlier.kind) for outlier in fit.parts.outliers],
        )

    @property
    def log(self) -> bool:
        return self.transform == "log"

    def started(self, fitter: Fitter, start: int, stop: int) -> Started:
        """Take positions `start` to `stop - 1` through the method's first two steps."""
        whole, series = self.series.timeline, self.series.part(start, stop).trimmed()
        timeline, outliers = series.timeline, self.outliers
        if timeline != whole:  # Only an additive outlier can be estimated in a first or last week.
            first, last = timeline.date_at(0), timeline.date_at(timeline.length - 1)
            outliers = [(day, kind) for day, kind in outliers if kind == "AO" or first < day < last]
        spec = self.spec.as_fitted(self.transform, self.choices, outliers, whole)
        skipped = (timeline.first - whole.first) // whole.step
        return fitter.start(series, spec, [_from(column, skipped) for column in self.columns])

    def refit(self, fitter: Fitter, start: int, stop: int) -> Fit:
        """Adjust positions `start` to `stop - 1` alone."""
        return finish([self.started(fitter, start, stop)])[0]

    def adjusted_by_projection(self, fitter: Fitter, count: int) -> Floats:
        """Return the last `count` weeks, adjusted with the factors that earlier ones project."""
        timeline = self.series.timeline
        try:
            earlier = self.refit(fitter, 0, max(timeline.length - count, 0))
        except WsaError as error:
            raise WsaError(
                f"The last year cannot be left out to project its factors. {error}"
            ) from None
        design = earlier.start.problem.design
        future = design.timeline.following(timeline.length - design.timeline.length)
        regressors = np.nan_to_num(design.future_regressors(self.columns, future.length))
        effect = np.add(*earlier.parts.model.project(future, regressors))[-count:]
        observed = self.series.values[-count:]
        return observed / np.exp(effect) if self.log else observed - effect


@lru_cache(maxsize=512)
def _from(column: Column, start: int) -> Column:
    """Cut off a column's first weeks. It is cached, since series share designs by their columns."""
    return replace(column, values=column.values[start:]) if start else column
