"""The final adjustment: hand each unit to the core's driver, and store what it settles."""

import dataclasses
from collections.abc import Iterator, Sequence

from wsa_assets._hashing import fingerprint
from wsa_assets._stages.computing.batches import Batch, Outcome, Task
from wsa_assets._stages.computing.executor import Workers
from wsa_assets._stages.computing.revisions import comparisons, final_outcome
from wsa_assets._stages.computing.running import compute_in_batches, tasks_for
from wsa_assets._stages.computing.totals import finish_totals
from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._stages.work import StageReport, Work
from wsa_assets._store import SearchRecord, Stage, spec_of_settings
from wsa_core._engine import WEEKLY, Specification
from wsa_core._panel import Continuity, Member, Unit, run_units
from wsa_core._revisions import Estimate, FitRecord, regressors_differ

_UNITS_IN_A_ROW = 50


def run(work: Work, workers: Workers) -> StageReport:
    """Bring the fitted series up to date, and then the totals that rest on them."""
    current = work.current(Stage.FINAL)
    units = [
        unit
        for unit in work.plan.units
        if any(name not in current for group in unit.groups for name in group)
    ]
    tasks = tasks_for(work, Stage.FINAL, units)
    fitted = compute_in_batches(
        work, workers, Stage.FINAL, _adjustments, units, tasks, needs_published=lambda _: True
    )
    if not work.plan.totals:
        return fitted
    summed = finish_totals(work)
    return StageReport(work.finished(Stage.FINAL), fitted.recomputed + summed)


def _adjustments(batch: Batch) -> Iterator[Outcome]:
    """Yield each result with its revisions and the check of its delivery, while all is at hand."""
    batch.read_ahead()
    # Each step goes through some units in a row, which is quicker than to change steps for each.
    for start in range(0, len(batch.units), _UNITS_IN_A_ROW):
        units = batch.units[start : start + _UNITS_IN_A_ROW]
        members = {
            name: member for unit in units for name, member in members_of(batch, unit).items()
        }
        outcome = run_units(units, members, batch.estimator)
        for name in (name for unit in units for group in unit.groups for name in group):
            yield final_outcome(batch.tasks[name].planned, members[name].previous, outcome)
        for unit in units:
            yield from comparisons(batch, unit, members, outcome.series)


def members_of(batch: Batch, unit: Unit) -> dict[str, Member]:
    """Load the series of a unit in the form that the driver takes."""
    group_digests: dict[str, str | None] = {}
    for group in unit.groups:
        if len(group) > 1:
            group_digests |= dict.fromkeys(
                group, _group_digest([batch.tasks[name] for name in group])
            )
    return {name: _member(batch, batch.tasks[name], group_digests.get(name)) for name in unit.names}


def _group_digest(group: Sequence[Task]) -> str | None:
    """Return a digest of the members of a joint group that are fitted now, if there are several."""
    fitted = [task.name for task in group if task.earlier_steps[Stage.OUTLIERS].has_record]
    return fingerprint(*sorted(fitted)) if len(fitted) > 1 else None


def _member(batch: Batch, task: Task, group_digest: str | None) -> Member:
    planned, step = task.planned, task.earlier_steps[Stage.OUTLIERS]
    series, spec, previous = batch.series(planned.loaded), batch.spec(task), batch.previous(planned)
    first_step, outliers = None, None
    if step.has_record:
        search = step.record(SearchRecord)
        first_step = dataclasses.replace(batch.first_step(task), notices=search.coded_notices())
        outliers = search.on(series.timeline)
    basis_spec = planned.options.spec
    if previous and not planned.adopts_proposal:
        basis_spec = spec_of_settings(batch.options[previous.record.options])
    continuity = Continuity(
        provenance=_provenance(batch, task, spec, group_digest),
        horizon=planned.options.horizon(series.timeline),
        previous=previous,
        published=batch.published(planned),
        accepted=batch.accepted.get(task.name),
        basis_spec=basis_spec,
        applies_old_factors=planned.applies_old_factors,
        has_new_regressors=_has_new_regressors(batch, task, previous),
        keeps_transform=planned.keeps_transform,
        measures_stability=_measures_stability(planned),
        figures_only=batch.figures_only,
    )
    return Member(
        series,
        spec,
        planned.total,
        failure=step.failure_notice(task.name),
        columns=batch.columns(task),
        first_step=first_step,
        outliers=outliers,
        continuity=continuity,
    )


def _has_new_regressors(batch: Batch, task: Task, previous: Estimate | None) -> bool:
    if previous is None or batch.figures_only or task.planned.adopts_proposal:
        return False
    before = batch.calendars[previous.record.calendar]
    timeline = task.planned.loaded.timeline
    return regressors_differ(timeline, batch.columns(task), previous.timeline, before)


def _measures_stability(planned: PlannedSeries) -> bool:
    """Say whether a series is refitted for its quality: in a review, or after an edit since one.

    A first vintage is spared that, unless it was asked for as a review.
    """
    if planned.reviewing:
        return planned.review.cause != "first vintage"
    last = planned.previous.step.fit if planned.previous else FitRecord()
    was_measured = last.indicators is not None and last.indicators.unstable_weeks is not None
    is_edited = last.estimation != planned.options.estimation_digest
    return (
        was_measured and is_edited and not (planned.applies_old_factors or planned.adopts_proposal)
    )


def _provenance(batch: Batch, task: Task, spec: Specification, group: str | None) -> FitRecord:
    """Return what a later vintage must know to keep a result fixed, or to explain its change."""
    planned = task.planned
    options, timeline = planned.options, planned.loaded.timeline
    return FitRecord(
        method=options.spec.method.name,
        method_version=options.spec.method.version,
        options=options.digest,
        estimation=options.estimation_digest,
        calendar=task.earlier_steps[Stage.CALENDAR].fingerprint,
        review=planned.review,
        reviewed=planned.is_reviewed,
        given_outliers=[
            (timeline.first + timeline.step * timeline.position(day), kind)
            for day, kind in options.spec.outliers
        ],
        left_out=batch.left_out(planned, spec),
        group=group,
        balanced_by=planned.tie_digest,
        frozen_through=_frozen_through(planned),
    )


def _frozen_through(planned: PlannedSeries) -> int | None:
    """Return the last day before a series' revision window, if it has one and was published."""
    window = planned.options.revision_window
    if not (window and planned.previous):
        return None
    # A delivery that stops early reopens nothing.
    versions = (planned.loaded, planned.previous, planned.longer)
    return max(version.timeline.last for version in versions if version) - WEEKLY * window
