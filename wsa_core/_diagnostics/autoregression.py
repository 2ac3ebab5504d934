"""The regression on a series' own past, which lets tests ignore its autocorrelation."""

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._timeline import DAILY, Timeline

# Each regressor is the mean of the lags after one edge, up to the next. A few such means follow
# noise around a slow trend, which would take dozens of single lags.
_WEEKLY_EDGES = (0, 1, 2, 4, 8, 16)
_DAILY_EDGES = (0, 1, 2, 3, 4, 5, 6, 7, 14, 28, 56, 112)
_OBSERVATIONS_PER_LAG = 32


class Autoregression:
    """The rows and the lags that a pattern of gaps allows."""

    def __init__(self, timeline: Timeline, present: Bools) -> None:
        edges = _DAILY_EDGES if timeline.step == DAILY else _WEEKLY_EDGES
        longest = max(1, int(present.sum()) // _OBSERVATIONS_PER_LAG)
        self._edges = [edge for edge in edges if edge <= longest]
        self.lags = len(self._edges) - 1
        # A gap repeats the value before it: interpolation would leak the future into the lags.
        first = int(present.argmax())
        self._source = np.maximum.accumulate(np.where(present, np.arange(len(present)), first))
        self._kept = np.flatnonzero((present & np.roll(present, 1))[first + self._edges[-1] :])
        self.rows = self._kept + first + self._edges[-1]
        self._source = self._source[first:]

    def variables(self, values: Floats) -> Floats:
        """Return a row for each mean of lags, then one for the series, at the dates in `rows`."""
        filled = values[self._source]
        filled -= filled[0]
        reach = self._edges[-1]
        length = len(filled)
        sums = np.zeros(length + 1)
        np.cumsum(filled, out=sums[1:])
        table = np.empty((self.lags + 1, length - reach))
        for row, near, far in zip(table, self._edges, self._edges[1:], strict=False):
            np.subtract(sums[reach - near : length - near], sums[reach - far : length - far], row)
            row /= far - near
        table[-1] = filled[reach:]
        return table if len(self._kept) == length - reach else table[:, self._kept]

    def white_moments(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """Return the expected cross products of `variables` for unit white noise.

        First comes their total, then the part of it that a wave of each frequency accounts for.
        """
        widths = np.diff(self._edges)
        turns = np.exp(2j * np.pi * np.outer(frequencies, np.arange(self._edges[-1]) + 1))
        means = np.add.reduceat(turns, self._edges[:-1], axis=1) / widths
        gains = np.column_stack([means, np.ones(len(frequencies))])
        total = len(self.rows) * np.diag(np.append(1 / widths, 1))
        return total, (gains[:, :, None] * gains[:, None, :].conj()).real

    def line(self) -> Floats:
        """Return a constant and a linear trend over `rows`, as columns."""
        time = (self.rows - self.rows.mean()) / len(self.rows)
        return np.column_stack([np.ones(len(time)), time])
