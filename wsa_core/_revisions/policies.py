"""What each revision policy keeps fixed of a series' last published result."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from wsa_core._arrays import Bools, Floats, to_date
from wsa_core._engine.components import COMPONENTS, Components, complete, in_units
from wsa_core._engine.forecast import outliers_ahead
from wsa_core._engine.linearised import additive
from wsa_core._engine.specification import Specification
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import WsaError
from wsa_core._methods import METHODS
from wsa_core._methods.base import Method, Outlier
from wsa_core._numerics.bounds import kept_within, log_excess
from wsa_core._numerics.supersmoother import supersmooth
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.records import DatedOutlier, FitRecord, PolicyName
from wsa_core._timeline import WEEKLY, Series, Timeline, realigned

_FACTORS = ("seasonal", "calendar")


class FactorsRunOut(WsaError):
    """A series has weeks beyond its projected factors.

    Skipping the series would drop it from the release, so the whole refresh stops.
    """


@dataclass(frozen=True, slots=True)
class LastResult:
    """What a series' last published result leaves to the next, between reviews."""

    record: FitRecord
    timeline: Timeline
    outliers: Sequence[DatedOutlier] = ()


def needs_review(
    spec: Specification, policy: PolicyName, last: FitRecord, review_id: int, model_settings: str
) -> bool:
    """Say whether nothing of the last result can stay fixed."""
    if last.review.id != review_id:
        return True
    # What was chosen for another method or scale says nothing about this one.
    same_model = spec.method.name == last.method and spec.transform in ("auto", last.transform)
    if spec.method.holds_choices:  # or a country that is added would be ignored without a word
        same_model &= model_settings == last.model_settings
    return policy != "projected" and not same_model


def with_fixed_choices(
    spec: Specification, policy: PolicyName, search_weeks: int, timeline: Timeline, last: LastResult
) -> Specification:
    """Return the specification, with what the policy fixes until the next review filled in."""
    if policy == "projected":
        return spec
    spec = _with_transform(spec, last.record.transform)
    if policy == "concurrent" and not spec.method.holds_choices:
        return spec
    spec = dataclasses.replace(spec, method=spec.method.with_choices(last.record.choices))
    if policy == "concurrent":
        return spec
    # A refresh that brings many weeks at once searches them all.
    recent = WEEKLY * search_weeks
    last_unsearched = min(timeline.last - recent, last.timeline.last) if recent else timeline.last
    search_from = last_unsearched + 1
    return dataclasses.replace(
        spec,
        outliers=spec.outliers + _fixed_outliers(spec, timeline, last, search_from),
        search_from=to_date(search_from),
    )


@lru_cache(maxsize=8)
def _with_transform(spec: Specification, transform: TransformSetting) -> Specification:
    """Set the transform. Series then share one cached object, and its journey to a worker."""
    return dataclasses.replace(spec, transform=transform)


def _fixed_outliers(
    spec: Specification, timeline: Timeline, last: LastResult, search_from: int
) -> tuple[tuple[date, str], ...]:
    """Return the outliers of the review, and later finds that are no longer recent.

    Those that the analyst gave are left out, since the specification names them itself.
    """
    settled = max(last.record.review.through, search_from - 1)
    given = set(last.record.given_outliers)
    # What the analyst pins or rejects in a week overrules what was found there.
    overruled = {timeline.position(day) for day in (*spec.not_outliers, *dict(spec.outliers))}
    return tuple(
        (to_date(day), kind)
        for day, kind, _, _ in last.outliers
        if timeline.first <= day <= min(settled, timeline.last)
        and (day, kind) not in given
        and timeline.position(to_date(day)) not in overruled
    )


def leaving_out(spec: Specification, days: Sequence[int]) -> Specification:
    """Return the specification, with some more weeks excluded from the estimation."""
    ranges = tuple((to_date(day), to_date(day)) for day in days)
    return dataclasses.replace(spec, exclude=spec.exclude + ranges) if ranges else spec


def spliced(later: Estimate, earlier: Estimate) -> Estimate:
    """Return the later result, with the earlier one's estimates for the weeks that it lacks."""
    new_span, old_span = later.timeline, earlier.timeline
    start, misaligned = divmod(old_span.first - new_span.first, new_span.step)
    if misaligned or new_span.step != old_span.step:
        return later
    stop = max(start + old_span.length, new_span.length)
    timeline = new_span.part(min(start, 0), stop)
    in_new_span = (timeline.days >= new_span.first) & (timeline.days <= new_span.last)
    old = (
        earlier.components if earlier.log == later.log else _rescaled(earlier.components, later.log)
    )
    components = {
        name: np.where(
            in_new_span,
            realigned(values, new_span, timeline),
            realigned(old[name], old_span, timeline) if name in old else np.nan,
        )
        for name, values in later.components.items()
    }
    seen = {*new_span.days[~np.isnan(later.components["observed"])].tolist()}
    seen |= {outlier.day for outlier in later.outliers}
    inherited = [outlier for outlier in earlier.outliers if outlier.day not in seen]
    outliers = sorted([*later.outliers, *inherited])
    overtaken = stop - new_span.length  # projected weeks for which the earlier result has figures
    projection = {name: values[overtaken:] for name, values in later.projection.items()}
    return Estimate(timeline, components, later.record, outliers, projection)


def old_factors(published: Estimate, timeline: Timeline) -> dict[str, Floats]:
    """Return the published and projected factors on a timeline, and NaN where there are none."""
    joined = {
        name: np.concatenate([published.components[name], published.projection[name]])
        for name in _FACTORS
    }
    span = published.timeline.part(0, len(joined["seasonal"]))
    return {name: realigned(values, span, timeline) for name, values in joined.items()}


def apply_old_factors(series: Series, published: Estimate) -> Components:
    """Adjust with factors that are already fixed, so that only a raw change revises a week."""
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
    estimated = _in_bounds(complete(series.values, kept | factors, log), log, published, delivered)
    if new.any():
        remove = np.divide if log else np.subtract
        estimated["trend"][new] = _trend(remove(estimated["adjusted"], kept["outlier"]), log)[new]
    return complete(series.values, estimated, log)


def _in_bounds(components: Components, log: bool, published: Estimate, weeks: Bools) -> Components:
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


def freeze(new: Estimate, published: Estimate) -> Estimate:
    """Keep the published estimates through the record's `frozen_through`, if it has one.

    A corrected raw value still shows.
    """
    timeline, log, through = new.timeline, new.log, new.record.frozen_through
    if through is None:
        return new
    old = published.components if published.log == log else _rescaled(published.components, log)
    old = {name: realigned(values, published.timeline, timeline) for name, values in old.items()}
    frozen = (timeline.days <= through) & np.isfinite(sum(old[name] for name in COMPONENTS[2:6]))
    merged = {
        name: np.where(frozen, old.get(name, np.nan), values)
        for name, values in new.components.items()
    }
    observed = new.components["observed"]
    untouched = frozen & (old["observed"] == observed)
    components = _in_bounds(complete(observed, merged, log), log, published, frozen & ~untouched)
    # Rescaled factors give the published figure back only up to rounding.
    components["adjusted"] = np.where(untouched, old["adjusted"], components["adjusted"])
    return dataclasses.replace(new, components=components)


def _rescaled(old: Components, log: bool) -> Components:
    """Turn additive components into ratios, or the reverse, with the same adjusted series."""
    combine, remove = (np.add, np.divide) if log else (np.multiply, np.subtract)
    with np.errstate(divide="ignore", invalid="ignore"):
        with_seasonal = combine(old["adjusted"], old["seasonal"])
        without_outlier = combine(old["trend"], old["irregular"])
        return {name: old[name] for name in COMPONENTS} | {
            "calendar": remove(old["observed"], with_seasonal),
            "seasonal": remove(with_seasonal, old["adjusted"]),
            "outlier": remove(old["adjusted"], without_outlier),
        }
