"""The Component that puts a panel into another project's `defs.yaml`."""

from pathlib import Path
from typing import Any

import dagster as dg
from pydantic import Field

from wsa_assets._dagster.definitions import build_definitions
from wsa_assets._settings import load_settings


class WeeklyAdjustment(dg.Component, dg.Model, dg.Resolvable):
    """Seasonal adjustment of one panel of weekly series, with vintages and revisions in DuckDB."""

    settings: str | dict[str, Any] = Field(
        description="The path of a wsa.toml, or its keys written here. Paths start at the "
        "project's root, or in a wsa.toml beside that file."
    )

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        root = Path(context.project_root)
        if isinstance(self.settings, str):
            return build_definitions(root / self.settings)
        return build_definitions(load_settings(self.settings, folder=root))
