"""Running past refreshes again, in memory.

A result whose factors are projected or frozen has them from the result before it. That one is then
computed again too, and so on back to a fit, so that no stored figure is taken on trust.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wsa_assets._stages.computing.batches import Batch
from wsa_assets._stages.computing.final import members_of
from wsa_assets._stages.plan import PlannedSeries
from wsa_assets._stages.reproducing.past_runs import Job, PastRun
from wsa_assets._store import Contents, Loaded, Result, Stage
from wsa_core import WsaError
from wsa_core._engine import METHODS, one_thread
from wsa_core._panel import Continuity, Estimator, Member, run_sum, run_units
from wsa_core._revisions import Estimate, Estimates, FitRecord
from wsa_core._totals import Benchmarks

Key = tuple[str, int]  # a series' name, and the vintage that computed the result


@dataclass(frozen=True)
class Recomputed:
    """What came of computing a result again.

    Attributes
    ----------
    estimate
        The new figures. If there are none, `reason` says why.
    is_refused
        Whether it lacks figures because the method now refuses it, and not for want of an input.
    changed_methods
        A phrase on each method that it rests on, and whose version has changed since.
    """

    estimate: Estimate | None = None
    reason: str = ""
    is_refused: bool = False
    changed_methods: frozenset[str] = field(default_factory=frozenset)


def recomputed(
    store: Contents, results: Sequence[Result], names: Collection[str], folder: Path
) -> list[Recomputed]:
    """Compute some results again. `names` are all the series on which they may rest."""
    recomputer = _Recomputer(store, names, folder)
    with one_thread():
        done = recomputer.run([result.key for result in results])
    return [done[result.key] for result in results]


class _Recomputer:
    """Finds the jobs behind some results, latest first, and then runs them, earliest first."""

    def __init__(self, store: Contents, names: Collection[str], folder: Path) -> None:
        self._store, self._names, self._folder = store, names, folder
        self._options, self._estimator = store.options, Estimator()
        self._runs: dict[int, PastRun] = {}
        self._jobs: dict[int, list[Job]] = defaultdict(list)
        self._sums: dict[int, set[str]] = defaultdict(set)
        self._done: dict[Key, Recomputed] = {}

    def run(self, wanted: Sequence[Key]) -> dict[Key, Recomputed]:
        """Return the outcome for each of these keys."""
        last_use = self._find_jobs(wanted)
        for number, run in sorted(self._runs.items()):
            jobs = self._jobs.pop(number, [])
            # One pass over the log serves them all.
            self._store.observations.series(loaded for job in jobs for loaded in _raw_series(job))
            for job in jobs:
                self._fit(number, run, job)
            for total in run.totals:
                if total.name in self._sums[number]:
                    self._done[total.name, number] = self._sum(run, total.name)
            # A year of figures for every series would not fit in memory.
            kept = {key for key in self._done if last_use.get(key, 0) > number}
            self._done = {key: self._done[key] for key in kept}
            self._store.observations.forget()
        return self._done

    def _find_jobs(self, wanted: Sequence[Key]) -> dict[Key, float]:
        """Plan the jobs, and return for each result the last vintage that needs it."""
        last_use: dict[Key, float] = dict.fromkeys(wanted, float("inf"))
        pending, planned = list(wanted), set[Key]()
        while pending:
            name, number = key = pending.pop()
            if key in planned:
                continue
            try:
                covered, sources = self._plan(name, number)
            except WsaError as error:
                covered, sources, self._done[key] = [name], [], Recomputed(reason=str(error))
            planned.update((each, number) for each in covered)
            for source in sources:
                last_use[source.key] = max(last_use.get(source.key, 0), number)
                pending.append(source.key)
        return last_use

    def _plan(self, name: str, number: int) -> tuple[list[str], list[Result]]:
        """Plan the job of one result. Return the series that it covers, and what it rests on."""
        if number not in self._runs:
            self._runs[number] = PastRun(self._store, number, self._names, self._folder)
        run = self._runs[number]
        results = run.manifest.results
        if name in run.totals and not run.totals[name].is_fitted:
            self._sums[number].add(name)
            return [name], [results[part] for part in run.totals[name].parts if part in results]
        job = run.job(name)
        self._jobs[number].append(job)
        sources = [each for one in (job, *job.proposals.values()) for each in self._sources(one)]
        return [planned.name for planned in job.planned()], sources

    def _sources(self, job: Job) -> Iterator[Result]:
        """Yield the earlier results that must be computed again before a job."""
        for planned, result in _earlier_results(job):
            files = [self._store.parts.files["components", part] for part in result.step.parts]
            if _keeps_figures(planned) or any(file.trimmed for file in files):
                yield result

    def _fit(self, number: int, run: PastRun, job: Job) -> None:
        names = [planned.name for planned in job.planned() if planned.name in run.manifest.results]
        sources = [
            self._done[result.key]
            for each in (job, *job.proposals.values())
            for result in self._sources(each)
        ]
        changed = _changed_methods([run.manifest.results[name] for name in names], sources)
        try:
            outcome = self._outcome(number, job)
        except WsaError as error:
            lacking = next((source for source in sources if not source.estimate), None)
            failure = lacking or Recomputed(None, str(error), True, changed)
            self._done |= {(name, number): failure for name in names}
        else:
            self._done |= {(name, number): _of(outcome, name, changed) for name in names}

    def _outcome(self, number: int, job: Job) -> Estimates:
        """Run a job through the pipeline's own last stage, which does the earlier steps too."""
        store, accepted = self._store, {}
        for mark, proposal in job.proposals.items():
            proposed = self._outcome(number, proposal)
            for planned in (each for each in job.planned() if each.review.proposal == mark):
                accepted[planned.name] = _required(_of(proposed, planned.name))
        earlier = {result.key: _required(self._done[result.key]) for result in self._sources(job)}
        stored = [result for _, result in _earlier_results(job) if result.key not in earlier]
        tasks = job.tasks.values()
        loaded = _raw_series(job)
        series = store.observations.series(loaded)
        calendars = {task.earlier_steps[Stage.CALENDAR].fingerprint for task in tasks}
        for options in (task.planned.options for task in tasks):
            self._options.setdefault(options.digest, options.as_json())
        batch = Batch(
            vintage=number,
            units=[job.unit],
            tasks=job.tasks,
            results=stored,
            accepted=accepted,
            observed={
                each.fingerprint: raw.values for each, raw in zip(loaded, series, strict=True)
            },
            calendars={digest: store.calendar(digest) for digest in calendars},
            options=self._options,
            parts=store.parts,
            recomputed=earlier,
            figures_only=True,
        )
        return run_units([job.unit], members_of(batch, job.unit), self._estimator)

    def _sum(self, run: PastRun, name: str) -> Recomputed:
        total, results = run.totals[name], run.manifest.results
        parts = {part: self._done[results[part].key] for part in total.parts if part in results}
        if lacking := next((part for part in parts.values() if not part.estimate), None):
            return lacking
        (observed,) = self._store.observations.series([results[name].loaded])
        continuity = Continuity(provenance=FitRecord(), figures_only=True)
        member = Member(observed, run.spec_of(name), total, continuity=continuity)
        estimates = {part: _required(each) for part, each in parts.items()}
        outcome = run_sum(member, estimates, Benchmarks())
        return _of(outcome, name, _changed_methods([], list(parts.values())))


def _keeps_figures(planned: PlannedSeries) -> bool:
    """Say whether a series takes factors from its last result, or just choices and outliers."""
    takes_old_factors = planned.applies_old_factors and not planned.adopts_proposal
    return takes_old_factors or planned.options.revision_window > 0


def _earlier_results(job: Job) -> Iterator[tuple[PlannedSeries, Result]]:
    """Yield each earlier result whose figures or outliers a job reads, with its series."""
    # What is frozen in one series of a tie bears on all the others.
    is_tied_to_the_past = job.unit.tie and any(map(_keeps_figures, job.planned()))
    for planned in job.planned():
        keeps_outliers = planned.options.policy == "partial" and not planned.is_reviewed
        if is_tied_to_the_past or keeps_outliers or _keeps_figures(planned):
            yield from ((planned, each) for each in (planned.previous, planned.longer) if each)


def _raw_series(job: Job) -> list[Loaded]:
    """Return the data that a job and its proposals may read."""
    loaded = [task.planned.loaded for task in job.tasks.values()]
    loaded += [result.loaded for _, result in _earlier_results(job)]
    return loaded + [each for proposal in job.proposals.values() for each in _raw_series(proposal)]


def _of(outcome: Estimates, name: str, changed: frozenset[str] = frozenset()) -> Recomputed:
    if name in outcome.series:
        return Recomputed(outcome.series[name], changed_methods=changed)
    return Recomputed(None, str(outcome.failures[name]), True, changed)


def _required(source: Recomputed) -> Estimate:
    if source.estimate is None:
        raise WsaError(source.reason)
    return source.estimate


def _changed_methods(results: Sequence[Result], sources: Sequence[Recomputed]) -> frozenset[str]:
    """Name the methods of some results, and of those that they rest on, that have a new version."""
    changed = {phrase for source in sources for phrase in source.changed_methods}
    for record in (result.step.fit for result in results):
        method = METHODS.get(record.method)
        if method and method.version != record.method_version:
            changed.add(f"{record.method} from version {record.method_version} to {method.version}")
    return frozenset(changed)
