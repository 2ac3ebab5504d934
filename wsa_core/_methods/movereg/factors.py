"""Seasonal and calendar effects, from the global regression and the weighted ones."""

from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.base import Problem
from wsa_core._methods.movereg.layout import PROJECTED_WEEKS
from wsa_core._methods.movereg.moving import yearly_coefficients
from wsa_core._methods.movereg.regression import GlobalFit


@dataclass(frozen=True, slots=True)
class Factors:
    """Effects for every week of the series, on the scale of the fit."""

    seasonal: Floats
    calendar: Floats
    coefficients: Floats  # a row for each year
    offset: float  # what centring took from `seasonal`


def estimate_factors(problem: Problem, fit: GlobalFit, weights: Floats, log: bool) -> Factors:
    """Return effects whose combined factor averages 1 (or 0) over the series and two more years."""
    layout, length = fit.layout, len(fit.y)
    coefficients = yearly_coefficients(fit, weights)
    seasonal = np.einsum("ij,ij->i", layout.waves, coefficients[layout.years])
    calendar = np.vstack([fit.regressors, _regressors_ahead(problem)]) @ fit.estimates("holiday")
    total = seasonal + calendar
    offset = total.max() + np.log(np.exp(total - total.max()).mean()) if log else total.mean()
    return Factors(seasonal[:length] - offset, calendar[:length], coefficients, float(offset))


def _regressors_ahead(problem: Problem) -> Floats:
    """Return the regressors in the projected weeks, or their means where they are not known."""
    design = problem.design
    ahead = np.full((PROJECTED_WEEKS, len(design.names)), np.nan)
    for column, values in zip(ahead.T, design.ahead, strict=True):
        column[: len(values)] = values[:PROJECTED_WEEKS]
    return np.where(np.isfinite(ahead), ahead, design.regressors.mean(axis=0))


def implied_ratios(problem: Problem, additive: Factors) -> tuple[Floats, Floats]:
    """Return the logs of the seasonal and calendar ratios that remove additive effects.

    They are NaN where there are none: in a gap, and where an effect exceeds the value.
    """
    deseasonalised = problem.observed - additive.seasonal
    stages = np.array([problem.observed, deseasonalised, deseasonalised - additive.calendar])
    logs = np.log(np.where((stages > 0).all(axis=0), stages, np.nan))
    return logs[0] - logs[1], logs[1] - logs[2]
