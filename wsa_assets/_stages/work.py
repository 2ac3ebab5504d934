"""Which steps of the next vintage are done, and what a stage is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic_core import from_json

from wsa_assets._stages.computing.executor import Workers
from wsa_assets._stages.plan import Plan
from wsa_assets._store import Manifest, PartFile, Stage, Step, WorkLog, fingerprint_of
from wsa_core import WsaError

if TYPE_CHECKING:  # Workers import this module, and need no DuckDB.
    from wsa_assets._store import Writer

# The steps of one stage by series: those that are published, in the draft, and in neither yet.
Stored = tuple[Mapping[str, Step], Mapping[str, Step], Mapping[str, Step]]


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


def with_fingerprint(wanted: Mapping[str, str], stored: Stored) -> dict[str, Step]:
    """Return the steps with the wanted fingerprints. A published one goes before its equals."""
    return {
        name: step
        for steps in reversed(stored)
        for name, step in steps.items()
        if step.fingerprint == wanted.get(name)
    }


@dataclass(frozen=True, slots=True, kw_only=True)
class StageDef:
    """A row of the table of stages.

    Attributes
    ----------
    fingerprints
        It gives, by series, a digest of all that the stage's result depends on.
    current
        Given those, it picks the stored steps that are up to date.
    run
        It brings the stage up to date. A stage without it is `made_with` another.
    parents
        The stages whose results it reads. One with none reads only the raw data.
    figures
        The kind of Parquet part that its workers write, if any.
    description
        What an analyst reads about its asset in Dagster. A stage without it has no asset.
    """

    fingerprints: Callable[["Work"], dict[str, str]]
    current: Callable[[Mapping[str, str], Stored], dict[str, Step]] = with_fingerprint
    run: Callable[["Work", Workers], StageReport] | None = None
    made_with: Stage | None = None
    parents: tuple[Stage, ...] = ()
    figures: str | None = None
    description: str | None = None


class Work:
    """The steps that a plan needs, and which of them the store has."""

    def __init__(self, store: "Writer", plan: Plan, stages: Mapping[Stage, StageDef]) -> None:
        self.store, self.plan, self.stages = store, plan, stages
        ledger = store.ledger
        follows = ledger.base.vintage if ledger.base else 0
        self._log = WorkLog(store.parts, f"{ledger.identity.store_id}:{follows}:{plan.vintage}")
        self._draft = store.manifest(ledger.draft.vintage) if ledger.draft else Manifest()
        self._published = plan.history.manifest.steps | {Stage.TREND: self._trends_in_store()}
        self._wanted: dict[Stage, dict[str, str]] = {}

    def _trends_in_store(self) -> dict[str, Step]:
        """Return the last vintage's trends, bar any that an accepted loss has taken."""
        files = self.store.parts.files
        return {
            name: step
            for name, step in self.plan.history.manifest.steps[Stage.TREND].items()
            if all(("trends", part) in files for part in step.parts)
        }

    def record(self, steps: Mapping[Stage, Mapping[str, Step]], files: Sequence[PartFile]) -> None:
        """Take in finished steps, so that a run that is cut short need not repeat them."""
        self._log.add(steps, files)
        if Stage.CALENDAR in steps:  # The later fingerprints rest on the calendars' values.
            self._wanted.clear()

    def wanted(self, stage: Stage) -> dict[str, str]:
        """Return, by series, the fingerprint that a stage's step must have to be up to date."""
        if stage not in self._wanted:
            self._wanted[stage] = self.stages[stage].fingerprints(self)
        return self._wanted[stage]

    def current(self, stage: Stage) -> dict[str, Step]:
        """Return the stored steps of a stage that are up to date."""
        stored = (self._published[stage], self._draft.steps[stage], self._log.steps[stage])
        return self.stages[stage].current(self.wanted(stage), stored)

    def finished(self, stage: Stage) -> dict[str, Step]:
        """Return the steps of a stage, or raise an error unless all are up to date."""
        steps = self.current(stage)
        if lacking := len(self.wanted(stage)) - len(steps):
            asset = self.stages[stage].made_with or stage
            raise WsaError(
                f"{asset} is out of date for {lacking:,} series. "
                f"Materialize {asset} first, or run the whole refresh."
            )
        return steps

    def ancestors(self, stage: Stage) -> list[Stage]:
        """Return the stages that one rests on, the nearest first."""
        parents = self.stages[stage].parents
        further = [ancestor for parent in parents for ancestor in self.ancestors(parent)]
        return list(dict.fromkeys([*parents, *further]))
