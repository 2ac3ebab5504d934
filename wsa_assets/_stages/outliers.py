"""Step two of the method: the outlier set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wsa_assets._stages.inputs import read_series, read_specs, read_trends
from wsa_assets._stages.outcomes import Outcome
from wsa_assets._stages.plan import Member, Plan
from wsa_assets._stages.running import StageReport, Work, run_stage
from wsa_assets._store.records import SearchRecord, Stage, Step, TrendRecord, calendar_columns
from wsa_assets._store.session import Session
from wsa_core import WsaError
from wsa_core._engine import (
    Column,
    Fitter,
    Floats,
    Outlier,
    Problem,
    Series,
    Specification,
    Timeline,
    Transform,
)
from wsa_core._revisions import DatedOutlier


@dataclass(frozen=True, slots=True)
class Prepared:
    """A series with what the first step and the calendar stage stored for it."""

    series_id: int
    series: Series
    spec: Specification
    columns: Sequence[Column]
    first_step: Step
    trend: Floats | None

    @property
    def transform(self) -> Transform:
        record = self.first_step.record(TrendRecord)
        return Transform(record.transform, record.reason)

    def problem(self, fitter: Fitter, notices: Sequence[str]) -> Problem:
        """The method's input, carrying the warnings of an earlier step."""
        problem = fitter.problem(self.series, self.spec, self.transform, self.columns)
        for notice in notices:
            problem.warn(notice)
        return problem


def prepared_reader(plan: Plan) -> Callable[[Session, list[Member]], dict[int, Prepared]]:
    first_steps, calendars = plan.finished(Stage.TREND), plan.finished(Stage.CALENDAR)

    def read(session: Session, members: list[Member]) -> dict[int, Prepared]:
        series, specs = read_series(session, plan, members), read_specs(session, members)
        trends = read_trends(session, plan, members, first_steps)
        columns = calendar_columns(session, (calendars[key].fingerprint for key in series))
        return {
            key: Prepared(
                key,
                series[key],
                specs[key],
                columns[calendars[key].fingerprint],
                first_steps[key],
                trends.get(key),
            )
            for key in series
        }

    return read


def build_outlier_sets(plan: Plan) -> StageReport:
    return run_stage(plan, Work(Stage.OUTLIERS, prepared_reader(plan), _compute))


def _compute(fitter: Fitter, tasks: list[Prepared]) -> list[Outcome]:
    (task,) = tasks
    if task.first_step.failure or not task.first_step.has_record:
        # It failed, or its policy estimates nothing.
        return [Outcome(task.series_id, failure=task.first_step.failure)]
    try:
        problem = task.problem(fitter, task.first_step.record(TrendRecord).notices)
        outliers = task.spec.method.find_outliers(problem, task.trend)
    except WsaError as error:
        return [Outcome(task.series_id, failure=str(error))]
    rows = {"outlier_sets": as_rows(outliers, problem.timeline)}
    return [Outcome(task.series_id, SearchRecord(problem.notices, len(outliers)), rows=rows)]


def as_rows(outliers: Sequence[Outlier], timeline: Timeline) -> list[DatedOutlier]:
    return [
        DatedOutlier(timeline.first + timeline.step * int(o.position), o.kind, o.effect, o.t)
        for o in outliers
    ]


def from_rows(rows: Sequence[DatedOutlier], timeline: Timeline) -> list[Outlier]:
    return [
        Outlier((day - timeline.first) // timeline.step, kind, effect, t)
        for day, kind, effect, t in rows
    ]
