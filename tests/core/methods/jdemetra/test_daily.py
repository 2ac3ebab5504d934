"""Daily series through `adjust`, and hourly ones through the functions without dates."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa

PATTERNS = ["seasonal_week", "seasonal_month", "seasonal_year"]
every_method = pytest.mark.parametrize("method", ["x11", "amb", "stl"])


def rms(values):
    return np.sqrt(np.mean(np.square(np.asarray(values))))


@every_method
def test_the_week_the_month_and_the_year_are_reported_apart(days, method):
    fit = wsa.adjust(days["value"], days["date"], method=method, transform="none")

    for name in PATTERNS:
        assert rms(fit.to_frame()[name] - days[name]) < 0.6
    assert fit.model.choices["month_days"] == []
    assert_allclose(fit.seasonal_week + fit.seasonal_month + fit.seasonal_year, fit.seasonal)


def test_under_logs_the_patterns_are_ratios(days):
    fit = wsa.adjust(days["value"], days["date"], method=wsa.STL(linearize=False), transform="log")
    assert_allclose(fit.seasonal_week * fit.seasonal_month * fit.seasonal_year, fit.seasonal)


@every_method
def test_paydays_are_part_of_the_monthly_pattern(days, method):
    dates = days["date"]
    paydays = 8 * (dates.dt.day() == 15).to_numpy() - 5 * (dates == dates.dt.month_end()).to_numpy()
    past, paydays = days[:1500], paydays - paydays.mean()
    fit = wsa.adjust(past["value"] + paydays[:1500], past["date"], method=method, transform="none")

    assert fit.model.choices["month_days"] == [-1, 15]
    assert fit.outliers.is_empty()
    assert not fit.calendar.any()
    assert rms(fit.seasonal_month - paydays[:1500] - past["seasonal_month"].to_numpy()) < 0.4
    truth = days.select(pl.sum_horizontal(PATTERNS)).to_series() + paydays
    assert rms(fit.project(326)["seasonal"] - truth[1500:]) < 0.9


def test_a_regressor_of_the_users_keeps_the_effect_of_its_day(days):
    first = (days["date"][:700].dt.day() == 1).cast(pl.Float64)
    fit = wsa.adjust(
        days["value"][:700] + 8 * first,
        days["date"][:700],
        method=wsa.AMB(periods=(7, 30.436875)),
        transform="none",
        regressors={"first": first},
    )
    assert fit.coefficients["term"].to_list() == ["first"]
    assert fit.calendar.max() == pytest.approx(8, abs=1)
    assert not fit.notices


def test_holidays_have_their_effect_on_the_day(days):
    marks = wsa.calendar_regressors(days["date"], country="US")
    values = days["value"] - 20 * marks["Thanksgiving Day"]
    fit = wsa.adjust(values, days["date"], method="x11", transform="none", country="US")

    estimates = dict(fit.coefficients.select("term", "estimate").rows())
    assert estimates["Thanksgiving Day"] == pytest.approx(-20, abs=1.5)
    ahead = fit.project(366)
    assert str(ahead["date"][ahead["calendar"].arg_min()]) == "2020-11-26"


@every_method
def test_a_series_without_weekends_is_adjusted_and_projected(days, method):
    open_days = days.filter(pl.col("date").dt.weekday() <= 5).with_columns(
        truth=pl.sum_horizontal(PATTERNS) - pl.col("seasonal_week").mean()
    )
    past, future = open_days[:-100], open_days[-100:]
    values = past["value"].to_numpy() + 15 * (np.arange(len(past)) == 500)
    fit = wsa.adjust(values, past["date"], method=method, transform="none")

    result = past.join(fit.to_frame(), on="date")
    assert fit.outliers["date"].to_list() == [past["date"][500]]
    assert rms(result["seasonal"] - result["truth"]) < 0.8
    ahead = future.join(fit.project(140), on="date")
    assert len(ahead) == 100
    assert fit.project(1)["seasonal"][0] == pytest.approx(fit.project(9)["seasonal"][0])
    assert rms(ahead["seasonal"] - ahead["truth"]) < 1


def test_under_two_years_the_yearly_pattern_is_left_in_with_a_warning(days):
    with pytest.warns(wsa.WsaWarning, match="too short for a day-of-year pattern"):
        fit = wsa.adjust(days["value"][:400], days["date"][:400], method="amb", transform="none")
    assert fit.model.periods == (7, 30.436875)
    assert rms(fit.seasonal_week - days["seasonal_week"][:400].to_numpy()) < 0.3


def test_a_period_without_a_name_goes_by_its_number(days):
    method = wsa.STL(periods=(14, 7), linearize=False)
    fit = wsa.adjust(days["value"], days["date"], method=method, transform="none")
    assert fit.to_frame().columns[-2:] == ["seasonal_week", "seasonal_14"]


def test_a_weekly_method_names_those_that_take_days(days):
    with pytest.raises(wsa.WsaError, match=r"daily.*'x11', 'amb', 'stl'"):
        wsa.adjust(days["value"], days["date"], method="dwr")


@pytest.fixture(scope="module")
def hours():
    t = np.arange(168 * 13)
    daily, weekly = 5 * np.sin(2 * np.pi * t / 24), 3 * np.cos(2 * np.pi * 2 * t / 168)
    return 50 + daily + weekly + np.random.default_rng(0).normal(size=len(t)), daily, weekly


@pytest.mark.parametrize("method", [wsa.X11, wsa.AMB, wsa.STL])
def test_hourly_series_are_decomposed_and_extended(hours, method):
    values, daily, weekly = hours
    parts = wsa.decompose(values[24:-144], method(periods=(24, 168)), backcasts=24, forecasts=144)

    assert parts["position"][0] == -24
    assert parts["adjusted"].null_count() == 168
    assert rms(parts["seasonal_24"] - daily) < 0.5
    assert rms(parts["seasonal_168"] - weekly) < 0.5


def test_hourly_series_are_forecast_with_their_regressors(hours):
    values, daily, weekly = hours
    promotion = (np.arange(len(values)) % 101 == 0).astype(float)
    fit = wsa.fractional_airline(
        (values + 8 * promotion)[:-168], (24, 168), regressors={"promotion": promotion[:-168]}
    )
    ahead = fit.forecast(168, regressors={"promotion": promotion[-168:]})

    assert rms(ahead - (50 + daily + weekly + 8 * promotion)[-168:]) < 0.6
    with pytest.raises(wsa.WsaError, match="'promotion'"):
        fit.forecast(168)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: wsa.decompose(y, wsa.X11()), "name their periods"),
        (lambda y: wsa.decompose(y, "x11"), "name their periods"),
        (lambda y: wsa.decompose(-y, wsa.X11(periods=24), transform="log"), "positive values"),
        (lambda y: wsa.decompose(y, wsa.AMB(periods=24), forecasts=5000), "at most 4,000"),
        (lambda y: wsa.fractional_airline(y[:40], 24), "period 24 needs 52"),
        (lambda y: wsa.fractional_airline(y * np.nan, 24), "it has 0 values"),
        (lambda y: wsa.fractional_airline(y * np.inf, 24), "infinite"),
        (lambda y: wsa.fractional_airline(y, 24, outliers=[-1]), "position must be"),
        (lambda y: wsa.fractional_airline(y, 24, regressors={"x": y[1:]}), "each of the 2184"),
        (lambda y: wsa.fractional_airline(y[:12], 4, outliers=range(6)), "for 8 parameters"),
        (
            lambda y: wsa.fractional_airline(np.where(np.arange(len(y)) % 24 == 3, np.nan, y), 24),
            "never has a value",
        ),
    ],
)
def test_bad_input_without_dates_gets_a_clear_message(hours, call, message):
    with pytest.raises(wsa.WsaError, match=message):
        call(hours[0])
