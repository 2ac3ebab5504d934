"""The schedules, and the sensor on the source."""

import hashlib
import json
from pathlib import Path

import dagster as dg

from wsa_assets._dagster.panel import Panel
from wsa_assets._hashing import fingerprint
from wsa_core import WsaError


def schedules(panel: Panel) -> list[dg.ScheduleDefinition]:
    table = panel.settings.schedule
    status = dg.DefaultScheduleStatus.RUNNING if table.running else dg.DefaultScheduleStatus.STOPPED
    try:
        return [
            dg.ScheduleDefinition(
                name=panel.name(name),
                job_name=panel.name(job),
                cron_schedule=cron,
                execution_timezone=table.timezone,
                default_status=status,
            )
            for name, job, cron in (
                ("weekly_refresh", "refresh", table.refresh),
                ("yearly_review", "review", table.review),
            )
        ]
    except dg.DagsterInvalidDefinitionError:
        raise WsaError(
            f"schedule: {table.refresh!r} or {table.review!r} is not a cron expression. Give five "
            'fields, such as "0 7 * * 1" for Mondays at 07:00.'
        ) from None


def source_sensor(panel: Panel) -> dg.SensorDefinition:
    running = panel.settings.schedule.running

    @dg.sensor(
        name=panel.name("source_changed"),
        job_name=panel.name("refresh"),
        minimum_interval_seconds=60,
        default_status=dg.DefaultSensorStatus.RUNNING
        if running
        else dg.DefaultSensorStatus.STOPPED,
        description="Refreshes on a new week, a correction or new settings.",
    )
    def _sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        # The store is never opened here: a reader would shut out a running refresh.
        try:
            state = _source_state(panel, context)
        except FileNotFoundError as error:
            return dg.SkipReason(f"Waiting for {error.filename}.")
        count, last_state = json.loads(context.cursor) if context.cursor else (0, None)
        if state == last_state:
            return dg.SkipReason("The source and the settings are unchanged.")
        context.update_cursor(json.dumps([count + 1, state]))
        # The count lets a file that returns to an earlier state run again.
        return dg.RunRequest(run_key=f"{count + 1}-{state}")

    return _sensor


def _source_state(panel: Panel, context: dg.SensorEvaluationContext) -> str:
    settings = panel.settings
    parts: list[object] = [_content_digest(path) for path in settings.watched_files()]
    if settings.source.database:
        # Opening a DuckDB file to hash it can release a lock that this process holds on it.
        path = settings.folder / settings.source.database
        log = Path(f"{path}.wal")
        parts += [path.stat().st_mtime_ns, log.stat().st_mtime_ns if log.exists() else None]
    if panel.upstream:
        event = context.instance.get_latest_materialization_event(panel.upstream)
        if event is None and settings.source.is_asset_value:
            raise FileNotFoundError(0, "", f"asset {settings.source.asset}")
        parts.append(event and event.timestamp)
    return fingerprint(*parts)


def _content_digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
