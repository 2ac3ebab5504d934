"""The US holidays that are known by rule: MoveReg's twelve, and its paper's three special weeks."""

from collections.abc import Callable
from functools import partial

import numpy as np
from dateutil.easter import easter

from wsa_core._arrays import Dates, Ints, as_days
from wsa_core._calendar.week_numbers import week_numbers
from wsa_core._timeline import Timeline

# From years to the holiday's date in each year that has it.
_Rule = Callable[[Ints], Dates]


def _fixed(month: int, day: int, years: Ints) -> Dates:
    months = (12 * (years - 1970) + month - 1).astype("datetime64[M]")
    return months.astype("datetime64[D]") + (day - 1)


def _first(weekday: str, month: int, day: int, years: Ints) -> Dates:
    """Return, for each year, the first such weekday on or after a date."""
    return np.busday_offset(_fixed(month, day, years), 0, "forward", weekday)


def _only_on(weekday: str, month: int, day: int, years: Ints) -> Dates:
    """Return a date in those years in which it falls on the weekday."""
    dates = _fixed(month, day, years)
    return dates[np.is_busday(dates, weekday)]


def _easter(years: Ints) -> Dates:
    return as_days([easter(year) for year in years.tolist()]).astype("datetime64[D]")


# In the order of MoveReg's codes, 1 to 12.
_TWELVE: dict[str, _Rule] = {
    "Easter": _easter,
    "Labor Day": partial(_first, "Mon", 9, 1),
    "New Year's Day": partial(_fixed, 1, 1),
    "Memorial Day": partial(_first, "Mon", 5, 25),
    "April 15": partial(_fixed, 4, 15),
    "Christmas": partial(_fixed, 12, 25),
    "July 4": partial(_fixed, 7, 4),
    "Presidents Day": partial(_first, "Mon", 2, 15),
    "Thanksgiving": partial(_first, "Thu", 11, 22),
    "Martin Luther King Day": partial(_first, "Mon", 1, 15),
    "Veterans Day": partial(_fixed, 11, 11),
    "Columbus Day": partial(_first, "Mon", 10, 8),
}
_IN_WEEK_53 = "Christmas in week 53"
_SPECIAL: dict[str, _Rule] = {
    "July 4 on Wednesday": partial(_only_on, "Wed", 7, 4),
    _IN_WEEK_53: _TWELVE["Christmas"],
    "Christmas on Friday": partial(_only_on, "Fri", 12, 25),
}
_RULES = {name.casefold(): rule for name, rule in (_TWELVE | _SPECIAL).items()}
# Where the US table has another name for the same day.
_SAME_DAY = (
    {"christmas", "christmas day"},
    {"july 4", "independence day"},
    {"presidents day", "washington's birthday"},
    {"thanksgiving", "thanksgiving day"},
    {"martin luther king day", "martin luther king jr. day"},
)

NAME_BY_CODE = dict(enumerate(_TWELVE, start=1))
SPECIAL_WEEKS = tuple(_SPECIAL)
BUILT_IN = (*_TWELVE, *_SPECIAL)


def is_us(country: str) -> bool:
    """Say whether a code is that of the United States or of one of its subdivisions."""
    return country.upper().partition("-")[0] == "US"


def is_built_in(name: str) -> bool:
    """Say whether a name, in any letter case, is that of a holiday known by rule."""
    return name.casefold() in _RULES


def spellings(name: str, country: str | None) -> set[str]:
    """Return a name in folded case, with any other that the same holiday has in the country."""
    folded = name.casefold()
    pairs = _SAME_DAY if country and is_us(country) else ()
    return next((pair for pair in pairs if folded in pair), {folded})


def built_in_days(name: str, timeline: Timeline) -> Ints:
    """Return a built-in holiday's days, from the year before a timeline to the year after it."""
    first, last = timeline.date_at(0).year, timeline.date_at(timeline.length - 1).year
    days = _RULES[name.casefold()](np.arange(first - 1, last + 2)).astype(np.int64)
    if name.casefold() == _IN_WEEK_53.casefold():
        week_ends = timeline.first + timeline.step * timeline.positions(days)
        return days[week_numbers(week_ends) == 53]
    return days
