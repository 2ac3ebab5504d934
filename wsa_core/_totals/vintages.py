"""Totals and benchmarks across vintages: what stays frozen, and what balancing added."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._engine.components import BALANCING
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.policies import freeze
from wsa_core._timeline import Series, realigned
from wsa_core._totals.balancing import Balance, balance
from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Totals


def balance_open_weeks(
    fitted: Mapping[str, Estimate],
    published: Mapping[str, Estimate],
    totals: Totals,
    raw: Mapping[str, Series],
    benchmarks: Benchmarks,
) -> Balance:
    """Reconcile and benchmark the estimates in the weeks that their policies leave open.

    Those with a revision window come unfrozen. They are balanced as a whole first, so that their
    open weeks carry the correction of the years before. Each gains the component `BALANCING`.
    """
    frozen = _immovable_weeks(fitted, published, totals)
    projected = {name: weeks for name, weeks in frozen.items() if fitted[name].record.keeps_factors}
    balanced = balance(fitted, totals, raw, benchmarks, projected)
    windowed = [
        name
        for name in frozen
        if name not in projected and fitted[name].record.frozen_through is not None
    ]
    if windowed:
        refrozen = {name: freeze(balanced.series[name], published[name]) for name in windowed}
        balanced = balance(balanced.series | refrozen, totals, raw, benchmarks, frozen)
    series = {
        name: _with_balancing(balanced.series[name], estimate, published.get(name))
        for name, estimate in fitted.items()
    }
    return Balance(series, balanced.notices)


def _with_balancing(balanced: Estimate, fitted: Estimate, published: Estimate | None) -> Estimate:
    """Add the component that says what balancing did. A frozen week keeps what it had."""
    added = balanced.components["adjusted"] - fitted.components["adjusted"]
    added[np.isnan(added)] = 0
    if fitted.record.old_factors:  # They have been balanced before.
        added += balancing_of(fitted)
    if published and not fitted.record.keeps_factors:
        earlier = np.nan_to_num(on_weeks_of(fitted, balancing_of(published), published))
        added = np.where(frozen_weeks(fitted, published), earlier, added)
    return replace(balanced, components=balanced.components | {BALANCING: added})


def on_weeks_of(target: Estimate, values: Floats, source: Estimate) -> Floats:
    """Move values from the timeline of one estimate to that of another."""
    return realigned(values, source.timeline, target.timeline)


def balancing_of(estimate: Estimate) -> Floats:
    """Return what reconciling and benchmarking added to each week, which may be nothing."""
    return np.nan_to_num(estimate.components.get(BALANCING, np.zeros(estimate.timeline.length)))


def frozen_weeks(new: Estimate, published: Estimate) -> Bools:
    """Mark the weeks of a new estimate that keep their published factors."""
    through = np.inf if new.record.keeps_factors else (new.record.frozen_through or -np.inf)
    was_published = np.isfinite(on_weeks_of(new, published.components["seasonal"], published))
    return was_published & (new.timeline.days <= through)


def _immovable_weeks(
    fitted: Mapping[str, Estimate], published: Mapping[str, Estimate], totals: Totals
) -> dict[str, Bools]:
    """Mark the frozen weeks, but leave a total free to follow a part that must move.

    That is a part with a corrected raw value, or one that is reviewed while its total is not.
    """
    frozen, moving = {}, {}
    for name in fitted.keys() & published.keys():
        new, old = fitted[name], published[name]
        frozen[name] = frozen_weeks(new, old)
        now, was = new.components["observed"], on_weeks_of(new, old.components["observed"], old)
        corrected = frozen[name] & (now != was) & ~np.isnan(now)
        moving[name] = new.timeline.days[corrected | (~frozen[name] & new.record.reviewed)]
    for total in totals:
        days = [moving[name] for name in (total.name, *total.parts) if name in moving]
        if days:
            moving[total.name] = np.unique(np.concatenate(days))
        if total.name in frozen:
            frozen[total.name] &= ~np.isin(fitted[total.name].timeline.days, moving[total.name])
    return frozen
