"""Calendar effects to try: feasts that a country's table lacks, and days around those it has."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._calendar.events import event_days
from wsa_core._calendar.tables import country_table
from wsa_core._calendar.terms import sum_by_week
from wsa_core._timeline import Timeline, weekday_of

# The least squared t ratio of an event, by how likely it is in a country. One window among many
# around a feast needs more than an effect that an analyst would try first, such as Ramadan's.
EXPECTED, LIKELY, POSSIBLE, UNLIKELY = 7.0, 10.0, 14.0, 22.0

# Windows, as the first and last day counted from the feast.
_AROUND = ((-21, -1), (-14, -1), (-10, -1), (-7, -1), (-3, -1), (0, 1), (0, 3), (0, 6), (0, 13))
_AFTER = ((1, 7), (7, 20))
_FEW = ((-10, -1), (0, 3))
_SPECIAL_WINDOWS = {
    "Easter": ((-46, -1), (0, 0)),
    "Orthodox Easter": ((-48, -1), (0, 0)),
    "Eid al-Fitr": ((-30, -1),),
    "Lunar New Year": ((-30, -1),),
}
_LOST = "Working days lost"
_BLACK_FRIDAY = ((0, 0), (-4, 3), (0, 3), (-7, -2))
_CHRISTMAS = ((-24, -1), (-14, -1), (-7, -1), (-5, -2), (-2, -1), (0, 0), (-1, 1), (1, 7), (-1, 7))


@dataclass(frozen=True, eq=False)
class Event:
    """Days that may have an effect, and how much evidence that takes."""

    occasion: str  # the name that it shares with the other windows around the same feast
    days: Ints  # sorted
    least_t_squared: float

    def __call__(self, timeline: Timeline) -> Floats:
        """Count the event's days in each week."""
        first, stop = np.searchsorted(self.days, [timeline.first - 7, timeline.last + 1])
        return sum_by_week(timeline, self.days[first:stop])


@lru_cache(maxsize=64)
def events_of(country: str | None) -> dict[str, Event]:
    """Return the events to try in a country, by name. Without a country there are none."""
    return dict([*_feasts(country), *_days_off(country)]) if country else {}


def _feasts(country: str) -> Iterator[tuple[str, Event]]:
    # Ramadan is tried as the days before its closing feast, and Carnival as those of Lent.
    for name, (days, local) in event_days(country).items():
        special = _SPECIAL_WINDOWS.get(name, ())
        if name == "Christmas":
            yield from _christmas(days)
        elif name == "Black Friday":
            yield from _windows(name, days, _BLACK_FRIDAY, POSSIBLE)
        elif local or name == "Easter":
            yield from _windows(name, days, special, EXPECTED if local else LIKELY)
            yield from _windows(name, days, _AROUND + _AFTER, LIKELY)
        else:
            yield from _windows(name, days, special[:1] + _FEW, UNLIKELY)


def _christmas(days: Ints) -> Iterator[tuple[str, Event]]:
    yield from _windows("Christmas", days, _CHRISTMAS, LIKELY)
    weekdays = weekday_of(days)
    for name, on_days in (
        ("Christmas on a weekend", days[weekdays >= 5]),
        ("Christmas in midweek", days[(weekdays >= 1) & (weekdays <= 3)]),
        ("Last Saturday before Christmas", days - (weekdays + 1) % 7 - 1),
    ):
        yield name, Event("Christmas", on_days, POSSIBLE)


def _days_off(country: str) -> Iterator[tuple[str, Event]]:
    """Yield what all holidays have in common, such as a working day that is lost."""
    table = country_table(country)
    lost = np.setdiff1d(table.days_off, table.weekends)
    holidays = np.unique(np.concatenate([lost[:0], *table.holidays.values()]))
    for name, days, least_t_squared in (
        (_LOST, lost, EXPECTED),
        ("Any public holiday", holidays, EXPECTED),
        ("Day off in lieu", np.sort(table.days_in_lieu), POSSIBLE),
    ):
        yield name, Event(name, days, least_t_squared)
    yield from _windows(_LOST, lost, ((-3, -1), (1, 3), (7, 7)), POSSIBLE)


def _windows(
    name: str, days: Ints, windows: tuple[tuple[int, int], ...], least_t_squared: float
) -> Iterator[tuple[str, Event]]:
    for first, last in windows:
        # A label has no brackets, as those mark the windows that a user asks for.
        if (name, first) == ("Eid al-Fitr", -30):
            label = "Ramadan, all 30 days"
        elif first == last:
            label = f"{name}, day {first}"
        else:
            label = f"{name}, days {first} to {last}"
        covered = np.sort(np.add.outer(days, np.arange(first, last + 1)), axis=None)
        yield label, Event(label.rpartition(", ")[0], covered, least_t_squared)
