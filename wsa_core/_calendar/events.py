"""The events around which a country's series may rise or fall, days off or not."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Ints
from wsa_core._calendar.feasts import feasts
from wsa_core._calendar.tables import CountryTable, country_table
from wsa_core._calendar.us_holidays import built_in_days
from wsa_core._timeline import DAYS_PER_YEAR, Timeline

_EVERYWHERE = (
    "Orthodox Easter",
    "Eid al-Fitr",
    "Eid al-Adha",
    "Lunar New Year",
    "Diwali",
    "Black Friday",
)
# Countries differ by a day or two on the dates of these.
_SET_LOCALLY = ("Eid al-Fitr", "Eid al-Adha", "Diwali")
_BESIDE = 2
_FEWEST_OCCURRENCES = 10
# Lunar holidays come 11 days earlier or 19 later each year; one tied to a weekday, at most 6.
_MOVING = 8
_FARTHEST_TIE = 70  # days; Corpus Christi is 60 after Easter


class Occasion(NamedTuple):
    """The dates of a yearly event, and whether a country keeps it."""

    days: Ints  # the first of each occurrence
    local: bool  # whether the country has a holiday on or beside it


@lru_cache(maxsize=64)
def event_days(country: str) -> dict[str, Occasion]:
    """Return the great feasts, then the country's moving holidays that follow none of them."""
    table = country_table(country)
    span = Timeline(table.first, 1, table.last - table.first + 1)
    calculated = {name: built_in_days(name, span) for name in ("Easter", "Christmas")}
    calculated |= {name: feasts()[name] for name in _EVERYWHERE}
    starts = _recurring(table)
    events = {}
    for name, days in calculated.items():
        beside = {
            holiday: abs(offset)
            for holiday, first_days in starts.items()
            if (offset := _usual_offset(first_days, days)) is not None and abs(offset) <= _BESIDE
        }
        if beside and name in _SET_LOCALLY:
            nearest = name if name in beside else min(beside, key=beside.__getitem__)
            shifts = _offsets(days, starts[nearest])
            days = np.where(np.abs(shifts) <= _BESIDE, days - shifts, days)
        events[name] = Occasion(days, bool(beside))
    # The best known of several that go together stands for them all, as Chuseok for its eve.
    for name in sorted(
        starts, key=lambda name: (name not in feasts(), -len(starts[name]), len(name))
    ):
        days = starts[name]
        offsets = (_usual_offset(days, event.days) for event in events.values())
        if _moves(days) and all(offset is None for offset in offsets):
            events.setdefault(name, Occasion(days, True))
    return events


def _recurring(table: CountryTable) -> dict[str, Ints]:
    """Return the first day of each occurrence of the public holidays that occur often enough."""
    starts = {
        name: days[np.diff(days, prepend=days[0] - 30) > 7] for name, days in table.holidays.items()
    }
    return {name: days for name, days in starts.items() if len(days) >= _FEWEST_OCCURRENCES}


def _offsets(days: Ints, anchors: Ints) -> Ints:
    """Return how long after the nearest anchor each day is."""
    offsets = days[:, None] - anchors
    return offsets[np.arange(len(days)), np.abs(offsets).argmin(axis=1)]


def _usual_offset(days: Ints, anchors: Ints) -> float | None:
    """Return the offset from the anchors that nearly all the days keep, if there is one."""
    offsets = _offsets(days, anchors)
    usual = float(np.median(offsets))
    tied = abs(usual) <= _FARTHEST_TIE and np.mean(np.abs(offsets - usual) <= _BESIDE) > 0.9
    return usual if tied else None


def _moves(days: Ints) -> bool:
    """Say whether yearly days wander through the year, rather than change their date once."""
    gaps = np.diff(days)
    return bool(np.median(gaps) < 400 and np.median(np.abs(gaps - DAYS_PER_YEAR)) > _MOVING)
