"""One run over a panel's store. The command and each of Dagster's assets call its methods."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import polars as pl

from wsa_assets._settings import Settings
from wsa_assets._stages.computing.executor import Workers
from wsa_assets._stages.loading.ingest import Load, ingest
from wsa_assets._stages.loading.source import Source, read_source
from wsa_assets._stages.plan import Occasion, Plan
from wsa_assets._stages.proposing.proposal import (
    record_decisions,
    require_proposable,
    store_proposal,
)
from wsa_assets._stages.proposing.wording import outcome_lines
from wsa_assets._stages.releasing import decisions
from wsa_assets._stages.releasing.checks import CHECKS
from wsa_assets._stages.releasing.evidence import Evidence
from wsa_assets._stages.releasing.outputs import (
    delays,
    follow_up,
    update_publication,
    update_report,
)
from wsa_assets._stages.releasing.publishing import Release, publish
from wsa_assets._stages.replaying.weeks import replay
from wsa_assets._stages.steps import STEPS
from wsa_assets._stages.work import StageReport, Work
from wsa_assets._store import (
    Action,
    Database,
    Finding,
    Manifest,
    ProposedSeries,
    Stage,
    Writer,
    proposed_series,
    required_proposal,
    with_history,
    with_inputs,
)
from wsa_core import WsaError, WsaWarning
from wsa_core._engine import Keys, Series

_REJECTIONS = (Action.DISCARD, Action.WITHDRAW)


class Refresh:
    """The store's only writer while it is open; a second one waits its turn.

    Parameters
    ----------
    review
        Re-estimate all that the policies keep fixed.
    decided
        Adopt what was accepted of the proposed review.
    by_schedule
        Whether a schedule has started the run, which a review records as its cause.
    known_vintage
        One that is known to have been published, so that a store without it is refused.
    accept_loss
        Go on with a store that has lost vintages, and number on after them.
    dry_run
        Work in a temporary folder, and leave the store as it is.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        review: bool = False,
        decided: bool = False,
        by_schedule: bool = False,
        path: Path | None = None,
        on_wait: Callable[[str], None] = lambda _: None,
        known_vintage: int = 0,
        accept_loss: bool = False,
        dry_run: bool = False,
    ) -> None:
        self.settings = settings
        self._database = Database.of(settings, path)
        self.path, self.report_path = path or settings.store_path, self._database.report.path
        # What the run has done so far.
        self.loaded: Load | None = None
        self.released: Release | None = None
        self.warnings: list[str] = []
        self.occasion = Occasion(review, decided, by_schedule)
        self.dry_run, self._on_wait = dry_run, on_wait
        self.known_vintage, self._accept_loss = known_vintage, accept_loss
        self._workers = Workers(settings.compute)
        self._resources = ExitStack()
        self._scratch: Path | None = None
        self._work: Work | None = None

    def __enter__(self) -> Self:
        if self.dry_run:
            scratch = tempfile.TemporaryDirectory(prefix="wsa-", ignore_cleanup_errors=True)
            self._scratch = Path(self._resources.enter_context(scratch))
        else:
            self._resources.enter_context(self._database.exclusive(self._on_wait))
        self._resources.callback(self._workers.close)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @cached_property
    def store(self) -> Writer:
        """Open the store, check it for losses, and migrate it if it is of an earlier format."""
        with self._database.failures():
            return Writer(
                self._database,
                scratch=self._scratch,
                known_vintage=self.known_vintage,
                accept_loss=self._accept_loss,
            )

    def store_notices(self) -> list[str]:
        """Return what the store has had to say since this was last asked, and which files lag."""
        if "store" not in vars(self):  # it was never opened
            return []
        notices, self.store.notices = self.store.notices, []
        return notices + delays(self._database)

    @property
    def work(self) -> Work:
        """Return the work on the next vintage, which is planned anew after a load or a release."""
        if self._work is None:
            self._work = Work(self.store, Plan(self.store, self.settings, self.occasion), STEPS)
        return self._work

    def run_all(self, source: Source | None = None) -> Release:
        """Do what the assets do one after another, short of the report and the publication."""
        self.load(source or read_source(self.settings))
        for stage in STEPS:
            self.run(stage)
        return self.release()

    def load(self, source: Source, gated: bool = False, bookmark: str | None = None) -> Load:
        """Add what is new in the source to the log of observations."""
        if self.occasion.decided:
            required_proposal(self.existing_store().ledger)
        with self._database.failures():
            self._work = None
            self.loaded = ingest(self.store, self.settings, source, gated, bookmark)
        self.warnings += [*source.warnings, *self.loaded.warnings]
        return self.loaded

    def load_regressors(self, values: Mapping[str, pl.DataFrame]) -> None:
        """Keep the value of each upstream asset that has regressors or events, by its key."""
        with self._database.failures():
            store = self.existing_store()
            if (ledger := with_inputs(store.ledger, store.parts, values)) is not store.ledger:
                store.commit(ledger)

    def run(self, stage: Stage) -> StageReport:
        """Bring a stage up to date. One that is made with another has nothing left to do."""
        run = STEPS[stage].run
        with self._database.failures():
            report = run(self.work, self._workers) if run else StageReport({}, 0)
        self.warnings += report.warnings
        return report

    def raw_findings(self) -> list[Finding]:
        """Run the checks on the raw data. The others run when a vintage is released."""
        with self._database.failures():
            plan = self.work.plan
            evidence = Evidence(self.settings, plan.history, Manifest(plan.loaded), plan.vintage)
            checks = [check for check in CHECKS if check.stage is None]
            return [found for check in checks for found in check.findings(evidence)]

    def release(self) -> Release:
        """Run the checks, and publish a vintage or hold it as a draft."""
        self._workers.close()  # their memory is free for the export
        if self.occasion.decided:
            self.warnings += outcome_lines(self.work.plan.proposed, self.work.plan.settings)
        return self._decided(lambda: publish(self.work))

    def propose(self, *, by: str | None = None) -> list[ProposedSeries]:
        """Review every series on the latest data, and store that as a proposal, unpublished.

        A source that is an asset's value is not at hand, so its last load is taken.
        """
        require_proposable(self.existing_store().ledger)
        if not self.settings.source.is_asset_value:
            self.load(read_source(self.settings), gated=True)
        self._work, self.occasion = None, self.occasion._replace(review=True)
        for stage in STEPS:
            self.run(stage)
        with self._database.failures():
            store_proposal(self.work, self._workers, by)
            self._work, self.occasion = None, Occasion()
            self.store.collect_garbage()
            return proposed_series(self.store, self.settings)

    def decide(self, **decisions: Any) -> dict[str, list[str]]:
        """Record decisions on the proposal. The keywords are those of `record_decisions`."""
        with self._database.failures():
            return record_decisions(self.existing_store(), self.settings, **decisions)

    def approve(
        self,
        draft: str | None = None,
        *,
        note: str | None = None,
        at: datetime | None = None,
        by: str | None = None,
    ) -> Release:
        """Approve the draft, which must have that id if one is given, for now or for a time."""
        return self._decided(
            lambda: decisions.approve(self.existing_store(), self.settings, draft, note, at, by)
        )

    def discard(
        self, draft: str | None = None, *, note: str | None = None, by: str | None = None
    ) -> Release:
        """Drop the draft, or else the vintage under embargo."""
        return self._decided(
            lambda: decisions.discard(self.existing_store(), self.settings, draft, note, by)
        )

    def withdraw(self, reason: str, *, by: str | None = None) -> Release:
        """Take back the current vintage."""
        return self._decided(
            lambda: decisions.withdraw(self.existing_store(), self.settings, reason, by)
        )

    def existing_store(self) -> Writer:
        """Return the store, or raise an error instead of making a new one."""
        if not self._database.exists():
            raise WsaError(self._database.absence())
        return self.store

    def _decided(self, decide: Callable[[], Release]) -> Release:
        with self._database.failures():
            self.released = decide()
        # A review that is published is over.
        self._work, self.occasion = None, Occasion()
        follow_up(self.store, self.settings)
        return self.released

    def write_report(self) -> None:
        """Write the report on the current vintage, and on what waits."""
        if not self.dry_run:
            update_report(self.store, self.settings)

    def write_publication(self) -> None:
        """Bring the folder under `[publication]`, if there is one, up to the current vintage."""
        if not self.dry_run:
            update_publication(self.store, self.settings)

    def current_series(self) -> tuple[list[Series], Keys]:
        """Return the source with its keys, or the last load if it is not at hand or has only news.

        These may have figures that are held or were turned down; then take the published ones.
        """
        source, ledger = self.settings.source, self.store.ledger
        turned_down = ledger.last_move is not None and ledger.last_move.action in _REJECTIONS
        if (ledger.draft or turned_down) and ledger.current:
            loaded = self.store.manifest(ledger.current.vintage).series
        elif ledger.draft:
            raise WsaError(
                "The first vintage is held, and a replay would give its figures away. Approve or "
                "discard the draft first."
            )
        elif source.is_asset_value or source.mode == "append":
            loaded = self.work.plan.loaded
        else:
            read = read_source(self.settings).named_as_in(self.store.keys())
            return read.series, read.keys
        delivered = {name: each for name, each in loaded.items() if not each.is_sum}
        return self.store.observations.series(delivered.values()), self.store.keys().only(delivered)

    def replay(self, weeks: int) -> list[WsaWarning]:
        """Simulate the last releases, and return the warnings about them."""
        if notice := self.store.ledger.embargo_notice():
            raise WsaError(f"{notice} A replay would give its figures away, so run it after that.")
        series, keys = self.current_series()
        frames, notices = replay(self.store, series, keys, self.settings, self._workers, weeks)
        self.replace_history("replayed", frames)
        return notices

    def replace_history(self, origin: str, frames: Iterable[pl.DataFrame]) -> None:
        """Store a history of frames with series, release, step, last_date, date and adjusted."""
        with self._database.failures():
            self.store.commit(with_history(self.store.ledger, self.store.parts, origin, frames))

    def compact(self) -> None:
        """Delete at once the files that the ledger has let go."""
        with self._database.failures():
            follow_up(self.existing_store(), self.settings)
            self.store.collect_garbage(at_once=True)
