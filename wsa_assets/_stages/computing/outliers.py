"""Step two of the method: the outlier set."""

from collections.abc import Iterator

from wsa_assets._stages.computing.batches import Batch, Outcome, Task
from wsa_assets._stages.computing.executor import Workers
from wsa_assets._stages.computing.running import compute_in_batches, stale_series, tasks_for
from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._stages.work import StageReport, Work
from wsa_assets._store import SearchRecord, Stage
from wsa_core import WsaError
from wsa_core._engine import not_adjusted, reason_of
from wsa_core._revisions import dated_outliers


def run(work: Work, workers: Workers) -> StageReport:
    """Bring the stage up to date."""
    units = stale_series(work, Stage.OUTLIERS)
    tasks = tasks_for(work, Stage.OUTLIERS, units)
    return compute_in_batches(
        work, workers, Stage.OUTLIERS, _searches, units, tasks, _keeps_outliers
    )


def _keeps_outliers(planned: PlannedSeries) -> bool:
    return planned.options.policy == "partial"


def _searches(batch: Batch) -> Iterator[Outcome]:
    batch.read_ahead()
    for name, task in batch.tasks.items():
        first_step = task.earlier_steps[Stage.TREND]
        if reason := first_step.failure_notice(name):
            yield Outcome.failed(Stage.OUTLIERS, name, reason)
        elif not first_step.has_record:  # No method runs on it this week.
            yield Outcome(Stage.OUTLIERS, name)
        else:
            try:
                yield Outcome(Stage.OUTLIERS, name, _search(batch, task))
            except WsaError as error:
                yield Outcome.failed(Stage.OUTLIERS, name, not_adjusted(name, reason_of(error)))


def _search(batch: Batch, task: Task) -> SearchRecord:
    series = batch.series(task.planned.loaded)
    started = batch.estimator.fitter.start(
        series, batch.spec(task), batch.columns(task), batch.first_step(task)
    )
    outliers = dated_outliers(started.outliers, series.timeline)
    return SearchRecord(len(outliers), outliers).with_notices(started.problem.notices)
