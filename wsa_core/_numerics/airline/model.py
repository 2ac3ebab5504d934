"""The polynomials of a fractional airline model, and what its covariance matrix does to a series.

Polynomials are coefficients in rising powers of the lag B. Several series are rows of an array.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.airline import schur
from wsa_core._numerics.convolution import product

DIFFERENCE = np.array([1.0, -1.0])
# Entries of the Cholesky factor that are stored at a time; they fit the processor's cache.
_BLOCK = 2**15
# With one period, floats will do while the spectrum stays this large beside the generators.
_SHALLOW = 1e-7


def seasonal_sum(period: float) -> Floats:
    """Return (1 - B^period) / (1 - B), where a fractional lag lies between its two neighbours.

    >>> seasonal_sum(3.25).tolist()
    [1.0, 1.0, 1.0, 0.25]
    """
    return np.minimum(period - np.arange(np.ceil(period)), 1.0)


def lag_factor(period: float, theta: float) -> Floats:
    """Return the polynomial 1 - theta B^period."""
    whole, part = int(period), period % 1
    factor = np.zeros(whole + 2)
    factor[0], factor[whole], factor[whole + 1] = 1, -theta * (1 - part), -theta * part
    return factor if part else factor[:-1]


@dataclass(frozen=True)
class Airline:
    """The form of a model. Its parameters, theta, are one for lag 1 and one for each period."""

    periods: tuple[float, ...]
    differences: int  # every factor 1 - B, those within the seasonal differences too
    ar: bool = False  # whether the factor at lag 1 is autoregressive

    @classmethod
    def of(cls, periods: Iterable[float]) -> "Airline":
        """Return the usual form: one plain difference, and a seasonal one for each period."""
        periods = tuple(periods)
        return cls(periods, len(periods) + 1)

    @cached_property
    def differencing(self) -> Floats:
        """Return the product of the factors 1 - B and the sums over whole periods."""
        sums = [seasonal_sum(period) for period in self.periods if not period % 1]
        return product([DIFFERENCE] * self.differences + sums)

    @cached_property
    def stationary(self) -> Floats:
        """Return the product of the sums over fractional periods.

        Its roots lie just outside the unit circle.
        """
        return product(seasonal_sum(period) for period in self.periods if period % 1)

    @property
    def lost(self) -> int:
        """Return the number of observations that differencing takes."""
        return len(self.differencing) - 1

    @property
    def start(self) -> Floats:
        """Return the theta from which estimation begins."""
        return np.array([0.2 if self.ar else 0.8] + [0.8] * len(self.periods))

    def reduced(self, rows: Floats) -> Floats:
        """Difference and sum each row, which is the part of whitening that is free of theta."""
        result = np.empty((len(rows), rows.shape[1] - self.lost))
        for row, target in zip(rows, result, strict=True):
            differenced = np.convolve(row, self.differencing, "valid")
            target[:] = np.convolve(differenced, self.stationary)[: len(target)]
        return result


@dataclass(frozen=True, slots=True)
class Whitened:
    """Series as uncorrelated innovations of unit variance, and the by-products."""

    rows: Floats
    variances: Floats  # of the innovations before scaling
    reflections: Floats  # partial autocorrelations from lag 1 on
    pending: Floats  # the expected moving-average side of the model after each row's end

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.variances).sum())


class Process:
    """An airline model with values for theta, and innovations of unit variance."""

    def __init__(self, form: Airline, theta: Floats) -> None:
        self.form, self.theta = form, theta
        factors = [lag_factor(*pair) for pair in zip((1, *form.periods), theta, strict=True)]
        self.ar = np.convolve(form.stationary, factors.pop(0)) if form.ar else form.stationary
        self.ma = product(factors)
        self._size = max(len(self.ar), len(self.ma))
        padded = np.zeros((2, self._size))
        padded[0, : len(self.ar)], padded[1, : len(self.ma)] = self.ar, self.ma
        self._generators = np.zeros((2, 2, self._size))
        schur.start_generators(padded[0], padded[1], self._generators[0], self._generators[1])
        depth = math.prod(1 - abs(entry) for entry in theta.tolist()) ** 2 / (
            self._generators[0, 0, 0] * self._size
        )
        self._precise = len(form.periods) > 1 or bool(depth < _SHALLOW)

    def whiten(self, reduced: Floats) -> Whitened:
        """Return the innovations of series that have been through `Airline.reduced`."""
        length = reduced.shape[1]
        rows = self._padded(reduced)
        if self.form.ar:
            rows[:, 1:length] -= self.theta[0] * reduced[:, :-1]
        variances, reflections = np.empty(length), np.empty(length)
        u, v = self._generators.copy()
        for span, band in self._blocks(length):
            schur.advance(u, v, self._precise, band, variances[span], reflections[span])
            schur.substitute_forward(band, rows, span.start)
        rows[:, :length] /= np.sqrt(variances)
        return Whitened(rows[:, :length], variances, reflections, -rows[:, length:])

    def solve(self, rows: Floats) -> Floats:
        """Multiply each differenced series by the inverse of its covariance matrix."""
        white = self.whiten(self.form.reduced(rows))
        length = len(white.variances)
        solved = self._padded(white.rows * np.sqrt(white.variances))
        # The factor is too large to keep, so each block is made again from where it began.
        generators = self._generators.copy()
        beginnings = []
        unused = np.empty(length)
        for span, band in self._blocks(length):
            beginnings.append((span, band, generators.copy()))
            schur.advance(generators[0], generators[1], self._precise, band, unused, unused)
        for span, band, (u, v) in reversed(beginnings):
            schur.advance(u, v, self._precise, band, unused, unused)
            schur.substitute_backward(band, solved, span.start)
        return np.array([np.correlate(row, self.ar)[:length] for row in solved])

    def forecast(self, y: Floats, count: int) -> Floats:
        """Return the conditional means of the next values of a series that has no gaps."""
        if not count:
            return np.empty(0)
        from scipy.signal import lfilter, lfiltic

        pending = self.whiten(self.form.reduced(y[None])).pending[0, :count]
        drive = np.pad(pending, (0, count - len(pending)))
        left = np.convolve(self.form.differencing, self.ar)
        # The zero keeps lfilter recursive even where the left side is a constant.
        left = np.append(left, 0.0)
        return lfilter([1.0], left, drive, zi=lfiltic([1.0], left, y[::-1]))[0]

    def extended(self, y: Floats, before: int, after: int) -> Floats:
        """Return a series between `before` backcasts and `after` forecasts."""
        return np.concatenate([self.forecast(y[::-1], before)[::-1], y, self.forecast(y, after)])

    def _padded(self, rows: Floats) -> Floats:
        padded = np.zeros((len(rows), rows.shape[1] + self._size))
        padded[:, : rows.shape[1]] = rows
        return padded

    def _blocks(self, length: int) -> Iterator[tuple[slice, Floats]]:
        """Yield stretches of the series, each with space for its band. The space is shared."""
        step = min(max(_BLOCK // self._size, 128), 1024)
        space = np.empty((step, self._size))
        for start in range(0, length, step):
            yield slice(start, start + step), space[: length - start]
