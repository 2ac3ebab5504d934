"""The loop that the stages share: find stale series, and have workers compute and write them."""

import functools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pydantic_core import from_json

from wsa_assets._progress import progress
from wsa_assets._stages.batches import Batch, Outcome, batch_of
from wsa_assets._stages.executor import in_order
from wsa_assets._stages.plan import Plan, Unit
from wsa_assets._store.parts import CarriedParts, PartFile, Parts, Row, new_part
from wsa_assets._store.records import Stage, Step, fingerprint_of, in_batches, record_text
from wsa_core._engine import Fitter, one_thread

_FEWEST_FOR_A_TRIAL = 8
_ROWS_BEYOND_DOUBT = 4_000_000  # so many repay starting workers under any method
_KINDS = {Stage.TREND: "trends", Stage.FINAL: "components", Stage.REVISIONS: "revisions"}

_Task = TypeVar("_Task")
_Out = TypeVar("_Out")
Compute = Callable[[Batch], Iterable[Outcome]]


@dataclass(frozen=True, slots=True)
class StageReport:
    """What a stage did, and all its steps."""

    steps: Mapping[str, Step]
    recomputed: int
    warnings: Sequence[str] = ()

    @property
    def rows(self) -> int:
        return sum(from_json(step.text).get("rows", 0) for step in self.steps.values())

    @property
    def fingerprint(self) -> str:
        return fingerprint_of(self.steps)


@dataclass(frozen=True, slots=True)
class Written:
    """What a worker sends back: no figures, unless it could not reach the store's folder."""

    steps: dict[Stage, dict[str, Step]]
    files: list[PartFile]
    contents: dict[PartFile, bytes]


def run_stage(plan: Plan, stage: Stage, compute: Compute) -> StageReport:
    """Bring a stage up to date. `compute` may run in another process."""
    steps, parts = plan.current(stage), plan.store.parts
    units = plan.units if stage is Stage.FINAL else [(member,) for member in plan.members]
    # The final adjustment of an indirect total comes after the fits, in `finish_totals`.
    later = {t.name for t in plan.totals if not t.is_fitted and stage is Stage.FINAL}
    stale = [u for u in units if any(m.name not in steps and m.name not in later for m in u)]
    count = sum(member.name not in later for unit in stale for member in unit)
    make_batch = batch_of(plan, stage, stale)

    def calls(
        chosen: Sequence[Unit], width: int = 1, carried: bool = True
    ) -> Iterator[Callable[[], Written]]:
        for own in in_batches(chosen, map(_rows, chosen), width):
            yield functools.partial(compute_and_write, compute, make_batch(own, carried))

    beyond_doubt = sum(map(_rows, stale)) >= _ROWS_BEYOND_DOUBT
    executor = plan.workers.executor(
        lambda: math.inf if beyond_doubt else estimated_seconds(calls, stale)
    )
    carried = bool(stale) and not executor.reaches(parts.scratch or parts.folder)
    with progress(stage, count) as advance:
        for written in in_order(executor, calls(stale, executor.width, carried)):
            for file, content in written.contents.items():
                parts.save(file, content)
            plan.record(written.steps, written.files)
            steps |= written.steps[stage]
            advance(len(written.steps[stage]))
    return StageReport(steps, count)


def _rows(unit: Unit) -> int:
    return sum(member.loaded.timeline.length for member in unit)


def compute_and_write(compute: Compute, batch: Batch) -> Written:
    """Run in a worker."""
    fingerprints = {task.name: task.fingerprint for task in batch.tasks}
    with one_thread():
        return write_outcomes(
            compute(batch), lambda _, name: fingerprints[name], batch.vintage, batch.parts
        )


def write_outcomes(
    outcomes: Iterable[Outcome], wanted: Callable[[Stage, str], str], vintage: int, parts: Parts
) -> Written:
    """A part for each stage that has figures, and a step with the `wanted` fingerprint for each."""
    numbers = {stage: new_part(vintage) for stage in _KINDS}
    steps: dict[Stage, dict[str, Step]] = defaultdict(dict)
    rows: dict[Stage, list[Row]] = defaultdict(list)
    for stage, name, record, failure, row, earlier_parts in outcomes:
        own = [*earlier_parts, numbers[stage]] if row else earlier_parts
        steps[stage][name] = Step(wanted(stage, name), vintage, failure, record_text(record), own)
        if row:
            rows[stage].append(row)
    files = [parts.write(_KINDS[s], numbers[s], own, vintage) for s, own in rows.items()]
    if isinstance(parts, CarriedParts):
        return Written(steps, files, {file: parts.contents[file.name] for file in files})
    return Written(steps, files, {})


def estimated_seconds(
    calls: Callable[[Sequence[_Task]], Iterable[Callable[[], object]]], items: Sequence[_Task]
) -> float:
    """How long all the items would take, from a trial on a few."""
    if len(items) < _FEWEST_FOR_A_TRIAL:
        return 0.0
    sample = items[: min(len(items) // _FEWEST_FOR_A_TRIAL, 20)]
    for _ in range(2):  # the first round loads compiled code
        prepared, started = list(calls(sample)), time.perf_counter()
        for call in prepared:
            call()
    return (time.perf_counter() - started) * len(items) / len(sample)


def compute_each(compute: Callable[[Fitter, _Task], _Out], tasks: Sequence[_Task]) -> list[_Out]:
    """Run in a worker: the tasks of a chunk share their designs."""
    fitter = Fitter()
    with one_thread():
        return [compute(fitter, task) for task in tasks]
