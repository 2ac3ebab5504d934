"""The regressors of each series, through its last week and the weeks to project."""

import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache

from wsa_assets._hashing import fingerprint
from wsa_assets._stages.computing.executor import Workers
from wsa_assets._stages.work import StageReport, Stored, Work
from wsa_assets._store import (
    NO_CALENDAR,
    CalendarRecord,
    Row,
    Stage,
    Step,
    calendar_rows,
    new_part,
    record_text,
)
from wsa_core import WsaWarning
from wsa_core._engine import Column, Specification, Timeline


def run(work: Work, _: Workers) -> StageReport:
    """Build every calendar. Series with the same span and calendar settings share a stored one."""
    plan, requests = work.plan, work.wanted(Stage.CALENDAR)
    in_use = {series.options.calendar_digest: series.options for series in plan.series.values()}
    with warnings.catch_warnings(record=True, action="always", category=WsaWarning) as caught:
        folder = plan.settings.folder
        specs = {digest: options.with_calendar(folder) for digest, options in in_use.items()}
    published, current = plan.history.manifest.steps[Stage.CALENDAR], work.current(Stage.CALENDAR)
    parts_of = {step.fingerprint: step.parts for step in (*current.values(), *published.values())}
    parts_of[NO_CALENDAR] = ()
    part, rows = new_part(plan.vintage), list[Row]()
    by_request: dict[str, Step] = {}
    steps = {}
    for name, series in plan.series.items():
        request, options, timeline = requests[name], series.options, series.loaded.timeline
        if request not in by_request:
            columns = _columns(specs[options.calendar_digest], timeline, options.horizon(timeline))
            digest = _digest(columns, timeline)
            if digest not in parts_of:
                parts_of[digest] = [part]
                rows += calendar_rows(digest, columns, timeline)
            record = CalendarRecord(request, sum(len(column.values) for column in columns))
            text = record_text(record)
            by_request[request] = Step(digest, plan.vintage, None, text, parts_of[digest])
        new = by_request[request]
        known = (earlier[name] for earlier in (published, current) if name in earlier)
        steps[name] = next((step for step in known if _alike(step, new)), new)

    changed = {name: step for name, step in steps.items() if step is not current.get(name)}
    if changed:
        files = [work.store.parts.write("calendars", part, rows, plan.vintage)] if rows else []
        work.record({Stage.CALENDAR: changed}, files)
    recomputed = sum(step.computed_in == plan.vintage for step in steps.values())
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    return StageReport(steps, recomputed, list(messages))


def built_as_requested(requests: Mapping[str, str], stored: Stored) -> dict[str, Step]:
    """Return each series' newest calendar, if it was built for the settings and span now wanted.

    A calendar's fingerprint is that of its values, which are known only once it is built.
    """
    newest = {name: step for steps in stored for name, step in steps.items()}
    return {
        name: newest[name]
        for name, request in requests.items()
        if name in newest and _request(newest[name].text) == request
    }


@lru_cache(maxsize=4096)
def _request(text: str) -> str:
    return Step("", 0, text=text).record(CalendarRecord).request


def _alike(first: Step, second: Step) -> bool:
    return (first.fingerprint, first.text) == (second.fingerprint, second.text)


def _columns(spec: Specification, timeline: Timeline, horizon: int) -> list[Column]:
    if not timeline.length or timeline.step not in spec.method.spacings:
        return []  # The next stage lists the series with its reason.
    return spec.columns(timeline.part(0, timeline.length + horizon))


def _digest(columns: Sequence[Column], timeline: Timeline) -> str:
    if not columns:
        return NO_CALENDAR
    facts: list[object] = [timeline.first, timeline.step]
    for column in columns:
        facts += [column.name, column.centring, column.optional, column.notice]
        facts.append(column.values.tobytes())
    return fingerprint(*facts)
