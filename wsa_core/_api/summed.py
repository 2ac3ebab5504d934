"""An indirect total, in the form of a fit, so that it has the same result type as its parts."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wsa_core._api.result import Adjustment
from wsa_core._arrays import Floats
from wsa_core._engine.components import COMPONENTS
from wsa_core._engine.effects import Effects
from wsa_core._engine.fitting import Fit, Started
from wsa_core._engine.linearised import additive
from wsa_core._engine.specification import Specification
from wsa_core._engine.transform import Transform
from wsa_core._methods.base import Decomposition, Model, Problem
from wsa_core._methods.design import build_design
from wsa_core._notices import Notice
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.records import FitRecord
from wsa_core._timeline import Series, Timeline, timeline_of
from wsa_core._totals.definition import Total
from wsa_core._totals.effects import summed_effects
from wsa_core._totals.indirect import Indirect
from wsa_core._totals.sums import projected_sum


class SumOfParts(Model):
    """The model of an indirect total, which projects the sum of its parts' factors."""

    def __init__(self, total: Total, parts: Mapping[str, Adjustment[Any]], log: bool) -> None:
        self._total, self._parts, self._log = total, parts, log

    def describe(self) -> list[str]:
        return [self._total.description]

    def effects(self, fit: Fit) -> Effects:
        """Return the sum of the parts' effects, for the fit that this is the model of."""
        parts = {
            name: (part._effects(), part._fit.components) for name, part in self._parts.items()
        }
        timeline = fit.start.series.timeline
        return summed_effects(self._total, parts, timeline, fit.components, self._log)

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        parts = {name: _projected(fit, future.length) for name, fit in self._parts.items()}
        factors = projected_sum(self._total, parts, future.part(-1, 0), self._log)
        seasonal, calendar = (factors[key][: future.length] for key in ("seasonal", "calendar"))
        return additive(seasonal, self._log), additive(calendar, self._log)


def _projected(fit: Adjustment[Any], weeks: int) -> Estimate:
    components = {name: getattr(fit, name) for name in COMPONENTS}
    record = FitRecord(transform="log" if fit.transform == "log" else "none")
    projection = {column.name: column.to_numpy() for column in fit.project(weeks).drop("date")}
    timeline = timeline_of(fit.dates.astype(np.int64))
    return Estimate(timeline, components, record, projection=projection)


def where_adjusted(estimate: Estimate) -> Estimate:
    """Cut an indirect total of the source to the span in which its parts give it figures."""
    timeline, trend = estimate.timeline, estimate.components["trend"]
    if not (math.isnan(trend[0]) or math.isnan(trend[-1])):
        return estimate
    covered = np.flatnonzero(~np.isnan(trend))
    start, stop = int(covered[0]), int(covered[-1]) + 1
    components = {name: values[start:stop] for name, values in estimate.components.items()}
    return replace(estimate, timeline=timeline.part(start, stop), components=components)


def summed_fit(
    total: Total, estimate: Estimate, fits: Mapping[str, Adjustment[Any]], notices: list[Notice]
) -> Fit:
    """Dress an indirect total as a fit, given the results of its parts in `fits`."""
    timeline, log, observed = estimate.timeline, estimate.log, estimate.components["observed"]
    usable = ~np.isnan(observed)
    transform = (
        Transform("log", "as for all its parts")
        if log
        else Transform("none", "since its parts are not all ratios that are added")
    )
    problem = Problem(
        name=total.name,
        y=additive(observed, log),
        log=log,
        design=build_design(timeline, usable, ()),
        known_outliers=(),
        searchable=np.zeros_like(usable),
        observed=observed,
        notices=list(notices),
    )
    series = Series(total.name, timeline, observed)
    trend, seasonal, calendar, outlier = (
        additive(estimate.components[name], log) for name in COMPONENTS[2:6]
    )
    total = total.of_adjusted(fits)
    model = SumOfParts(total, {part: fits[part] for part in total.parts}, log)
    extras = {name: each for name, each in estimate.components.items() if name not in COMPONENTS}
    parts = Decomposition(trend, seasonal, calendar, outlier, (), model, extras)
    return Fit(Started(series, Specification(Indirect()), transform, problem, None, ()), parts)
