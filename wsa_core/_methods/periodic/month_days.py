"""Days of the month with an effect of their own, such as a payday.

A filter at the mean length of a month blurs such a day over its neighbours, because real months
differ from it. So these days get regressors, whose effects count as part of the monthly pattern.
Days are numbered among those that the grid models: from 1 at a month's start, from -1 at its end.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wsa_core._arrays import Floats, Ints
from wsa_core._errors import WsaError
from wsa_core._methods.checks import entries, whole
from wsa_core._methods.periodic.layout import ModelledDays
from wsa_core._numerics.regression import median
from wsa_core._timeline import DAYS_PER_YEAR, WEEKLY, Timeline

LONGEST_MONTH = 31
_CANDIDATES = (-1, -2, -3, *range(1, LONGEST_MONTH + 1))
_LEAST_MONTHS = 8
_THRESHOLD = 4.0
# The standard error of a median, in median absolute values over the root of their number.
_MEDIAN_ERROR = 1.86


def checked_month_days(given: object) -> tuple[int, ...]:
    """Check the days of the month that the user named, and return each once, in order."""
    days = {whole("month_days", day, -LONGEST_MONTH, LONGEST_MONTH) for day in entries(given)}
    if 0 in days:
        raise WsaError("month_days cannot hold 0. The first day is 1, and the last is -1.")
    return tuple(sorted(days))


def month_day_names(days: Sequence[int]) -> list[str]:
    return [f"day {day} of the month" for day in days]


def month_day_columns(days: Sequence[int], timeline: Timeline, grid: ModelledDays) -> Floats:
    """Return a centred dummy for each of the days, on the grid's rows."""
    if not days:
        return np.empty((len(grid.rows(timeline)), 0))
    marks = (_numbers(timeline, grid)[:, :, None] == np.array(days)).any(axis=0)
    return marks - 1 / grid.shortened(DAYS_PER_YEAR / 12)


def find_month_days(y: Floats, timeline: Timeline, grid: ModelledDays) -> tuple[int, ...]:
    """Find the days that stand out from their neighbours in most months, unswayed by outliers."""
    y = y[grid.rows(timeline)]
    numbers = _numbers(timeline, grid)
    present = ~np.isnan(y)
    weekdays = timeline.days[grid.rows(timeline)][present] % WEEKLY
    y, numbers = y[present], numbers[:, present]
    raw = _less_local_median(y)
    usual = np.zeros(WEEKLY)
    for weekday in grid.weekdays:
        usual[weekday] = median(raw[weekdays == weekday])
    deviations = _less_local_median(y - usual[weekdays])
    scale = _MEDIAN_ERROR * max(median(np.abs(deviations)), 1e-9 * np.abs(y).max(), 1e-150)

    marks = {day: (numbers == day).any(axis=0) for day in _CANDIDATES}
    marks = {day: marked for day, marked in marks.items() if marked.sum() >= _LEAST_MONTHS}
    days = []
    while marks:
        # Among days that often coincide, as the 31st and the last do, the best one takes it all.
        ratios = {
            day: abs(median(deviations[marked])) * np.sqrt(marked.sum()) / scale
            for day, marked in marks.items()
        }
        best = max(ratios, key=ratios.__getitem__)
        if ratios[best] < _THRESHOLD:
            break
        marked = marks.pop(best)
        deviations[marked] -= median(deviations[marked])
        days.append(best)
    return tuple(sorted(days))


def _less_local_median(y: Floats) -> Floats:
    """Return each value less the median of the three before and the three after."""
    windows = sliding_window_view(np.pad(y, 3, "reflect"), 7)
    return y - np.median(np.delete(windows, 3, axis=1), axis=1)


def _numbers(timeline: Timeline, grid: ModelledDays) -> Ints:
    """Return each row's number from the start of its month, and in a second row from the end."""
    wider = timeline.part(-LONGEST_MONTH, timeline.length + LONGEST_MONTH)
    rows = grid.rows(wider)
    months = wider.dates[rows].astype("datetime64[M]")
    edges = np.array(
        [np.searchsorted(months, months) - 1, np.searchsorted(months, months, "right")]
    )
    inside = (rows >= LONGEST_MONTH) & (rows < LONGEST_MONTH + timeline.length)
    return (np.arange(len(rows)) - edges)[:, inside]
