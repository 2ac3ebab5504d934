"""The way back from effects on the scale of estimation to those that are published.

The adjusted series keeps the observed totals, leaves a crisis its full size, and stays in bounds.
"""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.auto.crisis import Crisis, find_crises, seasonal_share
from wsa_core._methods.auto.levels import nearby_mean
from wsa_core._methods.auto.scales import usual_root
from wsa_core._methods.base import Decomposition, Problem
from wsa_core._numerics.bounds import Bounds, kept_within, log_excess

# A week counts in the totals with at most this multiple of the trend, lest a slip move them all.
_LARGEST = 10.0
_ROUNDS = 4
_RARE = 0.25  # the share of zeros


@dataclass(frozen=True)
class Ratios:
    """A function that turns projected log effects into log factors, as in the series' last week."""

    seasonal_mean: float
    calendar_mean: float
    share: float  # of the level, which is under 1 in a crisis
    crises: list[Crisis] = field(default_factory=list)

    def __call__(self, seasonal: Floats, calendar: Floats) -> tuple[Floats, Floats]:
        return _diluted(seasonal - self.seasonal_mean, calendar - self.calendar_mean, self.share)


@dataclass(frozen=True)
class Amounts:
    """A function that turns projected effects into amounts, as in the series' last week."""

    seasonal_mean: float
    root: float | None  # of the level, if the effects are on square roots
    unit: float

    def __call__(self, seasonal: Floats, calendar: Floats) -> tuple[Floats, Floats]:
        if self.root is not None:
            seasonal, calendar = _from_roots(seasonal, calendar, self.root)
        return self.unit * seasonal - self.seasonal_mean, self.unit * calendar


def as_ratios(
    parts: Decomposition, problem: Problem, bounds: Bounds, year_ahead: Floats | None
) -> tuple[Decomposition, Ratios]:
    """Restore a decomposition of the logs, and return it with the function for its projections.

    A series under two years old passes the seasonal effects of a `year_ahead`, to be centred on.
    """
    timeline, observed = problem.timeline, problem.observed
    level = np.exp(parts.trend)
    factors = np.exp(parts.seasonal + parts.calendar)
    usual = level * np.exp(parts.outlier) * factors
    filled = np.where(observed >= 0, observed, usual)
    crises = find_crises(np.where(filled > 0, filled, usual), factors, timeline)
    ceiling = _LARGEST * level * np.exp(np.maximum(parts.outlier, 0).clip(max=np.log(_LARGEST)))
    for start, stop, normal in crises:
        ceiling[start:stop] = normal
    counted = np.minimum(np.where(problem.design.usable, filled, usual), ceiling * factors)

    without_calendar = counted / np.exp(parts.calendar)
    calendar_mean = float(_log_ratio(without_calendar.sum(), counted.sum()))
    if year_ahead is None:
        adjusted = nearby_mean(without_calendar / np.exp(parts.seasonal), timeline)
        seasonal_mean = _log_ratio(adjusted, nearby_mean(without_calendar, timeline))
    else:
        seasonal_mean = np.full(timeline.length, np.log(np.exp(year_ahead).mean()))
    seasonal, calendar = parts.seasonal - seasonal_mean, parts.calendar - calendar_mean

    share = np.ones(timeline.length)
    for start, stop, normal in crises:
        centred = np.exp(seasonal + calendar)[start:stop]
        share[start:stop] = seasonal_share(filled[start:stop], centred, normal)
    if crises:
        seasonal, calendar = _diluted(seasonal, calendar, share)
    if bounds != (0, np.inf):
        adjusted = filled / np.exp(seasonal + calendar)
        kept = kept_within(filled, adjusted, nearby_mean(filled, timeline), bounds)
        moved = (kept != adjusted) & (kept > 0) & (adjusted > 0)
        seasonal[moved] += log_excess(adjusted[moved], kept[moved])
    trend = parts.trend + seasonal_mean + calendar_mean
    ratios = Ratios(float(seasonal_mean[-1]), calendar_mean, float(share[-1]), crises)
    return _revised(parts, trend, seasonal, calendar), ratios


def _log_ratio(adjusted: Floats, observed: Floats) -> Floats:
    """Return the log of the mean factor."""
    return np.log(np.maximum(observed, 1e-300) / np.maximum(adjusted, 1e-300))


def _diluted(seasonal: Floats, calendar: Floats, share: Floats | float) -> tuple[Floats, Floats]:
    """Return the log factors of a whole, of which only a share has the given ones."""
    seasonal_only = np.log1p(share * np.expm1(seasonal))
    both = np.log1p(share * np.expm1(seasonal + calendar))
    return seasonal_only, both - seasonal_only


def as_amounts(
    parts: Decomposition, problem: Problem, roots: bool, bounds: Bounds
) -> tuple[Decomposition, Amounts]:
    """Restore a decomposition of the values or their roots, with the function for projections."""
    timeline = problem.timeline
    root, unit = None, 1.0
    if roots:
        parts, root, unit = _squared(parts, problem)
    seasonal, calendar = parts.seasonal, parts.calendar
    usual = parts.trend + parts.outlier + seasonal + calendar
    filled = np.where(np.isnan(problem.observed), usual, problem.observed)
    level = nearby_mean(filled, timeline)
    centre = np.zeros(timeline.length)
    if roots and timeline.length > timeline.per_year:
        centre = nearby_mean(seasonal + calendar, timeline)
        whole_years = round(timeline.length // timeline.per_year * timeline.per_year)
        centre += np.mean((seasonal + calendar - centre)[-whole_years:])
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


def _squared(parts: Decomposition, problem: Problem) -> tuple[Decomposition, float, float]:
    """Return the components of the relative roots as amounts, and the last week's root and unit."""
    unit = usual_root(problem.y, problem.timeline)
    root = np.maximum(nearby_mean(parts.trend + parts.outlier, problem.timeline), 0)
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
            name: column if name == "turbulence" else column * slope
            for name, column in parts.extras.items()
        },
    )
    return _revised(scaled, unit * trend, size * seasonal, size * calendar), root[-1], size[-1]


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
    parts: Decomposition, trend: Floats, seasonal: Floats, calendar: Floats
) -> Decomposition:
    """Replace three components. The longest seasonal part, if any, keeps the parts' sum right."""
    extras = dict(parts.extras)
    if patterns := [name for name in extras if name.startswith("seasonal_")]:
        extras[patterns[-1]] = seasonal - sum(extras[name] for name in patterns[:-1])
    return dataclasses.replace(
        parts, trend=trend, seasonal=seasonal, calendar=calendar, extras=extras
    )
