import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.linear_model import OLS

import wsa_core as wsa
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._numerics.supersmoother import supersmooth
from wsa_core._timeline import Timeline


def weeks(count):
    return np.datetime64("2000-01-01") + 7 * np.arange(count)


def smooth_season(count):
    season = 10 * np.sin(2 * np.pi * np.arange(count) / 52.1775 + 1)
    return season, 100 + season + np.random.default_rng(0).normal(0, 2, count)


@pytest.mark.parametrize("count", [104, 156])
def test_a_short_series_gets_a_smaller_model_and_a_warning(count):
    season, values = smooth_season(count)
    with pytest.warns(wsa.WsaWarning, match=f"With {count} weeks.*smaller model"):
        fit = wsa.adjust(values, weeks(count), transform="none")
    assert 0 < fit.model.harmonics[0] < 6
    assert np.std(fit.seasonal - season) < 1


def test_the_first_three_years_of_gasoline_are_adjusted(gasoline):
    with pytest.warns(wsa.WsaWarning, match="short"):
        fit = wsa.adjust(gasoline["value"][:156], gasoline["date"][:156])
    whole = wsa.adjust(gasoline["value"], gasoline["date"])
    assert np.corrcoef(fit.seasonal, whole.seasonal[:156])[0, 1] > 0.8


def test_a_trend_that_takes_the_yearly_cycle_is_reported_with_the_cure():
    season, values = smooth_season(260)
    with pytest.warns(wsa.WsaWarning, match="min_trend_window"):
        default = wsa.adjust(values, weeks(260), transform="none")
    cured = wsa.adjust(values, weeks(260), transform="none", method=wsa.DWR(min_trend_window=79))
    assert np.std(default.seasonal - season) > 3
    assert np.std(cured.seasonal - season) < 1
    assert not cured.notices


@pytest.mark.parametrize("count", [400, 480, 520, 650])
def test_the_warning_lasts_while_a_tenth_of_the_cycle_is_left_and_says_how_much(count):
    season, values = smooth_season(count)
    with warnings.catch_warnings(action="ignore"):
        fit = wsa.adjust(values, weeks(count), transform="none")
    left = 1 - fit.seasonal @ season / (season @ season)
    stated = [int(share) / 100 for share in re.findall(r"about (\d+)%", " ".join(fit.notices))]
    assert stated == ([pytest.approx(left, abs=0.04)] if left > 0.1 else [])


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(1).normal(50, 1, 520),
        np.full(520, 0.1),
        np.zeros(520),
        np.arange(520.0),
    ],
    ids=["noise", "constant", "zero", "line"],
)
def test_a_series_with_no_seasonality_comes_back_whole(values):
    with pytest.warns(wsa.WsaWarning, match="No seasonality"):
        fit = wsa.adjust(values, weeks(520))
    assert_array_equal(fit.adjusted, values)
    assert fit.outliers.is_empty()


def test_logs_work_without_any_outlier(gasoline):
    method = wsa.DWR(search_outliers=False)
    fit = wsa.adjust(gasoline["value"], gasoline["date"], method=method, transform="log")
    assert_array_equal(fit.outlier, 1)


def test_too_many_harmonics_are_cut_to_what_the_data_carry():
    with pytest.warns(wsa.WsaWarning) as caught:
        fit = wsa.adjust(smooth_season(110)[1], weeks(110), method=wsa.DWR(harmonics=(36, 12)))
    assert any("cannot carry harmonics (36, 12)" in str(warning.message) for warning in caught)
    assert 4 * sum(fit.model.harmonics) <= 110


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic"])
def test_the_grid_is_searched_by_the_criterion(gasoline, criterion):
    yearly, monthly = (2, 5, 9, 14, 20), (0, 1)
    method = wsa.DWR(
        criterion=criterion, yearly_grid=yearly, monthly_grid=monthly, search_outliers=False
    )
    fit = wsa.adjust(gasoline["value"], gasoline["date"], method=method)
    timeline = Timeline(int(fit.dates[0].astype(int)), 7, len(fit.dates))

    def score(harmonics):
        waves = [
            fourier_terms(timeline, c, k) for c, k in zip(("year", "month"), harmonics, strict=True)
        ]
        return (
            OLS(fit.observed - supersmooth(fit.observed), np.hstack(waves))
            .fit()
            .info_criteria(criterion.replace("cc", "c"))
        )

    assert fit.model.harmonics == min(((k, m) for k in yearly for m in monthly), key=score)


def test_without_discounting_the_table_is_ordinary_least_squares(gasoline):
    fit = wsa.adjust(gasoline["value"], gasoline["date"], method=wsa.DWR(discount=1))
    table = fit.coefficients
    assert_allclose(table["estimate"], table["last_year"], atol=1e-12)
    waves = fourier_terms(Timeline(int(fit.dates[0].astype(int)), 7, 1355), "year", 12)
    expected = OLS(fit.model._detrended, np.column_stack([waves, fit.outlier != 0])).fit()
    assert_allclose(table["std_error"], expected.bse[:-1])
    assert_allclose(table["p"], expected.pvalues[:-1])


def test_an_outlier_that_a_regressor_already_marks_is_named(gasoline):
    marker = np.arange(len(gasoline)) == 500
    with pytest.warns(wsa.WsaWarning, match="collinear with a regressor"):
        fit = wsa.adjust(
            gasoline["value"],
            gasoline["date"],
            regressors={"m": marker},
            outliers=[gasoline["date"][500]],
        )
    assert gasoline["date"][500] not in fit.outliers["date"]


@pytest.mark.parametrize(
    "settings",
    [
        {"discount": 0},
        {"harmonics": 12},
        {"harmonics": (1, 2, 3)},
        {"criterion": "hq"},
        {"yearly_grid": []},
    ],
)
def test_bad_settings_are_refused_by_name(settings):
    with pytest.raises(wsa.WsaError, match=next(iter(settings))):
        wsa.DWR(**settings)


def test_the_names_of_the_first_release_still_work():
    assert wsa.DWR().holding({"harmonics": (6, 0)}) == wsa.DWR(harmonics=(6, 0))
    assert (wsa.DWR.steps, wsa.X11().steps) == ((7,), (7, 1))
