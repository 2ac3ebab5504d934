"""All of one panel, as `Definitions`."""

import os
from collections.abc import Mapping
from typing import Any

import dagster as dg

from wsa_assets._dagster.assets import panel_assets
from wsa_assets._dagster.jobs import asset_jobs, replay_job
from wsa_assets._dagster.panel import Panel, store_resource
from wsa_assets._dagster.schedules import schedules
from wsa_assets._dagster.sensors import source_sensor
from wsa_assets._settings import Settings, load_settings


def build_definitions(
    settings: Settings | str | os.PathLike[str] | Mapping[str, Any],
) -> dg.Definitions:
    """The assets, checks, jobs, schedules, sensor and store of one panel.

    Parameters
    ----------
    settings
        What `load_settings` returns, or anything that it takes. Panels with different `name`s
        can be merged into one project with `Definitions.merge`.
    """
    panel = Panel(settings if isinstance(settings, Settings) else load_settings(settings))
    assets = panel_assets(panel)
    return dg.Definitions(
        assets=assets,
        jobs=[*asset_jobs(panel, assets), replay_job(panel)],
        schedules=schedules(panel),
        sensors=[source_sensor(panel)],
        resources={panel.store_key: store_resource(panel.settings)},
    )
