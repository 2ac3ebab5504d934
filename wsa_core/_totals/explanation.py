"""How much of a revision is due to balancing, and why an indirect total moved."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._engine.components import BALANCING
from wsa_core._errors import plural
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.explanation import Explanation
from wsa_core._revisions.size import summarise
from wsa_core._totals.vintages import balancing_of, frozen_weeks, on_weeks_of

Cause = Literal["data", "new_weeks", "model"]
_OF_THE_MODEL = ("balanced_by", "estimation", "method_version", "review")


def before_balancing(estimate: Estimate) -> Estimate:
    """Return an estimate with the adjusted series of its own fit, which `explain` can refit."""
    if BALANCING not in estimate.components:
        return estimate
    adjusted = estimate.components["adjusted"] - balancing_of(estimate)
    return replace(estimate, components=estimate.components | {"adjusted": adjusted})


def cause_of_balancing(pairs: Collection[tuple[Estimate | None, Estimate | None]]) -> Cause:
    """Say why some series are balanced anew, from the old and the new result of each."""
    causes: set[Cause] = set()
    for old, new in pairs:
        if not (old and new):
            causes.add("model" if old or new else "data")
        elif any(getattr(old.record, key) != getattr(new.record, key) for key in _OF_THE_MODEL):
            causes.add("model")
        elif new.timeline.last > old.timeline.last:
            causes.add("new_weeks")
    if "model" in causes:
        return "model"
    return "new_weeks" if causes else "data"


def with_balancing(of_fit: Explanation, old: Estimate, new: Estimate, cause: Cause) -> Explanation:
    """Add the change in a series' balancing to the explanation of its own fit's revision."""
    change = np.nan_to_num(on_weeks_of(old, balancing_of(new), new)) - balancing_of(old)
    previous = old.components["adjusted"]
    adjusted = on_weeks_of(old, new.components["adjusted"], new)
    words = list(of_fit.summary.causes)
    if old.record.balanced_by != new.record.balanced_by:
        words.append("totals or benchmarks changed")
    elif change.any():
        words.append("reconciled or benchmarked anew")
    data = of_fit.due_to_data + (change if cause == "data" else 0)
    model = of_fit.due_to_model + (change if cause == "model" else 0)
    # Only a corrected value moves a frozen week, unless a total follows a part that is reviewed.
    frozen = on_weeks_of(old, frozen_weeks(new, old).astype(np.float64), new) == 1
    if cause == "model":
        frozen &= change == 0
    summary = summarise(previous, adjusted, old.timeline, old.log, words)
    own_revision = np.nansum(np.abs(adjusted - previous - change))
    main_cause = words[-1] if np.abs(change).sum() > own_revision else of_fit.summary.main_cause
    return replace(
        of_fit,
        due_to_data=np.where(frozen, adjusted - previous, data),
        due_to_model=np.where(frozen, 0, model),
        summary=replace(summary, main_cause=main_cause),
    )


def explain_sum(
    old: Estimate, new: Estimate, due_to: Mapping[str, Floats], redefined: bool
) -> Explanation:
    """Explain an indirect total's revision, from its parts' sums `due_to` data and model."""
    timeline = old.timeline
    previous, was = old.components["adjusted"], old.components["observed"]
    adjusted, now = (on_weeks_of(old, new.components[key], new) for key in ("adjusted", "observed"))
    changed = (was != now) & ~(np.isnan(was) & np.isnan(now))
    added = (new.timeline.last - timeline.last) // timeline.step
    words: list[str] = []
    if redefined:
        words.append("the total's definition changed")
    elif changed.any():
        words.append(f"raw data changed on {timeline.name_dates(changed)}")
    if added > 0:
        words.append(plural(added, f"new {timeline.unit}"))
    data, model = due_to["data"], due_to["model"]
    if redefined:
        model = adjusted - previous - data
    elif added <= 0 and changed.any():
        data = adjusted - previous - model
    return Explanation(data, model, summarise(previous, adjusted, timeline, old.log, words), [])
