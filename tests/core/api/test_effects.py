"""Effects by term, which take each observed value to the adjusted one."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")

WEEKS = [date(2012, 1, 7) + timedelta(weeks=week) for week in range(420)]
LABOR_DAY = np.array([week.month == 9 and 6 <= week.day <= 12 for week in WEEKS])
PROMOTION = 1.0 * (np.random.default_rng(1).random(len(WEEKS)) < 0.15)
METHODS = ["dwr", "movereg", "x11", "amb", "stl", "canonical", "robust", "auto"]


def sales(seed=0):
    """Labor Day takes a quarter, a promotion adds a tenth, and each month starts well."""
    logs = 0.2 * np.sin(2 * np.pi * np.arange(len(WEEKS)) / 52.18)
    logs += 0.04 * np.cos([2 * np.pi * week.day / 30.4 for week in WEEKS])
    logs += np.log(0.75) * LABOR_DAY + np.log(1.1) * PROMOTION
    return 1000 * np.exp(logs + np.random.default_rng(seed).normal(0, 0.01, len(WEEKS)))


def assert_exact(fit):
    effects = fit.effects()
    (kind,) = effects["kind"].unique()
    assert kind == ("ratio" if fit.transform == "log" else "amount")
    by_week = effects.group_by("date", maintain_order=True)
    if kind == "ratio":
        rebuilt = fit.observed / by_week.agg(pl.col("effect").product())["effect"].to_numpy()
    else:
        rebuilt = fit.observed - by_week.agg(pl.col("effect").sum())["effect"].to_numpy()
    assert_allclose(rebuilt, fit.adjusted, rtol=1e-12, atol=1e-9)


def effect_of(fit, name):
    return fit.effects().filter(term=name)["effect"].to_numpy()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_names_its_holidays_and_regressors(method):
    options = {"country": "US", "regressors": {"promotion": PROMOTION}, "transform": "log"}
    fit = wsa.adjust(sales(), WEEKS, method=method, **options)
    assert fit.effects().columns == ["date", "term", "effect", "kind"]
    assert_exact(fit)
    holiday = effect_of(fit, "Labor Day")
    assert_allclose(holiday[LABOR_DAY], 0.75, atol=0.05)
    assert_allclose(holiday[~LABOR_DAY], 1, atol=1e-12)
    assert_allclose(effect_of(fit, "promotion"), 1 + 0.1 * PROMOTION, atol=0.02)
    assert "Labor Day" in fit.summary().partition("Holidays and regressors")[2]


@pytest.mark.parametrize("method", METHODS)
def test_amounts_are_exact_too_with_gaps_and_excluded_weeks(method):
    values = np.where(np.arange(len(WEEKS)) % 97 == 50, np.nan, sales())
    options = {"country": "US", "transform": "none", "exclude": [(WEEKS[200], WEEKS[205])]}
    assert_exact(wsa.adjust(values, WEEKS, method=method, **options))


@pytest.mark.parametrize("method", ["dwr", "robust", "auto"])
def test_the_monthly_pattern_is_told_from_the_yearly(method):
    options = {"country": "US", "regressors": {"promotion": PROMOTION}, "transform": "log"}
    fit = wsa.adjust(sales(), WEEKS, method=method, **options)
    monthly, yearly = (effect_of(fit, f"{cycle} pattern") for cycle in ("monthly", "yearly"))
    assert_allclose(monthly * yearly, fit.seasonal, rtol=1e-12)
    truth = 0.04 * np.cos([2 * np.pi * week.day / 30.4 for week in WEEKS])
    assert np.corrcoef(np.log(monthly), truth)[0, 1] > 0.9


def test_a_crisis_is_a_term_of_its_own_beside_the_full_holiday():
    values = sales() + 20_000 * ((np.arange(len(WEEKS)) >= 340) & (np.arange(len(WEEKS)) < 385))
    fit = wsa.adjust(values, WEEKS, method="auto", country="US", transform="log")
    assert_exact(fit)
    assert_allclose(np.log(effect_of(fit, "damping")), fit.damping, atol=1e-12)
    (week,) = np.flatnonzero(LABOR_DAY & (fit.damping != 0))
    assert effect_of(fit, "Labor Day")[week] < 0.85 < fit.calendar[week]


def test_effects_and_coefficients_on_square_roots_are_in_units():
    random = np.random.default_rng(0)
    values = 1.0 * random.poisson(400 + 60 * np.sin(np.arange(420) / 8.305) + 100 * PROMOTION)
    closed = np.array([week.month == 8 and week.day <= 7 for week in WEEKS])
    values[closed] = 0
    promotion = PROMOTION * ~closed
    fit = wsa.adjust(values, WEEKS, method="auto", regressors={"promotion": promotion})
    assert_exact(fit)
    assert effect_of(fit, "promotion")[promotion == 1].mean() == pytest.approx(100, abs=15)
    row = fit.coefficients.filter(term="promotion").row(0, named=True)
    assert row["estimate"] == pytest.approx(100, abs=20)
    assert row["estimate"] / row["std_error"] == pytest.approx(row["t"])
    assert row["on_square_roots"] < 0.2


@pytest.mark.parametrize("method", ["auto", "amb"])
def test_daily_data_have_each_pattern_and_each_holiday(method):
    days = [date(2019, 1, 1) + timedelta(days=day) for day in range(1200)]
    christmas = np.array([(day.month, day.day) == (12, 25) for day in days])
    logs = 0.2 * np.array([day.weekday() < 5 for day in days]) - 0.5 * christmas
    values = 500 * np.exp(logs + np.random.default_rng(3).normal(0, 0.02, len(days)))
    fit = wsa.adjust(values, days, method=method, country="US", transform="log")
    assert_exact(fit)
    assert_allclose(effect_of(fit, "weekday pattern"), fit.seasonal_week, rtol=1e-9)
    assert_allclose(effect_of(fit, "Christmas Day")[christmas], np.exp(-0.5), atol=0.06)


def test_totals_and_a_borrowed_pattern_have_their_terms():
    series = {"a": sales(1), "b": 3 * sales(2), "young": sales(3)[-60:]}
    panel = pl.concat(
        pl.DataFrame({"series": name, "date": WEEKS[-len(values) :], "value": values})
        for name, values in series.items()
    )
    totals = {"both": ["a", "b"], "gap": {"of": {"b": 1, "a": -1}, "approach": "indirect"}}
    totals["sum"] = {"of": ["a", "b"], "approach": "indirect"}
    fits = wsa.adjust_each(panel, method="auto", country="US", transform="log", totals=totals)
    for fit in fits.values():
        assert_exact(fit)
    assert "reconciling and benchmarking" in fits["a"].effects()["term"]
    assert effect_of(fits["young"], "Labor Day").min() < 0.85
    assert_allclose(effect_of(fits["sum"], "Labor Day")[LABOR_DAY], 0.75, atol=0.05)
    assert (effect_of(fits["gap"], "Labor Day")[LABOR_DAY] < -300).all()
