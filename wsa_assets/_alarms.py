"""What each kind of finding is called when it occurs, and how it ranks."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from wsa_core._engine import listing


class Alarm(NamedTuple):
    """How the findings of one check are shown."""

    problem: str  # a check is named for what should be true; a reader wants to know what is wrong
    severity: float  # the least that its findings have; only a suspect's reaches 1


ALARMS = {
    "delivery_is_plausible": Alarm("suspect delivery", 1.0),
    "every_series_is_adjusted": Alarm("not adjusted", 0.95),
    "withdrawal_is_corrected": Alarm("withdrawn values are back", 0.92),
    "history_is_kept": Alarm("values withdrawn", 0.9),
    "settings_match_series": Alarm("settings match no series", 0.85),
    "negative_adjusted": Alarm("negative adjusted figures", 0.8),  # a method's warning, on a page
    "totals_add_up": Alarm("total or benchmark not met", 0.7),
    "revisions_are_small": Alarm("large revision", 0.5),
    "delivery_is_complete": Alarm("incomplete delivery", 0.6),
    "last_week_is_recent": Alarm("stale data", 0.45),
    "method_warning": Alarm("the method warns", 0.35),  # any other, on a page
    "projected_factors_hold": Alarm("projected factors are out of date", 0.3),
    "new_outlier": Alarm("recent outlier", 0.25),  # on a page only
    "no_seasonality_remains": Alarm("seasonality remains", 0.2),
}


def alarm_lines(findings: Iterable[tuple[str, str]], most: int) -> tuple[list[str], int]:
    """Return a line for each message, naming its series, and how many findings are left out.

    >>> alarm_lines([("a", "Late."), ("b", "Short."), ("c", "Late.")], 1)
    (['a, c: Late.'], 1)
    """
    named = defaultdict(list)
    for series, message in findings:
        named[message].append(series)
    lines = [f"{listing(names)}: {message}" for message, names in list(named.items())[:most]]
    return lines, sum(map(len, list(named.values())[most:]))
