"""New results beside the last published ones: what to store, how they moved, and any doubts."""

from collections.abc import Iterator, Mapping
from datetime import date

from wsa_assets._stages.computing.batches import Batch, Outcome
from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._store import (
    Stage,
    components_row,
    continues,
    new_weeks_row,
    revisions_row,
    stored_spec,
)
from wsa_core._panel import Member, Unit
from wsa_core._revisions import Estimate, Estimates, Explanation, Pair, check_series, explain
from wsa_core._totals import before_balancing, cause_of_balancing, with_balancing


def final_outcome(planned: PlannedSeries, previous: Estimate | None, outcome: Estimates) -> Outcome:
    """Return what to store of a result. One that only adds weeks costs only their rows."""
    name, stored = planned.name, planned.previous
    if name in outcome.failures:
        return Outcome.failed(Stage.FINAL, name, outcome.failures[name])
    new = outcome.series[name]
    if stored and previous and stored.name == name and continues(new, previous):
        start = previous.timeline.length
        row = new_weeks_row(name, new, start) if new.timeline.length > start else None
        return Outcome(Stage.FINAL, name, new.record, row, stored.step.parts)
    return Outcome(Stage.FINAL, name, new.record, components_row(name, new))


def delivery_outcome(member: Member, new: Estimate | None) -> Outcome:
    """Check a series' data against what was last published."""
    has_new_regressors = member.continuity is not None and member.continuity.has_new_regressors
    check = check_series(member.series, member.previous, date.today(), new, has_new_regressors)
    return Outcome(Stage.DELIVERY, member.name, check)


def revision_outcome(planned: PlannedSeries, old: Estimate, explanation: Explanation) -> Outcome:
    """Return what to store of a revision: its summary, and its parts if any week moved."""
    name, stored, row = planned.name, planned.previous, None
    if explanation.summary.rows or explanation.outlier_changes:
        # The views find a stored result by its name, so a renamed one is written out in full.
        previous = stored if stored and stored.name == name else old.components["adjusted"]
        due_to = {"data": explanation.due_to_data, "model": explanation.due_to_model}
        row = revisions_row(name, old.timeline, previous, due_to, explanation.outlier_changes)
    return Outcome(Stage.REVISIONS, name, explanation.summary, row)


def comparisons(
    batch: Batch, unit: Unit, members: Mapping[str, Member], estimates: Mapping[str, Estimate]
) -> Iterator[Outcome]:
    """Yield the check of the delivery, and the revision, of each fitted series of a unit."""
    results = {
        name: (members[name].previous, estimates.get(name))
        for group in unit.groups
        for name in group
    }
    is_balanced = any(each.record.balanced_by for pair in results.values() for each in pair if each)
    cause = cause_of_balancing(results.values()) if is_balanced else None
    for group in unit.groups:
        pairs, revised = [], []
        for name in group:
            old, new = results[name]
            yield delivery_outcome(members[name], new)
            if old and new:
                pairs.append(_pair(batch, members[name], old, new))
                revised.append((name, old, new))
            else:
                yield Outcome(Stage.REVISIONS, name)
        explanations = explain(batch.estimator.fitter, pairs) if pairs else []
        for (name, old, new), explanation in zip(revised, explanations, strict=True):
            if cause:
                explanation = with_balancing(explanation, old, new, cause)
            yield revision_outcome(batch.tasks[name].planned, old, explanation)


def _pair(batch: Batch, member: Member, old: Estimate, new: Estimate) -> Pair:
    return Pair(
        member.name,
        before_balancing(old),
        before_balancing(new),
        old_spec=stored_spec(batch.options[old.record.options], old.record),
        old_columns=batch.calendars[old.record.calendar],
        new_columns=batch.calendars[new.record.calendar],
    )
