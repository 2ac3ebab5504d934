"""Adjusting with factors that are already fixed: the policy `projected`, and frozen weeks."""

from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Bools, Floats, to_date
from wsa_core._engine.components import Components, complete, in_units
from wsa_core._engine.forecast import outliers_ahead
from wsa_core._engine.linearised import additive
from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError
from wsa_core._methods import METHODS
from wsa_core._methods.base import DAMPING, Method, Outlier
from wsa_core._numerics.bounds import kept_within, log_excess
from wsa_core._numerics.supersmoother import supersmooth
from wsa_core._revisions.estimate import Estimate
from wsa_core._timeline import Series, Timeline, realigned

_FACTORS = ("seasonal", "calendar")


class FactorsRunOut(WsaError):
    """A series has weeks beyond its projected factors.

    Skipping the series would drop it from the release, so the whole refresh stops.
    """


def old_factors(published: Estimate, timeline: Timeline) -> dict[str, Floats]:
    """Return the published and projected factors on a timeline, and NaN where there are none."""
    joined = {
        name: np.concatenate([published.components[name], published.projection[name]])
        for name in _FACTORS
    }
    span = published.timeline.part(0, len(joined["seasonal"]))
    return {name: realigned(values, span, timeline) for name, values in joined.items()}


def apply_old_factors(series: Series, published: Estimate, spec: Specification) -> Components:
    """Adjust with factors that are already fixed, so that only a raw change revises a week.

    Of today's `spec`, only the level shifts and crises that the user has named count. They say
    whether a new value is in a crisis, which cannot wait for a review.
    """
    timeline, log = series.timeline, published.log
    factors = old_factors(published, timeline)
    lacking = np.isnan(factors["seasonal"])
    if lacking.any():
        raise FactorsRunOut(
            f"The projected factors of {series.name!r} have run out: there are none for "
            f"{timeline.name_dates(lacking)}. Nothing was published. Run `wsa review`, and give "
            "any regressors of your own values for the weeks to come."
        )
    kept = {
        name: realigned(values, published.timeline, timeline)
        for name, values in published.components.items()
    }
    new = np.isnan(kept["trend"])
    kept["outlier"][new] = _lasting_outliers(published, timeline)[new]
    delivered = series.values != kept["observed"]
    kept |= factors
    if log and DAMPING in kept:  # An older release has damped its projections already.
        name = published.record.method
        method = spec.method if spec.method.name == name or name not in METHODS else METHODS[name]()
        kept |= _damped(series, kept, method, spec.breaks(timeline), delivered)
    estimated = in_bounds(complete(series.values, kept, log), log, published, delivered)
    if new.any():
        remove = np.divide if log else np.subtract
        estimated["trend"][new] = _trend(remove(estimated["adjusted"], kept["outlier"]), log)[new]
    return complete(series.values, estimated, log)


def _damped(
    series: Series, old: Components, method: Method, breaks: Sequence[int], weeks: Bools
) -> Components:
    """Damp the full factors of some weeks as a new fit would, as in a crisis."""
    damping = np.nan_to_num(old[DAMPING])
    seasonal, calendar = np.log(old["seasonal"]) - damping, np.log(old["calendar"])
    damped = method._damped(series, seasonal, calendar, breaks)
    moved = weeks & ((damped.share < 1) | (damping != 0))
    anew = (damped.seasonal + damped.calendar) - (seasonal + calendar)
    return {
        "seasonal": np.where(moved, np.exp(damped.seasonal), old["seasonal"]),
        "calendar": np.where(moved, np.exp(damped.calendar), old["calendar"]),
        DAMPING: np.where(moved, anew, damping),
    }


def in_bounds(components: Components, log: bool, published: Estimate, weeks: Bools) -> Components:
    """Cut short the old effects that would take some weeks' new values past a bound."""
    bounds = _fitted_by(published)._bounds_of_choices(published.record.choices)
    if np.isinf(bounds).all() or not weeks.any():
        return components
    observed, adjusted = components["observed"], components["adjusted"]
    level = np.full(len(observed), np.nanmean(published.components["observed"]))
    kept = kept_within(observed, adjusted, level, bounds)
    moved = weeks & (kept != adjusted) & ((kept > 0) if log else ~np.isnan(kept))
    if not moved.any():
        return components
    seasonal, calendar = components["seasonal"].copy(), components["calendar"]
    if log:
        seasonal[moved] *= np.exp(log_excess(adjusted[moved], kept[moved]))
    else:
        seasonal[moved] = (observed - kept - calendar)[moved]
    return complete(observed, components | {"seasonal": seasonal}, log)


def _lasting_outliers(published: Estimate, timeline: Timeline) -> Floats:
    """Return what the published shifts and temporary changes leave in the weeks after the last."""
    old, log = published.timeline, published.log
    shocks = [
        Outlier(
            old.position(to_date(day)), kind, float(np.nan_to_num(additive(np.array(effect), log)))
        )
        for day, kind, effect, _ in published.outliers
    ]
    ahead = old.following(max((timeline.last - old.last) // old.step, 0))
    decay = _fitted_by(published).transient_decay
    component = additive(published.components["outlier"], log)
    effects = outliers_ahead(component, shocks, ahead.length, decay)
    return in_units(np.nan_to_num(realigned(effects, ahead, timeline)), log)


def _fitted_by(published: Estimate) -> type[Method]:
    """Return the method that made a result, though the settings may name another by now."""
    return METHODS.get(published.record.method, Method)


def _trend(values: Floats, log: bool) -> Floats:
    scaled = np.log(np.where(values > 0, values, np.nan)) if log else values
    return np.exp(supersmooth(scaled)) if log else supersmooth(scaled)
