"""The regressors of each series, through its last week and the weeks to project."""

import dataclasses
import warnings
from collections.abc import Sequence

import polars as pl

from wsa_assets._hashing import fingerprint
from wsa_assets._stages.plan import Plan
from wsa_assets._stages.running import StageReport
from wsa_assets._store.draft import Draft
from wsa_assets._store.records import NO_CALENDAR, CalendarRecord, Stage, Step, record_text
from wsa_core import WsaWarning
from wsa_core._engine import Column, Specification, Timeline


def build_calendars(plan: Plan) -> StageReport:
    """Series with the same span and calendar settings share one stored calendar."""
    in_use = {member.options.calendar_digest: member.options for member in plan.members}
    with warnings.catch_warnings(record=True, action="always", category=WsaWarning) as caught:
        specs = {key: own.with_calendar(plan.settings.folder) for key, own in in_use.items()}
    by_request: dict[str, Step] = {}
    rows: dict[str, pl.DataFrame] = {}
    steps = {}
    for member in plan.members:
        request, options = plan.calendar_request(member), member.options
        if request not in by_request:
            timeline = member.loaded.timeline
            columns = _columns(specs[options.calendar_digest], timeline, options.horizon(timeline))
            digest = _digest(columns, timeline)
            record = CalendarRecord(request, sum(len(c.values) for c in columns))
            by_request[request] = Step(digest, plan.vintage, None, record_text(record))
            rows |= {digest: _rows(digest, columns, timeline)} if columns else {}
        steps[member.series_id] = by_request[request]

    published, drafted = plan.stored(Stage.CALENDAR)
    for key, step in steps.items():
        was = published.get(key)
        if was and (was.fingerprint, was.text) == (step.fingerprint, step.text):
            steps[key] = was
    changed = {key: step for key, step in steps.items() if step.rows_in == plan.vintage}
    if changed != drafted:
        with plan.database.writing() as session:
            draft = Draft(session, plan.vintage)
            draft.discard(Stage.CALENDAR, drafted)
            draft.replace(Stage.CALENDAR, changed, {})
            if rows:
                draft.add_shared("calendars", "calendar", pl.concat(rows.values()))
    return StageReport(steps, len(changed), list(dict.fromkeys(str(w.message) for w in caught)))


def _columns(spec: Specification, timeline: Timeline, horizon: int) -> list[Column]:
    if not timeline.length or timeline.step not in spec.method.spacings:
        return []  # the next stage lists the series with its reason
    columns = spec.columns(timeline.part(0, timeline.length + horizon))
    if not any(column.notice for column in columns):
        return columns
    # A notice about the table's years must speak of the series, not of the projection.
    own = spec.columns(timeline)
    return [dataclasses.replace(a, notice=b.notice) for a, b in zip(columns, own, strict=True)]


def _digest(columns: Sequence[Column], timeline: Timeline) -> str:
    if not columns:
        return NO_CALENDAR
    parts = ((c.name, c.centring, c.optional, c.notice, c.values.tobytes()) for c in columns)
    return fingerprint(timeline.first, timeline.step, *(part for own in parts for part in own))


def _rows(digest: str, columns: Sequence[Column], timeline: Timeline) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "name": [column.name for column in columns],
            "centring": [column.centring for column in columns],
            "optional": [column.optional for column in columns],
            "notice": pl.Series([column.notice for column in columns], dtype=pl.String),
            "weekly_values": [pl.Series(column.values) for column in columns],
        }
    ).with_columns(
        calendar=pl.lit(digest),
        position=pl.int_range(pl.len()),
        first_date=timeline.date_at(0),
        step=timeline.step,
    )
