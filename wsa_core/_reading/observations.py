"""Dated values on their way to the grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wsa_core._arrays import Bools, Floats, Ints, to_date
from wsa_core._reading.table import Codes, in_threads


@dataclass(frozen=True)
class Observations:
    """One entry for each row of the table, or for each value once the columns are stacked."""

    series: Codes
    days: Codes
    values: Floats  # The last axis runs over the entries.
    rows: Codes  # In the table.
    where: Callable[[int], str]

    def take(self, chosen: Bools | Ints) -> "Observations":
        entries = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return self._rearranged(lambda array: array.take(entries, axis=-1))

    def _rearranged(self, rearrange: Callable[[NDArray[Any]], NDArray[Any]]) -> "Observations":
        arrays: list[NDArray[Any]] = [self.values, self.series, self.days, self.rows]
        values, series, days, rows = in_threads(rearrange, arrays)
        return Observations(series, days, values, rows, self.where)

    def cite(self, entry: int | np.integer) -> str:
        return f"{to_date(self.days[entry])} ({self.where(int(self.rows[entry]))})"

    def continues(self) -> Bools:
        """For each entry but the first, whether it is of the same series as the one before."""
        return self.series[1:] == self.series[:-1]

    def is_inside(self) -> Bools:
        """For each entry, whether it is neither the first nor the last of its series."""
        continues = self.continues()
        return np.append(False, continues) & np.append(continues, False)

    def starts(self) -> Ints:
        """Where each series begins."""
        return run_starts(self.continues())

    def gaps(self) -> Codes:
        """The days from each entry to the next, or 0 if that is of another series."""
        gaps = np.diff(self.days)
        gaps[~self.continues()] = 0
        return gaps

    def stacked(self) -> "Observations":
        """One entry for each value. A series' entries stay together and in order."""
        count = len(self.values)
        if count == 1:
            return replace(self, values=self.values[0])
        present = ~np.isnan(self.values)
        series = self.series * count + np.arange(count, dtype=np.int32)[:, None]
        days, rows = (np.broadcast_to(a, present.shape)[present] for a in (self.days, self.rows))
        return Observations(series[present], days, self.values[present], rows, self.where)

    def in_order(self) -> "Observations":
        """Sorted by series and date, and otherwise as in the file."""
        ordered = self
        if (self.series[1:] < self.series[:-1]).any():
            ordered = self._by_series()
        if (ordered.continues() & (ordered.days[1:] < ordered.days[:-1])).any():
            both = pl.Series((ordered.series.astype(np.int64) << 32) + ordered.days)
            order = both.to_frame("key").select(pl.arg_sort_by("key", maintain_order=True))
            ordered = ordered.take(order.to_series().to_numpy())
        return ordered

    def _by_series(self) -> "Observations":
        count = int(self.series.max()) + 1
        is_even = len(self.series) % count == 0
        if is_even and (self.series.reshape(-1, count) == np.arange(count, dtype=np.int32)).all():
            # Every week lists every series in turn, so there is only a matrix to transpose.
            return self._rearranged(
                lambda a: a.reshape(*a.shape[:-1], -1, count).swapaxes(-1, -2).reshape(a.shape)
            )
        # Sixteen-bit keys get a radix sort.
        keys = self.series.astype(np.uint16) if count <= 1 << 16 else self.series
        return self.take(np.argsort(keys, kind="stable"))


def run_starts(continues: Bools) -> Ints:
    return np.concatenate([[0], np.flatnonzero(~continues) + 1])
