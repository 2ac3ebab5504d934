"""The three passes of X-11: B and C weigh the extreme values, and D gives the result."""

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.modes import without
from wsa_core._numerics.x11.extremes import extreme_weights, replace_extremes
from wsa_core._numerics.x11.seasonal import CycleFilter, SeasonalFilter, cycle_average, half_cycle
from wsa_core._numerics.x11.trend import TrendFilter


class Passes:
    """X-11 at one period, for series of one length that span more than two cycles."""

    def __init__(
        self,
        period: float,
        length: int,
        trend: TrendFilter,
        filters: tuple[SeasonalFilter, SeasonalFilter],
        limits: tuple[float, float],
        multiplicative: bool,
    ) -> None:
        self._period, self._cycle, self._half = period, int(period), half_cycle(period)
        self._trend, self._limits, self._multiplicative = trend, limits, multiplicative
        self._neutral = float(multiplicative)
        self._initial = CycleFilter(filters[0], period, length - 2 * self._half)
        self._final = CycleFilter(filters[1], period, length)

    def run(self, y: Floats) -> tuple[Floats, Floats]:
        """Return the seasonal and the trend, which are X-11's tables D10 and D12."""
        modified = y
        for replacing in (True, False):
            seasonal, trend = self._pass(modified, replacing)
            irregular = self._without(self._without(y, seasonal), trend)
            weights = extreme_weights(irregular - self._neutral, self._cycle, self._limits)
            tempered = self._neutral + weights * (irregular - self._neutral)
            modified = self._without(y, self._without(irregular, tempered))
        seasonal, _ = self._pass(modified, replacing=False)
        return seasonal, self._trend(self._without(modified, seasonal))

    def _pass(self, x: Floats, replacing: bool) -> tuple[Floats, Floats]:
        half, cycle = self._half, self._cycle
        detrended = self._without(x[half:-half], cycle_average(x, self._period))
        if replacing:
            # JDemetra+ starts its cycles half a period into the shortened series.
            detrended = self._replaced(detrended, self._initial, offset=half)
        inner = self._seasonal(detrended, self._initial)
        seasonal = np.concatenate([inner[cycle - half : cycle], inner, inner[-cycle:][:half]])
        trend = self._trend(self._without(x, seasonal))
        detrended = self._without(x, trend)
        if replacing:
            detrended = self._replaced(detrended, self._final, offset=0)
        return self._seasonal(detrended, self._final), trend

    def _seasonal(self, detrended: Floats, across: CycleFilter) -> Floats:
        rough = across(detrended)
        level = cycle_average(rough, self._period)
        edge = np.ones(self._half)
        return self._without(rough, np.concatenate([level[0] * edge, level, level[-1] * edge]))

    def _replaced(self, detrended: Floats, across: CycleFilter, offset: int) -> Floats:
        deviations = self._without(detrended, self._seasonal(detrended, across)) - self._neutral
        weights = extreme_weights(deviations, self._cycle, self._limits, offset)
        return replace_extremes(detrended, weights, self._cycle)

    def _without(self, x: Floats, part: Floats) -> Floats:
        return without(x, part, self._multiplicative)
