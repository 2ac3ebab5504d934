"""Sines and cosines with their cross-products, looked up so that no series must compute them.

From 1901 to 2099 the calendar repeats every four years, and 28 years of weeks fall once on each day
of those four. So any weekly series is a slice of one table, whatever its start and weekday.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints, day_number
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._timeline import WEEKLY, Timeline

_CYCLE = 1461  # the days in four years, and the weeks in 28
_FIRST, _LAST = day_number("1901-01-01"), day_number("2099-12-31")


class Waves(NamedTuple):
    """The monthly and then the yearly `fourier_terms` of a timeline. The arrays are shared."""

    matrix: Floats
    year: Ints  # of each row, from 0
    # By year, its number of rows if it were whole, and its index in `grams`.
    sizes: Ints
    kinds: Ints
    source: tuple[Timeline, int, int]  # what its table was made from

    @classmethod
    def of(cls, timeline: Timeline, yearly: int, monthly: int) -> "Waves":
        """Return the waves of a timeline, as a slice of the 28-year table wherever that applies."""
        cover = Timeline(0, WEEKLY, _CYCLE * (2 + timeline.length // _CYCLE))
        periodic = timeline.first >= _FIRST and max(timeline.last, cover.last) <= _LAST
        if not (periodic and timeline.step == WEEKLY):
            return _table(timeline, yearly, monthly)[0]
        table = _table(cover, yearly, monthly)[0]
        # Row r falls on day 7r of the four years, so the first row comes from dividing by 7.
        start = timeline.first * pow(WEEKLY, -1, _CYCLE) % _CYCLE
        rows = slice(start, start + timeline.length)
        year = table.year[rows]
        years = slice(year[0], year[-1] + 1)
        sizes, kinds = table.sizes[years], table.kinds[years]
        return cls(table.matrix[rows], year - year[0], sizes, kinds, table.source)

    @property
    def grams(self) -> Floats:
        """Return the cross-products of the 14 kinds of whole year, by weekday and leap day."""
        return _table(*self.source)[1]

    def whole_years(self, rows: Ints) -> Bools:
        """Say of each year whether all its dates are among `rows`."""
        return np.bincount(self.year[rows], minlength=len(self.sizes)) == self.sizes

    def gram(self, rows: Ints) -> Floats:
        """Return the cross-products of the columns over some rows."""
        whole = self.whole_years(rows)
        rest = self.matrix[rows[~whole[self.year[rows]]]]
        gram = rest.T @ rest
        gram += _gram_of_years(self.source, self.kinds[whole].tobytes())
        return gram


@lru_cache(maxsize=40)  # a table for each model that the series of a panel may choose
def _table(timeline: Timeline, yearly: int, monthly: int) -> tuple[Waves, Floats]:
    matrix = np.hstack(
        [fourier_terms(timeline, "month", monthly), fourier_terms(timeline, "year", yearly)]
    )
    matrix.flags.writeable = False
    years, starts, year, sizes = np.unique(
        timeline.years, return_index=True, return_inverse=True, return_counts=True
    )
    new_years = (np.add.outer(years, [0, 1]) - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    layouts = np.column_stack([timeline.days[starts, None] - new_years.astype(np.int64), sizes])
    _, examples, kinds = np.unique(layouts, return_index=True, return_inverse=True, axis=0)
    blocks = [matrix[starts[index] :][: sizes[index]] for index in examples]
    grams = np.array([rows.T @ rows for rows in blocks])
    return Waves(matrix, year, sizes, kinds.ravel(), (timeline, yearly, monthly)), grams


@lru_cache(maxsize=64)
def _gram_of_years(source: tuple[Timeline, int, int], kinds: bytes) -> Floats:
    grams = _table(*source)[1]
    return np.tensordot(np.bincount(np.frombuffer(kinds, np.intp), None, len(grams)), grams, 1)
