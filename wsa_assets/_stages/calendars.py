"""The regressors of each series, through its last week and the weeks to project."""

import warnings
from collections.abc import Sequence

from wsa_assets._hashing import fingerprint
from wsa_assets._stages.plan import Plan
from wsa_assets._stages.running import StageReport
from wsa_assets._store.figures import calendar_rows
from wsa_assets._store.parts import Row, new_part
from wsa_assets._store.records import NO_CALENDAR, CalendarRecord, Stage, Step, record_text
from wsa_core import WsaWarning
from wsa_core._engine import Column, Specification, Timeline


def build_calendars(plan: Plan) -> StageReport:
    """Series with the same span and calendar settings share one stored calendar."""
    in_use = {member.options.calendar_digest: member.options for member in plan.members}
    with warnings.catch_warnings(record=True, action="always", category=WsaWarning) as caught:
        specs = {key: own.with_calendar(plan.settings.folder) for key, own in in_use.items()}
    published, current = plan.base.steps[Stage.CALENDAR], plan.current(Stage.CALENDAR)
    part, rows = new_part(plan.vintage), list[Row]()
    stored = {step.fingerprint: step.parts for step in (*current.values(), *published.values())}
    stored[NO_CALENDAR] = ()
    by_request: dict[str, Step] = {}
    steps = {}
    for member in plan.members:
        request, options = plan.calendar_request(member), member.options
        if request not in by_request:
            timeline = member.loaded.timeline
            columns = _columns(specs[options.calendar_digest], timeline, options.horizon(timeline))
            digest = _digest(columns, timeline)
            if digest not in stored:
                stored[digest] = [part]
                rows += calendar_rows(digest, columns, timeline)
            text = record_text(CalendarRecord(request, sum(len(c.values) for c in columns)))
            by_request[request] = Step(digest, plan.vintage, None, text, stored[digest])
        step = by_request[request]
        known = (own[member.name] for own in (published, current) if member.name in own)
        steps[member.name] = next((own for own in known if _alike(own, step)), step)

    changed = {name: step for name, step in steps.items() if step is not current.get(name)}
    if changed:
        files = [plan.store.parts.write("calendars", part, rows, plan.vintage)] if rows else []
        plan.record({Stage.CALENDAR: changed}, files)
    recomputed = sum(step.computed_in == plan.vintage for step in steps.values())
    return StageReport(steps, recomputed, list(dict.fromkeys(str(w.message) for w in caught)))


def _alike(one: Step, other: Step) -> bool:
    return (one.fingerprint, one.text) == (other.fingerprint, other.text)


def _columns(spec: Specification, timeline: Timeline, horizon: int) -> list[Column]:
    if not timeline.length or timeline.step not in spec.method.spacings:
        return []  # the next stage lists the series with its reason
    return spec.columns(timeline.part(0, timeline.length + horizon))


def _digest(columns: Sequence[Column], timeline: Timeline) -> str:
    if not columns:
        return NO_CALENDAR
    parts = ((c.name, c.centring, c.optional, c.notice, c.values.tobytes()) for c in columns)
    return fingerprint(timeline.first, timeline.step, *(part for own in parts for part in own))
