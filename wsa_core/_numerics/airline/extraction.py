"""The exact conditional means of an airline model's components, and their standard errors.

With S the sum over a period, there are polynomials with a (1 - B)^2 + b S = 1. So the trend is
b S y, which is observed, plus a stationary rest, which is estimated from the differenced series
like any stationary signal. That serves the later half of a series; the model is the same in
reverse, which serves the earlier half. Neither step needs a matrix.
"""

from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._numerics.airline import schur
from wsa_core._numerics.airline.canonical import ComponentModels
from wsa_core._numerics.airline.gaps import GapFiller
from wsa_core._numerics.airline.model import DIFFERENCE, Process, seasonal_sum
from wsa_core._numerics.convolution import convolve, product
from wsa_core._numerics.regression import invert_lower

_GAPS_AT_A_TIME = 32


@dataclass(frozen=True, slots=True)
class ExtractedParts:
    """The estimates of the three components, or their error variances."""

    trend: Floats
    seasonal: Floats
    irregular: Floats


class Extractor:
    """An estimator of the components of series that span more than two periods."""

    def __init__(self, process: Process, models: ComponentModels) -> None:
        self.process, self.models = process, models
        sums = seasonal_sum(process.form.periods[0])
        tilt = -(np.arange(len(sums)) @ sums) / sums.sum() ** 2
        b = np.array([1 / sums.sum() - tilt, tilt])
        self._observed = np.convolve(b, sums)
        a = (1 - self._observed.cumsum()).cumsum()[:-2]
        second = product([DIFFERENCE, DIFFERENCE])
        noise = np.array([models.irregular])

        # The rest, and the fully differenced series, as filters of three independent sources.
        sources = (
            (a, sums, models.trend),
            (-b, second, models.seasonal),
            (-self._observed, np.convolve(second, sums), noise),
        )
        self._reach = 2 * len(sums) + 4
        self._rest_variance = sum(
            self._cross(to_rest, to_rest, spectrum)[self._reach] for to_rest, _, spectrum in sources
        )
        self._rest_cross = np.sum([self._cross(*source) for source in sources], axis=0)
        self._noise_cross = self._cross(np.ones(1), sources[2][1], noise)

    def estimates(self, rows: Floats) -> ExtractedParts:
        """Return the components of each row. No row may have gaps."""
        length = rows.shape[1]
        half, later = length // 2, length - length // 2
        solved = self.process.solve(rows)
        cross = self._by_lag(self._rest_cross, length)

        def later_trend(y: Floats, weights: Floats) -> Floats:
            observed = convolve(y, self._observed)[half:length]
            return observed + convolve(cross, weights)[len(weights) - 1 :][:later]

        trend, irregular = np.empty_like(rows), np.empty_like(rows)
        for index, (y, weights) in enumerate(zip(rows, solved, strict=True)):
            trend[index, :later] = later_trend(y[::-1], weights[::-1])[::-1]
            trend[index, half:] = later_trend(y, weights)
            irregular[index] = np.convolve(weights, self.process.form.differencing[::-1])
        irregular *= self.models.irregular
        return ExtractedParts(trend, rows - trend - irregular, irregular)

    def error_variances(self, length: int, gaps: Ints) -> ExtractedParts:
        """Return each part's error variance over the innovations', taking theta as known."""
        white = self.process.whiten(np.empty((0, length - self.process.form.lost)))
        noise = self.models.irregular

        def unexplained(variance: float, cross: Floats) -> Floats:
            by_lag = self._by_lag(cross, length)
            later = variance - schur.explained_variances(by_lag, white.variances, white.reflections)
            return np.concatenate([later[::-1][: length // 2], later])

        trend = unexplained(self._rest_variance, self._rest_cross)
        # The seasonal is wrong by as much as the trend and the irregular together.
        seasonal = unexplained(
            self._rest_variance + noise * (1 - 2 * self._observed[0]),
            self._rest_cross + self._noise_cross,
        )
        irregular = unexplained(noise, self._noise_cross)

        # Errors in the filled values pass through the same filters, and add independently.
        factor = GapFiller(self.process, gaps, length).factor if len(gaps) else np.eye(0)
        shocks = invert_lower(factor)
        for first in range(0, len(gaps), _GAPS_AT_A_TIME):
            batch = shocks[first : first + _GAPS_AT_A_TIME]
            rows = np.zeros((len(batch), length))
            rows[:, gaps] = batch
            passed = self.estimates(rows)
            trend += (passed.trend**2).sum(axis=0)
            seasonal += (passed.seasonal**2).sum(axis=0)
            irregular += (passed.irregular**2).sum(axis=0)
        return ExtractedParts(*(np.maximum(part, 0) for part in (trend, seasonal, irregular)))

    def _cross(self, first: Floats, second: Floats, spectrum: Floats) -> Floats:
        """Return the covariances of two filters of one source, at lags from -reach to reach."""
        terms = product([first, spectrum, second[::-1]])
        before = self._reach - (len(spectrum) // 2 + len(second) - 1)
        return np.pad(terms, (before, 2 * self._reach + 1 - before - len(terms)))

    def _by_lag(self, cross: Floats, length: int) -> Floats:
        """Return covariances with the stationary series, at every lag the later half has to it."""
        from scipy.signal import lfilter

        room = np.pad(cross, length)
        spread = lfilter([1.0], self.process.ar, room[::-1])[::-1].copy()
        zero = length + self._reach
        return spread[zero + length // 2 - length + 1 : zero + length - self.process.form.lost]
