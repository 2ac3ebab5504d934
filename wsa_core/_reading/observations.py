"""Dated values on their way to the grid."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats, Ints, to_date
from wsa_core._reading.table import Codes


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
        arrays = self.series, self.days, self.values, self.rows
        with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
            series, days, values, rows = pool.map(lambda a: a.take(entries, axis=-1), arrays)
        return Observations(series, days, values, rows, self.where)

    def cite(self, entry: int | np.integer) -> str:
        return f"{to_date(self.days[entry])} ({self.where(int(self.rows[entry]))})"

    def continues(self) -> Bools:
        """For each entry but the first, whether it is of the same series as the one before."""
        return self.series[1:] == self.series[:-1]

    def starts(self) -> Ints:
        """Where each series begins."""
        return run_starts(self.continues())

    def in_order(self) -> "Observations":
        """Sorted by series and date, and otherwise as in the file."""
        ordered = self
        if (self.series[1:] < self.series[:-1]).any():
            # Sixteen-bit keys get a radix sort, and most files need no more than this one pass.
            keys = self.series.astype(np.uint16) if self.series.max() < 1 << 16 else self.series
            ordered = self.take(np.argsort(keys, kind="stable"))
        if (ordered.continues() & (ordered.days[1:] < ordered.days[:-1])).any():
            both = pl.Series((ordered.series.astype(np.int64) << 32) + ordered.days)
            order = both.to_frame("key").select(pl.arg_sort_by("key", maintain_order=True))
            ordered = ordered.take(order.to_series().to_numpy())
        return ordered


def run_starts(continues: Bools) -> Ints:
    return np.concatenate([[0], np.flatnonzero(~continues) + 1])


def weekday_of(days: Codes) -> Codes:
    """Monday is 0."""
    return (days + 3) % 7
