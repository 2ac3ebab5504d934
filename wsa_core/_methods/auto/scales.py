"""The scale on which a pattern is estimated: logs, square roots or the values themselves."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wsa_core._arrays import Floats
from wsa_core._methods.auto.levels import nearby_mean
from wsa_core._methods.base import Decision
from wsa_core._timeline import DAILY, DAYS_PER_YEAR, WEEKLY, Timeline

Scale = Literal["log", "root", "plain"]

_MOST_YEARS = 0.6  # the share of years with a zero at which zeros are routine
# Ratios multiply the noise by a gain. Above the first they blow it up; below the second, damp it.
_BLOWN_UP, _DAMPED = 1.02, 0.97
_NARROW = 1.6  # the highest values over the lowest, but for 3% at either end
_TRIED_WEEKS = 300
_FALLEN = 0.75  # of the lowest values
_BLOCK_DAYS, _MONTHS = 63, 13
# Logs are given up if the noise grows with less than this power of the level, beyond doubt.
_LEAST_POWER, _DOUBT = 0.3, 3.0


class Verdict(NamedTuple):
    """A scale, with the reason for it in words for the user."""

    scale: Scale
    reason: str

    @property
    def transform(self) -> Decision:
        return Decision("transform", "log" if self.scale == "log" else "none", self.reason)


def judge(values: Floats, timeline: Timeline) -> Verdict:
    """Choose logs, unless the data speak against them.

    The year in progress counts only by a negative value or a collapse, neither of which a later
    week undoes. So the choice cannot flip back and forth.
    """
    if np.nanmin(values) < 0:
        return Verdict("plain", "the series has negative values")
    if timeline.step == DAILY and _opened_late(values):
        values = np.where(np.logical_or.accumulate(values > 0), values, np.nan)
    years = timeline.years
    past = values[years < years[-1]]
    if np.count_nonzero(~np.isnan(past)) < timeline.per_year:
        past = values
    if _zeros_are_routine(past, timeline):
        return Verdict("root", "zeros are routine, and no ratio can adjust a zero")
    if timeline.step == DAILY:
        gain = _weekday_gain(past)
        if gain < _DAMPED:
            return Verdict("log", "the week's pattern grows and shrinks with the level")
        if _has_collapsed(past, values[len(past) :]):
            return Verdict("log", "the level has collapsed, and amounts would not follow it")
        if gain > _BLOWN_UP:
            return Verdict("root", "ratios for the weekdays would leave more noise than amounts")
    gains = _noise_gains(past, timeline)
    if gains[0] > _BLOWN_UP and gains.min() > 1:
        return Verdict("root", "ratios would blow up the noise of the low season")
    if gains[0] > _DAMPED and _stays_in_a_band(past, values[len(past) :], timeline):
        return Verdict("plain", "the level hardly changes, so ratios would gain nothing")
    if _swings_ignore_level(past, timeline):
        return Verdict("plain", "the swings keep their size when the level changes")
    return Verdict("log", "no value is negative, and the swings may grow with the level")


def scale_for(values: Floats, timeline: Timeline, log: bool) -> Scale:
    """Return the scale that goes with a transform, which the user may have set."""
    if log:
        return "log"
    return "root" if judge(values, timeline).scale == "root" else "plain"


def on_scale(values: Floats, timeline: Timeline, scale: Scale) -> Floats:
    """Return the values on a scale of estimation.

    A value that has no log becomes a small one, which the search then takes for an outlier.
    """
    if scale == "plain":
        return values
    if scale == "root":
        return np.sqrt(np.maximum(values, 0)) / usual_root(values, timeline)
    positive = values[values > 0]
    return np.log(np.where(values <= 0, positive.min() / 2 if len(positive) else 1.0, values))


def usual_root(values: Floats, timeline: Timeline) -> Floats:
    """Return the slow level of the square roots, relative to which their pattern keeps its size."""
    roots = np.sqrt(np.maximum(np.nan_to_num(values), 0))
    known = 1.0 * ~np.isnan(values)
    overall = roots.sum() / known.sum() or 1.0
    # The overall mean has a little weight, to bridge long gaps and years of zeros.
    return nearby_mean(roots + 0.05 * overall, timeline) / nearby_mean(known + 0.05, timeline)


def _opened_late(values: Floats) -> bool:
    """Say whether the first days are zeros from before the business, and not a rare count's."""
    since = values[np.argmax(values > 0) :]
    return bool(len(since) < len(values) and 2 * np.count_nonzero(since > 0) > len(since))


def _zeros_are_routine(values: Floats, timeline: Timeline) -> bool:
    """Say whether most years have a zero, as with a small count or a closure but not a lockdown."""
    years_of_zeros = (np.flatnonzero(values == 0) / timeline.per_year).astype(int)
    if len(years_of_zeros) < 2:
        return False
    years = len(values) / timeline.per_year
    return len(np.unique(years_of_zeros)) >= max(_MOST_YEARS * years, min(years, 2))


def _noise_gains(values: Floats, timeline: Timeline) -> Floats:
    """Return by how much dividing by a rough yearly pattern would multiply the weekly changes.

    The first gain uses all years. The rest each leave one out, so that one crisis need not decide.
    """
    lag = WEEKLY // timeline.step
    levels = (values[lag:] + values[:-lag]) / 2
    changes = np.abs(values[lag:] - values[:-lag])
    known = ~np.isnan(changes)
    months = (timeline.days[lag : len(values)][known] * _MONTHS // DAYS_PER_YEAR).astype(int)
    if not changes[known].any():
        return np.ones(1)
    cells = months - months[0] // _MONTHS * _MONTHS
    size = (cells[-1] // _MONTHS + 1) * _MONTHS
    sums = [np.bincount(cells, summed, size) for summed in (None, levels[known], changes[known])]
    by_year = np.reshape(sums, (3, -1, _MONTHS))
    whole = by_year.sum(axis=1, keepdims=True)
    samples = np.concatenate([whole, whole - by_year], axis=1)
    counts, level, change = samples[:, samples[0].min(axis=1) >= 3 * lag]
    if not len(counts):
        return np.ones(1)
    level, change = np.maximum(level / counts, 1e-300), np.maximum(change / counts, 1e-300)
    return (change / level).mean(axis=1) * level.mean(axis=1) / change.mean(axis=1)


def _weekday_gain(values: Floats) -> float:
    """Return the daily changes that ratios would leave, over those that amounts would.

    Both take each weekday's pattern from the half year that ended a quarter earlier, so amounts
    lose where the level moves, and ratios where the low weekdays are noisy.
    """
    weeks = values[len(values) % WEEKLY :].reshape(-1, WEEKLY)[-_TRIED_WEEKS:]
    weeks = np.where(weeks > 0, weeks, np.nan)  # Zeros have a rule of their own.
    weeks = weeks[:, np.isnan(weeks).mean(axis=0) < 0.5]
    if len(weeks) < 52 or weeks.shape[1] < 2:
        return 1.0
    sums, counts = (
        sliding_window_view(each, 26, axis=0).sum(axis=2)[:-13]
        for each in (np.nan_to_num(weeks), ~np.isnan(weeks))
    )
    usual = sums / np.where(counts, counts, np.nan)
    level, later = usual.mean(axis=1, keepdims=True), weeks[-len(usual) :]
    by_ratios = later * level / usual
    changes = np.abs(np.diff([by_ratios.ravel(), (later - usual + level).ravel()]))
    changes = changes[:, ~np.isnan(changes).any(axis=0)]
    # The largest changes are mostly those of holidays, which say nothing of the week.
    left = np.sort(changes)[:, : int(0.85 * changes.shape[1])].sum(axis=1)
    return left[0] / left[1] if left[1] else 1.0


def _has_collapsed(past: Floats, since: Floats) -> bool:
    """Say whether four weeks of days `since` the `past` years are far below any four of those."""
    month = np.ones(4 * WEEKLY)
    if len(since) < len(month):
        return False

    def lowest_mean(days: Floats) -> float:
        sums, counts = (
            np.convolve(each, month, "valid") for each in (np.nan_to_num(days), ~np.isnan(days))
        )
        return (sums / np.maximum(counts, 1)).min(where=2 * counts > len(month), initial=np.inf)

    return bool(lowest_mean(since) < _FALLEN * lowest_mean(past) < np.inf)


def _stays_in_a_band(past: Floats, since: Floats, timeline: Timeline) -> bool:
    """Say whether the `past` years span a narrow band, with no month far below it `since`."""
    known = np.sort(past[~np.isnan(past)])
    if len(known) < 3 * timeline.per_year:
        return False
    tail = int(0.03 * len(known))
    low, high = known[tail], known[-1 - tail]
    month = np.ones(4 * WEEKLY // timeline.step)
    fallen = len(since) and np.convolve(since < _FALLEN * low, month).max() == len(month)
    return bool(high < _NARROW * low and not fallen)


def _swings_ignore_level(values: Floats, timeline: Timeline) -> bool:
    """Say whether the noise clearly ignores the level, unless the yearly swing grows with it."""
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
    """Return the mean of each nine weeks, and their typical distance from the weeks beside them."""
    size, lag = _BLOCK_DAYS // timeline.step, WEEKLY // timeline.step
    middle = values[lag:-lag]
    bends = np.abs(middle - (values[: -2 * lag] + values[2 * lag :]) / 2)
    known = ~np.isnan(bends)
    count = np.count_nonzero(known) // size * size
    levels = middle[known][:count].reshape(-1, size).mean(axis=1)
    noises = np.sort(bends[known][:count].reshape(-1, size))[:, size // 2]
    positive = (levels > 0) & (noises > 0)
    return levels[positive], noises[positive]


def _power_law(levels: Floats, sizes: Floats) -> tuple[float, float]:
    """Return the power of the level that sizes grow with, and its standard error."""
    x, y = (np.log(np.maximum(each, 1e-300)) for each in (levels, sizes))
    x, y = x - x.mean(), y - y.mean()
    spread = max(x @ x, 1e-12)
    power = x @ y / spread
    return power, np.sqrt(((y - power * x) ** 2).sum() / (len(x) - 2) / spread)
