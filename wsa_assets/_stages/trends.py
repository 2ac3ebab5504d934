"""Step one of the method: the transform and the preliminary trend."""

from dataclasses import dataclass

import numpy as np

from wsa_assets._stages.inputs import read_series
from wsa_assets._stages.outcomes import Outcome
from wsa_assets._stages.plan import Member, Plan
from wsa_assets._stages.running import StageReport, Work, run_stage
from wsa_assets._store.records import Stage, TrendRecord
from wsa_assets._store.session import Session
from wsa_core import WsaError
from wsa_core._engine import Fitter, Series, Specification


@dataclass(frozen=True, slots=True)
class _Task:
    series_id: int
    series: Series
    spec: Specification
    estimating: bool
    transform_is_held: bool


def build_trends(plan: Plan) -> StageReport:
    def read(session: Session, members: list[Member]) -> dict[int, _Task]:
        series = read_series(session, plan, members)
        return {
            m.series_id: _Task(
                m.series_id,
                series[m.series_id],
                m.held_spec(),
                estimating=not m.applies_old_factors,
                transform_is_held=m.options.transform == "auto" and not m.reviewing,
            )
            for m in members
        }

    return run_stage(plan, Work(Stage.TREND, read, _compute))


def _compute(fitter: Fitter, tasks: list[_Task]) -> list[Outcome]:
    (task,) = tasks
    try:
        return [_trend(fitter, task)]
    except WsaError as error:
        failure = str(error)
        if task.transform_is_held and "transform='log'" in failure:
            failure += " Logs were chosen at the last review; `wsa review` chooses again."
        return [Outcome(task.series_id, failure=failure)]


def _trend(fitter: Fitter, task: _Task) -> Outcome:
    series = task.series
    if not series.timeline.length:
        raise WsaError("The series is empty: it has no values.")
    if np.fmin.reduce(series.values) == np.fmax.reduce(series.values) and len(series.values) > 1:
        raise WsaError(f"The series is constant at {series.values[0]:g}: nothing can be adjusted.")
    if not task.estimating:
        return Outcome(task.series_id)
    transform = fitter.transform(series, task.spec)
    problem = fitter.problem(series, task.spec, transform)
    trend = task.spec.method.preliminary_trend(problem)
    reason = "held since the last review" if task.transform_is_held else transform.reason
    rows = 0 if trend is None else len(trend)
    record = TrendRecord(transform.name, reason, rows, problem.notices)
    arrays = {} if trend is None else {"trends": (series.timeline, {"trend": trend})}
    return Outcome(task.series_id, record, arrays=arrays)
