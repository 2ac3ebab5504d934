"""What a past refresh was given, put together again from what the store kept of it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from wsa_assets._settings import Settings
from wsa_assets._stages.computing.batches import Task
from wsa_assets._stages.digests import tie_digest
from wsa_assets._stages.history import History
from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._stages.spellings import Spellings
from wsa_assets._store import (
    Contents,
    Loaded,
    Manifest,
    Proposal,
    Result,
    Stage,
    State,
    Step,
    TrendRecord,
    read_benchmarks,
    read_manifest,
    series_digest,
    settings_of_json,
)
from wsa_core import WsaError
from wsa_core._engine import Specification
from wsa_core._panel import Unit, units_of
from wsa_core._revisions import FitRecord, Review
from wsa_core._totals import Benchmarks, Totals

_NOT_RUN = Step("", 0)  # In place of a stage's stored result, it has the driver do that step.


@dataclass(frozen=True)
class Job:
    """The tasks of one unit, and those of any proposed review that some of its series adopt."""

    unit: Unit
    tasks: dict[str, Task]
    proposals: dict[str, "Job"]

    def planned(self) -> Iterator[PlannedSeries]:
        """Yield the series that a method is run on."""
        return (self.tasks[name].planned for group in self.unit.groups for name in group)


class PastRun:
    """The refresh that made a vintage, as far as it concerned some series.

    The `names` include every series that any of them is fitted with or summed from.
    """

    def __init__(self, store: Contents, number: int, names: Collection[str], folder: Path) -> None:
        if store.ledger.state_of(number) is State.ABSENT:
            raise WsaError(f"It rests on vintage {number}, which was lost.")
        self._store, self._names = store, names
        self._number = number
        stored = settings_of_json(store.ledger.vintage(number).settings, folder)
        self._settings = store.applied(stored, number)
        self.manifest = read_manifest(store.parts, number, names)
        self.totals = Totals(tuple(t for t in self._settings.defined_totals if t.name in names))
        before = store.ledger.before(number)
        self._history = self._history_after(before.vintage if before else None, self._settings)
        self._spellings = Spellings(store.options)
        self._stored_sums = read_benchmarks(store.parts, number)
        self._proposed: dict[Proposal, tuple[History, dict[str, Loaded]]] = {}

    def _history_after(self, number: int | None, settings: Settings) -> History:
        parts, manifest = self._store.parts, Manifest()
        if number is not None and ("fits", number) in parts.files:
            manifest = read_manifest(parts, number, self._names)
        return History(self._store, self.manifest.series, settings.new_names, manifest)

    @cached_property
    def benchmarks(self) -> Benchmarks:
        """Return the sums to meet. Where release 0.2 stored none, their file must stand in."""
        is_moved = any(each.step.fit.balanced_by for each in self.manifest.results.values())
        try:
            return self._settings.benchmarks(self.manifest.series, self._stored_sums)
        except WsaError as error:
            if not is_moved:
                return Benchmarks()
            raise WsaError(f"Its benchmarks were not stored. {error}") from None

    @cached_property
    def _units(self) -> dict[str, Unit]:
        results = self.manifest.results
        unbound = {
            total.name
            for total in self.totals
            if total.name in results and not results[total.name].step.fit.balanced_by
        }
        groups = self._settings.joint_groups
        units = units_of(self.manifest.series, groups, self.totals, self.benchmarks, unbound)
        return {name: unit for unit in units for name in unit.names}

    def spec_of(self, name: str) -> Specification:
        """Return a series' specification, less the calendar's terms."""
        return self._settings.options_of(name).spec

    def job(self, name: str) -> Job:
        """Return the job that computed a series."""
        unit = self._units[name]
        tasks = {each: self._task(each) for each in unit.names}
        self._require_same_benchmarks(name, unit)
        marks = {
            task.planned.review.proposal for task in tasks.values() if task.planned.adopts_proposal
        }
        return Job(unit, tasks, {mark: self._proposal(mark, unit, tasks) for mark in marks if mark})

    def _require_same_benchmarks(self, name: str, unit: Unit) -> None:
        is_from_file = self.benchmarks.given and self._stored_sums is None
        recorded = self.manifest.results[name].step.fit.balanced_by
        if is_from_file and recorded != (unit.tie and tie_digest(unit.tie)):
            raise WsaError("Its benchmarks were not stored, and their file has changed since.")

    def _task(self, name: str) -> Task:
        steps, previous = self.manifest.steps, self._history.previous(name)
        final = steps[Stage.FINAL][name]
        # A series that failed has no record. It is tried again as if it had had no review.
        record = previous.step.fit if final.failure and previous else final.fit
        planned = PlannedSeries(
            self.manifest.series[name],
            self._spellings.as_stored(self._settings.options_of(name), previous),
            record.review,
            is_reviewed=not previous or (not final.failure and _was_reviewed(record, previous)),
            previous=previous,
            longer=self._history.longer(name),
            accepted=None,
            total=next((total for total in self.totals if total.name == name), None),
            tie_digest=record.balanced_by,
        )
        trend, search = (steps[stage][name] for stage in (Stage.TREND, Stage.OUTLIERS))
        earlier_steps = {
            Stage.CALENDAR: steps[Stage.CALENDAR][name],
            Stage.OUTLIERS: search if search.failure else _NOT_RUN,
        }
        borrowed = trend.record(TrendRecord).borrowed if trend.has_record else None
        return Task(planned, "", earlier_steps, borrowed)

    def _proposal(self, mark: str, unit: Unit, adopting: dict[str, Task]) -> Job:
        """Return the review of a unit that was proposed, on the data of its time."""
        ledger = self._store.ledger
        decided_at = min(verdict.at for verdict in ledger.verdicts if verdict.mark == mark)
        proposal = [each for each in ledger.proposals if each.proposed_at <= decided_at][-1]
        settings = self._store.applied(settings_of_json(proposal.settings), self._number)
        (history, series), tasks = self._as_proposed(proposal), {}
        for name, task in adopting.items():
            loaded, options = series[name], settings.options_of(name)
            planned = task.planned._replace(
                loaded=loaded,
                options=options,
                review=Review(task.planned.review.id, loaded.timeline.last),
                is_reviewed=True,
                previous=history.previous(name),
                longer=history.longer(name),
            )
            choices = self.manifest.steps[Stage.FINAL][name].fit.choices
            borrowed = options.spec.method._borrowed_part(choices)
            tasks[name] = task._replace(planned=planned, borrowed=borrowed)
        return Job(unit, tasks, {})

    def _as_proposed(self, proposal: Proposal) -> tuple[History, dict[str, Loaded]]:
        """Return what was published when a review was proposed, and each series as it was then."""
        if proposal not in self._proposed:
            load_id, loaded = proposal.load_id, {}
            today = [
                Loaded(name, span, f"{name} {span} as of {load_id}", load_id)
                for name, span, _, _ in self.manifest.series.values()
            ]
            for series in (each.trimmed() for each in self._store.observations.series(today)):
                loaded[series.name] = Loaded(
                    series.name, series.timeline, series_digest(series), load_id
                )
            history = self._history_after(proposal.follows, settings_of_json(proposal.settings))
            self._proposed[proposal] = history, loaded
        return self._proposed[proposal]


def _was_reviewed(record: FitRecord, previous: Result) -> bool:
    """Say whether all a result's choices were made afresh. Releases up to 0.2 did not record it."""
    before = previous.step.fit
    if record.reviewed or record.old_factors:
        return record.reviewed
    is_other_model = (record.method, record.transform) != (before.method, before.transform)
    return is_other_model or record.review != before.review
