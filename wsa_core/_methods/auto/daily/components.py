"""From the last regression of a daily series to its components and their standard errors."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.auto.daily.attribution import overruled_effects
from wsa_core._methods.auto.daily.background import Background
from wsa_core._methods.auto.daily.model import DailyModel, Reported
from wsa_core._methods.auto.daily.preparation import DailySeries
from wsa_core._methods.auto.daily.regression import Regression
from wsa_core._methods.auto.daily.terms import PEAK_BLOCKS, REGRESSORS
from wsa_core._methods.auto.daily.weekdays import weekly_mean
from wsa_core._methods.auto.overrules import Overrules
from wsa_core._methods.base import TURBULENCE, Decomposition, Outlier, Problem
from wsa_core._methods.robust.background import NOISE, TRANSIENT
from wsa_core._methods.robust.turbulence import TURBULENT
from wsa_core._numerics.regression import median
from wsa_core._timeline import WEEKLY

_MONTH, _HALF_YEAR = 28, 182


def decomposition(
    problem: Problem,
    series: DailySeries,
    peaks: Sequence[str],
    overrules: Overrules,
    regression: Regression,
    background: Background,
) -> Decomposition:
    """Return the components, with the week's pattern and the calendar centred."""
    scale, in_use, columns = series.scale, series.in_use, regression.columns
    coefficients = scale * regression.ridge.coefficients
    effects = overruled_effects(series.terms, series.days, peaks, columns, coefficients, overrules)
    if problem.log:
        week_mean = np.log(weekly_mean(np.exp(effects["week"]), in_use))
    else:
        week_mean = weekly_mean(effects["week"], in_use)
    calendar_mean = float(effects["calendar"][in_use].mean())
    patterns = {
        "seasonal_week": effects["week"] - week_mean + effects["week in season"],
        "seasonal_month": effects["month"],
    }
    if series.terms.yearly:
        patterns["seasonal_year"] = effects["year"]

    noise = background.calm[NOISE] + background.calm[TRANSIENT]
    turbulence = background.volatility + _MONTH * background.movement / noise / WEEKLY
    outliers, shapes = background.measure(regression.residual)
    smoothed = background.smooth_cleaned(regression.residual - shapes.sum(axis=1))
    passing = _passing_shifts(outliers, smoothed.level + shapes.sum(axis=1), turbulence, problem)
    level = series.origin + scale * (smoothed.level + shapes @ passing)
    model = DailyModel(
        series.terms,
        series.regressors,
        peaks,
        overrules,
        columns.groups,
        coefficients,
        week_mean,
        calendar_mean,
        _reported(problem, series, peaks, overrules, regression),
        scale * np.sqrt(background.calm),
        turbulence,
        series.closed_weekdays,
    )
    errors = _standard_errors(regression, smoothed.level_variances)
    return Decomposition(
        trend=level + week_mean + calendar_mean,
        seasonal=np.sum(list(patterns.values()), axis=0),
        calendar=effects["calendar"] - calendar_mean,
        outlier=scale * (shapes @ ~passing),
        outliers=[dataclasses.replace(each, effect=scale * each.effect) for each in outliers],
        model=model,
        extras=patterns
        | {name: scale * values for name, values in errors.items()}
        | {TURBULENCE: np.sqrt(turbulence)},
    )


def _passing_shifts(
    outliers: Sequence[Outlier], level: Floats, turbulence: Floats, problem: Problem
) -> Bools:
    """Mark the level shifts that belong to the trend, since the trend will undo them.

    Such a shift lies in a turbulent stretch, or does not set one half year apart from the next.
    """

    def passes(shift: Outlier) -> bool:
        at = shift.position
        if at < _MONTH or turbulence[at - _MONTH : at + _MONTH].mean() > TURBULENT:
            return True
        change = median(level[at : at + _HALF_YEAR]) - median(level[max(at - _HALF_YEAR, 0) : at])
        return change * shift.effect < shift.effect**2 / 2

    found_shifts = (each.kind == "LS" and each.position not in problem.breaks for each in outliers)
    marks = [found and passes(each) for found, each in zip(found_shifts, outliers, strict=True)]
    return np.array(marks, dtype=np.bool_)


def _standard_errors(regression: Regression, level_variances: Floats) -> dict[str, Floats]:
    """Return the standard errors by day, in the units of the regression.

    The trend takes up the part of the patterns' error that lasts for weeks, and the irregular the
    rest. Both have the error of the smoothed level too.
    """
    # Times white noise, these rows give the error of each day's seasonal and calendar effect.
    rows = regression.columns.matrix
    if rows.size:
        rows = blas.dtrmm(1.0, regression.ridge.inverse_factor, rows.T, lower=True).T
    squares = np.einsum("ij,ij->i", rows, rows)
    changes = squares[1:] + squares[:-1] - 2 * np.einsum("ij,ij->i", rows[1:], rows[:-1])
    fortnight = 2 * WEEKLY
    count = len(rows) // fortnight
    slow = rows[: count * fortnight].reshape(count, fortnight, -1 if rows.size else 0).mean(axis=1)
    middles = fortnight * (np.arange(count) + 0.5)
    lasting = np.interp(np.arange(len(rows)), middles, (slow**2).sum(axis=1))
    variances = {
        "adjusted_se": squares,
        "trend_se": level_variances + lasting,
        "irregular_se": level_variances + np.maximum(squares - lasting, 0),
        "change_se": np.append(changes[:1], changes),
    }
    return {name: np.sqrt(np.maximum(values, 0)) for name, values in variances.items()}


def _reported(
    problem: Problem,
    series: DailySeries,
    peaks: Sequence[str],
    overrules: Overrules,
    regression: Regression,
) -> Reported:
    """Return each regressor's coefficient, and the calendar's mean effect on each kind of day.

    A holiday counts only on working days, unless it always falls on a weekend.
    """
    columns, days = regression.columns, series.days
    calendar = {name for name, group in columns.groups.items() if group.part == "calendar"}
    calendar = (calendar - {REGRESSORS}).union(columns.groups.keys() & PEAK_BLOCKS)
    weights = {}
    named = series.terms.named_days(days, peaks) if calendar else {}
    for name, marks in named.items():
        seen = marks[days.inner] & series.usable
        on_weekdays = seen & ~days.weekend[days.inner]
        if seen.any() and not overrules.drops(name):
            weights[name] = columns.mean_row(on_weekdays if on_weekdays.any() else seen, calendar)
    if users := columns.groups.get(REGRESSORS):
        for column, kept in enumerate(users.kept, users.columns.start):
            name = problem.design.names[series.regressors.indices[kept]]
            alone = np.arange(columns.matrix.shape[1]) == column
            weights[name] = alone / series.regressors.ranges[kept]
    figures = np.reshape([regression.estimate(row) for row in weights.values()], (-1, 2))
    return Reported(list(weights), *(series.scale * figures.T))
