"""The jobs. They run in one process: starting one per step costs more than the steps do."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from wsa_assets._dagster.panel import REVIEW_TAG, Panel, as_failure


class ReplayConfig(dg.Config):
    weeks: int = 52


def asset_jobs(panel: Panel, assets: Sequence[dg.AssetsDefinition]) -> list[Any]:
    """The refresh and the review."""
    return [
        dg.define_asset_job(
            panel.name(ending),
            selection=dg.AssetSelection.assets(*assets),
            executor_def=dg.in_process_executor,
            description=description,
            tags=tags,
        )
        for ending, description, tags in (
            ("refresh", "Publish a vintage if the data, settings or calendar changed.", {}),
            ("review", "Refresh, re-estimating all that the policies hold.", {REVIEW_TAG: "true"}),
        )
    ]


def replay_job(panel: Panel) -> dg.JobDefinition:
    @dg.op(name=panel.name("replay_weeks"), required_resource_keys={panel.store_key})
    def replay_weeks(context: dg.OpExecutionContext, config: ReplayConfig) -> None:
        with as_failure():
            for notice in panel.refresh(context).replay(config.weeks):
                context.log.warning(notice)

    @dg.job(name=panel.name("replay"), executor_def=dg.in_process_executor)
    def _job() -> None:
        """Simulate the last weeks' releases from today's data. Nothing is published."""
        replay_weeks()

    return _job
