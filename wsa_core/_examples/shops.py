"""Simulated weekly sales, in which the truth is known."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from wsa_core._arrays import Floats, day_number
from wsa_core._calendar.terms import Holiday, term_columns
from wsa_core._engine.components import stack
from wsa_core._timeline import DAYS_PER_YEAR, WEEKLY, Timeline

_TIMELINE = Timeline(day_number(date(2014, 1, 4)), WEEKLY, 574)
_CRISIS = date(2020, 3, 21)
_HOLIDAYS = (
    Holiday("Easter", before=7),
    Holiday("Thanksgiving", after=2),
    Holiday("Christmas", before=14),
)


class _Shop(NamedTuple):
    """The traits of one simulated shop. Every effect is on the logarithm of sales."""

    sales: float
    growth: float  # in a year
    swing: float
    peak: float  # the day of the year
    holidays: tuple[float, float, float]
    crisis: float
    noise: float


_SHOPS = {
    "north_food": _Shop(52_000, 0.02, 0.04, 350, (0.12, 0.18, 0.35), 0.25, 0.015),
    "north_garden": _Shop(9_000, 0.03, 0.55, 145, (0.20, 0.05, 0.25), -0.6, 0.05),
    "north_toys": _Shop(14_000, -0.01, 0.20, 335, (0.15, 0.50, 1.20), -1.1, 0.04),
    "south_food": _Shop(38_000, 0.04, 0.06, 190, (0.10, 0.20, 0.30), 0.2, 0.02),
    "south_garden": _Shop(12_000, 0.05, 0.30, 105, (0.25, 0.05, 0.20), -0.4, 0.05),
    "south_toys": _Shop(8_000, 0.02, 0.15, 335, (0.10, 0.45, 1.10), -0.9, 0.06),
}


def simulated_shops() -> pl.DataFrame:
    """Return six shops' weekly sales and their true adjusted values, the same on every call."""
    # NumPy promises the same numbers in every version only from this older generator.
    random = np.random.RandomState(2014)
    holidays = np.array([column.values for column in term_columns(_HOLIDAYS, _TIMELINE, "US")])
    columns = [_sales(shop, holidays, random) for shop in _SHOPS.values()]
    return stack([_TIMELINE] * len(_SHOPS), columns, pl.Series("series", list(_SHOPS)))


def _sales(shop: _Shop, holidays: Floats, random: np.random.RandomState) -> dict[str, Floats]:
    weeks = np.arange(_TIMELINE.length)
    drift = np.cumsum(random.normal(shop.growth / _TIMELINE.per_year, 0.003, len(weeks)))
    since = weeks - _TIMELINE.position(_CRISIS)
    crisis = np.where(since >= 0, shop.crisis * 0.88 ** np.maximum(since, 0), 0)
    adjusted = shop.sales * np.exp(drift + crisis + random.normal(0, shop.noise, len(weeks)))
    angle = 2 * np.pi * (_TIMELINE.days - shop.peak) / DAYS_PER_YEAR
    effect = shop.swing * (np.cos(angle) + 0.3 * np.cos(2 * angle)) + shop.holidays @ holidays
    value = adjusted * np.exp(effect - effect.mean())
    return {"value": value.round(), "true_adjusted": adjusted.round()}
