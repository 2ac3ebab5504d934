"""Reads that several stages need for a batch of series."""

from collections.abc import Mapping, Sequence

import numpy as np

from wsa_assets._stages.plan import Member, Plan
from wsa_assets._store.records import (
    Result,
    Step,
    TrendRecord,
    as_arrays,
    observations,
    outlier_rows,
    result_components,
    stage_rows,
)
from wsa_assets._store.session import Session
from wsa_core._engine import COMPONENTS, Floats, Series, Specification
from wsa_core._revisions import Estimate


def read_series(session: Session, plan: Plan, members: Sequence[Member]) -> dict[int, Series]:
    values = plan.database.cache.find({m.series_id: m.loaded.fingerprint for m in members})
    timelines = {m.series_id: m.loaded.timeline for m in members if m.series_id not in values}
    if timelines:
        values |= observations(session, plan.load_id, timelines)
    return {
        m.series_id: Series(m.loaded.name, m.loaded.timeline, values[m.series_id]) for m in members
    }


def read_specs(session: Session, members: Sequence[Member]) -> dict[int, Specification]:
    """Each series' spec under its policy."""
    partial = {
        member.series_id: member.previous.step.rows_in
        for member in members
        if member.previous and member.options.policy == "partial"
    }
    earlier = outlier_rows(session, "outliers", partial) if partial else {}
    return {m.series_id: m.held_spec(earlier.get(m.series_id, ())) for m in members}


def read_trends(
    session: Session, plan: Plan, members: Sequence[Member], steps: Mapping[int, Step]
) -> dict[int, Floats]:
    """The preliminary trends of the series that have one."""
    having = [member for member in members if _has_trend(steps[member.series_id])]
    trends = plan.database.cache.find({m.series_id: steps[m.series_id].fingerprint for m in having})
    timelines = {m.series_id: m.loaded.timeline for m in having if m.series_id not in trends}
    if timelines:
        rows = stage_rows(
            session, "trends", ["trend"], {key: steps[key].rows_in for key in timelines}
        )
        trends |= {key: own["trend"] for key, own in as_arrays(rows, timelines).items()}
    return trends


def _has_trend(step: Step) -> bool:
    return step.has_record and step.record(TrendRecord).rows > 0


def read_published(
    session: Session, results: Sequence[Result], columns: Sequence[str] = COMPONENTS
) -> dict[int, Estimate]:
    """Results with their rows. The projection and extras come only with all the components."""
    if not results:
        return {}
    whole = columns == COMPONENTS
    rows_in = {result.series_id: result.step.rows_in for result in results}
    components = result_components(session, results, columns, extras=whole)
    outliers = outlier_rows(session, "outliers", rows_in)
    projections = {}
    if whole:
        projections = as_arrays(
            stage_rows(session, "projections", ["seasonal", "calendar"], rows_in),
            {r.series_id: r.timeline.following(r.step.fit.projected) for r in results},
        )
    none = {"seasonal": np.empty(0), "calendar": np.empty(0)}
    return {
        r.series_id: Estimate(
            r.timeline,
            r.step.fit,
            components[r.series_id],
            outliers[r.series_id],
            projections.get(r.series_id, none),
        )
        for r in results
    }
