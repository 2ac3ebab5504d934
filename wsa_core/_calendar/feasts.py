"""Moving feasts that act on a series whether or not its country has them as days off."""

import csv
from collections import defaultdict
from functools import cache, lru_cache

import numpy as np

from wsa_core._arrays import Ints
from wsa_core._calendar.tables import TABLES, CountryTable, country_table

# A country's own date of a lunar feast lies within so many days of the calculated one.
_SIGHTING = 2


@cache
def feasts() -> dict[str, Ints]:
    """Each feast's first days from 1960 to 2060, by name."""
    dates = defaultdict(list)
    with (TABLES / "feasts.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            dates[row["name"]].append(row["date"])
    return {name: np.array(own, "datetime64[D]").astype(np.int64) for name, own in dates.items()}


def feast_named(name: str) -> str | None:
    """A feast's name as `feasts` spells it."""
    return next((known for known in feasts() if known.casefold() == name.casefold()), None)


def feast_days(name: str, country: str | None = None) -> Ints:
    """A feast's first days: the country's own in the years that its table has it by this name."""
    days = feasts()[name]
    starts = country_table(country).first_days(name) if country else None
    if starts is None:
        return days
    nearest = starts[np.abs(starts - days[:, None]).argmin(axis=1)]
    return np.where(np.abs(nearest - days) <= _SIGHTING, nearest, days)


@lru_cache(maxsize=64)
def feasts_kept_in(country: str) -> tuple[str, ...]:
    """The feasts that mostly fall on or beside one of a country's holidays, under any name."""
    table = country_table(country)
    kept = {name for name, days in feasts().items() if _has_holiday_on(table, days)}
    if "Eid al-Fitr" in kept:
        kept.add("Ramadan")
    return tuple(name for name in feasts() if name in kept)


def _has_holiday_on(table: CountryTable, feast: Ints) -> bool:
    around = np.add.outer(feast, np.arange(-_SIGHTING, _SIGHTING + 1))
    for days in table.holidays.values():
        meanwhile = (days[0] - _SIGHTING <= feast) & (feast <= days[-1] + _SIGHTING)
        if meanwhile.sum() >= 10 and np.isin(around[meanwhile], days).any(axis=1).mean() > 0.9:
            return True
    return False
