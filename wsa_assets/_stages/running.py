"""The loop that the stages share: find stale series, read, compute, write, batch by batch."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import polars as pl

from wsa_assets._hashing import fingerprint
from wsa_assets._progress import progress
from wsa_assets._stages.plan import Member, Plan
from wsa_assets._stages.workers import Workers
from wsa_assets._store.draft import Draft
from wsa_assets._store.records import Stage, Step, details_text, in_batches
from wsa_assets._store.session import Session
from wsa_core._arrays import Floats
from wsa_core._components import stack
from wsa_core._fitting import Fitter
from wsa_core._numerics.threads import one_thread
from wsa_core._timeline import Timeline

_Task = TypeVar("_Task")
_Out = TypeVar("_Out")


@dataclass(frozen=True, slots=True)
class Outcome:
    """What a worker returns for a series."""

    series_id: int
    details: dict[str, Any] = field(default_factory=dict)
    failure: str | None = None
    # By table: columns along a timeline, or rows that start with a day number.
    arrays: Mapping[str, tuple[Timeline, Mapping[str, Floats]]] = field(default_factory=dict)
    rows: Mapping[str, Sequence[tuple[Any, ...]]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Report:
    """What a stage did, and all its steps."""

    steps: dict[int, Step]
    recomputed: int
    warnings: Sequence[str] = ()

    @property
    def rows(self) -> int:
        return sum(step.details.get("rows", 0) for step in self.steps.values())

    @property
    def fingerprint(self) -> str:
        return fingerprint(*(f"{key}:{self.steps[key].fingerprint}" for key in sorted(self.steps)))


@dataclass(frozen=True)
class Work(Generic[_Task]):
    """A stage's two halves. `compute` may run in another process, and gets a unit's tasks."""

    stage: Stage
    read: Callable[[Session, list[Member]], dict[int, _Task]]
    compute: Callable[[Fitter, list[_Task]], list[Outcome]]


def run_stage(plan: Plan, work: Work[_Task]) -> Report:
    """Bring a stage of the draft up to date."""
    steps = plan.current(work.stage)
    together = work.stage in (Stage.FINAL, Stage.REVISIONS)
    units = plan.units if together else [(member,) for member in plan.members]
    stale = [unit for unit in units if any(member.series_id not in steps for member in unit)]
    count = sum(map(len, stale))

    def batches() -> Iterator[list[list[_Task]]]:
        sizes = (sum(member.loaded.timeline.length for member in unit) for unit in stale)
        for batch in in_batches(stale, sizes):
            with plan.database.reading() as session:
                tasks = work.read(session, [member for unit in batch for member in unit])
            yield [[tasks[member.series_id] for member in unit] for unit in batch]

    compute = functools.partial(compute_each, work.compute)
    with Workers(plan.settings.compute) as workers, progress(work.stage, count) as advance:
        for results in workers.map(compute, batches(), len(stale)):
            done = _write(plan, work.stage, [outcome for unit in results for outcome in unit])
            steps |= done
            advance(len(done))
    return Report(steps, count)


def _write(plan: Plan, stage: Stage, outcomes: list[Outcome]) -> dict[int, Step]:
    wanted, tables = plan.wanted(stage), _tables(outcomes)
    steps = {
        o.series_id: Step(wanted[o.series_id], plan.vintage, o.failure, details_text(o.details))
        for o in outcomes
    }
    with plan.database.writing() as session:
        Draft(session, plan.vintage).replace(stage, steps, tables)
    for outcome in outcomes:
        if "trends" in outcome.arrays:
            _, columns = outcome.arrays["trends"]
            plan.database.at_hand.keep(wanted[outcome.series_id], columns["trend"])
    return steps


def compute_each(compute: Callable[[Fitter, _Task], _Out], tasks: Sequence[_Task]) -> list[_Out]:
    """Run in a worker: the tasks of a chunk share their designs."""
    fitter = Fitter()
    with one_thread():
        return [compute(fitter, task) for task in tasks]


_OUTLIER = {"kind": pl.String, "effect": pl.Float64, "t": pl.Float64}
_ROW_SCHEMAS: dict[str, dict[str, Any]] = {
    "outlier_sets": _OUTLIER,
    "outliers": _OUTLIER,
    "outlier_changes": {"kind": pl.String, "change": pl.String},
}


def _tables(outcomes: list[Outcome]) -> dict[str, pl.DataFrame]:
    tables = {}
    for table in {table for outcome in outcomes for table in outcome.arrays}:
        having = [outcome for outcome in outcomes if table in outcome.arrays]
        timelines, columns = zip(*(outcome.arrays[table] for outcome in having), strict=True)
        ids = pl.Series("series_id", [outcome.series_id for outcome in having], pl.Int32)
        tables[table] = stack(timelines, columns, ids)
    if "extras" in tables:
        tables["extras"] = tables["extras"].unpivot(
            index=["series_id", "date"], variable_name="name"
        )
    if "revisions" in tables:
        tables["revisions"] = tables["revisions"].drop_nulls("previous")
    for table, schema in _ROW_SCHEMAS.items():
        rows = [(o.series_id, *row) for o in outcomes for row in o.rows.get(table, ())]
        frame = pl.DataFrame(
            rows, {"series_id": pl.Int32, "date": pl.Int32, **schema}, orient="row"
        )
        tables[table] = frame.with_columns(pl.col("date").cast(pl.Date)).fill_nan(None)
    return tables
