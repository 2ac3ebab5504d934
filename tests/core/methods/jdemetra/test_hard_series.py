"""Series on which JDemetra+ fails, and the promises that every method makes."""

import dataclasses
import json
import pickle
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")

LINEARIZED = [wsa.X11(), wsa.AMB(), wsa.STL()]
METHODS = [*LINEARIZED, wsa.X11(linearize=False), wsa.STL(linearize=False)]
every_method = pytest.mark.parametrize(
    "method", METHODS, ids=["x11", "amb", "stl", "x11 alone", "stl alone"]
)
linearized = pytest.mark.parametrize("method", LINEARIZED, ids=lambda method: method.name)


def weeks(count):
    return np.datetime64("2000-01-01") + 7 * np.arange(count)


def pattern(count):
    angles = 2 * np.pi * np.arange(count) / 52.18
    return 10 * np.sin(angles) + 4 * np.cos(3 * angles)


def simulated(count):
    return 100 + pattern(count) + np.random.default_rng(count).normal(size=count)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def adjust(values, method, **options):
    return wsa.adjust(values, weeks(len(values)), method=method, **{"transform": "none"} | options)


@every_method
@pytest.mark.parametrize("count", [109, 160, 260, 366])
def test_a_series_too_short_for_jdemetra_is_adjusted(method, count):
    assert rms(adjust(simulated(count), method).seasonal - pattern(count)) < 1.2


@every_method
def test_a_series_of_two_years_is_refused_with_the_length_it_needs(method):
    with pytest.raises(wsa.WsaError, match=r"104 weeks.*needs 109"):
        adjust(simulated(104), method)


def test_filters_that_do_not_fit_are_reported():
    fit = adjust(simulated(140), wsa.X11(linearize=False, trend_horizon=100))
    for words in ("under three cycles", "too few cycles", "its horizon is 69"):
        assert any(words in notice for notice in fit.notices)
    assert "equal weights" in adjust(simulated(200), "x11").summary()


@every_method
def test_gaps_do_not_spread(gasoline, method):
    values = gasoline["value"].to_numpy().copy()
    whole = wsa.adjust(values, gasoline["date"], method=method, transform="log")
    values[[100, 101, 700]] = np.nan
    fit = wsa.adjust(values, gasoline["date"], method=method, transform="log")

    assert_array_equal(np.isnan(fit.adjusted), np.isnan(values))
    assert rms(fit.seasonal - whole.seasonal) < 0.1 * whole.seasonal.std()


@every_method
def test_excluded_weeks_are_adjusted_but_not_learnt_from(method):
    values, dates = simulated(600), weeks(600)
    exclude = [(dates[0], dates[30]), (dates[300], dates[370]), (dates[560], dates[-1])]
    fit = adjust(values, method, exclude=exclude)
    values[[10, 333, 599]] += 1000

    assert_array_equal(adjust(values, method, exclude=exclude).seasonal, fit.seasonal)
    assert np.isfinite(fit.adjusted).all()
    assert rms(fit.seasonal - pattern(600)) < 1


def test_standard_errors_widen_in_a_gap_and_cover_the_truth():
    values = simulated(600)
    whole = adjust(values, "amb")
    values[280:320] = np.nan
    fit = adjust(values, "amb")

    assert fit.trend_se[300] > 1.1 * whole.trend_se[300]
    assert np.mean(np.abs(fit.seasonal - pattern(600)) < 2 * fit.adjusted_se) > 0.9


@every_method
@pytest.mark.parametrize("transform", ["none", "log"])
@pytest.mark.parametrize("gaps", [[], [5, 6, 200]])
def test_a_constant_series_comes_back_whole(method, transform, gaps):
    values = np.full(400, 7.3)
    values[gaps] = np.nan
    fit = adjust(values, method, transform=transform, country="US")
    assert_allclose(fit.adjusted, values, rtol=1e-10)
    assert fit.outliers.is_empty()


def test_an_inadmissible_model_is_replaced_by_a_near_one():
    noise = np.random.default_rng(0).normal(size=404)
    values = (noise[4:] + 0.7 * noise[:-4]).reshape(-1, 4).cumsum(axis=0).ravel().cumsum()
    with pytest.warns(wsa.WsaWarning, match="has no decomposition; a nearby one"):
        parts = wsa.decompose(values, wsa.AMB(periods=[4]))

    def unevenness(x):
        return np.diff(x)[3:].reshape(-1, 4).mean(axis=0).std()

    assert unevenness(parts["adjusted"]) < 0.05 * unevenness(values)


def test_a_multiplicative_trend_below_zero_falls_back_to_logs():
    values = simulated(400)
    values[200] *= 1000
    method = wsa.X11(linearize=False)
    fit = adjust(values, method, transform="log")

    assert any("decomposed additively" in notice for notice in fit.notices)
    assert_allclose(np.log(fit.seasonal), adjust(np.log(values), method).seasonal, atol=1e-12)


@linearized
def test_each_kind_of_outlier_is_found_and_stays_in_the_adjusted_series(method):
    values, dates = simulated(600), weeks(600).tolist()
    values[100] += 9
    values[250:] -= 7
    values[400:402] += [8, -8]
    fit = adjust(values, method)

    expected = [(dates[100], "AO"), (dates[250], "LS"), (dates[400], "WO")]
    assert fit.outliers.select("date", "kind").rows() == expected
    assert_allclose(fit.outliers["effect"], [9, -7, 8], atol=2.5)
    assert rms(fit.seasonal - pattern(600)) < 0.6


@linearized
def test_known_outliers_are_kept_however_small_and_in_any_order(method):
    known = [(date(2003, 1, 4), "LS"), (date(2001, 6, 2), "AO"), (date(2005, 1, 1), "WO")]
    fit = adjust(simulated(400), method, outliers=known)

    assert fit.outliers.select("date", "kind").rows() == sorted(known)
    assert_array_equal(adjust(simulated(400), method, outliers=known[::-1]).trend, fit.trend)


def test_what_cannot_be_estimated_is_left_out_with_a_warning():
    regressors, outliers = {"time": np.arange(400) - 199.5}, [(date(2000, 1, 1), "LS")]
    fit = adjust(simulated(400), "amb", regressors=regressors, outliers=outliers)

    assert [notice.split(" is left out")[0] for notice in fit.notices] == [
        "Regressor 'time'",
        "The LS outlier on 2000-01-01",
    ]
    assert_allclose(fit.adjusted, adjust(simulated(400), "amb").adjusted)


def test_without_linearization_holidays_are_not_ignored_in_silence():
    with pytest.warns(wsa.WsaWarning, match="linearize=False"):
        adjust(simulated(400), wsa.X11(linearize=False), country="US")


@every_method
def test_projected_factors_continue_the_pattern(method):
    fit = pickle.loads(pickle.dumps(adjust(simulated(520), method)))
    assert rms(fit.project(130)["seasonal"].to_numpy() - pattern(650)[520:]) < 1.2


@every_method
def test_holding_the_automatic_choices_gives_the_same_result(method):
    fit = adjust(simulated(700), method)
    held = method.with_choices(json.loads(json.dumps(fit.model.choices)))
    again = adjust(simulated(700), held)

    assert_array_equal(again.adjusted, fit.adjusted)
    assert "cross-validated" not in again.summary()
    other = dataclasses.replace(method, periods=(4.35, 52.18))
    assert other.with_choices(fit.model.choices) == other


@pytest.mark.parametrize(("drift", "most"), [(0, 0.9), (0.4, 1.02), (1.5, 1.0)])
def test_chosen_filters_do_no_worse_than_the_fixed_ones(drift, most):
    fixed = wsa.X11(periods=[52.18], linearize=False)
    chosen = dataclasses.replace(fixed, seasonal_filter="auto", trend_horizon="auto")
    random, errors = np.random.default_rng(1), {fixed: [], chosen: []}
    for _ in range(12):
        truth = pattern(1000) * (1 + random.normal(0, drift / 55, 1000).cumsum())
        values = truth + random.normal(0, 0.1, 1000).cumsum() + random.normal(size=1000)
        for method, misses in errors.items():
            misses.append(wsa.decompose(values, method)["seasonal"].to_numpy() - truth)
    assert rms(errors[chosen]) <= most * rms(errors[fixed])


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        (wsa.X11, {"periods": (365.25, 7), "trend_horizon": (371, 9)}, "shortest first"),
        (wsa.X11, {"periods": "weekly"}, "numbers of observations"),
        (wsa.AMB, {"periods": [1]}, "2 or more"),
        (wsa.AMB, {"periods": [float("inf")]}, "2 or more"),
        (wsa.AMB, {"search_kinds": ["TC"]}, "cannot be 'TC'"),
        (wsa.AMB, {"outlier_threshold": 0}, "above 0"),
        (wsa.AMB, {"month_days": [0]}, "the last is -1"),
        (wsa.X11, {"linearize": "no"}, "True or False"),
        (wsa.X11, {"seasonal_filter": "S3X5"}, "Did you mean '3x5'"),
        (wsa.X11, {"initial_filter": "auto"}, "cannot be 'auto'"),
        (wsa.X11, {"seasonal_filter": ("3x3", "3x5")}, "2 values for 1 period"),
        (wsa.X11, {"trend_horizon": 2, "trend_degree": 3}, "from 3"),
        (wsa.X11, {"trend_kernel": "Henderson"}, "Did you mean 'henderson'"),
        (wsa.X11, {"sigma_limits": (2.5, 1.5)}, "a lower and a higher"),
        (wsa.STL, {"seasonal_window": 8}, "Use 9"),
        (wsa.STL, {"trend_degree": 2}, "from 0 to 1"),
    ],
)
def test_a_wrong_setting_is_named(method, settings, message):
    with pytest.raises(wsa.WsaError, match=message):
        adjust(simulated(400), method(**settings))
