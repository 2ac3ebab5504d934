"""A test for holidays that act a week early, as they seem to if dates are weeks' first days."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._calendar.tables import country_table
from wsa_core._timeline import WEEKLY, Timeline

# From two weeks before a holiday's to one after: how far the week before it, and then its own,
# stand out from their neighbours.
_AROUND = np.arange(-2, 2)[:, None]
_SPIKES = np.array([[-0.5, 1, -0.5, 0], [0, -0.5, 1, -0.5]])
# Nothing is tested unless the spikes of the weeks before add up to so many times the others.
_WORTH_TESTING = 1.2
_FEWEST_YEARS = 3
# The t ratio of a holiday that acts, and how many times the other week's spike its own must be.
# One week's effect alone gives 2. A dip with a rebound gives less, and could be either week's.
_CLEAR, _DOMINANT = 4.0, 1.6
_SD_PER_DEVIATION = 1.25
_ROUNDING = 1e-9  # relative to the series


class _Occurrences(NamedTuple):
    """The weeks in which a country's holidays fall."""

    names: list[str]
    weeks: Ints  # in order, counted from 1970
    holidays: Ints  # the index of each one's name


def acting_early(country: str, timeline: Timeline, y: Floats) -> list[str]:
    """Return the holidays that act in the week before their own, if that is the series' rule."""
    names, weeks, holidays = _telling_occurrences(country, timeline.first % WEEKLY)
    origin = timeline.first // WEEKLY
    within = slice(*weeks.searchsorted((origin + 2, origin + timeline.length - 1)))
    spikes = _SPIKES @ y[weeks[within] + (_AROUND - origin)]
    early_total, on_time_total = np.fmax(np.abs(spikes), 0).sum(axis=1)
    if early_total <= _WORTH_TESTING * on_time_total:
        return []
    known = np.isfinite(spikes).all(axis=0)
    spikes, holidays = spikes[:, known], holidays[within][known]
    members = holidays[:, None] == np.arange(len(names))
    counts = members.sum(axis=0)
    means = spikes @ members / np.maximum(counts, 1)
    freedom = max(len(holidays) - int(np.count_nonzero(counts)), 1)
    # From absolute deviations, which a crisis inflates less than squares.
    deviations = np.abs(spikes - means[:, holidays]).sum() / 2
    noise = _SD_PER_DEVIATION * deviations / np.sqrt(freedom * max(len(holidays), 1))
    sizes = np.abs(means)
    floor = _ROUNDING * abs(float(np.fmax.reduce(y)))
    acts = (sizes * np.sqrt(counts) > _CLEAR * max(noise, floor)) & (counts >= _FEWEST_YEARS)
    early, on_time = acts & (sizes > _DOMINANT * sizes[::-1])
    # Days off all push a series the same way.
    early &= means[0] * means[0, early].sum() > 0
    if early.sum() < 2 + 2 * on_time.sum():
        return []
    return [names[index] for index in np.argsort(-sizes[0]) if early[index]]


@lru_cache(maxsize=64)
def _telling_occurrences(country: str, weekday: int) -> _Occurrences:
    """Return the holidays that fall in one week if dates are ends, and in another if starts.

    Those on a weekend have little effect. Those with another a week away have an unclear one, as
    have those whose next week another would take by acting early.
    """
    table = country_table(country)
    grid = Timeline(weekday, WEEKLY, 0)
    weeks_of: dict[int, int] = {}
    taken: set[int] = set()  # where some holiday acts if the dates are starts
    for index, days in enumerate(table.holidays.values()):
        off = np.setdiff1d(days, table.weekends)
        taken.update(grid.positions(off - (WEEKLY - 1)).tolist())
        telling = off[off % WEEKLY != weekday]
        weeks_of = dict.fromkeys(grid.positions(telling).tolist(), index) | weeks_of
    weeks = [week for week in sorted(weeks_of) if not {week - 2, week, week + 1} & taken]
    holidays = [weeks_of[week] for week in weeks]
    return _Occurrences(
        list(table.holidays), np.array(weeks, np.int64), np.array(holidays, np.int64)
    )
