"""What each kind of finding is called when it occurs, and how it ranks."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from wsa_core._engine import listing


class Alarm(NamedTuple):
    problem: str  # a check is named for what should hold; a reader wants to know what is wrong
    severity: float  # the least that its findings have; only a suspect's reaches 1
    lasts: bool = False  # a state that persists while its figures move, and not an event


ALARMS = {
    "delivery_is_plausible": Alarm("suspect delivery", 1.0),
    "every_series_is_adjusted": Alarm("not adjusted", 0.95, lasts=True),
    "history_is_kept": Alarm("values withdrawn", 0.9),
    "settings_match_series": Alarm("settings match no series", 0.85, lasts=True),
    "totals_add_up": Alarm("total or benchmark not met", 0.7, lasts=True),
    "revisions_are_small": Alarm("large revision", 0.5),
    "delivery_is_complete": Alarm("incomplete delivery", 0.6),
    "last_week_is_recent": Alarm("stale data", 0.45, lasts=True),
    "projected_factors_hold": Alarm("projected factors are out of date", 0.3, lasts=True),
    "new_outlier": Alarm("recent outlier", 0.25),  # in the report only
    "no_seasonality_remains": Alarm("seasonality remains", 0.2, lasts=True),
}

_FIGURE = re.compile(r"[=<>]? ?[-+]?\d[\d,.e+-]*")


def without_figures(message: str) -> str:
    """What stays of a warning from week to week while its cause does.

    >>> without_figures("A cycle (p = 0.003).") == without_figures("A cycle (p < 0.0001).")
    True
    """
    return _FIGURE.sub("", message)


def alarm_lines(findings: Iterable[tuple[str, str]], most: int) -> tuple[list[str], int]:
    """A line for each message, naming its series; and how many findings `most` lines leave out.

    >>> alarm_lines([("a", "Late."), ("b", "Short."), ("c", "Late.")], 1)
    (['a, c: Late.'], 1)
    """
    named = defaultdict(list)
    for series, message in findings:
        named[message].append(series)
    lines = [f"{listing(names)}: {message}" for message, names in list(named.items())[:most]]
    return lines, sum(map(len, list(named.values())[most:]))
