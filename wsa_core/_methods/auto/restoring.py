"""The way back from effects on the scale of estimation to those that are published.

The adjusted series keeps the observed totals, leaves a crisis its full size, and stays in bounds.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.auto.crisis import Crisis
from wsa_core._methods.auto.damping import StatedCrises, find_ceilings
from wsa_core._methods.auto.levels import nearby_mean
from wsa_core._methods.auto.scales import usual_root
from wsa_core._methods.base import DAMPING, TURBULENCE, Decomposition, Problem
from wsa_core._methods.named_effects import REST_OF_CALENDAR, NamedEffects, Span, added_up
from wsa_core._numerics.bounds import Bounds, kept_within, log_excess
from wsa_core._timeline import DAILY, Timeline

# A week counts in the totals with at most this multiple of its level, lest a slip move them all.
# An outlier raises that level by at most as much again.
_LARGEST = 10.0
_ROUNDS = 4
_LOCAL_DAYS, _SPIKE_DAYS = 91, 29  # the spans of a mean, and of the median that clears it of spikes
_RARE = 0.25  # the share of zeros
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Ratios:
    """A function that centres projected log effects as in the series' last week.

    They are the full factors, even if the series ends in a crisis: that may be over next week.
    """

    seasonal_mean: float
    calendar_mean: float
    crises: list[Crisis]
    limited: Bools  # the weeks outside the crises in which the full factor would invent a figure

    def __call__(self, seasonal: Floats, calendar: Floats) -> tuple[Floats, Floats]:
        return seasonal - self.seasonal_mean, calendar - self.calendar_mean

    def named_effects(self, estimated: NamedEffects, span: Span) -> NamedEffects:
        """Centre the calendar's terms. The longest pattern is left to take up its own centring."""
        centring = {REST_OF_CALENDAR: np.full(span.timeline.length, -self.calendar_mean)}
        return estimated._replace(calendar=added_up(estimated.calendar, centring))


@dataclass(frozen=True)
class Amounts:
    """A function that turns projected effects into amounts, as in the series' last week.

    Attributes
    ----------
    roots, units
        If the effects are on square roots: each week's root of the level, and what its square is
        multiplied by to give an amount.
    """

    seasonal_mean: float
    roots: Floats | None
    units: Floats

    def __call__(self, seasonal: Floats, calendar: Floats) -> tuple[Floats, Floats]:
        if self.roots is not None:
            seasonal, calendar = _from_roots(seasonal, calendar, self.roots[-1])
        return self.units[-1] * seasonal - self.seasonal_mean, self.units[-1] * calendar

    @property
    def slope(self) -> float:
        """Return the amount that a small effect of 1 comes to at the last week's level."""
        return 1.0 if self.roots is None else float(2 * self.roots[-1] * self.units[-1])

    def named_effects(self, estimated: NamedEffects, span: Span) -> NamedEffects:
        """Share each week's seasonal and calendar amount among the terms, by their size."""
        if self.roots is None:
            return estimated
        roots, units = span.continued(self.roots), span.continued(self.units)
        totals = [sum(effects.values(), np.zeros(len(roots))) for effects in estimated]
        amounts = _from_roots(totals[0], totals[1], roots)
        shared = []
        for effects, total, amount in zip(estimated, totals, amounts, strict=True):
            slope = np.divide(amount, total, out=2 * roots, where=np.abs(total) > _ROUNDING)
            shared.append({name: units * slope * effect for name, effect in effects.items()})
        return NamedEffects(*shared)


def as_ratios(
    parts: Decomposition,
    problem: Problem,
    in_use: Bools,
    bounds: Bounds,
    crises: StatedCrises,
    year_ahead: Floats | None,
) -> tuple[Decomposition, Ratios]:
    """Restore a decomposition of the logs, and return it with the function for its projections.

    The totals are kept over the days `in_use`. A series under two years old passes the seasonal
    effects of a `year_ahead`, to be centred on.
    """
    timeline, observed = problem.timeline, problem.observed
    level = np.exp(parts.trend)
    factors = np.exp(parts.seasonal + parts.calendar)
    usual = level * np.exp(parts.outlier) * factors
    filled = np.where(observed >= 0, observed, usual)
    ceilings = find_ceilings(observed, factors, timeline, problem.breaks, crises)
    largest = _LARGEST * level * np.exp(parts.outlier.clip(0, np.log(_LARGEST)))
    counted = np.where(problem.design.usable, filled, usual * in_use)
    counted = np.minimum(counted, np.minimum(largest, ceilings.levels) * factors)

    without_calendar = counted / np.exp(parts.calendar)
    calendar_mean = float(_log_ratio(without_calendar.sum(), counted.sum()))
    if year_ahead is None:
        adjusted = nearby_mean(without_calendar / np.exp(parts.seasonal), timeline)
        seasonal_mean = _log_ratio(adjusted, nearby_mean(without_calendar, timeline))
    else:
        seasonal_mean = np.full(timeline.length, np.log(np.exp(year_ahead).mean()))
    seasonal, calendar = parts.seasonal - seasonal_mean, parts.calendar - calendar_mean

    centred = ceilings._replace(levels=ceilings.levels * np.exp(seasonal_mean + calendar_mean))
    damped = centred.applied(filled, seasonal, calendar)
    damping = (damped.seasonal + damped.calendar) - (seasonal + calendar)
    seasonal, calendar = damped.seasonal, damped.calendar
    if bounds != (0, np.inf):
        adjusted = filled / np.exp(seasonal + calendar)
        kept = kept_within(filled, adjusted, nearby_mean(filled, timeline), bounds)
        moved = (kept != adjusted) & (kept > 0) & (adjusted > 0)
        seasonal[moved] += log_excess(adjusted[moved], kept[moved])
    trend = parts.trend + seasonal_mean + calendar_mean
    limited = (damped.share < 1) & (observed > 0)
    for start, stop, _ in ceilings.crises:
        limited[start:stop] = False
    ratios = Ratios(float(seasonal_mean[-1]), calendar_mean, ceilings.crises, limited)
    return _revised(parts, trend, seasonal, calendar, damping), ratios


def _log_ratio(adjusted: Floats, observed: Floats) -> Floats:
    """Return the log of the mean factor."""
    return np.log(np.maximum(observed, 1e-300) / np.maximum(adjusted, 1e-300))


def as_amounts(
    parts: Decomposition, problem: Problem, in_use: Bools, roots: bool, bounds: Bounds
) -> tuple[Decomposition, Amounts]:
    """Restore a decomposition of the values or their roots, with the function for projections."""
    timeline = problem.timeline
    centre, root, unit = np.zeros(timeline.length), None, np.ones(1)
    if roots:
        parts, root, unit = _squared(parts, problem)
        centre = _mean_amount(parts.seasonal + parts.calendar, unit * root**2, timeline, in_use)
    seasonal, calendar = parts.seasonal, parts.calendar
    usual = parts.trend + parts.outlier + seasonal + calendar
    filled = np.where(np.isnan(problem.observed), usual, problem.observed)
    level = nearby_mean(filled, timeline, in_use)
    # What a bound adds to some weeks is taken from all, which may bring others to the bound.
    unbounded = filled - (seasonal - centre) - calendar
    added = np.zeros(timeline.length)
    for done in range(_ROUNDS):
        adjusted = unbounded - added
        kept = kept_within(filled, adjusted, level, bounds)
        if done == _ROUNDS - 1 or (kept == adjusted).all():
            break
        added = nearby_mean(kept - adjusted, timeline)
        added += np.mean(kept - adjusted - added)  # that mean counts the first and last years less
    seasonal = np.where(kept == adjusted, seasonal - centre + added, filled - kept - calendar)
    amounts = Amounts(float(centre[-1]), root, unit)
    return _revised(parts, parts.trend + centre, seasonal, calendar), amounts


def _mean_amount(effects: Floats, level: Floats, timeline: Timeline, in_use: Bools) -> Floats:
    """Return the slow mean of amounts that were made from roots at a level. It takes a year."""
    if timeline.length <= timeline.per_year:
        return np.zeros(timeline.length)
    mean = nearby_mean(effects, timeline, in_use)
    if timeline.step == DAILY:  # Its amounts, and so their mean, keep up with the level.
        mean *= (level + 1e-300) / nearby_mean(level + 1e-300, timeline, in_use)
    whole_years = round(timeline.length // timeline.per_year * timeline.per_year)
    return mean + (effects - mean)[-whole_years:].mean(where=in_use[-whole_years:])


def _squared(parts: Decomposition, problem: Problem) -> tuple[Decomposition, Floats, Floats]:
    """Return the components of the relative roots as amounts, with the level's root and unit."""
    unit = usual_root(problem.y, problem.timeline)
    root = np.maximum(_level_of_amounts(parts.trend + parts.outlier, problem), 0)
    seasonal, calendar = _from_roots(parts.seasonal, parts.calendar, root)
    fitted = np.maximum(parts.trend + parts.outlier + parts.seasonal + parts.calendar, 0)
    # The mean of a square is the square of the mean plus the variance.
    variance = np.nanvar(np.sqrt(np.abs(problem.y)) / unit - fitted)
    trend = np.maximum(parts.trend, 0) ** 2 + variance
    unit = unit**2
    size = unit * _rare_count_size(problem.y / unit - trend, seasonal + calendar, problem.y)
    slope = unit * np.maximum(2 * (root + parts.seasonal + parts.calendar), root)
    stretch = unit * np.maximum(2 * root + 2 * parts.seasonal + parts.outlier, root)
    scaled = dataclasses.replace(
        parts,
        outlier=parts.outlier * stretch,
        outliers=[
            dataclasses.replace(outlier, effect=outlier.effect * float(stretch[outlier.position]))
            for outlier in parts.outliers
        ],
        extras={
            name: column if name == TURBULENCE else column * slope
            for name, column in parts.extras.items()
        }
        | _squared_patterns(parts, root, size),
    )
    return _revised(scaled, unit * trend, size * seasonal, size * calendar), root, size


def _level_of_amounts(level: Floats, problem: Problem) -> Floats:
    """Return the level of the roots at which their effects are turned into amounts.

    A yearly pattern takes that of several years, or else a mild epidemic would be left a wave. The
    week's pattern, which is the larger one in daily data, keeps up with the level within months.
    """
    if problem.timeline.step != DAILY:
        return nearby_mean(level, problem.timeline)
    return uniform_filter1d(median_filter(level, _SPIKE_DAYS, mode="mirror"), _LOCAL_DAYS)


def _squared_patterns(parts: Decomposition, root: Floats, size: Floats) -> dict[str, Floats]:
    """Return the parts of a split seasonal as amounts, each on top of the longer ones."""
    amounts, longer = {}, np.zeros(len(root))
    for name in reversed([name for name in parts.extras if name.startswith("seasonal_")]):
        amounts[name] = size * _from_roots(longer, parts.extras[name], root)[1]
        longer = longer + parts.extras[name]
    return amounts


def _rare_count_size(swings: Floats, effect: Floats, values: Floats) -> float:
    """Return the multiple of an effect that the swings show. A rare count's roots understate it."""
    known = ~np.isnan(values)
    if np.mean(values[known] == 0) < _RARE or not effect[known].any():
        return 1.0
    centred = effect[known] - effect[known].mean()
    return float(np.clip(centred @ swings[known] / (centred @ centred), 1, 2))


def _from_roots(seasonal: Floats, calendar: Floats, root: Floats | float) -> tuple[Floats, Floats]:
    seasonal_only = np.maximum(root + seasonal, 0) ** 2 - root**2
    both = np.maximum(root + (seasonal + calendar), 0) ** 2 - root**2
    return seasonal_only, both - seasonal_only


def _revised(
    parts: Decomposition,
    trend: Floats,
    seasonal: Floats,
    calendar: Floats,
    damping: Floats | None = None,
) -> Decomposition:
    """Replace three components. The longest seasonal part, if any, keeps the parts' sum right."""
    extras = {**parts.extras, DAMPING: np.zeros(len(trend)) if damping is None else damping}
    if patterns := [name for name in extras if name.startswith("seasonal_")]:
        extras[patterns[-1]] = seasonal - sum(extras[name] for name in patterns[:-1])
    return dataclasses.replace(
        parts, trend=trend, seasonal=seasonal, calendar=calendar, extras=extras
    )
