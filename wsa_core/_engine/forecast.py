"""Forecasts from the components of an adjustment and its projected effects."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats, as_days
from wsa_core._calendar.columns import Column
from wsa_core._engine.closures import closures
from wsa_core._engine.components import Components, in_units
from wsa_core._engine.linearised import additive, is_flat, linearised
from wsa_core._errors import WsaError
from wsa_core._methods.base import Method, Outlier
from wsa_core._numerics.arima import auto_arima
from wsa_core._numerics.outliers import outlier_columns
from wsa_core._timeline import Series, Timeline

# A pattern that moves is, in effect, an average of about this many years.
_YEARS_IN_PATTERN = 5
# Outliers of these recent years widen the interval, each by at most so many standard errors.
_OUTLIER_YEARS, _OUTLIER_CAP = 5, 10
_LASTING_RUN = 3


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
    level: float = 0.95,
) -> pl.DataFrame:
    """Forecast the dates of `projected`, as a frame of date, mean, lower and upper.

    `projected` and `outliers` are the frames of `Adjustment.project` and `Adjustment.outliers`;
    `method` fitted them, and made the `choices`. The holidays of `country`, and the regressors in
    `columns`, which run on through the forecast, show when a closure will recur.
    """
    if not (isinstance(level, Real) and 0 < level < 1):
        raise WsaError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    days = as_days(projected["date"])
    ahead = timeline.positions(days) - timeline.length
    steps = int(ahead.max()) + 1
    history = linearised(components, "adjusted", log)
    closed = closures(Series("", timeline, components["observed"]), days, country, columns)
    history[closed.past] = np.nan
    learnt = np.where(usable, history, np.nan)
    shocks = _shocks(timeline, outliers, log)
    if is_flat(learnt):
        means, variances = np.full(steps, np.nanmean(learnt)), np.zeros(steps)
    else:
        model = auto_arima(learnt)
        # Excluded weeks and a closing run of outliers teach the model nothing, but the forecast
        # starts from where they have taken the series.
        for shock in _closing_run(timeline, shocks):
            history[shock.position] += shock.effect
        means, variances = model.forecast(history, steps)
        variances *= _pattern_inflation(np.count_nonzero(usable) / timeline.per_year)
        variances += _outlier_variance(timeline, shocks, model.variance)
    component = additive(components["outlier"], log)
    means += outliers_ahead(component, shocks, steps, method.transient_decay)
    centre = means[ahead] + sum(
        additive(projected[name].to_numpy(), log) for name in ("seasonal", "calendar")
    )
    margin = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variances[ahead])
    figures = {
        "mean": np.exp(centre + variances[ahead] / 2) if log else centre,
        "lower": in_units(centre - margin, log),
        "upper": in_units(centre + margin, log),
    }
    bounds = method._bounds_of_choices(choices)
    for values in figures.values():
        values.clip(*bounds, out=values)
        values[closed.ahead], values[closed.unreported] = 0, np.nan
    return projected.select("date").hstack(pl.DataFrame(figures, nan_to_null=True))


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
    averaged = min(max(years, 2), _YEARS_IN_PATTERN)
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
