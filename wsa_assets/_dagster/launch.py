"""Run a panel's job from the command, and boil its events down to what a person needs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import dagster as dg

from wsa_assets._dagster.definitions import build_definitions
from wsa_assets._dagster.panel import NO_PLOTS_TAG, RAW, Panel
from wsa_assets._settings import Settings
from wsa_assets._store.records import Stage
from wsa_core import WsaError


@dataclass(frozen=True, slots=True)
class RunSummary:
    vintage: int
    published: bool
    appended: int
    recomputed: int
    series: int
    warnings: list[str]


def run_refresh(settings: Settings, review: bool = False) -> RunSummary:
    """Record the run in `$DAGSTER_HOME` if that is set, and else nowhere."""
    panel = Panel(settings)
    if settings.source.is_asset_value:
        raise WsaError(
            f"The observations come from asset {settings.source.asset}. "
            "Run the job in the Dagster project that defines it."
        )
    job = build_definitions(settings).resolve_job_def(panel.name("review" if review else "refresh"))
    with _instance() as instance:
        result = job.execute_in_process(
            instance=instance,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            tags={**job.tags, **({NO_PLOTS_TAG: "true"} if instance.is_ephemeral else {})},
            raise_on_error=False,
        )
    if not result.success:
        raise _failure(result)
    facts: dict[str, dict[str, Any]] = {}
    for event in result.get_asset_materialization_events():
        made = event.step_materialization_data.materialization
        facts[made.asset_key.path[-1]] = {key: entry.value for key, entry in made.metadata.items()}
    return RunSummary(
        vintage=facts[Stage.REVISIONS]["vintage"],
        published=facts[Stage.REVISIONS]["published"],
        appended=facts[RAW]["appended"],
        recomputed=facts[Stage.FINAL]["recomputed"],
        series=facts[RAW]["series"],
        warnings=[
            *(text for own in facts.values() for text in own.get("warnings", ())),
            *_check_warnings(result),
        ],
    )


@contextmanager
def _instance() -> Iterator[dg.DagsterInstance]:
    os.environ.setdefault("DAGSTER_DISABLE_TELEMETRY", "1")
    if os.environ.get("DAGSTER_HOME"):
        try:
            instance = dg.DagsterInstance.get()
        except dg.DagsterInvariantViolationError as error:
            raise WsaError(str(error)) from None
    else:
        instance = dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}})
    with instance:
        yield instance


def _failure(result: dg.ExecuteInProcessResult) -> Exception:
    """A user's mistake as its message; anything else is our bug, and keeps its traceback."""
    errors = [getattr(event.event_specific_data, "error", None) for event in result.all_events]
    first = cause = next(filter(None, errors), None)
    while cause:
        if cause.cls_name == "Failure":
            return WsaError(cause.message.split(": ", 1)[-1].strip())
        cause = cause.cause
    return RuntimeError(f"The Dagster run failed.\n{first}")


def _check_warnings(result: dg.ExecuteInProcessResult) -> Iterator[str]:
    shown = 5
    for check in result.get_asset_check_evaluations():
        if not check.passed:
            about: dict[str, Any] = {key: entry.value for key, entry in check.metadata.items()}
            yield from (f"{row['series']}: {row['finding']}" for row in about["findings"][:shown])
            if about["count"] > shown:
                yield f"{about['count'] - shown:,} more like these fail {check.check_name}."
