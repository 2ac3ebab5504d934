"""A panel's names in Dagster, and the tags of its runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import dagster as dg

from wsa_assets._settings import Settings
from wsa_assets._store import Stage
from wsa_core import WsaError

RAW = "raw_weekly_data"
REPORT = "weekly_report"
# These show the current vintage. The assets before them are the work on the next.
PUBLISHED = (Stage.FINAL, Stage.REVISIONS, REPORT)

REVIEW_TAG = "wsa/review"
DECIDED_TAG = "wsa/decided"  # adopts what was accepted of the proposed review
SCHEDULE_TAG = "dagster/schedule_name"
ACTION_TAG = "wsa/action"  # what `final_adjustment` does in place of a refresh
ATTEMPT_TAG = "wsa/attempt"
OUTCOME_TAG = "wsa/outcome"


@dataclass(frozen=True)
class Panel:
    """A panel in Dagster. Its name prefixes everything, so that several fit in one project."""

    settings: Settings
    automation_condition: dg.AutomationCondition[Any] | None = None
    freshness_policy: dg.FreshnessPolicy | None = None

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*filter(None, [self.settings.name]), str(asset)])

    def name(self, ending: str) -> str:
        return f"{self.settings.name or 'wsa'}_{ending}"

    @property
    def store_key(self) -> str:
        return self.name("store")

    @property
    def upstream(self) -> dg.AssetKey | None:
        asset = self.settings.source.asset
        return dg.AssetKey.from_user_string(asset) if asset else None

    @property
    def published_keys(self) -> list[dg.AssetKey]:
        return [self.key(asset) for asset in PUBLISHED]

    @property
    def starts_refreshes(self) -> bool:
        """Say whether the weekly schedule and the sensor on the source start switched on."""
        return self.settings.schedule.running and self.automation_condition is None


@contextmanager
def as_failure() -> Iterator[None]:
    """Show a user's mistake as its message, and do not retry the step."""
    try:
        yield
    except WsaError as error:
        error.__context__ = None  # Dagster shows it all the same, and it may quote a secret.
        raise dg.Failure(str(error), allow_retries=False) from None
