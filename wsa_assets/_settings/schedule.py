"""When Dagster refreshes a panel."""

from typing import Annotated

from pydantic import AfterValidator, Field

from wsa_assets._settings.table import TomlTable
from wsa_core._reading import require_time_zone


class ScheduleTable(TomlTable):
    """`[schedule]`: when Dagster's schedules and sensors run, and when a vintage is overdue."""

    refresh: str = "0 7 * * 1"
    review: str = "0 6 1 2 *"
    timezone: Annotated[str, AfterValidator(require_time_zone)] = "UTC"
    running: bool = True
    sensor_seconds: int | None = Field(default=None, ge=1)  # None: it depends on the source
    overdue_after_days: float | None = Field(default=None, ge=0.001)  # Dagster's least is a minute
