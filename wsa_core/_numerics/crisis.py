"""A quick test for a shock like that of 2020, for methods that cannot cope with one."""

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.compiled import compiled

_MONTHS = 13  # of four weeks, in a year
_FEWEST_YEARS = 3
_ROUNDING = 1e-10  # relative to the series
# How many times the largest move of a usual year, and of the year or so before it, a crisis is.
_OVER_USUAL, _OVER_RECENT = 4.0, 3.0


def crisis_start(y: Floats) -> int | None:
    """Return about where a weekly series makes a lasting move far beyond its usual ones, or None.

    A move is a change over eight weeks, less that of a year before. A lone spike does not count,
    nor does a move into or out of a gap, which is NaN.

    >>> y = np.sin(np.arange(520) / 8.3) + np.random.default_rng(0).normal(0, 0.1, 520)
    >>> crisis_start(y) is None
    True
    >>> y[300:340] += 20
    >>> crisis_start(y)
    300
    """
    skipped = len(y) % 4  # so that the latest weeks are seen
    raw, moves, largest = _moves(y[skipped:].copy())
    yearly = sorted(size for size in largest.tolist() if size)
    if len(yearly) < _FEWEST_YEARS:
        return None
    # A crisis can fill three of the years, which in a short series would reach the median.
    usual = yearly[max(min(len(yearly) // 2, len(yearly) - 4), 0)]
    large = np.flatnonzero(moves > _OVER_USUAL * usual).tolist()
    for month in sorted(large, key=lambda month: -moves[month]):
        # In a series that grows, late moves dwarf early ones but not those of the year before.
        recent = moves[max(month - _MONTHS - 4, 0) : max(month - 2, 0)]
        if moves[month] > _OVER_RECENT * recent.max(initial=0):
            # A move compares two years; the crisis is in the one that is further from the rest.
            same_month = raw[month % _MONTHS :: _MONTHS]
            oddness = np.abs(raw[[month, month + _MONTHS]] - np.nanmedian(same_month))
            odd_month = month + _MONTHS if oddness[1] > oddness[0] else month
            return int(skipped + 4 * (odd_month + 2))
    return None


@compiled
def _moves(y: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each month's change and size of move, and each year's largest move beyond rounding."""
    levels, floor = np.empty(len(y) // 4), 0.0
    for month in range(len(levels)):
        a, b, c, d = y[4 * month], y[4 * month + 1], y[4 * month + 2], y[4 * month + 3]
        # Twice the median of the four weeks.
        level = max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))
        levels[month] = np.nan if np.isnan(a + b + c + d) else level
        floor = np.fmax(floor, _ROUNDING * abs(levels[month]))
    raw = levels[2:] - levels[:-2]
    moves = np.zeros(max(len(raw) - _MONTHS, 0))
    largest = np.zeros(len(moves) // _MONTHS)
    for month in range(len(moves)):
        moves[month] = size = np.fmax(abs(raw[month + _MONTHS] - raw[month]), 0.0)
        year = (len(moves) - 1 - month) // _MONTHS
        if year < len(largest) and size > floor:
            largest[year] = max(largest[year], size)
    return raw, moves, largest
