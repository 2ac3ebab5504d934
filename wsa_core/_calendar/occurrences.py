"""The days that a holiday's name stands for, and whether they reach far enough."""

import numpy as np

from wsa_core._arrays import Ints, to_date
from wsa_core._calendar.feasts import feast_named, feasts
from wsa_core._calendar.tables import IN_LIEU, country_table
from wsa_core._calendar.us_holidays import BUILT_IN, built_in_days, is_built_in, is_us
from wsa_core._errors import WsaError, suggestion
from wsa_core._timeline import Timeline

# The least and the most days between two occurrences of a yearly event, lunar ones included.
_SHORTEST_YEAR, _LONGEST_YEAR = 320, 410


def named_occurrences(
    name: str, country: str | None, timeline: Timeline
) -> tuple[Ints, str | None]:
    """Return the first day of each occurrence, and a notice if they do not span the timeline."""
    table = None if country is None else country_table(country)
    if is_built_in(name) and (table is None or name.casefold() == "easter"):
        return built_in_days(name, timeline), None
    if table and name.casefold() == IN_LIEU.casefold():
        return table.days_in_lieu, table.coverage_notice(timeline)
    # A public holiday comes first, for the table knows the years in which it fell on another day.
    if table and is_us(table.code) and is_built_in(name) and not table.public_name(name):
        return built_in_days(name, timeline), None
    if table and (days := table.first_days(name)) is not None:
        return days, table.coverage_notice(timeline)
    if feast := feast_named(name):
        return feasts()[feast], _feast_coverage(feast, timeline)
    if table:
        raise WsaError(
            f"{table.code} has no holiday {name!r}. "
            f"{suggestion(name, [*table.names, IN_LIEU, 'Easter', *feasts()])} "
            "For a holiday of your own, give its dates."
        )
    raise WsaError(
        f"Holiday {name!r} needs a country, or its dates, or else the name of a feast or a "
        f"built-in US holiday. {suggestion(name, [*BUILT_IN, *feasts()])}"
    )


def _feast_coverage(feast: str, timeline: Timeline) -> str | None:
    first, last = (to_date(day).year for day in feasts()[feast][[0, -1]])
    if first <= to_date(timeline.first).year and to_date(timeline.last).year <= last:
        return None
    return f"{feast} is known from {first} to {last}. For other years, give its dates."


def list_runs_out(name: str, days: Ints, timeline: Timeline) -> str | None:
    """Return a notice if a user's dates recur, but the next one is overdue within the timeline.

    Dates recur if they come every year, or at even steps of several years. Strikes and storms do
    neither, so a list of them may end at any time.
    """
    gaps = np.diff(days)
    if not len(gaps) or days[-1] - days[0] < _SHORTEST_YEAR:
        return None
    longest = int(gaps.max())
    recurs = longest <= _LONGEST_YEAR or (len(gaps) > 1 and gaps.min() > 0.9 * longest)
    if not recurs or days[-1] + longest > timeline.last:
        return None
    return (
        f"The dates of holiday {name!r} end on {to_date(days[-1])}, so any later occurrence is "
        "neither removed nor projected. Add the later dates, future ones too."
    )
