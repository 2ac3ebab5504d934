"""Step three of the method, or the old factors, as the policy says."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from wsa_assets._hashing import fingerprint
from wsa_assets._stages.batches import Batch, Outcome, Task
from wsa_assets._stages.outliers import dated, found_outliers
from wsa_assets._stages.plan import Member
from wsa_assets._stages.revisions import comparisons
from wsa_assets._stages.ties import Tie
from wsa_assets._store.contents import stored_spec
from wsa_assets._store.figures import components_row, continues, new_weeks_row
from wsa_assets._store.records import SearchRecord, Stage
from wsa_core import WsaError
from wsa_core._diagnostics import residual_seasonality
from wsa_core._engine import (
    COMPONENTS,
    WEEKLY,
    Fit,
    Floats,
    Series,
    Specification,
    Started,
    finish,
    in_units,
    model_lines,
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
    headline_of,
    old_factors,
    typical_change,
)
from wsa_core._totals import balanced


def final_adjustments(batch: Batch) -> Iterator[Outcome]:
    """With each result go its revisions and the check of its delivery, while all is in memory."""
    batch.read_ahead()
    for unit in batch.units:
        groups, failures = _joint_groups(unit), dict[str, str | None]()
        estimates: dict[str, Estimate] = {}
        for group in groups:
            estimates |= _of_group(batch, group, failures)
        if tie := unit[0].member.tie:
            estimates = _balanced(batch, unit, tie, estimates)
        for task in (task for group in groups for task in group):
            if task.name in estimates:
                yield stored(task.member, batch.previous(task.member), estimates[task.name])
            else:
                yield Outcome(Stage.FINAL, task.name, failure=failures[task.name])
        yield from comparisons(batch, groups, estimates)


def _joint_groups(unit: Sequence[Task]) -> list[list[Task]]:
    """The series to fit, together if they share a model."""
    groups = defaultdict(list)
    for task in (task for task in unit if not task.member.is_summed):
        groups[task.member.group or (task.name,)].append(task)
    return list(groups.values())


def _of_group(
    batch: Batch, group: Sequence[Task], failures: dict[str, str | None]
) -> dict[str, Estimate]:
    failures |= {task.name: task.parents[Stage.OUTLIERS].failure for task in group}
    sound = [task for task in group if not failures[task.name]]
    estimates: dict[str, Estimate] = {}
    for compute, chosen in (
        (_with_old_factors, [task for task in sound if task.member.applies_old_factors]),
        (_estimated, [task for task in sound if not task.member.applies_old_factors]),
    ):
        try:
            estimates |= compute(batch, chosen) if chosen else {}
        except FactorsRunOut:
            raise
        except WsaError as error:
            failures |= {task.name: str(error) for task in chosen}
    return estimates


def _balanced(
    batch: Batch, unit: Sequence[Task], tie: Tie, fitted: dict[str, Estimate]
) -> dict[str, Estimate]:
    raw = {task.name: batch.series(task.member.loaded) for task in unit}
    raw = {name: series for name, series in raw.items() if series.timeline.length}
    published = {task.name: held for task in unit if (held := batch.held(task.member))}
    results = balanced(fitted, published, tie.totals, raw, tie.benchmarks)
    for member in (task.member for task in unit if task.name in results):
        own = results[member.name]
        record = dataclasses.replace(own.record, balanced_by=tie.digest)
        spec = (
            stored_spec(batch.options[record.options], record)
            if record.old_factors
            else batch.spec(member)
        )
        results[member.name] = summarised(
            dataclasses.replace(own, record=record), raw[member.name], spec, batch.previous(member)
        )
    return results


def stored(member: Member, previous: Estimate | None, estimate: Estimate) -> Outcome:
    """A result that only adds weeks to the one before costs only their rows."""
    name, before = member.name, member.previous
    if before and previous and before.name == name and continues(estimate, previous):
        start = previous.timeline.length
        row = new_weeks_row(name, estimate, start) if estimate.timeline.length > start else None
        return Outcome(Stage.FINAL, name, estimate.record, None, row, before.step.parts)
    return Outcome(Stage.FINAL, name, estimate.record, row=components_row(name, estimate))


def _frozen_through(member: Member) -> int | None:
    window = member.options.revision_window
    if not (window and member.previous):
        return None
    # A delivery that stops early reopens nothing.
    ends = (own.timeline.last for own in (member.loaded, member.previous, member.longer) if own)
    return max(ends) - WEEKLY * window


def _provenance(task: Task) -> FitRecord:
    """What a later vintage must know to hold this result fixed, or to explain a change to it."""
    member = task.member
    timeline, spec = member.loaded.timeline, member.options.spec
    review = Review(member.review_id, timeline.last)
    if member.previous and not member.reviewing:
        review = member.previous.step.fit.review
    return FitRecord(
        method=spec.method.name,
        method_version=spec.method.version,
        options=member.options.digest,
        estimation=member.options.estimation_digest,
        model_settings=member.options.model_digest,
        calendar=task.parents[Stage.CALENDAR].fingerprint,
        review=review,
        given_outliers=[
            (timeline.first + timeline.step * timeline.position(day), kind)
            for day, kind in spec.outliers
        ],
    )


def _estimated(batch: Batch, tasks: Sequence[Task]) -> dict[str, Estimate]:
    started = []
    for task in tasks:
        search, spec = task.parents[Stage.OUTLIERS].record(SearchRecord), batch.spec(task.member)
        series, transform = batch.series(task.member.loaded), batch.transform(task)
        problem = batch.problem(task, spec, transform, search.notices)
        outliers = found_outliers(search, problem.timeline)
        trend = batch.trends.get(task.name)
        started.append(Started(series, spec, transform, problem, trend, outliers))
    group = fingerprint(*sorted(task.name for task in tasks)) if tasks[1:] else None
    fits = zip(tasks, finish(started), strict=True)
    return {task.name: _of_fit(batch, task, fit, group) for task, fit in fits}


def _of_fit(batch: Batch, task: Task, fit: Fit, group: str | None) -> Estimate:
    start, components, member = fit.start, fit.components, task.member
    timeline, log = start.series.timeline, start.transform.log
    outliers = [
        DatedOutlier(day, kind, math.exp(effect) if log else effect, t)
        for day, kind, effect, t in dated(fit.parts.outliers, timeline)
    ]
    decisions = _decisions(member, fit)
    record = dataclasses.replace(
        _provenance(task),
        transform=start.transform.name,
        choices=fit.parts.model.choices,
        decisions=decisions,
        model=[*([member.total.description] if member.total else ()), *model_lines(fit, decisions)],
        notices=start.problem.notices,
        left_out=batch.left_out(member, start.spec),
        group=group,
        frozen_through=_frozen_through(member),
    )
    if member.tie:  # It is frozen and summarised once it is balanced.
        return Estimate(timeline, record, components, outliers, _projection(batch, task, fit))
    if record.frozen_through is not None and (published := batch.held(member)):
        components = freeze(components, timeline, log, published, record.frozen_through)
    estimate = Estimate(timeline, record, components, outliers, _projection(batch, task, fit))
    return summarised(estimate, start.series, start.spec, batch.previous(member))


def _decisions(member: Member, fit: Fit) -> list[tuple[str, str, str]]:
    """A choice that is held keeps the reason for which it was made."""
    held = member.previous.step.fit.decisions if member.previous and not member.reviewing else ()
    reasons = {(topic, choice): reason for topic, choice, reason in held}
    return [
        (
            topic,
            choice,
            reasons.get((topic, choice), reason) if reason.startswith("held") else reason,
        )
        for topic, choice, reason in fit.decision_records
    ]


def _projection(batch: Batch, task: Task, fit: Fit) -> dict[str, Floats]:
    """As far ahead as the horizon, and the user's regressors, reach."""
    design = fit.start.problem.design
    horizon = task.member.options.horizon(design.timeline)
    regressors = design.future_regressors(batch.columns(task), horizon)
    unknown = ~np.isfinite(regressors).all(axis=1)
    count = int(unknown.argmax()) if unknown.any() else horizon
    if not count:
        return {"seasonal": np.empty(0), "calendar": np.empty(0)}
    seasonal, calendar = fit.parts.model.project(
        design.timeline.following(count), regressors[:count]
    )
    log = fit.start.transform.log
    return {"seasonal": in_units(seasonal, log), "calendar": in_units(calendar, log)}


def _with_old_factors(batch: Batch, tasks: Sequence[Task]) -> dict[str, Estimate]:
    estimates = {}
    for task, concurrent in zip(tasks, _concurrent(batch, tasks), strict=True):
        published, series = batch.held(task.member), batch.series(task.member.loaded)
        assert published is not None
        timeline, components = series.timeline, apply_old_factors(series, published)
        end = published.timeline.last + timeline.step * len(published.projection["seasonal"])
        ahead = timeline.following((end - timeline.last) // timeline.step)
        adjusted = components["adjusted"]
        record = dataclasses.replace(
            published.record,
            old_factors=True,
            settings_wait=published.record.estimation != task.member.options.estimation_digest,
            drift=None if concurrent is None else drift(adjusted, concurrent, timeline),
            left_out=timeline.days[series.values <= 0].tolist() if published.log else (),
        )
        outliers = [own for own in published.outliers if timeline.first <= own.day <= timeline.last]
        estimate = Estimate(timeline, record, components, outliers, old_factors(published, ahead))
        spec = stored_spec(batch.options[record.options], record)
        estimates[task.name] = summarised(estimate, series, spec, batch.previous(task.member))
    return estimates


def _concurrent(batch: Batch, tasks: Sequence[Task]) -> Sequence[Floats | None]:
    """What a full re-estimation would publish, for comparison only."""
    try:
        started = [
            batch.fitter.start(
                batch.series(t.member.loaded), batch.spec(t.member), batch.columns(t)
            )
            for t in tasks
        ]
        return [fit.components["adjusted"] for fit in finish(started)]
    except WsaError:
        return [None] * len(tasks)


def summarised(
    estimate: Estimate, series: Series, spec: Specification, previous: Estimate | None
) -> Estimate:
    """With the part of its record that follows from its figures, and from its last result's."""
    timeline, components = estimate.timeline, estimate.components
    usable, last = usable_weeks(series, spec), previous.headline if previous else None
    record = dataclasses.replace(
        estimate.record,
        seasonality=residual_seasonality(timeline, components, usable, estimate.log),
        rows=timeline.length,
        extras=[name for name in components if name not in COMPONENTS],
        projected=len(estimate.projection["seasonal"]),
        typical_change=typical_change(components["adjusted"], timeline, estimate.log),
        headline=headline_of(components, timeline, estimate.log, last),
    )
    return dataclasses.replace(estimate, record=record)
