"""Times of day: the day on which each falls, and how many readings make a whole day."""

import re
from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading.wording import quote

HOURLY = (
    "The data are hourly, or have several times of day, and wsa adjusts only weekly and daily "
    "data. Set to_days to 'sum' or 'mean' (--to-days in a command) to make days of them. If the "
    "times carry a zone that is not yours, set timezone too, such as 'Europe/Paris'."
)
HOUR_COLUMNS = ("hour", "hr", "time", "time of day")

_DAY = 86_400  # seconds
_CLOCK = r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<half>[AP]M)?"
_TIME = re.compile(rf"[T ]+{_CLOCK} ?(?P<offset>Z|UTC|[+-]\d\d(?::?\d\d)?)?$", re.I)


class Clock(NamedTuple):
    """What the times in one column say of a day's readings.

    Attributes
    ----------
    interval
        The seconds from one reading to the next, if they are evenly spaced and run up to midnight.
    zone
        The time zone, if it is known, which tells on what days the clocks change.
    """

    interval: int | None
    zone: str | None

    @classmethod
    def of(cls, seconds: Collection[int], zone: str | None) -> Self | None:
        """Describe some times, given as seconds after midnight. One time alone is no clock."""
        times = np.unique(list(seconds))
        if len(times) < 2:
            return None
        interval = int(np.diff(times).min())
        is_even = _DAY % interval == 0 and interval >= 60 and not (np.diff(times) % interval).any()
        reaches_midnight = times[0] < interval or times[-1] >= _DAY - interval
        return cls(interval if is_even and reaches_midnight else None, zone)

    @property
    def readings_a_day(self) -> int:
        """Return how many readings an ordinary day has."""
        assert self.interval
        return _DAY // self.interval

    def readings_lost(self, day: date) -> int:
        """Return how many a day loses as the clocks go forward: in the zone, or else anywhere."""
        assert self.interval
        zones = [ZoneInfo(self.zone)] if self.zone else _every_zone()
        lost = max(_seconds_lost(day, zone) for zone in zones)
        return round(min(max(lost, 0), 3600) / self.interval)


@cache
def _every_zone() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in available_timezones()]


def _seconds_lost(day: date, zone: ZoneInfo) -> float:
    start, end = (
        datetime.combine(day + timedelta(days), time(), zone).astimezone(UTC) for days in (0, 1)
    )
    return _DAY - (end - start).total_seconds()


def days_of_moments(moments: pl.Series, zone: str | None) -> tuple[pl.Series, Clock | None, bool]:
    """Date typed times by `zone` if they carry one, and else by their own clock.

    Return the dates, the clock, and whether any time is other than midnight.
    """
    carried = getattr(moments.dtype, "time_zone", None)
    if carried and zone:
        moments = moments.dt.convert_time_zone(zone)
    local = moments.dt.replace_time_zone(None)
    seconds = (local.dt.time().drop_nulls().unique().to_physical() // 10**9).to_list()
    return local.cast(pl.Date), Clock.of(seconds, zone or carried), any(seconds)


def has_time(cell: str) -> bool:
    """Say whether a text ends in a time of day, after something else."""
    return bool(_TIME.search(cell))


def days_of_texts(cells: Sequence[str], zone: str | None) -> tuple[list[str], Clock | None]:
    """Take the times off written dates, after moving any that carry an offset to `zone`.

    >>> days_of_texts(["2024-03-01T23:30Z", "2.3.2024 7:30"], "Europe/Paris")[0]
    ['2024-03-02', '2.3.2024']
    """
    days, seconds = [], set()
    for cell in cells:
        found = _TIME.search(cell)
        if found and found["offset"] and zone:
            cell = _in_zone(cell, zone)
            found = _TIME.search(cell)
        days.append(cell[: found.start()] if found else cell)
        if found:
            seconds.add(_seconds(found))
    return days, Clock.of(seconds, zone)


def clock_of_hours(cells: Sequence[str], zone: str | None) -> Clock | None:
    """Describe a column of hours or times that stands beside the dates."""
    times = (re.match(_CLOCK, f"{cell}:00" if cell.isdigit() else cell, re.I) for cell in cells)
    return Clock.of([_seconds(found) for found in times if found], zone)


def _seconds(found: re.Match[str]) -> int:
    hour = int(found["hour"])
    if half := found["half"]:
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    return 3600 * hour + 60 * int(found["minute"]) + int(found["second"] or 0)


def _in_zone(cell: str, zone: str) -> str:
    try:
        moment = datetime.fromisoformat(re.sub(" ?UTC$", "Z", cell.upper()))
        return moment.astimezone(ZoneInfo(zone)).isoformat(timespec="seconds")
    except (ValueError, OverflowError):
        raise WsaError(
            f"{quote(cell)} cannot be moved to the time zone {zone}. Write times like "
            "2024-01-31T08:00+01:00, or leave timezone out."
        ) from None
