"""The weekly refresh and the yearly review."""

import dagster as dg

from wsa_assets._dagster.panel import Panel
from wsa_core import WsaError


def schedules(panel: Panel) -> list[dg.ScheduleDefinition]:
    table, status = panel.settings.schedule, dg.DefaultScheduleStatus
    yearly = "propose" if panel.settings.release.propose_reviews else "review"
    try:
        return [
            dg.ScheduleDefinition(
                name=panel.name(name),
                job_name=panel.name(job),
                cron_schedule=cron,
                execution_timezone=table.timezone,
                default_status=status.RUNNING if running else status.STOPPED,
            )
            for name, job, cron, running in (
                ("weekly_refresh", "refresh", table.refresh, panel.starts_refreshes),
                ("yearly_review", yearly, table.review, table.running),
            )
        ]
    except dg.DagsterInvalidDefinitionError:
        raise WsaError(
            f"schedule: {table.refresh!r} or {table.review!r} is not a cron expression. Give five "
            'fields, such as "0 7 * * 1" for Mondays at 07:00.'
        ) from None
