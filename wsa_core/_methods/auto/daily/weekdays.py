"""A first look at the week: its rough pattern, and the weekdays on which a series is in use."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from wsa_core._arrays import Bools, Floats
from wsa_core._numerics.gaps import bridged
from wsa_core._timeline import WEEKLY

_PATTERN_WEEKS = 27
_USE_WEEKS = 9
# With a larger share of zeros on its open days, a series would have runs of them by chance.
_FEW_ZEROS = 0.08


def days_in_use(present: Bools) -> Bools:
    """Mark the days whose weekday mostly has a value in the weeks around.

    A stray row on a Sunday is not in use, and a missing Tuesday is. A long gap in all weekdays
    takes after the week before it.
    """
    by_week = _by_week(present.astype(np.float64))
    # Empty weeks have no say, or else the part of a week at a gap's edge would be the rule in it.
    seen, in_use = by_week.any(axis=1), np.zeros(by_week.shape, dtype=np.bool_)
    in_use[seen] = median_filter(by_week[seen], (_USE_WEEKS, 1), mode="mirror") > 0
    busy = np.flatnonzero(in_use.any(axis=1))
    if not len(busy):
        return np.ones(len(present), dtype=np.bool_)
    last_busy = np.maximum(np.searchsorted(busy, np.arange(len(in_use)), side="right") - 1, 0)
    return in_use[busy[last_busy]].ravel()[: len(present)]


def open_days(present: Bools, zero: Bools) -> Bools:
    """Mark the days in use whose weekday is not closed at the time. Small counts never close."""
    active = present & ~zero
    is_open = days_in_use(active)
    in_busy_weeks = is_open & present & (np.convolve(active, np.ones(WEEKLY), "same") > 0)
    if np.count_nonzero(zero & in_busy_weeks) > _FEW_ZEROS * np.count_nonzero(in_busy_weeks):
        return days_in_use(present)
    return is_open


def weekly_mean(values: Floats, in_use: Bools) -> Floats:
    """Return the mean of the days in use, in the seven days around each day."""
    week = np.ones(WEEKLY)
    sums, counts = (np.convolve(each, week, "valid") for each in (values * in_use, in_use))
    return np.pad(bridged(np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)), 3, "edge")


def rough_pattern(y: Floats, in_use: Bools) -> Floats:
    """Return each weekday's usual distance from the mean of its week, over half a year or so."""
    by_week = _by_week(y)
    filled = np.column_stack([bridged(weekday) for weekday in by_week.T]).ravel()[: len(y)]
    level = weekly_mean(np.nan_to_num(filled), in_use & ~np.isnan(filled))
    distances = np.column_stack([bridged(weekday) for weekday in _by_week(y - level).T])
    usual = median_filter(np.nan_to_num(distances), (_PATTERN_WEEKS, 1), mode="mirror")
    return uniform_filter1d(usual, _PATTERN_WEEKS, axis=0, mode="mirror").ravel()[: len(y)]


def gap_to_weekday(pattern: Floats, chosen: Bools) -> Floats:
    """Return how far a pattern lies above the one that the chosen weekday has at the time."""
    return pattern - bridged(np.where(chosen, pattern, np.nan))


def _by_week(values: Floats) -> Floats:
    """Lay the values out with a row for each week. The week before completes the last."""
    lacking = -len(values) % WEEKLY
    return np.append(values, values[-WEEKLY:][:lacking]).reshape(-1, WEEKLY)
