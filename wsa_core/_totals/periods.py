"""Weeks or days, put together as months, quarters or years."""

from collections.abc import Mapping
from typing import Literal, get_args

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._errors import require_choice
from wsa_core._timeline import DAILY, WEEKLY, Timeline, weekday_of

Period = Literal["month", "quarter", "year"]
Aggregate = Literal["sum", "mean"]

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def by_period(
    timeline: Timeline, columns: Mapping[str, Floats], period: Period, aggregate: Aggregate
) -> dict[str, np.ndarray]:
    """Share each week out among periods by its days, and sum or average each period.

    The first column says which days have a figure, and only those count. The result also has each
    period's first `date`, the number of those `days`, and whether it is `incomplete`.

    >>> weeks = Timeline(19756, WEEKLY, 1)  # 28 January to 3 February 2024
    >>> months = by_period(weeks, {"sales": np.array([70.0])}, "month", "sum")
    >>> months["sales"].tolist(), months["days"].tolist()
    ([40.0, 30.0], [4, 3])
    """
    require_choice("by", period, get_args(Period))
    days = np.arange(timeline.first - timeline.step + 1, timeline.last + 1)
    starts = _starts(days[0], days[-1], _MONTHS[period])
    has_figure = ~np.isnan(np.repeat(next(iter(columns.values())), timeline.step))
    known = days[has_figure]
    counts = np.diff(np.searchsorted(known, starts))
    period_of_day = np.searchsorted(starts, known, side="right") - 1
    divisor = np.where(counts > 0, timeline.step if aggregate == "sum" else counts, np.nan)
    table = {"date": starts[:-1].astype("datetime64[D]")}
    for name, values in columns.items():
        daily = np.repeat(values, timeline.step)[has_figure]
        table[name] = np.bincount(period_of_day, daily, len(counts)) / divisor
    expected = np.arange(starts[0], starts[-1])
    if timeline.step == DAILY:  # A weekday that never has a figure is closed, not missing.
        is_open = np.bincount(weekday_of(known), minlength=WEEKLY) > 0
        expected = expected[is_open[weekday_of(expected)]]
    return table | {
        "days": counts,
        "incomplete": counts < np.diff(np.searchsorted(expected, starts)),
    }


def _starts(first: int, last: int, months: int) -> Ints:
    """Return the first day of each period from one day's to another's, and of the one after."""
    ends = np.array([first, last]).astype("datetime64[D]").astype("datetime64[M]")
    low, high = ends.astype(np.int64) // months
    firsts = (np.arange(low, high + 2) * months).astype("datetime64[M]")
    return firsts.astype("datetime64[D]").astype(np.int64)
