"""All of one panel, as `Definitions`."""

import os
from collections.abc import Mapping
from typing import Any

import dagster as dg

from wsa_assets._dagster.assets import panel_assets
from wsa_assets._dagster.jobs import decision_jobs, refresh_jobs, replay_job
from wsa_assets._dagster.panel import Panel
from wsa_assets._dagster.proposals import proposal_jobs
from wsa_assets._dagster.resource import store_resource
from wsa_assets._dagster.schedules import schedules
from wsa_assets._dagster.sensors import source_sensor, vintage_sensor
from wsa_assets._settings import Settings, load_settings


def build_definitions(
    settings: Settings | str | os.PathLike[str] | Mapping[str, Any],
    *,
    automation_condition: dg.AutomationCondition[Any] | None = None,
    freshness_policy: dg.FreshnessPolicy | None = None,
) -> dg.Definitions:
    """Return the assets, checks, jobs, schedules, sensors and store of one panel.

    Parameters
    ----------
    settings
        What `load_settings` returns, or anything that it takes. Panels with different `name`s
        can be merged into one project with `Definitions.merge`.
    automation_condition
        When to refresh, such as `AutomationCondition.eager()` after an upstream asset. The weekly
        schedule and the sensor on the source then start switched off.
    freshness_policy
        When `final_adjustment` counts as overdue, in place of `overdue_after_days`.
    """
    loaded = settings if isinstance(settings, Settings) else load_settings(settings)
    panel = Panel(loaded, automation_condition, freshness_policy)
    assets = panel_assets(panel)
    return dg.Definitions(
        assets=assets,
        jobs=[
            *refresh_jobs(panel, assets),
            replay_job(panel),
            *decision_jobs(panel),
            *proposal_jobs(panel),
        ],
        schedules=schedules(panel),
        sensors=[source_sensor(panel), vintage_sensor(panel)],
        resources={panel.store_key: store_resource(panel)},
    )
