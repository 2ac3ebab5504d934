"""What a worker is sent, what it reads for itself, and what it makes of each series."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._store import (
    FailureRecord,
    Loaded,
    Parts,
    Result,
    Row,
    Stage,
    Step,
    TrendRecord,
    read_estimates,
    read_trends,
    spec_of_settings,
)
from wsa_core._engine import (
    Column,
    FirstStep,
    Floats,
    Notice,
    Series,
    Specification,
    Transform,
    fields_of,
)
from wsa_core._panel import Estimator, Unit
from wsa_core._revisions import Estimate, LastResult, leaving_out, spliced, with_fixed_choices


class Task(NamedTuple):
    """One series of a batch.

    Attributes
    ----------
    earlier_steps
        Its steps in the stages that this one rests on.
    borrowed
        The choices that give it a pattern from other series, if it borrows one anew.
    failure
        Why it cannot be adjusted, if that is known before the stage starts.
    """

    planned: PlannedSeries
    fingerprint: str
    earlier_steps: Mapping[Stage, Step]
    borrowed: dict[str, Any] | None = None
    failure: Notice | None = None

    @property
    def name(self) -> str:
        return self.planned.name


class Outcome(NamedTuple):
    """What a stage made of one series."""

    stage: Stage
    name: str
    record: object = None
    row: Row | None = None  # its figures
    earlier_parts: Sequence[int] = ()  # those whose figures it continues
    failure: str | None = None

    @classmethod
    def failed(cls, stage: Stage, name: str, reason: Notice) -> Self:
        """Return the outcome for a series that cannot be adjusted."""
        return cls(stage, name, FailureRecord(fields_of(reason)), failure=str(reason))


@dataclass(frozen=True)
class Batch:
    """Some series for one worker. Their data travel with it, and it reads earlier figures itself.

    Attributes
    ----------
    results
        The published results of its series that the stage needs.
    accepted
        The proposed results that its series adopt, by name.
    observed, calendars, options
        The values, the regressors and the earlier settings that it needs, each by its digest.
    recomputed, figures_only
        To reproduce a vintage, earlier results come as they were computed again, by their keys, and
        no diagnostics are wanted.
    """

    vintage: int
    units: Sequence[Unit]
    tasks: Mapping[str, Task]
    results: Sequence[Result]
    accepted: Mapping[str, Estimate]
    observed: Mapping[str, Floats]
    calendars: Mapping[str, Sequence[Column]]
    options: Mapping[str, str]
    parts: Parts
    recomputed: Mapping[tuple[str, int], Estimate] = field(default_factory=dict)
    figures_only: bool = False

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator()

    def series(self, loaded: Loaded) -> Series:
        """Return a loaded series with its values."""
        return Series(loaded.name, loaded.timeline, self.observed[loaded.fingerprint])

    def columns(self, task: Task) -> Sequence[Column]:
        """Return a series' regressors."""
        return self.calendars[task.earlier_steps[Stage.CALENDAR].fingerprint]

    def first_step(self, task: Task) -> FirstStep:
        """Return what the stage of the preliminary trend made of a series."""
        record = task.earlier_steps[Stage.TREND].record(TrendRecord)
        transform = Transform(record.transform, record.reason)
        return FirstStep(transform, self._trends.get(task.name), record.coded_notices())

    def previous(self, planned: PlannedSeries) -> Estimate | None:
        """Return the figures of a series' last published result, if the stage needs them."""
        return self._estimates.get(planned.previous.key) if planned.previous else None

    def published(self, planned: PlannedSeries) -> Estimate | None:
        """Return the last published estimate of each week, also of weeks that a delivery lacked."""
        previous = self.previous(planned)
        if previous and planned.longer:
            return spliced(previous, self._estimates[planned.longer.key])
        return previous

    def spec(self, task: Task) -> Specification:
        """Return a series' specification, with all that its policy keeps fixed."""
        planned, options = task.planned, task.planned.options
        spec, previous = options.spec, planned.previous
        if previous and not planned.reviewing:
            last = self._last_result(task, previous)
            timeline = planned.loaded.timeline
            spec = with_fixed_choices(spec, options.policy, options.search_weeks, timeline, last)
        elif task.borrowed:
            spec = dataclasses.replace(spec, method=spec.method.with_choices(task.borrowed))
        return leaving_out(spec, self.left_out(planned, spec))

    def _last_result(self, task: Task, previous: Result) -> LastResult:
        """Return what a series keeps fixed: of an accepted proposal, or else of its last result."""
        planned, record = task.planned, previous.step.fit
        if accepted := self.accepted.get(task.name):
            return LastResult(accepted.record, accepted.timeline, accepted.outliers)
        method = planned.options.spec.method
        if record.options != planned.options.digest and record.method == method.name:
            before = spec_of_settings(self.options[record.options]).method
            choices = dict(method._choices_after_edit(record.choices, before, task.borrowed))
            record = dataclasses.replace(record, choices=choices)
        published = self.published(planned) if planned.options.policy == "partial" else None
        return LastResult(record, previous.timeline, published.outliers if published else ())

    def left_out(self, planned: PlannedSeries, spec: Specification) -> list[int]:
        """Return the days that logs cannot take. They must not cost a series its history."""
        if not planned.previous or spec.transform != "log" or spec.method.logs_take_zeros:
            return []
        impossible = self.observed[planned.loaded.fingerprint] <= 0
        return planned.loaded.timeline.days[impossible].tolist() if impossible.any() else []

    def read_ahead(self) -> None:
        """Read the parts now. One that is damaged stops the run, and is no failure of a series."""
        _ = self._trends, self._estimates

    @cached_property
    def _trends(self) -> dict[str, Floats]:
        steps = {name: task.earlier_steps[Stage.TREND] for name, task in self.tasks.items()}
        return read_trends(self.parts, steps)

    @cached_property
    def _estimates(self) -> dict[tuple[str, int], Estimate]:
        observed = [self.series(result.loaded) for result in self.results]
        estimates = read_estimates(self.parts, self.results, observed)
        keys = (result.key for result in self.results)
        return {**dict(zip(keys, estimates, strict=True)), **self.recomputed}
