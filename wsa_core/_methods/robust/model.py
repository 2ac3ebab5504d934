"""A fitted robust model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from wsa_core._arrays import Floats, runs
from wsa_core._errors import listing
from wsa_core._methods.base import Model
from wsa_core._methods.named_effects import (
    MONTHLY_PATTERN,
    REST_OF_CALENDAR,
    YEARLY_PATTERN,
    NamedEffects,
    Span,
)
from wsa_core._methods.robust.terms import Terms
from wsa_core._methods.robust.turbulence import TURBULENT
from wsa_core._numerics.fourier import Cycle
from wsa_core._numerics.regression import coefficient_table
from wsa_core._timeline import Timeline

_SHORTEST_STRETCH = 28  # days


class Paths(NamedTuple):
    """What a model keeps of every week, so that it can split its effects by term."""

    seasonal: Floats
    monthly: Floats  # the part of `seasonal` that is the month's
    calendar: Floats
    coefficients: Floats  # a column for each of the calendar's terms


@dataclass(frozen=True)
class RobustModel(Model):
    """The last week's coefficients, the background's variances and the turbulent stretches."""

    _terms: Terms
    _timeline: Timeline
    _coefficients: Floats
    _errors: Floats
    _calendar_offset: float
    _calm_deviations: Floats
    _variance_multiples: Floats
    _paths: Paths

    @property
    def turbulent_stretches(self) -> pl.DataFrame:
        """Return each stretch's `first` and `last` week, and its `peak` noise over calm weeks'."""
        return turbulent_stretches(self._timeline, self._variance_multiples)

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        effects = self._terms.following(future, regressors) * self._coefficients
        seasonal, calendar = np.hsplit(effects, [self._terms.waves])
        return seasonal.sum(axis=1), calendar.sum(axis=1) + self._calendar_offset

    def _named_effects(self, span: Span) -> NamedEffects:
        terms, paths = self._terms, self._paths
        seasonal, calendar = self.project(span.future, span.ahead)
        month = terms.parts.get("month", slice(0))
        monthly = terms.following(span.future, span.ahead)[:, month] @ self._coefficients[month]
        monthly = np.append(paths.monthly, monthly)
        yearly = np.append(paths.seasonal, seasonal) - monthly
        effects = terms.calendar_columns(span) * span.continued(paths.coefficients)
        rest = np.append(paths.calendar, calendar) - effects.sum(axis=1)
        return NamedEffects(
            {MONTHLY_PATTERN: monthly, YEARLY_PATTERN: yearly},
            {**dict(zip(terms.names, effects.T, strict=True)), REST_OF_CALENDAR: rest},
        )

    def wave_coefficients(self, cycle: Cycle) -> Floats | None:
        """Return a cycle's coefficients in the last week, or None if the cycle was left out."""
        columns = self._terms.parts.get(cycle)
        return None if columns is None else self._coefficients[columns]

    def describe(self) -> list[str]:
        return background_lines("Weekly", self._calm_deviations, self.turbulent_stretches)

    def coefficients(self) -> pl.DataFrame:
        """Return the posterior mean and standard deviation of each regressor's last coefficient."""
        regressors = slice(self._terms.waves, None)
        estimates, errors = self._coefficients[regressors], self._errors[regressors]
        ranges = self._terms.ranges
        return coefficient_table(self._terms.names, estimates / ranges, errors / ranges, np.inf)


def turbulent_stretches(timeline: Timeline, multiples: Floats) -> pl.DataFrame:
    """Return the stretches of four weeks or more whose variances are many times the calm ones."""
    date_at = timeline.date_at
    rows = [
        (date_at(start), date_at(stop - 1), float(np.sqrt(multiples[start:stop].max())))
        for start, stop in runs(multiples > TURBULENT).tolist()
        if (stop - start) * timeline.step >= _SHORTEST_STRETCH
    ]
    schema = {"first": pl.Date, "last": pl.Date, "peak": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row")


def background_lines(spacing: str, calm_deviations: Floats, stretches: pl.DataFrame) -> list[str]:
    """Describe the background of a series whose `spacing` is "Weekly" or "Daily"."""
    level, slope, transient, noise = calm_deviations
    spans = [f"{first} to {last}" for first, last, _ in stretches.rows()]
    return [
        f"{spacing} standard deviations when calm: level {level:.3g}, slope {slope:.3g}, "
        f"transient {transient:.3g}, noise {noise:.3g}",
        f"Turbulent stretches: {listing(spans, most=12) or 'none'}",
    ]
