"""The Component that puts a panel into another project's `defs.yaml`."""

from pathlib import Path
from typing import Annotated, Any

import dagster as dg
from pydantic import Field

from wsa_assets._dagster.definitions import build_definitions
from wsa_assets._dagster.scaffolding import PanelScaffolder
from wsa_assets._settings import load_settings
from wsa_assets._settings.schema import settings_schema

_Templated = Annotated[Any, dg.Resolver.default(model_field_type=str | None)]


@dg.scaffold_with(PanelScaffolder)
class WeeklyAdjustment(dg.Component, dg.Model, dg.Resolvable):
    """Seasonal adjustment of one panel of weekly series, with vintages and revisions in DuckDB."""

    settings: str | dict[str, Any] = Field(
        description="The path of a wsa.toml, or its keys written here. Paths start at the "
        "project's root, or in a wsa.toml beside that file.",
        json_schema_extra=settings_schema(),
    )
    automation_condition: _Templated = Field(
        default=None,
        description="When to refresh, in place of the weekly schedule and the sensor.",
        examples=["{{ dg.AutomationCondition.eager() }}"],
    )
    freshness_policy: _Templated = Field(
        default=None, description="When final_adjustment counts as overdue."
    )
    key_prefix: str | list[str] | None = Field(
        default=None, description="The start of every asset's key, before the panel's name."
    )
    group_name: str | None = Field(default=None, description="The group of every asset.")
    owners: list[str] | None = Field(
        default=None, description="The owners of every asset.", examples=[["team:data"]]
    )
    tags: dict[str, str] | None = Field(default=None, description="The tags of every asset.")
    pool: str | None = Field(default=None, description="The concurrency pool of every step.")

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        root, given = Path(context.project_root), self.settings
        return build_definitions(
            root / given if isinstance(given, str) else load_settings(given, folder=root),
            automation_condition=self.automation_condition,
            freshness_policy=self.freshness_policy,
            key_prefix=self.key_prefix,
            group_name=self.group_name,
            owners=self.owners,
            tags=self.tags,
            pool=self.pool,
        )
