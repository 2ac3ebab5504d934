"""Step three of the method, or the old factors, as the policy says."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wsa_assets._hashing import canonical_json, fingerprint
from wsa_assets._stages.inputs import read_published
from wsa_assets._stages.outcomes import Outcome
from wsa_assets._stages.outliers import Prepared, as_rows, from_rows, prepared_reader
from wsa_assets._stages.plan import Member, Plan
from wsa_assets._stages.running import StageReport, Work, run_stage
from wsa_assets._store.draft import Draft
from wsa_assets._store.records import SearchRecord, Stage, Step, outlier_rows
from wsa_assets._store.session import Session
from wsa_core import WsaError
from wsa_core._diagnostics import residual_seasonality
from wsa_core._engine import (
    COMPONENTS,
    WEEKLY,
    Components,
    Fit,
    Fitter,
    Floats,
    Started,
    finish,
    in_units,
    model_lines,
    typical_change,
    usable_weeks,
)
from wsa_core._revisions import (
    DatedOutlier,
    Estimate,
    FactorsRunOut,
    FitRecord,
    Review,
    apply_old_factors,
    drift,
    freeze,
    old_factors,
)


@dataclass(frozen=True, slots=True)
class _Task:
    prepared: Prepared
    second_step: Step
    outliers: Sequence[DatedOutlier]
    published: Estimate | None  # read only if the policy or the window needs it
    old_factors: bool
    horizon: int
    frozen_through: int | None
    provenance: FitRecord


def build_adjustments(plan: Plan) -> StageReport:
    read_prepared = prepared_reader(plan)
    second_steps, calendars = plan.finished(Stage.OUTLIERS), plan.finished(Stage.CALENDAR)

    def read(session: Session, members: list[Member]) -> dict[int, _Task]:
        prepared = read_prepared(session, members)
        outliers = outlier_rows(
            session, "outlier_sets", {key: second_steps[key].rows_in for key in prepared}
        )
        needing = [m for m in members if m.applies_old_factors or m.options.revision_window]
        published = read_published(session, [m.previous for m in needing if m.previous])
        return {
            m.series_id: _Task(
                prepared[m.series_id],
                second_steps[m.series_id],
                outliers[m.series_id],
                published.get(m.series_id),
                m.applies_old_factors,
                m.options.horizon(m.loaded.timeline),
                _frozen_through(m),
                _provenance(plan, m, calendars[m.series_id]),
            )
            for m in members
        }

    if len(plan.current(Stage.FINAL)) < len(plan.members):
        _store_options(plan)
    report = run_stage(plan, Work(Stage.FINAL, read, _compute))
    plan.database.cache.drop_arrays()  # no later stage uses them
    return report


def _store_options(plan: Plan) -> None:
    options, _ = plan.settings.assignments()
    tables = {own.digest: canonical_json(own.table) for own in options.values()}
    with plan.database.writing() as session:
        rows = pl.DataFrame({"options": list(tables), "settings": list(tables.values())})
        Draft(session, plan.vintage).add_shared("options", "options", rows)


def _frozen_through(member: Member) -> int | None:
    window = member.options.revision_window
    return member.loaded.timeline.last - WEEKLY * window if window and member.previous else None


def _provenance(plan: Plan, member: Member, calendar: Step) -> FitRecord:
    """What a later vintage must know to hold this result fixed, or to explain a change to it."""
    timeline, spec = member.loaded.timeline, member.options.spec
    review = Review(plan.review_id, timeline.last)
    if member.previous and not member.reviewing:
        review = member.previous.step.fit.review
    return FitRecord(
        method=spec.method.name,
        method_version=spec.method.version,
        options=member.options.digest,
        estimation=member.options.estimation_digest,
        calendar=calendar.fingerprint,
        review=review,
        given_outliers=[
            (timeline.first + timeline.step * timeline.position(day), kind)
            for day, kind in spec.outliers
        ],
    )


def _compute(fitter: Fitter, tasks: list[_Task]) -> list[Outcome]:
    outcomes = [
        Outcome(task.prepared.series_id, failure=task.second_step.failure)
        for task in tasks
        if task.second_step.failure
    ]
    sound = [task for task in tasks if not task.second_step.failure]
    for compute, chosen in (
        (_with_old_factors, [task for task in sound if task.old_factors]),
        (_estimated, [task for task in sound if not task.old_factors]),
    ):
        try:
            outcomes += compute(fitter, chosen) if chosen else []
        except FactorsRunOut:
            raise
        except WsaError as error:
            outcomes += [Outcome(task.prepared.series_id, failure=str(error)) for task in chosen]
    return outcomes


def _estimated(fitter: Fitter, tasks: list[_Task]) -> list[Outcome]:
    started = []
    for task in tasks:
        own = task.prepared
        problem = own.problem(fitter, task.second_step.record(SearchRecord).notices)
        outliers = from_rows(task.outliers, problem.timeline)
        started.append(Started(own.series, own.spec, own.transform, problem, own.trend, outliers))
    group = fingerprint(*sorted(start.series.name for start in started)) if tasks[1:] else None
    return [_of_fit(task, fit, group) for task, fit in zip(tasks, finish(started), strict=True)]


def _of_fit(task: _Task, fit: Fit, group: str | None) -> Outcome:
    start, components = fit.start, fit.components
    timeline, log = start.series.timeline, start.transform.log
    outliers = [
        DatedOutlier(day, kind, math.exp(effect) if log else effect, t)
        for day, kind, effect, t in as_rows(fit.parts.outliers, timeline)
    ]
    record = dataclasses.replace(
        task.provenance,
        transform=start.transform.name,
        choices=fit.parts.model.choices,
        model=model_lines(fit),
        notices=start.problem.notices,
        group=group,
        frozen_through=task.frozen_through,
    )
    if task.published and task.frozen_through is not None:
        components = freeze(components, timeline, log, task.published, task.frozen_through)
    return _outcome(task, record, components, outliers, _projection(task, fit))


def _projection(task: _Task, fit: Fit) -> dict[str, Floats]:
    """As far ahead as the horizon, and the user's regressors, reach."""
    design = fit.start.problem.design
    regressors = design.future_regressors(task.prepared.columns, task.horizon)
    unknown = ~np.isfinite(regressors).all(axis=1)
    count = int(unknown.argmax()) if unknown.any() else task.horizon
    if not count:
        return {"seasonal": np.empty(0), "calendar": np.empty(0)}
    seasonal, calendar = fit.parts.model.project(
        design.timeline.following(count), regressors[:count]
    )
    log = fit.start.transform.log
    return {"seasonal": in_units(seasonal, log), "calendar": in_units(calendar, log)}


def _with_old_factors(fitter: Fitter, tasks: list[_Task]) -> list[Outcome]:
    outcomes = []
    for task, concurrent in zip(tasks, _concurrent(fitter, tasks), strict=True):
        published, timeline = task.published, task.prepared.series.timeline
        assert published is not None
        components = apply_old_factors(task.prepared.series, published)
        end = published.timeline.last + timeline.step * len(published.projection["seasonal"])
        projection = old_factors(
            published, timeline.following((end - timeline.last) // timeline.step)
        )
        adjusted = components["adjusted"]
        record = dataclasses.replace(
            published.record,
            old_factors=True,
            settings_wait=published.record.estimation != task.provenance.estimation,
            drift=None if concurrent is None else drift(adjusted, concurrent, timeline),
        )
        outliers = [row for row in published.outliers if timeline.first <= row[0] <= timeline.last]
        outcomes.append(_outcome(task, record, components, outliers, projection))
    return outcomes


def _concurrent(fitter: Fitter, tasks: list[_Task]) -> Sequence[Floats | None]:
    """What a full re-estimation would publish, for comparison only."""
    try:
        inputs = [task.prepared for task in tasks]
        fits = finish([fitter.start(own.series, own.spec, own.columns) for own in inputs])
    except WsaError:
        return [None] * len(tasks)
    return [fit.components["adjusted"] for fit in fits]


def _outcome(
    task: _Task,
    record: FitRecord,
    components: Components,
    outliers: Sequence[DatedOutlier],
    projection: dict[str, Floats],
) -> Outcome:
    timeline = task.prepared.series.timeline
    extras = {name: values for name, values in components.items() if name not in COMPONENTS}
    projected = len(projection["seasonal"])
    arrays = {
        "components": (timeline, {name: components[name] for name in COMPONENTS}),
        "projections": (timeline.following(projected), projection),
        **({"extras": (timeline, extras)} if extras else {}),
    }
    usable = usable_weeks(task.prepared.series, task.prepared.spec)
    record = dataclasses.replace(
        record,
        seasonality=residual_seasonality(timeline, components, usable, record.transform == "log"),
        rows=timeline.length,
        extras=list(extras),
        projected=projected,
        typical_change=typical_change(components["adjusted"], timeline),
    )
    return Outcome(task.prepared.series_id, record, arrays=arrays, rows={"outliers": outliers})
