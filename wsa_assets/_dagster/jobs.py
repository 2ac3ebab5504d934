"""The jobs. They run in one process: starting one per step costs more than the steps do."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from wsa_assets._dagster.panel import ACTION_TAG, DECIDED_TAG, REVIEW_TAG, Panel, as_failure
from wsa_assets._dagster.resource import store_of
from wsa_assets._store import Stage

# Each action's description, and the keys of `DecisionConfig` that its launchpad opens with.
_ACTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "approve": (
        "Approve the held draft that has this id, for now or `at` a time.",
        {"draft": "", "by": "", "note": "", "at": ""},
    ),
    "discard": ("Drop the held draft.", {"draft": "", "by": "", "note": ""}),
    "withdraw": (
        "Take back the current vintage; the one before is current again.",
        {"by": "", "vintage": 0, "reason": ""},
    ),
    "announce": ("Tell Dagster of a vintage that became current outside its runs.", {}),
}


class ReplayConfig(dg.Config):
    weeks: int = 52


def refresh_jobs(panel: Panel, assets: Sequence[dg.AssetsDefinition]) -> list[Any]:
    """Return the jobs that run all of a panel's assets: the refresh and the two kinds of review."""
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
            ("review_decided", "Refresh, adopting what was accepted.", {DECIDED_TAG: "true"}),
        )
    ]


def decision_jobs(panel: Panel) -> list[Any]:
    """Return a job for each action. Each selects assets, so that what is downstream hears of it."""
    step = panel.key(Stage.FINAL).to_python_identifier()
    return [
        dg.define_asset_job(
            panel.name(action),
            selection=dg.AssetSelection.assets(*panel.published_keys),
            executor_def=dg.in_process_executor,
            description=description,
            tags={ACTION_TAG: action},
            config={"ops": {step: {"config": form}}} if form else None,
        )
        for action, (description, form) in _ACTIONS.items()
    ]


def replay_job(panel: Panel) -> dg.JobDefinition:
    @dg.op(
        name=panel.name("replay_weeks"), required_resource_keys={panel.store_key}, pool=panel.pool
    )
    def replay_weeks(context: dg.OpExecutionContext, config: ReplayConfig) -> None:
        with as_failure():
            for notice in store_of(panel, context).writer(context).replay(config.weeks):
                context.log.warning(str(notice))

    @dg.job(name=panel.name("replay"), executor_def=dg.in_process_executor)
    def _job() -> None:
        """Simulate the last weeks' releases from today's data. Nothing is published."""
        replay_weeks()

    return _job
