"""An indirect total, in the form of a fit, so that it has the same result type as its parts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wsa_core._api.result import Adjustment
from wsa_core._arrays import Floats
from wsa_core._engine.components import COMPONENTS
from wsa_core._engine.fitting import Fit, Started
from wsa_core._engine.linearised import additive
from wsa_core._engine.specification import Specification
from wsa_core._engine.transform import Transform
from wsa_core._methods.base import Decomposition, Model, Problem
from wsa_core._methods.design import build_design
from wsa_core._notices import as_notice
from wsa_core._timeline import Series, Timeline, timeline_of
from wsa_core._totals.definition import Total
from wsa_core._totals.estimate import Estimate
from wsa_core._totals.indirect import Indirect
from wsa_core._totals.sums import projected_sum


class SumOfParts(Model):
    """It projects the sum of its parts' factors."""

    def __init__(self, total: Total, parts: Mapping[str, Adjustment[Any]], log: bool) -> None:
        self._total, self._parts, self._log = total, parts, log

    def describe(self) -> list[str]:
        return [self._total.description]

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        parts = {name: _projected(fit, future.length) for name, fit in self._parts.items()}
        factors = projected_sum(self._total, parts, future.part(-1, 0), self._log)
        assert factors is not None
        seasonal, calendar = (factors[key][: future.length] for key in ("seasonal", "calendar"))
        return additive(seasonal, self._log), additive(calendar, self._log)


def _projected(fit: Adjustment[Any], weeks: int) -> Estimate:
    components = {name: getattr(fit, name) for name in COMPONENTS}
    own = Estimate(timeline_of(fit.dates.astype(np.int64)), components, fit.transform == "log")
    ahead = fit.project(weeks).drop("date")
    return replace(own, projection={column.name: column.to_numpy() for column in ahead})


def summed_fit(
    total: Total, estimate: Estimate, fits: Mapping[str, Adjustment[Any]], notices: list[str]
) -> Fit:
    """`fits` has those of the total's parts."""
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
        notices=list(map(as_notice, notices)),
    )
    series, spec = Series(total.name, timeline, observed), Specification(Indirect())
    trend, seasonal, calendar, outlier = (
        additive(estimate.components[name], log) for name in COMPONENTS[2:6]
    )
    model = SumOfParts(total, {part: fits[part] for part in total.parts}, log)
    parts = Decomposition(trend, seasonal, calendar, outlier, (), model)
    return Fit(Started(series, spec, transform, problem, None, ()), parts)
