"""A quick test for a shock like that of 2020, for methods that cannot cope with one."""

import numpy as np

from wsa_core._arrays import Floats

_MONTHS = 13  # of four weeks, in a year
_FEWEST_YEARS = 3
_ROUNDING = 1e-10  # relative to the series
# How many times the largest move of a usual year, and of the year or so before it, a crisis is.
_OVER_USUAL, _OVER_RECENT = 4.0, 3.0


def crisis_start(y: Floats) -> int | None:
    """About where a weekly series makes a lasting move far beyond its usual ones, if it does.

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
    a, b, c, d = y[skipped:].reshape(-1, 4).T
    # Twice the median of each four weeks.
    levels = np.maximum(np.minimum(a, b), np.minimum(c, d))
    levels += np.minimum(np.maximum(a, b), np.maximum(c, d))
    raw = levels[2:] - levels[:-2]
    moves = np.fmax(np.abs(raw[_MONTHS:] - raw[:-_MONTHS]), 0)
    yearly = moves[len(moves) % _MONTHS :].reshape(-1, _MONTHS).max(axis=1)
    yearly = np.sort(yearly[yearly > _ROUNDING * np.fmax.reduce(np.abs(levels))])
    if len(yearly) < _FEWEST_YEARS:
        return None
    # A crisis can fill three of the years, which in a short series would reach the median.
    usual = yearly[max(min(len(yearly) // 2, len(yearly) - 4), 0)]
    large = np.flatnonzero(moves > _OVER_USUAL * usual).tolist()
    for month in sorted(large, key=lambda month: -moves[month]):
        # In a series that grows, late moves dwarf early ones but not those of the year before.
        recent = moves[max(month - _MONTHS - 4, 0) : max(month - 2, 0)]
        if moves[month] > _OVER_RECENT * recent.max(initial=0):
            # Of the two years that were compared, the one that is further from the other years.
            same_month = raw[month % _MONTHS :: _MONTHS]
            oddness = np.abs(raw[[month, month + _MONTHS]] - np.nanmedian(same_month))
            later = oddness[1] > oddness[0]
            return int(skipped + 4 * (month + _MONTHS * later + 2))
    return None
