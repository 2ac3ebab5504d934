"""The regressors of each series, through its last week and the weeks to project."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache

from wsa_assets._hashing import fingerprint
from wsa_assets._stages.computing.executor import Workers
from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._stages.work import StageReport, Stored, Work
from wsa_assets._store import (
    CalendarRecord,
    PartFile,
    Row,
    Stage,
    Step,
    calendar_rows,
    joined_digests,
    new_part,
    record_text,
    split_digests,
)
from wsa_core import WsaError
from wsa_core._engine import Column, Specification, Term, Timeline

_VALUES_PER_FILE = 1_000_000


def run(work: Work, _: Workers) -> StageReport:
    """Build every calendar. Series with the same span and calendar settings share a stored one."""
    plan, requests = work.plan, work.wanted(Stage.CALENDAR)
    published, current = plan.history.manifest.steps[Stage.CALENDAR], work.current(Stage.CALENDAR)
    builder = _Builder(work, [*current.values(), *published.values()])
    steps = {}
    for name, planned in plan.series.items():
        new = builder.step(planned, requests[name])
        known = (earlier[name] for earlier in (published, current) if name in earlier)
        steps[name] = next((step for step in known if _alike(step, new)), new)
    files = builder.finished_files()
    if changed := {name: step for name, step in steps.items() if step is not current.get(name)}:
        work.record({Stage.CALENDAR: changed}, files)
    recomputed = sum(step.computed_in == plan.vintage for step in steps.values())
    return StageReport(steps, recomputed, builder.regressors.warnings)


class _Builder:
    """Makes the step of each series, and stores the calendars that no `known` step has."""

    def __init__(self, work: Work, known: Iterable[Step]) -> None:
        self.regressors = work.plan.regressors()
        self._parts, self._vintage = work.store.parts, work.plan.vintage
        self._part_of = {
            digest: part
            for step in known
            for digest, part in zip(split_digests(step.fingerprint), step.parts, strict=False)
        }
        self._shared: dict[Hashable, tuple[list[str], int]] = {}
        self._files: list[PartFile] = []
        self._start_file()

    def step(self, planned: PlannedSeries, request: str) -> Step:
        """Return the step that names a series' calendars: the shared one, and then its own."""
        timeline, spec = planned.loaded.timeline, self.regressors.shared_spec(planned.name)
        digests, count = list[str](), 0
        # The next stage lists a series that has no usable dates, with its reason.
        if timeline.length and timeline.step in spec.method.spacings:
            span = timeline.part(0, timeline.length + planned.options.horizon(timeline))
            terms = self.regressors.own_terms(planned.name)
            own = _own_columns(planned.name, spec, terms, span)
            # A series' own event takes the place of the country's holiday of that name.
            kind = (request, *(column.name for column in own))
            if kind not in self._shared:
                every = spec.with_terms(terms).columns(span)
                self._shared[kind] = self._stored(every[: len(every) - len(own)], timeline)
            for more, values in (self._shared[kind], self._stored(own, timeline)):
                digests, count = digests + more, count + values
        parts = [self._part_of[digest] for digest in digests]
        return Step(joined_digests(digests), self._vintage, None, _text(request, count), parts)

    def finished_files(self) -> list[PartFile]:
        """Write what is left, and return all the new files."""
        if self._rows:
            self._files.append(
                self._parts.write("calendars", self._part, self._rows, self._vintage)
            )
            self._start_file()
        return self._files

    def _start_file(self) -> None:
        self._part, self._rows, self._values = new_part(self._vintage), list[Row](), 0

    def _stored(self, columns: Sequence[Column], timeline: Timeline) -> tuple[list[str], int]:
        """See that some columns are stored. Return their digest, if any, and count their values."""
        if not columns:
            return [], 0
        digest, count = _digest(columns, timeline), sum(len(column.values) for column in columns)
        if digest not in self._part_of:
            self._part_of[digest] = self._part
            self._rows += calendar_rows(digest, columns, timeline)
            self._values += count
            if self._values >= _VALUES_PER_FILE:
                self.finished_files()
        return [digest], count


def _own_columns(
    name: str, spec: Specification, terms: Sequence[Term], span: Timeline
) -> list[Column]:
    try:
        return spec.columns_of(terms, span) if terms else []
    except WsaError as error:
        raise WsaError(
            f"Series {name!r}: {error} To sum or average the days of a week, set to_weeks."
        ) from None


@lru_cache(maxsize=4096)
def _text(request: str, count: int) -> str:
    return record_text(CalendarRecord(request, count))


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


def _digest(columns: Sequence[Column], timeline: Timeline) -> str:
    facts: list[object] = [timeline.first, timeline.step]
    for column in columns:
        facts += [column.name, column.centring, column.optional, column.notice]
        facts.append(column.values.tobytes())
    return fingerprint(*facts)
