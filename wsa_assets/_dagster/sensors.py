"""The sensors, which start a run when something has changed, and again if that run fails."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import dagster as dg

from wsa_assets._dagster.events import Announcement, is_being_made, materialized_version
from wsa_assets._dagster.panel import ATTEMPT_TAG, OUTCOME_TAG, Panel
from wsa_assets._dagster.watching import as_edited, source_state
from wsa_assets._hashing import fingerprint
from wsa_assets._store import Store
from wsa_core import WsaError

_MINUTES_BEFORE_RETRY = (0, 5, 15, 60, 360)  # the last is repeated


class _Cursor(NamedTuple):
    """What a sensor remembers from one tick to the next."""

    requests: int = 0
    state: str | None = None
    answered: str | None = None  # the latest run at the time of the last request


def source_sensor(panel: Panel) -> dg.SensorDefinition:
    """Return the sensor that starts a refresh when anything that it reads has changed."""
    settings = panel.settings
    # A query each minute would keep a warehouse that charges by the minute awake.
    inputs = [settings.source, *settings.calendar_inputs()]
    usual = 900 if any(table.is_address and not table.watch_query for table in inputs) else 60

    @dg.sensor(
        name=panel.name("source_changed"),
        job_name=panel.name("refresh"),
        minimum_interval_seconds=settings.schedule.sensor_seconds or usual,
        default_status=_status(panel.starts_refreshes),
        description="Refreshes on a new week, a correction or new settings, and after a failure.",
    )
    def _sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        try:
            state = source_state(panel, context)
        except WsaError as error:
            return dg.SkipReason(str(error))
        return _request(context, panel.name("refresh"), state)

    return _sensor


def vintage_sensor(panel: Panel) -> dg.SensorDefinition:
    """Return the sensor that tells Dagster of a vintage that became current outside its runs."""

    @dg.sensor(
        name=panel.name("vintage_changed"),
        job_name=panel.name("announce"),
        minimum_interval_seconds=min(30, panel.settings.schedule.sensor_seconds or 30),
        default_status=_status(panel.settings.schedule.running),
        description="Tells Dagster of a vintage that it has not seen, and writes lagging outputs.",
    )
    def _sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        try:
            current = Announcement.of(Store._of(panel.settings))
        except WsaError as error:
            return dg.SkipReason(str(error))
        if current is None:
            return dg.SkipReason("Nothing is published yet.")
        if is_being_made(context.instance, panel.published_keys):
            return dg.SkipReason("A run is under way.")
        known = {key: materialized_version(context.instance, key) for key in panel.published_keys}
        edited = panel
        with suppress(WsaError):  # The other sensor tells of that.
            edited = replace(panel, settings=as_edited(panel.settings))
        wanted = {key: current.version_of(edited, key) for key in known}
        behind = [key for key in known if known[key] != wanted[key]]
        if not behind:
            return dg.SkipReason(f"Vintage {current.vintage} is the current one, as Dagster knows.")
        state = fingerprint(*wanted.values(), *known.values())
        return _request(context, panel.name("announce"), state, behind)

    return _sensor


def _status(running: bool) -> dg.DefaultSensorStatus:
    return dg.DefaultSensorStatus.RUNNING if running else dg.DefaultSensorStatus.STOPPED


def _request(
    context: dg.SensorEvaluationContext,
    job: str,
    state: str,
    assets: Sequence[dg.AssetKey] | None = None,
) -> dg.RunRequest | dg.SkipReason:
    """Request a run for a new state, or for the same one if the job's latest run failed."""
    cursor = _Cursor(*json.loads(context.cursor or "[]"))
    latest = _latest_run(context, job)
    run_id = latest.dagster_run.run_id if latest else None
    attempt = 1
    if state == cursor.state:
        if latest is None or run_id == cursor.answered or not _has_failed(latest.dagster_run):
            return dg.SkipReason("Nothing has changed.")
        failures = int(latest.dagster_run.tags.get(ATTEMPT_TAG, 1))
        pause = 60 * _MINUTES_BEFORE_RETRY[:failures][-1]
        left = latest.update_timestamp.timestamp() + pause - time.time()
        if pause and left > 0:
            return dg.SkipReason(f"The last run failed; trying again in {left / 60:.0f} minutes.")
        attempt = failures + 1
    context.update_cursor(json.dumps(_Cursor(cursor.requests + 1, state, run_id)))
    # Dagster never runs a key twice; the count lets a state that returns run again.
    return dg.RunRequest(
        run_key=f"{cursor.requests + 1}-{state}",
        tags={ATTEMPT_TAG: str(attempt)},
        asset_selection=assets,
    )


def _latest_run(context: dg.SensorEvaluationContext, job: str) -> dg.RunRecord | None:
    try:
        instance = context.instance
    except dg.DagsterInvariantViolationError:  # a context that a user's test builds may have none
        return None
    return next(iter(instance.get_run_records(dg.RunsFilter(job_name=job), limit=1)), None)


def _has_failed(run: dg.DagsterRun) -> bool:
    """Say whether a run failed. A held draft fails its run too, but waits for a person instead."""
    return run.status is dg.DagsterRunStatus.FAILURE and run.tags.get(OUTCOME_TAG) != "held"
