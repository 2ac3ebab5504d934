"""What a worker is sent, what it reads for itself, and what it makes of each series."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from wsa_assets._stages.borrowing import borrowed_choices
from wsa_assets._stages.plan import Member, Plan, Unit
from wsa_assets._store.figures import read_estimates, read_trends
from wsa_assets._store.parts import CarriedParts, Parts, Row
from wsa_assets._store.records import Loaded, Result, Stage, Step, TrendRecord
from wsa_core._engine import Column, Fitter, Floats, Problem, Series, Specification, Transform
from wsa_core._revisions import Estimate, Held, held_spec, leaving_out, spliced

_PARENTS = {
    Stage.TREND: (),
    Stage.OUTLIERS: (Stage.TREND, Stage.CALENDAR),
    Stage.FINAL: (Stage.OUTLIERS, Stage.TREND, Stage.CALENDAR),
}


class Task(NamedTuple):
    member: Member
    fingerprint: str
    parents: Mapping[Stage, Step]

    @property
    def name(self) -> str:
        return self.member.name


class Outcome(NamedTuple):
    """What a stage made of one series."""

    stage: Stage
    name: str
    record: object = None
    failure: str | None = None
    row: Row | None = None  # its figures
    earlier_parts: Sequence[int] = ()  # those whose figures it continues


@dataclass(frozen=True)
class Batch:
    """Observations and calendars travel with it. Earlier figures are read from the parts."""

    vintage: int
    units: Sequence[Sequence[Task]]
    earlier: Sequence[Result]  # those of its members that this stage needs
    observed: Mapping[str, Floats]  # by fingerprint
    calendars: Mapping[str, Sequence[Column]]  # by digest
    options: Mapping[str, str]  # earlier settings, by digest
    borrowed: Mapping[str, dict[str, Any]]  # the choices of young series that borrow anew
    parts: Parts

    @cached_property
    def tasks(self) -> list[Task]:
        return [task for unit in self.units for task in unit]

    @cached_property
    def fitter(self) -> Fitter:
        return Fitter()

    def series(self, loaded: Loaded) -> Series:
        return Series(loaded.name, loaded.timeline, self.observed[loaded.fingerprint])

    def columns(self, task: Task) -> Sequence[Column]:
        return self.calendars[task.parents[Stage.CALENDAR].fingerprint]

    @cached_property
    def trends(self) -> dict[str, Floats]:
        return read_trends(self.parts, {t.name: t.parents[Stage.TREND] for t in self.tasks})

    @cached_property
    def _estimates(self) -> dict[tuple[str, int], Estimate]:
        observed = [self.series(result.loaded) for result in self.earlier]
        estimates = read_estimates(self.parts, self.earlier, observed)
        return dict(zip(map(_key, self.earlier), estimates, strict=True))

    def read_ahead(self) -> None:
        """A part that cannot be read stops the run; it is not a failure of one series."""
        _ = self.trends, self._estimates

    def previous(self, member: Member) -> Estimate | None:
        return self._estimates.get(_key(member.previous)) if member.previous else None

    def held(self, member: Member) -> Estimate | None:
        """The last published estimate of each week, also of weeks that a delivery has lacked."""
        previous = self.previous(member)
        if previous and member.longer:
            return spliced(previous, self._estimates[_key(member.longer)])
        return previous

    def spec(self, member: Member) -> Specification:
        """A series' specification, with what its policy holds fixed."""
        options, spec, timeline = member.options, member.options.spec, member.loaded.timeline
        if member.previous and not member.reviewing:
            estimate = self.held(member) if options.policy == "partial" else None
            outliers = estimate.outliers if estimate else ()
            held = Held(member.previous.step.fit, member.previous.timeline, outliers)
            spec = held_spec(spec, options.policy, options.search_weeks, timeline, held)
        elif choices := self.borrowed.get(member.name):
            spec = dataclasses.replace(spec, method=spec.method.with_choices(choices))
        return leaving_out(spec, self.left_out(member, spec))

    def left_out(self, member: Member, spec: Specification) -> list[int]:
        """The days that logs cannot take, which must not cost a published series its history."""
        if not member.previous or spec.transform != "log" or spec.method.logs_take_zeros:
            return []
        impossible = self.observed[member.loaded.fingerprint] <= 0
        return member.loaded.timeline.days[impossible].tolist() if impossible.any() else []

    def transform(self, task: Task) -> Transform:
        record = task.parents[Stage.TREND].record(TrendRecord)
        return Transform(record.transform, record.reason)

    def problem(
        self, task: Task, spec: Specification, transform: Transform, notices: Sequence[str]
    ) -> Problem:
        """The method's input, carrying the warnings of an earlier step."""
        series = self.series(task.member.loaded)
        problem = self.fitter.problem(series, spec, transform, self.columns(task))
        for notice in notices:
            problem.warn(notice)
        return problem


def _key(result: Result) -> tuple[str, int]:
    return result.name, result.step.computed_in


def _earlier(member: Member, stage: Stage) -> list[Result]:
    holds_outliers = stage is Stage.OUTLIERS and member.options.policy == "partial"
    if stage is Stage.FINAL or holds_outliers:
        return [result for result in (member.previous, member.longer) if result]
    return []


def _borrowed(stale: Sequence[Unit], trends: Mapping[str, Step]) -> dict[str, dict[str, Any]]:
    names = (m.name for unit in stale for m in unit if m.options.spec.method.holds_choices)
    records = {name: trends[name].record(TrendRecord) for name in names if trends[name].has_record}
    return {name: record.borrowed for name, record in records.items() if record.borrowed}


def batch_of(
    plan: Plan, stage: Stage, stale: Sequence[Unit]
) -> Callable[[Sequence[Unit], bool], Batch]:
    """What makes a batch of some stale units, with its files inside it if they must be carried."""
    store, wanted = plan.store, plan.wanted(stage)
    parents = {parent: plan.finished(parent) for parent in _PARENTS[stage]}

    borrowed = (
        borrowed_choices(plan, stale)
        if stage is Stage.TREND
        else _borrowed(stale, parents[Stage.TREND])
    )

    def data_of(units: Sequence[Unit]) -> tuple[list[Result], list[Loaded]]:
        members = [member for unit in units for member in unit]
        earlier = [result for member in members for result in _earlier(member, stage)]
        return earlier, [own.loaded for own in members] + [own.loaded for own in earlier]

    def batch(units: Sequence[Unit], carried: bool) -> Batch:
        tasks = [
            [Task(m, wanted[m.name], {s: own[m.name] for s, own in parents.items()}) for m in unit]
            for unit in units
        ]
        earlier, loaded = data_of(units)
        series = store.observations.series(loaded)
        observed = {key.fingerprint: one.values for key, one in zip(loaded, series, strict=True)}
        files = {("components", part) for result in earlier for part in result.step.parts}
        digests = {result.step.fit.calendar for result in earlier}
        for steps in (task.parents for unit in tasks for task in unit if task.parents):
            files |= {("trends", part) for part in steps[Stage.TREND].parts}
            digests.add(steps[Stage.CALENDAR].fingerprint)
        parts = store.parts.only(files)
        return Batch(
            plan.vintage,
            tasks,
            earlier,
            observed,
            {digest: store.calendar(digest) for digest in digests},
            {own: store.options[own] for own in {result.step.fit.options for result in earlier}},
            {m.name: borrowed[m.name] for unit in units for m in unit if m.name in borrowed},
            CarriedParts(parts) if carried else parts,
        )

    store.observations.series(data_of(stale)[1])  # one pass over the log serves every batch
    return batch
