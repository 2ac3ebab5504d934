"""Step two of the method: the outlier set."""

import math
from collections.abc import Iterator, Sequence

from wsa_assets._stages.batches import Batch, Outcome, Task
from wsa_assets._store.records import SearchRecord, Stage, TrendRecord
from wsa_core import WsaError
from wsa_core._engine import Outlier, Timeline
from wsa_core._revisions import DatedOutlier


def outlier_sets(batch: Batch) -> Iterator[Outcome]:
    batch.read_ahead()
    for task in batch.tasks:
        first_step = task.parents[Stage.TREND]
        if not first_step.has_record:  # it failed, or its policy estimates nothing
            yield Outcome(Stage.OUTLIERS, task.name, failure=first_step.failure)
            continue
        try:
            yield Outcome(Stage.OUTLIERS, task.name, _search(batch, task))
        except WsaError as error:
            yield Outcome(Stage.OUTLIERS, task.name, failure=str(error))


def _search(batch: Batch, task: Task) -> SearchRecord:
    spec, notices = batch.spec(task.member), task.parents[Stage.TREND].record(TrendRecord).notices
    problem = batch.problem(task, spec, batch.transform(task), notices)
    outliers = dated(
        spec.method.find_outliers(problem, batch.trends.get(task.name)), problem.timeline
    )
    return SearchRecord(problem.notices, len(outliers), outliers)


def dated(outliers: Sequence[Outlier], timeline: Timeline) -> list[DatedOutlier]:
    """In date order."""
    return sorted(
        DatedOutlier(timeline.first + timeline.step * int(o.position), o.kind, o.effect, o.t)
        for o in outliers
    )


def found_outliers(record: SearchRecord, timeline: Timeline) -> list[Outlier]:
    return [
        Outlier(
            (day - timeline.first) // timeline.step,
            kind,
            *(math.nan if x is None else x for x in sizes),
        )
        for day, kind, *sizes in record.outliers
    ]
