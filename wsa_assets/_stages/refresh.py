"""One run over a panel's store. Each asset calls one method."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from wsa_assets._settings import Settings
from wsa_assets._stages.calendars import build_calendars
from wsa_assets._stages.checks import CHECKS, Finding
from wsa_assets._stages.executor import Workers
from wsa_assets._stages.final import build_adjustments
from wsa_assets._stages.ingest import Load, ingest, request_review
from wsa_assets._stages.outliers import build_outlier_sets
from wsa_assets._stages.plan import Plan
from wsa_assets._stages.publishing import publish
from wsa_assets._stages.replay import replay
from wsa_assets._stages.revisions import build_revisions
from wsa_assets._stages.running import StageReport
from wsa_assets._stages.source import Source
from wsa_assets._stages.trends import build_trends
from wsa_assets._store import Database
from wsa_assets._store.records import Stage

_BUILDERS = {
    Stage.CALENDAR: build_calendars,
    Stage.TREND: build_trends,
    Stage.OUTLIERS: build_outlier_sets,
    Stage.FINAL: build_adjustments,
}


@dataclass(frozen=True, slots=True)
class Release:
    """What became of a run's results."""

    status: Literal["published", "unchanged"]
    vintage: int  # the current one afterwards
    findings: Sequence[Finding]


class Refresh:
    """Has the store to itself while it is open; a second one waits its turn."""

    def __init__(
        self,
        settings: Settings,
        *,
        review: bool = False,
        path: Path | None = None,
        on_wait: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.settings = settings
        self.path = path or settings.store_path
        self._database = Database(self.path, settings.store.wait_seconds)
        self._workers = Workers(settings.compute)
        self._review, self._on_wait = review, on_wait
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        self._resources.enter_context(self._database.exclusive(self._on_wait))
        self._resources.callback(self._workers.close)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def load(self, source: Source) -> Load:
        load = ingest(self._database, self.settings, source)
        if self._review:
            request_review(self._database)
        return load

    def run(self, stage: Stage) -> StageReport:
        """Bring a stage up to date: the calendar, the trend, the outliers or the adjustment."""
        return _BUILDERS[stage](self.plan())

    def release(self) -> Release:
        """Explain the revisions, run the checks, and publish."""
        plan = self.plan()
        steps = {stage: plan.finished(stage) for stage in _BUILDERS}
        steps[Stage.REVISIONS] = build_revisions(plan).steps
        findings = [found for check in CHECKS for found in check.findings(plan, steps)]
        if publish(plan, steps, findings):
            return Release("published", plan.vintage, findings)
        return Release("unchanged", plan.vintage - 1, findings)

    def findings(self, stage: Stage | None) -> list[Finding]:
        """Of the checks on a finished stage, or with None of those on the raw data."""
        plan = self.plan()
        steps = {stage: plan.finished(stage)} if stage else {}
        checks = (check for check in CHECKS if check.stage is stage)
        return [found for check in checks for found in check.findings(plan, steps)]

    def replay(self, weeks: int) -> list[str]:
        """Simulate the last releases; returns what had to be left out."""
        return replay(self._database, self.settings, self._workers, weeks)

    def plan(self) -> Plan:
        return Plan(self._database, self.settings, self._workers)
