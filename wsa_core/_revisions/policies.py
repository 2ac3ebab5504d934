"""What each revision policy keeps fixed of a series' last published result."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from wsa_core._arrays import to_date
from wsa_core._engine.components import COMPONENTS, Components, complete
from wsa_core._engine.specification import Specification
from wsa_core._engine.transform import TransformSetting
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.old_factors import in_bounds
from wsa_core._revisions.records import DatedOutlier, FitRecord, PolicyName
from wsa_core._timeline import WEEKLY, Timeline, realigned


@dataclass(frozen=True, slots=True)
class LastResult:
    """What a series' last published result leaves to the next, between reviews."""

    record: FitRecord
    timeline: Timeline
    outliers: Sequence[DatedOutlier] = ()


def outdates_choices(
    spec: Specification, policy: PolicyName, last: FitRecord, last_country: str | None
) -> bool:
    """Say whether changed settings leave nothing of a series' fixed choices that could stay.

    What was chosen for another method, scale or calendar says nothing about this one. Any other
    setting acts on top of the choices. Under `projected`, all wait for the next review.
    """
    is_same_model = spec.method.name == last.method and spec.transform in ("auto", last.transform)
    is_same_calendar = spec.country == last_country or not spec.method.holds_choices
    return policy != "projected" and not (is_same_model and is_same_calendar)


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
        found_outliers=_fixed_outliers(spec, timeline, last, search_from),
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
    components = in_bounds(complete(observed, merged, log), log, published, frozen & ~untouched)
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
