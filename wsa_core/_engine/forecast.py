"""Forecasts from the components of an adjustment and its projected effects."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats, as_days, runs
from wsa_core._calendar.columns import Column
from wsa_core._engine.closures import closures
from wsa_core._engine.components import Components, in_units
from wsa_core._engine.linearised import additive, is_flat, linearised
from wsa_core._engine.recent_shifts import Jump, chance_of_lasting, mixed_quantile
from wsa_core._errors import WsaError
from wsa_core._methods.base import DAMPING, TURBULENCE, Damped, Method, Outlier
from wsa_core._numerics.arima import Arima, auto_arima
from wsa_core._numerics.outliers import outlier_columns
from wsa_core._timeline import WEEKLY, Series, Timeline

# A pattern that moves is, in effect, an average of about this many years.
_YEARS_IN_PATTERN = 5
# Outliers of these recent years widen the interval, each by at most so many standard errors.
_OUTLIER_YEARS, _OUTLIER_CAP = 5, 10
_LASTING_RUN = 3
_MONTHS_CHECKED = 16
# A stretch with more turbulence than this is long from a quarter on, and over after another.
_CALM, _QUARTER = 2.0, 13


def forecast_frame(
    timeline: Timeline,
    components: Components,
    usable: Bools,
    log: bool,
    projected: pl.DataFrame,
    outliers: pl.DataFrame,
    *,
    country: str | None,
    columns: Sequence[Column],
    method: Method,
    choices: Mapping[str, Any],
    breaks: Sequence[int],
    level: float = 0.95,
) -> pl.DataFrame:
    """Forecast the dates of `projected`, as a frame of date, mean, lower and upper.

    `projected` and `outliers` are the frames of `Adjustment.project` and `Adjustment.outliers`;
    `method` fitted them, and made the `choices`. The holidays of `country`, and the regressors in
    `columns`, which run on through the forecast, show when a closure will recur. `breaks` are the
    positions of the level shifts that the user named.
    """
    if not (isinstance(level, Real) and 0 < level < 1):
        raise WsaError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    days = as_days(projected["date"])
    ahead = timeline.positions(days) - timeline.length
    steps = int(ahead.max()) + 1
    closed = closures(Series("", timeline, components["observed"]), days, country, columns)
    shocks = _shocks(timeline, outliers, log)
    history = linearised(components, "adjusted", log)
    history[closed.past] = np.nan
    means, variances = _carried_on(timeline, history, usable, shocks, components, steps)
    component = additive(components["outlier"], log)
    means += outliers_ahead(component, shocks, steps, method.transient_decay)
    effects = _effects(projected, means[ahead], timeline, components, log)
    centre, variances = means[ahead] + effects, variances[ahead]
    margin = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variances)
    lower, upper, mean = centre - margin, centre + margin, centre + (variances / 2 if log else 0)
    if TURBULENCE in components and (jump := _latest_jump(timeline, shocks, breaks)):
        adjusted = np.where(closed.past, np.nan, additive(components["adjusted"], log))
        chance = chance_of_lasting(jump, adjusted, timeline, steps)[ahead]
        lower, upper = (
            centre + mixed_quantile(np.sqrt(variances), jump.size, chance, probability)
            for probability in ((1 - level) / 2, (1 + level) / 2)
        )
        passing = 1 - chance
        mean += np.log1p(passing * np.expm1(-jump.size)) if log else -passing * jump.size
    figures = {
        "mean": in_units(mean, log),
        "lower": in_units(lower, log),
        "upper": in_units(upper, log),
    }
    bounds = method._bounds_of_choices(choices)
    for values in figures.values():
        values.clip(*bounds, out=values)
        values[closed.ahead], values[closed.unreported] = 0, np.nan
    return projected.select("date").hstack(pl.DataFrame(figures, nan_to_null=True))


def _carried_on(
    timeline: Timeline,
    history: Floats,
    usable: Bools,
    shocks: list[Outlier],
    components: Components,
    steps: int,
) -> tuple[Floats, Floats]:
    """Return the means and variances ahead of the adjusted series less its outliers."""
    past_turbulence = _past_turbulence(timeline, components, usable & ~np.isnan(history))
    learnt = np.where(usable & ~past_turbulence, history, np.nan)
    if is_flat(learnt):
        return np.full(steps, np.fmax.reduce(learnt)), np.zeros(steps)
    model = auto_arima(learnt)
    # Excluded weeks and a closing run of outliers teach the model nothing, but the forecast
    # starts from where they have taken the series.
    history = np.where(past_turbulence, np.nan, history)
    for shock in _closing_run(timeline, shocks):
        history[shock.position] += shock.effect
    means, variances = model.forecast(history, steps)
    lost = np.count_nonzero(past_turbulence[-round(_YEARS_IN_PATTERN * timeline.per_year) :])
    years = min(np.count_nonzero(usable) / timeline.per_year, _YEARS_IN_PATTERN)
    variances *= _pattern_inflation(years - lost / timeline.per_year)
    if past_turbulence.any():
        variances *= max(_recent_excess(model, history, timeline), 1)
    to_recur = [shock for shock in shocks if not past_turbulence[shock.position]]
    return means, variances + _outlier_variance(timeline, to_recur, model.variance)


def _recent_excess(model: Arima, values: Floats, timeline: Timeline) -> float:
    """Return the squared errors of recent forecasts for a quarter, over their variances.

    A crisis can leave a series more restless than the calm years that the model has learnt from.
    """
    week = WEEKLY // timeline.step
    ratios = []
    for months_back in range(1, _MONTHS_CHECKED + 1):
        origin = len(values) - 4 * week * months_back
        outcomes = values[origin : origin + _QUARTER * week]
        if origin > 0 and not np.isnan(values[:origin]).all():
            means, variances = model.forecast(values[:origin], len(outcomes))
            ratios.append((outcomes - means) ** 2 / variances)
    known = np.concatenate([np.empty(0), *ratios])
    return float(np.nanmean(known)) if not np.isnan(known).all() else 1.0


def _past_turbulence(timeline: Timeline, components: Components, learnt: Bools) -> Bools:
    """Mark the long turbulent stretches that are over, if the method has measured turbulence.

    They say little of the weeks to come. Short ones recur, and so belong in the interval.
    """
    marks, week = np.zeros(timeline.length, dtype=np.bool_), WEEKLY // timeline.step
    if TURBULENCE in components:
        for start, stop in runs(components[TURBULENCE] > _CALM).tolist():
            marks[start:stop] = stop - start >= _QUARTER * week
    if marks[-_QUARTER * week :].any():
        return np.zeros_like(marks)
    return marks & (np.count_nonzero(learnt & ~marks) >= timeline.per_year)


def _effects(
    projected: pl.DataFrame, means: Floats, timeline: Timeline, components: Components, log: bool
) -> Floats:
    """Return the projected effects. In a crisis they apply only to the normal level."""
    seasonal, calendar = (
        additive(projected[name].to_numpy(), log) for name in ("seasonal", "calendar")
    )
    if log and (normal := _normal_level(timeline, components)) is not None:
        seasonal, calendar, _ = Damped.by((normal / np.exp(means)).clip(0), seasonal, calendar)
    return seasonal + calendar


def _normal_level(timeline: Timeline, components: Components) -> float | None:
    """Return the level to which the last month's factors applied, if the series ends damped."""
    if DAMPING not in components or not abs(components[DAMPING][-1]) > 0:
        return None
    recent = {name: each[-4 * WEEKLY // timeline.step :] for name, each in components.items()}
    damped = (np.abs(recent[DAMPING]) > 0) & (recent["observed"] > 0)
    if not damped.any():
        return None
    swings = (recent["seasonal"] * recent["calendar"] / np.exp(recent[DAMPING]) - 1)[damped]
    removed = (recent["observed"] - recent["adjusted"])[damped]
    return float(removed @ swings) / max(float(swings @ swings), 1e-300)


def _latest_jump(timeline: Timeline, shocks: list[Outlier], breaks: Sequence[int]) -> Jump | None:
    """Return the closing run of outliers, or else the last level shift unless the user named it."""
    if run := _closing_run(timeline, shocks):
        return Jump(run[-1].position, float(np.mean([shock.effect for shock in run])))
    shifts = [Jump(shock.position, shock.effect) for shock in shocks if shock.kind == "LS"]
    return max(shifts) if shifts and max(shifts).position not in breaks else None


def _shocks(timeline: Timeline, outliers: pl.DataFrame, log: bool) -> list[Outlier]:
    positions = timeline.positions(as_days(outliers["date"])).tolist()
    effects = np.nan_to_num(additive(outliers["effect"].to_numpy(), log)).tolist()
    return [Outlier(*row) for row in zip(positions, outliers["kind"], effects, strict=True)]


def _closing_run(timeline: Timeline, shocks: list[Outlier]) -> list[Outlier]:
    """Return the additive outliers that end the series, if the run is too long for a one-off."""
    spikes = {shock.position: shock for shock in shocks if shock.kind == "AO"}
    positions = takewhile(spikes.__contains__, reversed(range(timeline.length)))
    run = [spikes[position] for position in positions]
    return run if len(run) >= _LASTING_RUN else []


def _pattern_inflation(years: float) -> float:
    """Return the factor by which the error of the seasonal pattern raises a forecast's variance.

    A pattern fitted to n years hides 1/n of their noise, and adds as much to the next year's.
    """
    averaged = max(years, 2)
    return (averaged + 1) / (averaged - 1)


def _outlier_variance(timeline: Timeline, shocks: list[Outlier], variance: float) -> float:
    """Return the variance that outliers add: the model never saw them, but more will come."""
    recent = min(timeline.length, round(_OUTLIER_YEARS * timeline.per_year))
    squares = [shock.effect**2 for shock in shocks if shock.position >= timeline.length - recent]
    return float(np.minimum(squares, _OUTLIER_CAP**2 * variance).sum()) / recent


def outliers_ahead(component: Floats, shocks: list[Outlier], steps: int, decay: float) -> Floats:
    """Carry the outlier component on: level shifts stay and the other kinds run their course."""
    last = len(component) - 1
    passing = [shock for shock in shocks if shock.kind != "LS"]
    columns = outlier_columns(passing, last + 1 + steps, decay)
    course = columns[last:] @ np.array([shock.effect for shock in passing])
    # Read from the component, since methods differ on which side of a shift is zero.
    lasting = component[-1] - course[0] if len(passing) < len(shocks) else 0
    return lasting + course[1:]
