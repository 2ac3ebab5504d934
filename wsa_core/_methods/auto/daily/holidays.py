"""The calendar's columns in the daily regression.

They form a hierarchy. What all holidays share has a wide prior, and what sets one apart a narrower
one, so a holiday that is seldom seen takes after the others.
"""

from collections.abc import Collection, Iterator

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._calendar.events import event_days
from wsa_core._calendar.tables import IN_LIEU
from wsa_core._methods.auto.daily.blocks import Block, Part
from wsa_core._methods.auto.daily.day_types import FRIDAY, MONDAY, DayTypes, later
from wsa_core._timeline import WEEKLY

_NEAR = (-3, -2, -1, 1, 2, 3)
# Carnival, Holy Week and Easter week, Ascension, Pentecost and Corpus Christi.
_EASTER_DAYS = (*range(-48, -45), *range(-8, 10), 39, 40, 49, 50, 60)
_FEAST_DAYS = range(-3, 8)
_RAMADAN = range(-30, 0)


def named_days(days: DayTypes, left_out: Collection[str]) -> dict[str, Bools]:
    """Mark each public holiday, and the other kinds of day whose effect is reported."""
    if not days.table:
        return {}
    return holiday_marks(days, left_out) | {
        IN_LIEU: days.among(days.table.days_in_lieu),
        "Bridge day": days.bridge,
        "Last working day before a holiday": days.working_day_from(days.lost, -1),
        "First working day after a holiday": days.working_day_from(days.lost, 1),
        "Weekend day that is worked": days.usual_weekend & ~days.off,
    }


def calendar_blocks(
    days: DayTypes, gap: Floats, left_out: Collection[str], yearly: bool
) -> Iterator[Block]:
    """Yield the country's calendar, less the holidays that the user models in another way."""
    if yearly:
        yield from _turn_of_the_year(days, gap)
    if days.table:
        holidays = holiday_marks(days, left_out)
        yield from _any_holiday(days, gap, holidays)
        yield from _each_holiday(days, gap, holidays)
        if yearly:
            yield from _feasts(days, gap)


def holiday_marks(days: DayTypes, left_out: Collection[str]) -> dict[str, Bools]:
    """Mark the days of each public holiday, but for those that are left out."""
    assert days.table
    listed = days.table.holidays.items()
    return {name: days.among(dates) for name, dates in listed if name not in left_out}


def _any_holiday(days: DayTypes, gap: Floats, holidays: dict[str, Bools]) -> Iterator[Block]:
    assert days.table
    in_lieu = days.among(days.table.days_in_lieu)
    holiday = np.any([np.zeros_like(in_lieu), *holidays.values()], axis=0)
    either = holiday | in_lieu
    near = {offset: later(either, offset) & ~either for offset in _NEAR}
    yield Block("holidays", "calendar", 2.0, [holiday, in_lieu, either & days.lost], leading=True)
    yield Block("days near holidays", "calendar", 1.0, near.values())
    towards_sunday = [each * gap for each in (either, in_lieu, near[-1], near[1])]
    yield Block("holidays as Sundays", "calendar", 0.5, towards_sunday)
    weekdays = days.weekday == np.c_[:WEEKLY]
    yield Block("holidays by weekday", "calendar", 1.0, either & weekdays)
    by_weekday = [near[offset] & weekday for offset in (-2, -1, 1, 2) for weekday in weekdays]
    yield Block("days near holidays by weekday", "calendar", 0.5, by_weekday)
    bridges = [days.bridge, days.bridge & weekdays[MONDAY], days.bridge & weekdays[FRIDAY]]
    yield Block("bridge days", "calendar", 1.0, bridges)
    beside = [days.working_day_from(days.lost, count) for count in (-1, 1)]
    yield Block("working days beside holidays", "calendar", 2.0, beside, uneven=True)
    backlog = [days.working_day_from(days.lost, count) for count in (-2, 2, 3, 4)]
    yield Block("working days near holidays", "calendar", 0.5, backlog)
    worked, rested = days.usual_weekend & ~days.weekend, days.weekend & ~days.usual_weekend
    moved = [worked & weekday for weekday in weekdays] + [rested]
    yield Block("weekends by decree", "calendar", 5.0, moved)
    others = [days.among(dates) for dates in days.table.other_days.values()]
    yield Block("other named days", "calendar", 0.5, [days.among(days.table.half_days), *others])


def _each_holiday(days: DayTypes, gap: Floats, holidays: dict[str, Bools]) -> Iterator[Block]:
    assert days.table
    dates = list(holidays.values())
    # A holiday on a weekend hands its lost working day on to the day off in lieu of it.
    lost = [
        days.lost & (marks | days.among(days.table.in_lieu_of.get(name, days.days[:0])))
        for name, marks in holidays.items()
    ]
    beside = [later(marks, offset) & ~marks for marks in dates for offset in (-1, 1)]
    further = [later(marks, offset) & ~marks for marks in dates for offset in (-3, -2, 2, 3)]
    as_sundays = [marks * gap for marks in dates]
    yield Block("each holiday", "calendar", 2.0, dates, uneven=True, leading=True)
    yield Block("each holiday's day off", "calendar", 1.0, lost, uneven=True)
    yield Block("each holiday as a Sunday", "calendar", 0.3, as_sundays, uneven=True)
    yield Block("each holiday's neighbours", "calendar", 1.0, beside, uneven=True)
    yield Block("those as Sundays", "calendar", 0.1, [marks * gap for marks in beside])
    yield Block("each holiday's further days", "calendar", 0.5, further, uneven=True)


def _turn_of_the_year(days: DayTypes, gap: Floats) -> Iterator[Block]:
    part: Part = "calendar" if days.table else "year"
    dates = [later(days.on(1, 1), offset) for offset in range(-14, 8)]
    yield Block("turn of the year", part, 1.5, dates, leading=True)
    yield Block("those dates as Sundays", part, 0.2, [date * gap for date in dates])
    between = np.any(dates[5:16], axis=0)  # 23 December to 2 January
    yield Block("Christmas week by weekday", part, 0.5, between & (days.weekday == np.c_[:WEEKLY]))


def _feasts(days: DayTypes, gap: Floats) -> Iterator[Block]:
    """Yield the days and weeks around each moving feast. Christmas has its fixed dates."""
    assert days.table
    for name, (dates, local) in event_days(days.table.code).items():
        if name in ("Christmas", "Black Friday") or not (local or name == "Easter"):
            continue
        is_easter = name.endswith("Easter")
        single = [days.among(dates + day) for day in (_EASTER_DAYS if is_easter else _FEAST_DAYS)]
        yield Block(f"days of {name}", "calendar", 0.7, single, feast=name)
        feast, tent = days.among(dates), 1 - np.abs(np.arange(-6, 7)) / WEEKLY
        weeks = range(-2, 3) if is_easter else range(-4, 3)
        spans = [np.convolve(later(feast, WEEKLY * week), tent, "same") for week in weeks]
        if name == "Eid al-Fitr":
            ramadan = 1.0 * days.among(np.add.outer(dates, _RAMADAN).ravel())
            spans.append(ramadan)
            yield Block("Ramadan's weekends", "calendar", 0.2, [ramadan * gap], feast=name)
        yield Block(f"weeks of {name}", "calendar", 0.5, spans, leading=True, feast=name)
