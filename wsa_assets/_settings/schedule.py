"""When Dagster refreshes a panel."""

import zoneinfo
from typing import Annotated

from pydantic import AfterValidator, Field

from wsa_assets._settings.table import TomlTable
from wsa_core import WsaError


def _is_a_zone(name: str) -> str:
    try:
        if name != "UTC":
            zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise WsaError(f"{name!r} is not a time zone. Give one like 'Europe/Paris'.") from None
    return name


TimeZone = Annotated[str, AfterValidator(_is_a_zone)]


class ScheduleTable(TomlTable):
    """`[schedule]`: when Dagster's schedules and sensors run, and when a vintage is overdue."""

    refresh: str = "0 7 * * 1"
    review: str = "0 6 1 2 *"
    timezone: TimeZone = "UTC"
    running: bool = True
    sensor_seconds: int | None = Field(default=None, ge=1)  # None: it depends on the source
    overdue_after_days: float | None = Field(default=None, ge=0.001)  # Dagster's least is a minute
