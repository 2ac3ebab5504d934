"""Run a panel's job from the command."""

import os

import dagster as dg

from wsa_assets._dagster.definitions import build_definitions
from wsa_assets._dagster.panel import Panel
from wsa_assets._dagster.resource import PanelStore
from wsa_assets._stages.refresh import Refresh
from wsa_core import WsaError


def run_job(refresh: Refresh) -> None:
    """Run the assets on an open refresh, and record the run in `$DAGSTER_HOME` if that is set."""
    # The IO managers of any outputs are in the user's project, whose sensor then writes them.
    settings = refresh.settings.model_copy(update={"outputs": {}})
    panel = Panel(settings)
    name = panel.name("review" if refresh.occasion.review else "refresh")
    if refresh.occasion.decided:
        name = panel.name("review_decided")
    job = build_definitions(settings).resolve_job_def(name)
    with _instance() as instance:
        result = job.execute_in_process(
            instance=instance,
            resources={panel.store_key: PanelStore(panel, refresh)},
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            raise_on_error=False,
        )
    if not (result.success or (refresh.released and refresh.released.status == "held")):
        raise _failure(result)


def _instance() -> dg.DagsterInstance:
    os.environ.setdefault("DAGSTER_DISABLE_TELEMETRY", "1")
    if not os.environ.get("DAGSTER_HOME"):
        return dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}})
    try:
        return dg.DagsterInstance.get()
    except dg.DagsterInvariantViolationError as error:
        raise WsaError(str(error)) from None


def _failure(result: dg.ExecuteInProcessResult) -> Exception:
    """Return a user's mistake as its message. Any other failure is our bug, with its traceback."""
    failures = [event.step_failure_data for event in result.all_events if event.is_step_failure]
    if failures and (raised := failures[0].user_failure_data) and raised.description:
        return WsaError(raised.description)
    errors = (getattr(event.event_specific_data, "error", None) for event in result.all_events)
    return RuntimeError(f"The Dagster run failed.\n{next(filter(None, errors), None)}")
