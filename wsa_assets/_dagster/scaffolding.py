"""What `dg scaffold defs wsa_assets.WeeklyAdjustment NAME` writes."""

import os
import re
from pathlib import Path
from typing import Any

import dagster as dg
from pydantic import BaseModel, Field

from wsa_core import WsaError, load_example


class ScaffoldOptions(BaseModel):
    """Where the new panel's observations come from. With none of these, it gets example data."""

    file: str | None = Field(default=None, description="A file, from the project's root.")
    asset: str | None = Field(default=None, description="The key of an upstream asset.")
    settings: str | None = Field(default=None, description="The path of an existing wsa.toml.")


class PanelScaffolder(dg.Scaffolder[ScaffoldOptions]):
    """Writes a panel that loads and runs as it is, named after its folder."""

    @classmethod
    def get_scaffold_params(cls) -> type[ScaffoldOptions]:
        return ScaffoldOptions

    def scaffold(self, request: dg.ScaffoldRequest[ScaffoldOptions]) -> None:
        given = request.params.model_dump(exclude_none=True)
        if len(given) > 1:
            raise WsaError("Give only one of --file, --asset and --settings.")
        if request.scaffold_format != "yaml":
            raise WsaError("In Python, call wsa_assets.build_definitions. Leave --format out.")
        dg.scaffold_component(
            request, {"settings": given.get("settings") or _settings(request, given)}
        )


def _settings(
    request: dg.ScaffoldRequest[ScaffoldOptions], source: dict[str, str]
) -> dict[str, Any]:
    folder = request.target_path.parent if request.append else request.target_path
    name = (
        re.sub(r"^[^A-Za-z]+|[^A-Za-z0-9_]", "_", request.target_path.stem).lstrip("_") or "panel"
    )
    settings: dict[str, Any] = {"name": name, "method": "auto", "source": source}
    if not source:
        file = folder / f"{name}_example.csv"
        load_example("simulated_shops").write_csv(file)
        path = Path(os.path.relpath(file, request.project_root or Path.cwd())).as_posix()
        # The example's data are old.
        settings |= {"source": {"file": path}, "country": "US", "checks": {"stale_after_days": 0}}
    return settings | {"release": {"hold": "suspect"}, "store": {"path": f"stores/{name}.duckdb"}}
