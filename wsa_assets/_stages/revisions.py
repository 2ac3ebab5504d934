"""New results beside the last published ones: how they moved, and whether their data look right."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from wsa_assets._stages.batches import Batch, Outcome, Task
from wsa_assets._store.contents import stored_spec
from wsa_assets._store.figures import revisions_row
from wsa_assets._store.records import Result, Stage
from wsa_core._revisions import Estimate, Explanation, Pair, check_series, explain


def comparisons(
    batch: Batch, unit: Sequence[Task], estimates: Mapping[str, Estimate]
) -> Iterator[Outcome]:
    """For a unit, given the new estimates of those members that have one."""
    pairs: list[tuple[Pair, Result]] = []
    for task in unit:
        member, new = task.member, estimates.get(task.name)
        old = batch.previous(member)
        check = check_series(batch.series(member.loaded), old, date.today())
        yield Outcome(Stage.DELIVERY, task.name, check)
        if old and new and member.previous:
            spec = stored_spec(batch.options[old.record.options], old.record)
            columns = (batch.calendars[own.record.calendar] for own in (old, new))
            pairs.append((Pair(task.name, old, new, spec, *columns), member.previous))
        else:
            yield Outcome(Stage.REVISIONS, task.name)
    explanations = explain(batch.fitter, [pair for pair, _ in pairs]) if pairs else []
    for (pair, before), explanation in zip(pairs, explanations, strict=True):
        yield revised(pair.name, before, pair.old, explanation)


def revised(name: str, before: Result, old: Estimate, explanation: Explanation) -> Outcome:
    row = None
    if explanation.summary.rows or explanation.outlier_changes:
        previous = before if before.name == name else old.components["adjusted"]
        due_to = {"data": explanation.due_to_data, "model": explanation.due_to_model}
        row = revisions_row(name, old.timeline, previous, due_to, explanation.outlier_changes)
    return Outcome(Stage.REVISIONS, name, explanation.summary, row=row)
