"""Step one of the method: the transform and the preliminary trend."""

from collections.abc import Iterable, Iterator
from typing import Any

from wsa_assets._stages.computing.batches import Batch, Outcome, Task
from wsa_assets._stages.computing.executor import Workers
from wsa_assets._stages.computing.running import compute_in_batches, stale_series, tasks_for
from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._stages.work import StageReport, Work
from wsa_assets._store import Stage, TrendRecord, weeks_row
from wsa_core import WsaError
from wsa_core._engine import Notice, listing, not_adjusted, reason_of, to_date
from wsa_core._panel import Member, borrowed_choices
from wsa_core._totals import Totals, raw_totals


def run(work: Work, workers: Workers) -> StageReport:
    """Bring the stage up to date. Only here do young series borrow, since that takes the panel."""
    units = stale_series(work, Stage.TREND)
    tasks = tasks_for(work, Stage.TREND, units)
    for name, choices in _borrowed(work, (task.planned for task in tasks.values())).items():
        tasks[name] = tasks[name]._replace(borrowed=choices)
    for name, task in tasks.items():
        if task.planned.loaded.is_sum and not task.planned.loaded.timeline.length:
            tasks[name] = task._replace(failure=_why_no_sum(work, name))
    return compute_in_batches(work, workers, Stage.TREND, _first_steps, units, tasks)


def _borrowed(work: Work, stale: Iterable[PlannedSeries]) -> dict[str, dict[str, Any]]:
    """Let the young series borrow that are new or under review, or whose lenders were edited.

    Between reviews a pattern is fixed, so that a lender's new week moves no other series.
    """
    log, plan = work.store.observations, work.plan

    def panel() -> Iterator[Member]:
        everything, regressors = plan.series.values(), plan.regressors()
        values = log.series(planned.loaded for planned in everything)
        for planned, series in zip(everything, values, strict=True):
            yield Member(series, regressors.spec(planned.name), planned.total)

    def chooses(planned: PlannedSeries) -> bool:
        method = planned.options.spec.method
        if not method.holds_choices or planned.applies_old_factors or planned.adopts_proposal:
            return False
        if planned.reviewing or not planned.previous:
            return True
        before = plan.options_behind(planned.previous).spec.method
        return before._named_lenders() != method._named_lenders()

    choosing = list(filter(chooses, stale))
    observed = zip(choosing, log.series(planned.loaded for planned in choosing), strict=True)
    members = [Member(series, planned.options.spec, planned.total) for planned, series in observed]
    return borrowed_choices(members, panel)


def _why_no_sum(work: Work, name: str) -> Notice:
    """Return the reason why a total's parts gave it no raw series."""
    total, loaded = work.plan.totals[name], work.plan.loaded
    parts = work.store.observations.series(loaded[part] for part in total.parts if part in loaded)
    raw = raw_totals(Totals((total,)), {part.name: part for part in parts})
    return not_adjusted(name, raw.failures[name])


def _first_steps(batch: Batch) -> Iterator[Outcome]:
    for name, task in batch.tasks.items():
        if task.failure:
            yield Outcome.failed(Stage.TREND, name, task.failure)
        elif task.planned.is_summed or task.planned.applies_old_factors:
            yield Outcome(Stage.TREND, name)
        else:
            try:
                yield _first_step(batch, task)
            except WsaError as error:
                yield Outcome.failed(Stage.TREND, name, not_adjusted(name, reason_of(error)))


def _first_step(batch: Batch, task: Task) -> Outcome:
    planned, spec = task.planned, batch.spec(task)
    series = batch.series(planned.loaded)
    step = batch.estimator.fitter.first_step(series, spec)
    notices = list(step.notices)
    if days := batch.left_out(planned, spec):
        notices.insert(0, _left_out_of_logs(days, planned.keeps_transform))
    record = TrendRecord(
        transform=step.transform.name,
        reason="held since the last review" if planned.keeps_transform else step.transform.reason,
        rows=0 if step.trend is None else len(step.trend),
        borrowed=task.borrowed,
    )
    row = None if step.trend is None else weeks_row(task.name, series.timeline, trend=step.trend)
    return Outcome(Stage.TREND, task.name, record.with_notices(notices), row)


def _left_out_of_logs(days: list[int], keeps_transform: bool) -> Notice:
    dates = list(map(to_date, days))
    remedy = "change transform"
    if keeps_transform:
        remedy = "run `wsa review` to choose the transform again"
    return Notice(
        f"Logs cannot take the values on {listing(dates)}, so they are left out of the "
        f"estimation. Correct them, or {remedy}.",
        "left_out_of_logs",
        days=dates,
    )
