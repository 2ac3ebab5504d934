"""New results beside the last published ones: how they moved, and whether their data look right."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from wsa_assets._stages.batches import Batch, Outcome, Task
from wsa_assets._store.contents import stored_spec
from wsa_assets._store.figures import revisions_row
from wsa_assets._store.records import Result, Stage
from wsa_core._revisions import Estimate, Explanation, Pair, check_series, explain
from wsa_core._totals import before_balancing, cause_of_balancing, with_balancing


def comparisons(
    batch: Batch, groups: Sequence[Sequence[Task]], estimates: Mapping[str, Estimate]
) -> Iterator[Outcome]:
    """For the joint groups of a unit, given the new estimates of those members that have one."""
    tasks = [task for group in groups for task in group]
    results = {task.name: (batch.previous(task.member), estimates.get(task.name)) for task in tasks}
    is_balanced = any(own.record.balanced_by for both in results.values() for own in both if own)
    cause = cause_of_balancing(results.values()) if is_balanced else None
    for group in groups:
        pairs: list[tuple[Pair, Result, Estimate]] = []
        for task in group:
            member, (old, new) = task.member, results[task.name]
            check = check_series(batch.series(member.loaded), old, date.today())
            yield Outcome(Stage.DELIVERY, task.name, check)
            if old and new and member.previous:
                spec = stored_spec(batch.options[old.record.options], old.record)
                columns = (batch.calendars[own.record.calendar] for own in (old, new))
                pair = Pair(task.name, before_balancing(old), before_balancing(new), spec, *columns)
                pairs.append((pair, member.previous, old))
            else:
                yield Outcome(Stage.REVISIONS, task.name)
        explanations = explain(batch.fitter, [pair for pair, *_ in pairs]) if pairs else []
        for (pair, before, old), explanation in zip(pairs, explanations, strict=True):
            if cause:
                explanation = with_balancing(explanation, old, estimates[pair.name], cause)
            yield revised(pair.name, before, old, explanation)


def revised(name: str, before: Result, old: Estimate, explanation: Explanation) -> Outcome:
    row = None
    if explanation.summary.rows or explanation.outlier_changes:
        previous = before if before.name == name else old.components["adjusted"]
        due_to = {"data": explanation.due_to_data, "model": explanation.due_to_model}
        row = revisions_row(name, old.timeline, previous, due_to, explanation.outlier_changes)
    return Outcome(Stage.REVISIONS, name, explanation.summary, row=row)
