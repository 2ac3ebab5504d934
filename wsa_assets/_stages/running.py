"""The loop that the stages share: find stale series, read, compute, write, batch by batch."""

import functools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic_core import from_json

from wsa_assets._hashing import fingerprint
from wsa_assets._progress import progress
from wsa_assets._stages.executor import in_order
from wsa_assets._stages.outcomes import Outcome, Packed
from wsa_assets._stages.plan import Member, Plan, Unit
from wsa_assets._stages.writer import Writer
from wsa_assets._store.records import Stage, Step, in_batches
from wsa_assets._store.session import Session
from wsa_core._engine import Fitter, one_thread

_FEWEST_FOR_A_TRIAL = 8

_Task = TypeVar("_Task")
_Out = TypeVar("_Out")


@dataclass(frozen=True, slots=True)
class StageReport:
    """What a stage did, and all its steps."""

    steps: dict[int, Step]
    recomputed: int
    warnings: Sequence[str] = ()

    @property
    def rows(self) -> int:
        return sum(from_json(step.text).get("rows", 0) for step in self.steps.values())

    @property
    def fingerprint(self) -> str:
        return fingerprint(*(f"{key}:{self.steps[key].fingerprint}" for key in sorted(self.steps)))


@dataclass(frozen=True)
class Work(Generic[_Task]):
    """A stage's two halves. `compute` may run in another process, and gets a unit's tasks."""

    stage: Stage
    read: Callable[[Session, list[Member]], dict[int, _Task]]
    compute: Callable[[Fitter, list[_Task]], list[Outcome]]


def run_stage(plan: Plan, work: Work[_Task]) -> StageReport:
    """Bring a stage of the draft up to date."""
    steps = plan.current(work.stage)
    together = work.stage in (Stage.FINAL, Stage.REVISIONS)
    units = plan.units if together else [(member,) for member in plan.members]
    stale = [unit for unit in units if any(member.series_id not in steps for member in unit)]
    count = sum(map(len, stale))
    writer = Writer(plan, work.stage)

    def calls(chosen: Sequence[Unit], parts: int = 1) -> Iterator[Callable[[], Packed]]:
        sizes = [sum(member.loaded.timeline.length for member in unit) for unit in chosen]
        for batch in in_batches(chosen, sizes, parts):
            with plan.database.reading() as session:
                tasks = work.read(session, [member for unit in batch for member in unit])
            # Begun any earlier, the write would only hold up that read.
            writer.begin()
            units = [[tasks[member.series_id] for member in unit] for unit in batch]
            yield functools.partial(_packed, work.compute, units)

    executor = plan.workers.executor(lambda: estimated_seconds(calls, stale))
    with progress(work.stage, count) as advance, writer:
        for packed in in_order(executor, calls(stale, executor.width)):
            done = writer.take([packed])
            steps |= done
            advance(len(done))
    return StageReport(steps, count)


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


def _packed(
    compute: Callable[[Fitter, list[_Task]], list[Outcome]], units: Sequence[list[_Task]]
) -> Packed:
    return Packed.of([outcome for unit in compute_each(compute, units) for outcome in unit])


def compute_each(compute: Callable[[Fitter, _Task], _Out], tasks: Sequence[_Task]) -> list[_Out]:
    """Run in a worker: the tasks of a chunk share their designs."""
    fitter = Fitter()
    with one_thread():
        return [compute(fitter, task) for task in tasks]
