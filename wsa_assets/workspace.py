"""The code location of `workspace.yaml`: the working folder's `wsa.toml`, or else the demo."""

from pathlib import Path

import dagster as dg

from wsa_assets._dagster.definitions import build_definitions
from wsa_assets._demo import DEMO_FOLDER, existing_or_new_demo
from wsa_assets._settings import SETTINGS_FILE


@dg.definitions
def defs() -> dg.Definitions:
    settings = Path(SETTINGS_FILE)
    return build_definitions(settings if settings.exists() else existing_or_new_demo(DEMO_FOLDER))
