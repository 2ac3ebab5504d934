"""A settled estimate in the form of a fit, for those who want its model too."""

from collections.abc import Iterable
from dataclasses import replace

from wsa_core._engine.components import BALANCING, COMPONENTS
from wsa_core._engine.fitting import Fit
from wsa_core._engine.linearised import additive
from wsa_core._notices import Notice
from wsa_core._revisions.estimate import Estimate


def settled_fit(estimate: Estimate, notices: Iterable[Notice] | None = None) -> Fit:
    """Return the fit that an estimate has kept, with the settled figures and their notices."""
    fit, components, log = estimate.fit, estimate.components, estimate.log
    assert fit is not None
    if notices is None:
        notices = estimate.record.coded_notices(fit.start.series.name)
    start = replace(fit.start, problem=replace(fit.start.problem, notices=list(notices)))
    if BALANCING not in components:
        return Fit(start, fit.parts)
    extras = {
        name: additive(values, log and name.startswith("seasonal_"))
        for name, values in components.items()
        if name not in (*COMPONENTS, BALANCING)
    }
    trend, seasonal = (additive(components[name], log) for name in ("trend", "seasonal"))
    parts = replace(fit.parts, trend=trend, seasonal=seasonal, extras=extras)
    # Only a benchmark's correction moves the trend.
    carried = trend[-1] - additive(fit.components["trend"], log)[-1]
    return Fit(start, parts, float(carried), components[BALANCING])
