"""The scale on which a pattern is estimated: logs, square roots or the values themselves."""

from typing import Literal

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.base import Decision
from wsa_core._timeline import WEEKLY, Timeline

Scale = Literal["log", "root", "plain"]

_MANY_ZEROS = 0.1
_BLOCK_DAYS = 63
# Logs are given up if the noise grows with less than this power of the level, beyond doubt.
_LEAST_POWER, _DOUBT = 0.3, 3.0
_OFFSET_SHARE = 1.0


def choose_transform(values: Floats, timeline: Timeline) -> Decision:
    """Logs, unless the data speak clearly against them.

    But for a negative value, only years that have ended count, so that the choice cannot flip from
    one week to the next.
    """
    if np.nanmin(values) < 0:
        return Decision("transform", "none", "the series has negative values")
    ended = timeline.years < timeline.years[-1]
    if np.count_nonzero(~np.isnan(values[ended])) >= timeline.per_year:
        values = values[ended]
    if has_many_zeros(values) or _closes_regularly(values, timeline):
        return Decision("transform", "none", "zeros are common, and no ratio can adjust a zero")
    if _swings_ignore_level(values, timeline):
        return Decision("transform", "none", "the swings keep their size when the level changes")
    return Decision(
        "transform", "log", "no value is negative, and the swings may grow with the level"
    )


def has_many_zeros(values: Floats) -> bool:
    return bool(np.sum(values == 0) > _MANY_ZEROS * np.sum(~np.isnan(values)))


def _closes_regularly(values: Floats, timeline: Timeline) -> bool:
    """Whether the series drops from its usual level straight to zero in most years."""
    drops = np.flatnonzero((values[1:] == 0) & (values[:-1] > 0.5 * np.nanmedian(values)))
    if len(drops) < max(2, 0.6 * len(values) / timeline.per_year):
        return False
    return bool(np.nanquantile(values[values > 0], 0.05) > 0.25 * np.nanmedian(values))


def _swings_ignore_level(values: Floats, timeline: Timeline) -> bool:
    levels, noises = _noise_by_level(values, timeline)
    if len(levels) < 10:
        return False
    power, error = _power_law(levels, noises)
    if power + _DOUBT * error >= _LEAST_POWER:
        return False
    # The noise does not grow, but the yearly swing still may.
    year = round(timeline.per_year)
    years = values[: len(values) // year * year].reshape(-1, year)
    years = years[np.isnan(years).mean(axis=1) < 0.2]
    if len(years) < 4:
        return True
    changes = np.nanmean(np.abs(years[:, year // 6 :] - years[:, : -(year // 6)]), axis=1)
    power, error = _power_law(np.nanmean(years, axis=1), changes)
    return not power - error > 0.5


def _noise_by_level(values: Floats, timeline: Timeline) -> tuple[Floats, Floats]:
    """The mean of each nine weeks, and their standard deviation about the weeks beside them."""
    size, lag = _BLOCK_DAYS // timeline.step, WEEKLY // timeline.step
    middle = values[lag:-lag]
    bends = np.abs(middle - (values[: -2 * lag] + values[2 * lag :]) / 2)
    count = len(bends) // size * size
    levels = middle[:count].reshape(-1, size).mean(axis=1)
    noises = 1.2 * np.median(bends[:count].reshape(-1, size), axis=1)
    known = (levels > 0) & (noises > 0)
    return levels[known], noises[known]


def _power_law(levels: Floats, sizes: Floats) -> tuple[float, float]:
    """The power of the level that sizes grow with, and its standard error."""
    x, y = (np.log(np.maximum(each, 1e-300)) for each in (levels, sizes))
    x, y = x - x.mean(), y - y.mean()
    spread = max(x @ x, 1e-12)
    power = x @ y / spread
    return power, np.sqrt(((y - power * x) ** 2).sum() / (len(x) - 2) / spread)


def choose_scale(values: Floats, log: bool) -> Scale:
    if log:
        return "log"
    return "root" if np.nanmin(values) >= 0 and has_many_zeros(values) else "plain"


def choose_offset(values: Floats, timeline: Timeline) -> float:
    """What to add before taking logs: the variance of counting noise, per unit counted.

    Factors estimated so do not blow up the noise of a season with next to no cases.
    """
    levels, noises = _noise_by_level(values, timeline)
    offset = 0.0
    if len(levels) >= 8:
        order = np.argsort(levels)
        low, high = order[: len(order) // 4], order[len(order) // 2 :]
        if levels[high].mean() > 3 * levels[low].mean():
            proportional = np.median(noises[high] / levels[high]) ** 2 * levels[low]
            offset = float(np.mean(noises[low] ** 2 / levels[low] - proportional))
            offset = _OFFSET_SHARE * min(offset, levels[low].mean())
    return float(f"{max(offset, 0.0):.2g}")


def on_scale(values: Floats, scale: Scale, offset: float = 0.0) -> Floats:
    """A value that has no log becomes a small one, which the search then takes for an outlier."""
    if scale == "plain":
        return values
    if scale == "root":
        return np.sqrt(np.maximum(values, 0))
    shifted = values + offset
    positive = shifted[shifted > 0]
    return np.log(np.where(shifted <= 0, positive.min() / 2 if len(positive) else 1.0, shifted))
