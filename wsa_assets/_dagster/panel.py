"""A panel's names in Dagster, and the tags of its runs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import dagster as dg

from wsa_assets._settings import InputTable, Settings
from wsa_assets._store import Stage
from wsa_core import WsaError

RAW = "raw_weekly_data"
REPORT = "weekly_report"
PUBLICATION = "publication"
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
    key_prefix: Sequence[str] = ()
    group_name: str | None = None
    owners: Sequence[str] | None = None
    tags: Mapping[str, str] | None = None
    pool: str | None = None

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.key_prefix, *filter(None, [self.settings.name]), str(asset)])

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
    def regressor_assets(self) -> dict[dg.AssetKey, InputTable]:
        """Return each upstream asset of regressors or events, with a table that names it.

        That is one which takes the asset's value, if any does.
        """
        tables = sorted(self.settings.calendar_inputs(), key=lambda table: table.is_asset_value)
        return {dg.AssetKey.from_user_string(each.asset): each for each in tables if each.asset}

    @property
    def published_keys(self) -> list[dg.AssetKey]:
        """Return the assets that show the current vintage: in the store, and then elsewhere."""
        return [*map(self.key, PUBLISHED), *self.delivered_keys]

    @property
    def delivered_keys(self) -> list[dg.AssetKey]:
        """Return the assets that take the current vintage elsewhere: publication and outputs."""
        publication = [PUBLICATION] if self.settings.publication.folder else []
        return [self.key(asset) for asset in (*publication, *self.settings.outputs)]

    def asset_arguments(self, name: str, parents: Sequence[str]) -> dict[str, Any]:
        """Return what every asset of the panel is defined with, given those that it follows."""
        condition = self.automation_condition
        if condition and parents:  # It starts the first asset, and the others join that run.
            joins = dg.AutomationCondition.will_be_requested()
            ours = dg.AssetSelection.assets(*map(self.key, parents))
            condition = dg.AutomationCondition.any_deps_match(joins).allow(ours)
            condition = condition.with_label("with its parents")
        return {
            "key": self.key(name),
            "deps": [self.key(parent) for parent in parents],
            "group_name": self.group_name or self.settings.name or "wsa",
            "owners": self.owners,
            "tags": self.tags,
            "pool": self.pool,
            "code_version": version("wsa"),
            "required_resource_keys": {self.store_key},
            "io_manager_key": self.store_key,
            "automation_condition": condition,
        }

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
