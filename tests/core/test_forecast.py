import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
WEEKS = np.arange(433)
DATES = np.datetime64("2010-01-02") + 7 * WEEKS
TRUTH = 100 + 0.02 * WEEKS + 10 * np.sin(2 * np.pi * 4 * WEEKS / 52.1775)
VALUES = TRUTH + np.random.default_rng(0).normal(size=433)
KINDS = [(name, kind) for name, method in METHODS.items() for kind in method.outlier_kinds]


def forecast(values, weeks=13, **options):
    return wsa.adjust(values[:420], DATES[:420], **options).forecast(weeks)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("transform", ["none", "log"])
def test_every_method_carries_on_the_trend_and_the_pattern(method, transform):
    ahead = forecast(VALUES, method=method, transform=transform)
    assert ahead.columns == ["date", "mean", "lower", "upper"]
    assert (ahead["date"].to_numpy() == DATES[420:]).all()
    assert_allclose(ahead["mean"], TRUTH[420:], atol=2)
    assert pl.Series(TRUTH[420:]).is_between(ahead["lower"], ahead["upper"]).all()


def test_under_logs_the_mean_is_that_of_a_lognormal():
    walk = np.exp(0.2 * np.random.default_rng(1).normal(size=433).cumsum())
    ahead = forecast(walk, transform="log")
    low, high = np.log(ahead["lower"].to_numpy()), np.log(ahead["upper"].to_numpy())
    deviation = (high - low) / 2 / 1.959964
    assert_allclose(ahead["mean"], np.exp((low + high) / 2 + deviation**2 / 2), rtol=1e-6)
    assert deviation[-1] > 2 * deviation[0] > 0.3


def test_intervals_hold_about_what_they_promise():
    inside = []
    for noise in np.random.default_rng(3).normal(size=(20, 433)):
        values = TRUTH + noise
        ahead = wsa.adjust(values[:420], DATES[:420]).forecast(13, level=0.8)
        inside.append(pl.Series(values[420:]).is_between(ahead["lower"], ahead["upper"]).mean())
    assert 0.73 < np.mean(inside) < 0.9


@pytest.mark.parametrize(("method", "kind"), KINDS)
@pytest.mark.parametrize("position", [410, 418])
def test_a_level_shift_stays_and_other_outliers_run_their_course(method, kind, position):
    options = {"method": method, "transform": "none", "outliers": [(DATES[position], kind)]}
    # The method's own shape of this outlier, from a fit that covers the weeks to be forecast.
    whole = wsa.adjust(VALUES, DATES, **options)
    effect = whole.outliers.filter(date=DATES[position].item(), kind=kind)["effect"].item()
    shock = 40 * (whole.outlier - whole.outlier[position - 1]) / effect * (position <= WEEKS)
    assert_allclose(forecast(VALUES + shock, **options)["mean"], (TRUTH + shock)[420:], atol=3)


@pytest.mark.parametrize(
    "options", [{"exclude": [(DATES[414], DATES[419])]}, {"outliers": list(DATES[414:420])}]
)
def test_the_forecast_starts_from_where_an_unusual_stretch_ends(options):
    walk = 100 + np.random.default_rng(1).normal(size=433).cumsum() + 60 * (WEEKS >= 414)
    ahead = forecast(walk, transform="none", **options)
    assert ahead["mean"][0] == pytest.approx(walk[419], abs=10)


def test_after_a_closing_gap_the_forecast_follows_the_last_date():
    ahead = forecast(np.where(WEEKS < 415, VALUES, np.nan))
    assert ahead["date"][0] == DATES[420].item()
    assert_allclose(ahead["mean"], TRUTH[420:], atol=2)


def test_the_users_regressors_enter_the_forecast():
    promotion = 1.0 * (WEEKS % 11 == 0)
    values = (VALUES + 30 * promotion)[:420]
    fit = wsa.adjust(values, DATES[:420], regressors={"promotion": promotion[:420]})
    ahead = fit.forecast(13, regressors={"promotion": promotion[420:]})
    assert_allclose(ahead["mean"], (TRUTH + 30 * promotion)[420:], atol=3)


@pytest.mark.parametrize("values", [0.0 * WEEKS, 5 + 0.0 * WEEKS, 5 + 2.0 * WEEKS])
def test_a_constant_or_a_line_goes_on_exactly(values):
    ahead = forecast(values, transform="none")
    for column in ("mean", "lower", "upper"):
        assert_allclose(ahead[column], values[420:], atol=1e-6)


def test_a_level_in_percent_is_refused():
    with pytest.raises(wsa.WsaError, match=r"between 0 and 1, such as 0\.95"):
        wsa.adjust(VALUES, DATES).forecast(4, level=95)


DAYS = np.arange("2019-01-01", "2022-07-01", dtype="datetime64[D]")
SUNDAY = np.is_busday(DAYS, "Sun")
SALES = 500 + np.random.default_rng(4).normal(0, 15, len(DAYS))
KNOWN = len(DAYS) - 200


def daily_forecast(values, **options):
    method = wsa.STL(periods=(7,), search_outliers=False)
    return wsa.adjust(values[:KNOWN], DAYS[:KNOWN], method=method, **options).forecast(200)


def assert_closed_only_on(closed, ahead, usual):
    assert (ahead.filter(closed).drop("date").to_numpy() == 0).all()
    assert_allclose(ahead.filter(~closed)["mean"], usual, rtol=0.25)


def test_a_closed_weekday_and_a_closed_date_stay_closed():
    closed = SUNDAY | np.char.endswith(DAYS.astype(str), "-03-10")
    closed[7 * 60] = True
    closed[np.flatnonzero(SUNDAY[:KNOWN])[-3]] = False
    assert_closed_only_on(closed[KNOWN:], daily_forecast(SALES * ~closed), 500)


def test_a_weekday_without_values_has_no_forecast():
    ahead = daily_forecast(np.where(SUNDAY, np.nan, SALES))
    assert ahead["mean"].is_null().to_list() == SUNDAY[KNOWN:].tolist()


def test_small_counts_are_closed_only_on_a_weekday_that_never_has_any():
    counts = np.random.default_rng(5).poisson(4, len(DAYS))
    ahead = daily_forecast(counts * ~SUNDAY)
    assert (ahead["upper"] == 0).to_list() == SUNDAY[KNOWN:].tolist()
    assert (daily_forecast(counts // 7)["upper"] != 0).all()


def test_a_closed_season_stays_closed_and_ends():
    winter = np.isin(DATES.astype("datetime64[M]").astype(int) % 12, (11, 0, 1))
    ahead = forecast(VALUES * ~winter, method="stl")
    assert (ahead["upper"][:5] == 0).all()
    assert_allclose(ahead["mean"][8:], TRUTH[428:], rtol=0.1)


def test_a_shop_that_has_shut_is_not_forecast_to_reopen():
    assert forecast(VALUES * (WEEKS < 400), method="amb")["mean"].abs().max() < 30


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_shop_that_has_been_shut_for_a_year_is_forecast_at_zero(transform):
    ahead = forecast(VALUES * (WEEKS < 360), method="auto", transform=transform)
    assert (ahead.drop("date").to_numpy() == 0).all()


def test_the_zeros_before_a_shop_opened_are_no_yearly_closure():
    assert daily_forecast(SALES * (np.arange(len(DAYS)) > 800))["mean"].min() > 400


def test_closed_days_without_rows_have_no_forecast():
    days = DAYS + 170
    christmas = np.char.endswith(days.astype(str), "-12-25")
    last_sunday = np.flatnonzero(np.is_busday(days[:-230], "Sun"))[-2]
    shut = np.is_busday(days, "Sun") | christmas
    has_row = (~shut | (np.arange(len(days)) == last_sunday))[:-230]
    fit = wsa.adjust(SALES[:-230][has_row], days[:-230][has_row], method="auto", country="US")
    ahead = fit.forecast(230)
    closed = np.isin(ahead["date"].to_numpy(), days[shut])
    assert ahead["mean"].is_null().to_list() == closed.tolist()


def test_a_crisis_that_is_over_does_not_widen_the_interval():
    since = np.maximum(WEEKS - 200, 0)
    surge = (since > 0) * 0.93**since * np.random.default_rng(6).normal(3, 0.6, 433)
    calm, after = (
        forecast(values, method="auto", transform="log")
        for values in (VALUES, VALUES * np.exp(surge))
    )
    assert (after["upper"] - after["lower"])[-1] < 2 * (calm["upper"] - calm["lower"])[-1]
    assert_allclose(after["mean"], TRUTH[420:], rtol=0.03)


@pytest.mark.parametrize("promoted_before", [False, True])
def test_a_jump_in_the_last_weeks_passes_if_its_like_always_have(promoted_before):
    promoted = np.isin((419 - WEEKS) % 33, (0, 1)) & (promoted_before | (WEEKS > 410))
    last = forecast(VALUES * (1 + 2 * promoted), method="auto", transform="log").row(-1, named=True)
    assert last["lower"] < TRUTH[-1] < last["upper"]
    assert (last["mean"] < 1.3 * TRUTH[-1]) == promoted_before


def test_a_shift_that_the_user_names_is_sure_to_last():
    options = {"method": "auto", "transform": "log", "outliers": [(DATES[418], "LS")]}
    assert forecast(VALUES * (1 + 2 * (WEEKS >= 418)), **options)["lower"].min() > 200


def test_a_moving_holiday_stays_closed():
    thanksgiving = ["2019-11-28", "2020-11-26", "2021-11-25", "2022-11-24"]
    easter = ["2019-04-21", "2020-04-12", "2021-04-04", "2022-04-17"]
    days = DAYS + 170
    closed = np.isin(days.astype(str), thanksgiving + easter)
    method = wsa.STL(periods=(7,), search_outliers=False)
    options = {"method": method, "country": "US", "calendar": [wsa.Holiday("Easter")]}
    fit = wsa.adjust((SALES * ~closed)[:-300], days[:-300], **options)
    assert closed[-300:].sum() == 2
    assert_closed_only_on(closed[-300:], fit.forecast(300), 500)
