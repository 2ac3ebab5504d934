"""Totals and benchmarks across vintages: what stays frozen, and what explains a move."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._engine.cautions import despite_benchmarks
from wsa_core._revisions.explanation import Explanation
from wsa_core._revisions.policies import freeze
from wsa_core._revisions.records import Estimate as Result
from wsa_core._revisions.size import summarise
from wsa_core._timeline import Series, realigned
from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Total, Totals
from wsa_core._totals.estimate import Estimate
from wsa_core._totals.settling import settle
from wsa_core._totals.sums import indirect

# A further component: what reconciling and benchmarking added to the adjusted series.
BALANCING = "balancing"
Cause = Literal["data", "new_weeks", "model"]
_OF_THE_MODEL = ("balanced_by", "estimation", "method_version", "review")
_LAST_DIGITS = 1e-13


def balanced(
    fitted: Mapping[str, Result],
    published: Mapping[str, Result],
    totals: Totals,
    raw: Mapping[str, Series],
    benchmarks: Benchmarks,
) -> dict[str, Result]:
    """The results, reconciled and benchmarked in the weeks that their policies leave open.

    Those with a `frozen_through` come unfrozen. They are settled as a whole first, so that their
    open weeks carry the correction of the years before.
    """
    frozen = _frozen_weeks(fitted, published, totals)
    projected = {name: weeks for name, weeks in frozen.items() if fitted[name].record.old_factors}
    estimates = {name: _estimate(result) for name, result in fitted.items()}
    settled = settle(estimates, totals, raw, benchmarks, projected)
    windows = {n: fitted[n].record.frozen_through for n in frozen if n not in projected}
    if any(windows.values()):
        for name, through in windows.items():
            own = settled.series[name]
            if through is not None:
                kept = freeze(own.components, own.timeline, own.log, published[name], through)
                settled.series[name] = replace(own, components=kept)
        settled = settle(settled.series, totals, raw, benchmarks, frozen)
    results = {}
    for name, result in fitted.items():
        new, record, doubts = settled.series[name], result.record, settled.notices.get(name, [])
        added = np.nan_to_num(new.components["adjusted"] - result.components["adjusted"])
        if name in published:
            earlier = np.nan_to_num(_on(_balancing(published[name]), published[name], result))
            added = np.where(_held_weeks(result, published[name]), earlier, added)
        notices = [notice for notice in record.notices if notice not in record.unbalanced]
        notices = despite_benchmarks(notices) if benchmarks.names(name) else notices
        record = replace(record, notices=notices + doubts, unbalanced=doubts)
        components = new.components | {BALANCING: added}
        results[name] = replace(
            result, record=record, components=components, projection=new.projection or {}
        )
    return results


def _estimate(result: Result) -> Estimate:
    return Estimate(result.timeline, result.components, result.log, result.projection)


def _on(values: Floats, source: Result, target: Result) -> Floats:
    return realigned(values, source.timeline, target.timeline)


def _balancing(result: Result) -> Floats:
    return np.nan_to_num(result.components.get(BALANCING, np.zeros(result.timeline.length)))


def _held_weeks(result: Result, published: Result) -> Bools:
    """Those that keep their published factors."""
    through = np.inf if result.record.old_factors else result.record.frozen_through or -np.inf
    was_there = np.isfinite(_on(published.components["seasonal"], published, result))
    return was_there & (result.timeline.days <= through)


def _frozen_weeks(
    fitted: Mapping[str, Result], published: Mapping[str, Result], totals: Totals
) -> dict[str, Bools]:
    """A corrected raw value shows in a frozen week. Its totals must be free to follow it there."""
    frozen, corrected = {}, {}
    for name in fitted.keys() & published.keys():
        new, old = fitted[name], published[name]
        frozen[name] = _held_weeks(new, old)
        now, was = new.components["observed"], _on(old.components["observed"], old, new)
        corrected[name] = new.timeline.days[frozen[name] & (now != was) & ~np.isnan(now)]
    for total in totals:
        days = [corrected[name] for name in (total.name, *total.parts) if name in corrected]
        if days:
            corrected[total.name] = np.unique(np.concatenate(days))
        if total.name in frozen:
            frozen[total.name] &= ~np.isin(fitted[total.name].timeline.days, corrected[total.name])
    return frozen


def summed(
    total: Total, observed: Series, parts: Mapping[str, Result], previous: Result | None
) -> Estimate | None:
    """An indirect total. A week in which no part moved keeps its published figure exactly."""
    found = indirect(total, observed, {name: _estimate(parts[name]) for name in total.parts})
    if found is None:
        return None
    # A total in the source may have weeks that its parts lack. They stay gaps.
    span = observed.timeline
    components = {k: realigned(x, found.timeline, span) for k, x in found.components.items()}
    components["observed"] = observed.values
    if previous:
        old = realigned(previous.components["adjusted"], previous.timeline, span)
        same = np.abs(components["adjusted"] - old) <= _LAST_DIGITS * np.abs(old)
        components["adjusted"] = np.where(same, old, components["adjusted"])
    late = (span.last - found.timeline.last) // span.step
    projection = {key: values[late:] for key, values in (found.projection or {}).items()}
    return Estimate(span, components, found.log, projection)


def before_balancing(result: Result) -> Result:
    """With the adjusted series of its own fit, whose revisions `explain` can account for."""
    if BALANCING not in result.components:
        return result
    adjusted = result.components["adjusted"] - _balancing(result)
    return replace(result, components=result.components | {"adjusted": adjusted})


def cause_of_balancing(pairs: Collection[tuple[Result | None, Result | None]]) -> Cause:
    """Why series that are balanced together are balanced anew, from their old and new results."""
    causes: set[Cause] = set()
    for old, new in pairs:
        if not (old and new):
            causes.add("model" if old or new else "data")
        elif any(getattr(old.record, key) != getattr(new.record, key) for key in _OF_THE_MODEL):
            causes.add("model")
        elif new.timeline.last > old.timeline.last:
            causes.add("new_weeks")
    return "model" if "model" in causes else "new_weeks" if causes else "data"


def with_balancing(own: Explanation, old: Result, new: Result, cause: Cause) -> Explanation:
    """The explanation of the fit's own revision, and on top of it the change in its balancing."""
    change = np.nan_to_num(_on(_balancing(new), new, old)) - _balancing(old)
    previous, adjusted = old.components["adjusted"], _on(new.components["adjusted"], new, old)
    words = list(own.summary.causes)
    if old.record.balanced_by != new.record.balanced_by:
        words.append("totals or benchmarks changed")
    elif change.any():
        words.append("reconciled or benchmarked anew")
    # Only a corrected value moves a week that is held.
    held = _on(_held_weeks(new, old).astype(np.float64), new, old) == 1
    return replace(
        own,
        due_to_data=np.where(
            held, adjusted - previous, own.due_to_data + change * (cause == "data")
        ),
        due_to_model=np.where(held, 0, own.due_to_model + change * (cause == "model")),
        summary=summarise(previous, adjusted, old.timeline, old.log, words),
    )


def explain_sum(
    old: Result, new: Result, due_to: Mapping[str, Floats], redefined: bool
) -> Explanation:
    """An indirect total's revision, given its parts' weighted sums `due_to` data and model."""
    timeline = old.timeline
    previous, adjusted = old.components["adjusted"], _on(new.components["adjusted"], new, old)
    was, now = old.components["observed"], _on(new.components["observed"], new, old)
    words: list[str] = []
    if redefined:
        words.append("the total's definition changed")
    elif (changed := (was != now) & ~(np.isnan(was) & np.isnan(now))).any():
        words.append(f"raw data changed on {timeline.name_dates(changed)}")
    if (added := (new.timeline.last - timeline.last) // timeline.step) > 0:
        words.append(f"{added:,} new {timeline.unit}{'s' * (added > 1)}")
    data, model = due_to["data"], due_to["model"]
    if redefined:
        model = adjusted - previous - data
    elif added <= 0:
        data = adjusted - previous - model
    return Explanation(data, model, summarise(previous, adjusted, timeline, old.log, words), [])
