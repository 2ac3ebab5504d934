"""When Dagster refreshes a panel."""

import zoneinfo

from pydantic import field_validator

from wsa_assets._settings.table import Table
from wsa_core import WsaError


class ScheduleTable(Table):
    refresh: str = "0 7 * * 1"
    review: str = "0 6 1 2 *"
    timezone: str = "UTC"
    running: bool = True

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            if name != "UTC":
                zoneinfo.ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise WsaError(f"{name!r} is not a time zone. Give one like 'Europe/Paris'.") from None
        return name
