"""The Component that puts a panel into another project's `defs.yaml`."""

from pathlib import Path
from typing import Annotated, Any

import dagster as dg
from pydantic import Field

from wsa_assets._dagster.definitions import build_definitions
from wsa_assets._settings import load_settings

_Templated = Annotated[Any, dg.Resolver.default(model_field_type=str | None)]


class WeeklyAdjustment(dg.Component, dg.Model, dg.Resolvable):
    """Seasonal adjustment of one panel of weekly series, with vintages and revisions in DuckDB."""

    settings: str | dict[str, Any] = Field(
        description="The path of a wsa.toml, or its keys written here. Paths start at the "
        "project's root, or in a wsa.toml beside that file."
    )
    automation_condition: _Templated = Field(
        default=None,
        description="When to refresh, in place of the weekly schedule and the sensor.",
        examples=["{{ dg.AutomationCondition.eager() }}"],
    )
    freshness_policy: _Templated = Field(
        default=None, description="When final_adjustment counts as overdue."
    )

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        root, given = Path(context.project_root), self.settings
        return build_definitions(
            root / given if isinstance(given, str) else load_settings(given, folder=root),
            automation_condition=self.automation_condition,
            freshness_policy=self.freshness_policy,
        )
