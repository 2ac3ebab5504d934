"""All of one panel, as `Definitions`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg

from wsa_assets._dagster.assets import panel_assets
from wsa_assets._dagster.jobs import decision_jobs, refresh_jobs, replay_job
from wsa_assets._dagster.outputs import output_assets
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
    key_prefix: str | Sequence[str] | None = None,
    group_name: str | None = None,
    owners: Sequence[str] | None = None,
    tags: Mapping[str, str] | None = None,
    pool: str | None = None,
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
    key_prefix
        The start of every asset's key, before the panel's `name`: "finance/weekly", or a list.
    group_name, owners, tags, pool
        Those of every asset. The group is by default the panel's name.
    """
    loaded = settings if isinstance(settings, Settings) else load_settings(settings)
    prefix = key_prefix.split("/") if isinstance(key_prefix, str) else key_prefix
    panel = Panel(
        loaded,
        automation_condition,
        freshness_policy,
        key_prefix=tuple(filter(None, prefix or ())),
        group_name=group_name,
        owners=owners,
        tags=tags,
        pool=pool,
    )
    assets = [*panel_assets(panel), *output_assets(panel)]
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
