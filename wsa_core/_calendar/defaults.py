"""The regressors that a country code alone gives."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from wsa_core._arrays import Ints
from wsa_core._calendar.columns import Column
from wsa_core._calendar.tables import IN_LIEU, CountryTable, country_table
from wsa_core._calendar.terms import sum_by_week
from wsa_core._timeline import DAILY, Timeline

# Holidays that share their week this often cannot be told apart, as Christmas and Boxing Day.
INSEPARABLE = 0.7
ON_A_WEEKEND = "Holiday on a weekend"


def default_columns(
    country: str, timeline: Timeline, replaced: Collection[str], *, in_lieu: bool = False
) -> list[Column]:
    """Return a column for each holiday not in `replaced`: the number of its days in each week.

    `in_lieu` adds one column for all the days off in lieu.
    """
    table = country_table(country)
    folded = frozenset((table.public_name(name) or name).casefold() for name in replaced)
    notice = table.coverage_notice(timeline)
    holidays = _merged(table, timeline.step, timeline.first % timeline.step, folded)
    if timeline.step == DAILY:
        # A holiday changes little on a day that is off anyway; this gives its effect back.
        moving = [days for _, days in holidays if not np.isin(days, table.weekends).all()]
        coinciding = np.intersect1d(np.concatenate([table.weekends[:0], *moving]), table.weekends)
        holidays = [*holidays, (ON_A_WEEKEND, coinciding)]
    if in_lieu and IN_LIEU.casefold() not in folded:
        holidays = [*holidays, (IN_LIEU, table.days_in_lieu)]
    return [
        Column(name, sum_by_week(timeline, days), "mean", optional=True, notice=notice)
        for name, days in holidays
    ]


@lru_cache(maxsize=256)
def _merged(
    table: CountryTable, step: int, weekday: int, replaced: frozenset[str]
) -> list[tuple[str, Ints]]:
    """Return the name and days of each holiday not in `replaced`, joining inseparable ones."""
    # Judged on the whole table, so that the regressors stay the same as a series grows.
    grid = Timeline(weekday, step, 0)
    groups: list[tuple[set[int], list[str]]] = []
    for name, days in table.holidays.items():
        if name.casefold() in replaced:
            continue
        weeks = set(grid.positions(days).tolist())
        for first_weeks, names in groups:
            if len(weeks & first_weeks) >= INSEPARABLE * len(weeks | first_weeks):
                names.append(name)
                break
        else:
            groups.append((weeks, [name]))
    return [
        (" + ".join(names), np.unique(np.concatenate([table.holidays[name] for name in names])))
        for _, names in groups
    ]
