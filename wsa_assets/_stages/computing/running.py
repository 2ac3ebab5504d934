"""The loop that the stages share: pack series into batches, for workers to compute and write."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from wsa_assets._progress import progress
from wsa_assets._stages.computing.batches import Batch, Outcome, Task
from wsa_assets._stages.computing.executor import Workers, estimated_seconds, in_order
from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._stages.work import StageReport, Work
from wsa_assets._store import (
    CarriedParts,
    Loaded,
    PartFile,
    Parts,
    Result,
    Row,
    Stage,
    Step,
    TrendRecord,
    in_batches,
    new_part,
    proposed_estimates,
    record_text,
)
from wsa_core._engine import one_thread
from wsa_core._panel import Unit

_ROWS_BEYOND_DOUBT = 4_000_000  # so many repay starting workers under any method

Compute = Callable[[Batch], Iterable[Outcome]]


@dataclass(frozen=True, slots=True)
class Written:
    """What a worker sends back: no figures, unless it could not reach the store's folder."""

    steps: dict[Stage, dict[str, Step]]
    files: list[PartFile]
    contents: dict[PartFile, bytes]


def stale_series(work: Work, stage: Stage) -> list[Unit]:
    """Return each series whose step is out of date, as a unit of its own."""
    current = work.current(stage)
    return [Unit((name,), ((name,),)) for name in work.plan.series if name not in current]


def tasks_for(work: Work, stage: Stage, units: Iterable[Unit]) -> dict[str, Task]:
    """Return the task of each series, or raise an error if an earlier stage is out of date."""
    wanted = work.wanted(stage)
    ancestors = {ancestor: work.finished(ancestor) for ancestor in work.ancestors(stage)}
    tasks = {}
    for name in (name for unit in units for name in unit.names):
        planned = work.plan.series[name]
        steps = {ancestor: by_series[name] for ancestor, by_series in ancestors.items()}
        trend, borrowed = steps.get(Stage.TREND), None
        if trend and trend.has_record and planned.options.spec.method.holds_choices:
            borrowed = trend.record(TrendRecord).borrowed
        tasks[name] = Task(planned, wanted[name], steps, borrowed)
    return tasks


def compute_in_batches(
    work: Work,
    workers: Workers,
    stage: Stage,
    compute: Compute,
    units: Sequence[Unit],
    tasks: Mapping[str, Task],
    needs_published: Callable[[PlannedSeries], bool] = lambda _: False,
) -> StageReport:
    """Have `compute`, which may run in another process, bring some units up to date.

    A series for which `needs_published` is true takes its last published figures along.
    """
    steps, parts, kinds = work.current(stage), work.store.parts, figure_kinds(work)
    packer = _Packer(work, tasks, needs_published)

    def rows(unit: Unit) -> int:
        return sum(tasks[name].planned.loaded.timeline.length for name in unit.names)

    def calls(
        chosen: Sequence[Unit], width: int = 1, carried: bool = True
    ) -> Iterator[Callable[[], Written]]:
        for batch in in_batches(chosen, map(rows, chosen), width):
            yield functools.partial(_compute_and_write, compute, packer.pack(batch, carried), kinds)

    beyond_doubt = sum(map(rows, units)) >= _ROWS_BEYOND_DOUBT
    executor = workers.executor(
        lambda: math.inf if beyond_doubt else estimated_seconds(calls, units)
    )
    carried = bool(units) and not executor.reaches(parts.scratch or parts.folder)
    count = sum(len(group) for unit in units for group in unit.groups)
    with progress(stage, count) as advance:
        for written in in_order(executor, calls(units, executor.width, carried)):
            for file, content in written.contents.items():
                parts.save(file, content)
            work.record(written.steps, written.files)
            steps |= written.steps[stage]
            advance(len(written.steps[stage]))
    return StageReport(steps, count)


class _Packer:
    """Gathers, from the store, all that a worker needs for some tasks."""

    def __init__(
        self,
        work: Work,
        tasks: Mapping[str, Task],
        needs_published: Callable[[PlannedSeries], bool],
    ) -> None:
        self._store, self._vintage = work.store, work.plan.vintage
        self._options = work.store.options
        self._tasks, self._needs_published = tasks, needs_published
        _, loaded = self._needs(tasks.values())
        self._store.observations.series(loaded)  # One pass over the log serves every batch.

    def pack(self, units: Sequence[Unit], carried: bool) -> Batch:
        """Return a batch of some units, with its files inside it if they must be `carried`."""
        store = self._store
        tasks = {name: self._tasks[name] for unit in units for name in unit.names}
        results, loaded = self._needs(tasks.values())
        series = zip(loaded, store.observations.series(loaded), strict=True)
        files = {("components", part) for result in results for part in result.step.parts}
        calendars = {result.step.fit.calendar for result in results}
        for steps in (task.earlier_steps for task in tasks.values() if task.earlier_steps):
            files |= {("trends", part) for part in steps[Stage.TREND].parts}
            calendars.add(steps[Stage.CALENDAR].fingerprint)
        planned = [task.planned for task in tasks.values()]
        settings = {each.previous.step.fit.options for each in planned if each.previous}
        parts = store.parts.only(files)
        return Batch(
            vintage=self._vintage,
            units=units,
            tasks=tasks,
            results=results,
            accepted=proposed_estimates(
                store.parts, [each.accepted for each in planned if each.accepted]
            ),
            observed={entry.fingerprint: observed.values for entry, observed in series},
            calendars={digest: store.calendar(digest) for digest in calendars},
            options={digest: self._options[digest] for digest in settings},
            parts=CarriedParts(parts) if carried else parts,
        )

    def _needs(self, tasks: Iterable[Task]) -> tuple[list[Result], list[Loaded]]:
        """Return the published results that some tasks need, and all the raw series."""
        planned = [task.planned for task in tasks]
        results = [
            result
            for series in filter(self._needs_published, planned)
            for result in (series.previous, series.longer)
            if result
        ]
        return results, [series.loaded for series in planned] + [each.loaded for each in results]


def figure_kinds(work: Work) -> dict[Stage, str]:
    """Return the kind of part in which each stage that has figures stores them."""
    return {stage: row.figures for stage, row in work.stages.items() if row.figures}


def _compute_and_write(compute: Compute, batch: Batch, kinds: Mapping[Stage, str]) -> Written:
    """Do a worker's job. Steps that are made together have the same fingerprint."""

    def wanted(_: Stage, name: str) -> str:
        return batch.tasks[name].fingerprint

    with one_thread():
        return write_outcomes(compute(batch), wanted, kinds, batch.vintage, batch.parts)


def write_outcomes(
    outcomes: Iterable[Outcome],
    wanted: Callable[[Stage, str], str],
    kinds: Mapping[Stage, str],
    vintage: int,
    parts: Parts,
) -> Written:
    """Write a part for each stage that has figures, and make a step of each outcome."""
    numbers = {stage: new_part(vintage) for stage in kinds}
    steps: dict[Stage, dict[str, Step]] = defaultdict(dict)
    rows: dict[Stage, list[Row]] = defaultdict(list)
    for stage, name, record, row, earlier_parts, failure in outcomes:
        in_parts = [*earlier_parts, numbers[stage]] if row else earlier_parts
        text = record_text(record)
        steps[stage][name] = Step(wanted(stage, name), vintage, failure, text, in_parts)
        if row:
            rows[stage].append(row)
    files = [parts.write(kinds[stage], numbers[stage], rows[stage], vintage) for stage in rows]
    if isinstance(parts, CarriedParts):
        return Written(steps, files, {file: parts.contents[file.name] for file in files})
    return Written(steps, files, {})
