import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa


@pytest.fixture(scope="module")
def values(gasoline):
    return gasoline["value"].to_numpy()


@pytest.fixture(scope="module")
def dates(gasoline):
    return gasoline["date"].to_numpy()


@pytest.fixture(scope="module")
def fit(values, dates):
    return wsa.adjust(values, dates)


def replaced(values, where, value):
    changed = values.copy()
    changed[where] = value
    return changed


def test_lists_numpy_polars_and_pandas_give_the_same(gasoline, fit):
    frame = gasoline.to_pandas()
    local = frame["date"].dt.tz_localize("Asia/Tokyo")
    shuffled = gasoline.sample(fraction=1, shuffle=True, seed=1)
    for columns in [
        (gasoline["value"], gasoline["date"]),
        (gasoline["value"].to_list(), gasoline["date"].to_list()),
        (gasoline["value"], gasoline["date"].cast(pl.String)),
        (frame["value"].astype("Float64"), pd.DatetimeIndex(frame["date"])),
        (frame["value"], local),
        (shuffled["value"], shuffled["date"]),
    ]:
        assert wsa.adjust(*columns).to_frame().equals(fit.to_frame())


@given(
    seed=st.integers(0, 2**32),
    weeks=st.integers(130, 900),
    first=st.dates(date(1965, 1, 1), date(2030, 1, 1)),
    transform=st.sampled_from(["none", "log", "auto"]),
    country=st.sampled_from([None, "US", "IL"]),
    scale=st.sampled_from([1e-6, 1, 1e12]),
)
def test_the_components_always_rebuild_the_input(seed, weeks, first, transform, country, scale):
    random = np.random.default_rng(seed)
    wave = np.sin(2 * np.pi * np.arange(weeks) / 52.18) * random.uniform(0, 0.3)
    values = scale * np.exp(wave + random.standard_t(3, weeks) * 0.05)
    values[random.random(weeks) < 0.05] = np.nan
    dates = [first + timedelta(weeks=week) for week in range(weeks)]
    with warnings.catch_warnings(action="ignore", category=wsa.WsaWarning):
        fit = wsa.adjust(values, dates, transform=transform, country=country)
    combine = np.prod if fit.transform == "log" else np.sum
    parts = [fit.trend, fit.outlier, fit.irregular, fit.seasonal, fit.calendar]
    assert_allclose(combine(parts, axis=0), values, rtol=1e-9)
    assert_allclose(combine([fit.adjusted, *parts[3:]], axis=0), values, rtol=1e-9)
    assert_array_equal(np.isnan(fit.adjusted), np.isnan(values))


def test_gaps_stay_gaps_and_the_other_weeks_are_adjusted(values, dates, fit):
    gaps = [0, 100, *range(600, 610), 1354]
    gapped = wsa.adjust(replaced(values, gaps, np.nan), dates)
    assert np.flatnonzero(np.isnan(gapped.adjusted)).tolist() == gaps
    assert np.nanmax(np.abs(gapped.adjusted - fit.adjusted)) < 0.1
    absent = wsa.adjust(np.delete(values, gaps), np.delete(dates, gaps))
    assert_array_equal(absent.adjusted, gapped.adjusted[1:-1])
    assert gapped.project(1)["date"].item() == date(2017, 1, 21)


@pytest.mark.parametrize("shift", range(1, 7))
def test_any_weekday_ends_the_week(values, dates, fit, shift):
    moved = wsa.adjust(values, dates + shift)
    assert np.abs(moved.seasonal - fit.seasonal).mean() < 0.01


def test_an_excluded_range_is_adjusted_but_not_learnt_from(values, dates):
    options = {"exclude": [(dates[900], dates[960])], "transform": "log"}
    calm = wsa.adjust(values, dates, **options)
    crisis = replaced(replaced(values, slice(900, 961), 30.0), 930, 0.0)
    shocked = wsa.adjust(crisis, dates, **options)
    assert_array_equal(shocked.seasonal, calm.seasonal)
    assert_allclose(shocked.adjusted[900:961], (crisis / calm.seasonal)[900:961])


def test_auto_says_what_it_chose_and_why(values, dates, fit):
    growing = wsa.adjust(values * np.geomspace(1, 20, len(values)), dates)
    with_zero = wsa.adjust(replaced(values, 3, 0), dates)
    assert (fit.transform, growing.transform, with_zero.transform) == ("none", "log", "none")
    assert "swings grow with the level" in growing.summary()
    assert "zero or negative on 1991-02-23" in with_zero.transform_reason


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda v, d: (v[:60], d[:60], {}), "has 60 weeks.*needs 104"),
        (lambda v, d: ([], [], {}), "no observations"),
        (lambda v, d: (v * np.nan, d, {}), "has 0 weeks"),
        (lambda v, d: (v[1:], d, {}), "1354 values but 1355 dates"),
        (lambda v, d: (replaced(v, [3, 4], 0), d, {"transform": "log"}), "1991-02-23, 1991-03-02"),
        (lambda v, d: (replaced(v, 3, np.inf), d, {}), "infinite.*1991-02-23"),
        (lambda v, d: (v, replaced(d, 3, d[2]), {}), "more than once: 1991-02-16"),
        (lambda v, d: (v, replaced(d, 3, d[3] + 1), {}), "Saturday.*1991-02-24"),
        (lambda v, d: (v, replaced(d, 3, "9991-02-23"), {}), "mistyped year"),
        (lambda v, d: (v[:99], np.datetime64("2000-01") + np.arange(99), {}), "monthly"),
        (lambda v, d: (v, d[0] + np.arange(len(v)), {}), "daily"),
        (lambda v, d: (d, v, {}), "is not a date"),
        (lambda v, d: (["many"] * len(d), d, {}), "must be numbers"),
        (lambda v, d: (v, d, {"method": "DWR "}), "Did you mean 'dwr'"),
        (lambda v, d: (v, d, {"outliers": "2005-09-03"}), "must be a list"),
        (lambda v, d: (v, d, {"outliers": [("2005-09-03", "LS")]}), "kind cannot be 'LS'"),
        (lambda v, d: (v, d, {"exclude": ("2005-09-03", "2006-09-03")}), "must list pairs"),
        (lambda v, d: (v, d, {"regressors": {"x": v[1:]}}), "'x' has 1354 values"),
        (lambda v, d: (v, d, {"regressors": {"x": replaced(v, 3, np.nan)}}), "'x'.*1991-02-23"),
    ],
)
def test_bad_input_is_refused_with_its_cause(values, dates, change, message):
    values, dates, options = change(values, dates)
    with pytest.raises(wsa.WsaError, match=message):
        wsa.adjust(values, dates, **options)


def test_an_outlier_outside_the_span_is_named_and_ignored(values, dates, fit):
    with pytest.warns(wsa.WsaWarning, match="2020-03-21 is ignored"):
        other = wsa.adjust(values, dates, outliers=[date(2020, 3, 21)])
    assert_array_equal(other.adjusted, fit.adjusted)


def test_regressors_that_cannot_be_estimated_are_named(values, dates):
    a, b = np.random.default_rng(0).normal(size=(2, len(values)))
    day = pd.DatetimeIndex(dates).day_of_year / (365 + pd.DatetimeIndex(dates).is_leap_year)
    useless = {"sum": a + 2 * b, "empty": 0 * a, "wave": np.sin(2 * np.pi * day)}
    with pytest.warns(wsa.WsaWarning) as caught:
        fit = wsa.adjust(values, dates, regressors={"a": a, "b": b, **useless})
    assert [str(warning.message) for warning in caught] == [
        "Regressor 'sum' is left out: it is collinear with 'a', 'b'.",
        "Regressor 'empty' is left out: it is empty or constant wherever the series is used.",
        "Regressor 'wave' is left out: it is collinear with the seasonal terms.",
    ]
    assert_allclose(fit.adjusted, wsa.adjust(values, dates, regressors={"a": a, "b": b}).adjusted)


def test_a_projection_continues_the_last_years_factors(values, dates):
    promotion = (np.arange(len(values) + 8) % 11 == 0).astype(float)
    options = {"country": "US", "transform": "log", "calendar": [wsa.Holiday("Easter")]}
    fit = wsa.adjust(values + promotion[:-8], dates, regressors={"p": promotion[:-8]}, **options)
    with pytest.raises(wsa.WsaError, match=r"'p' has no value for 2017-01-21.*regressors="):
        fit.project(8)
    projected = fit.project(8, regressors={"p": promotion[-8:]})
    assert projected["date"].to_list() == [date(2017, 1, 21) + timedelta(weeks=w) for w in range(8)]

    last_year = dict(fit.coefficients.select("term", "last_year").rows())
    assert last_year["p"] == pytest.approx(np.log(10 / 9), abs=0.02)
    ordinary = projected["calendar"][2]
    assert projected["calendar"][0] / ordinary == pytest.approx(
        np.exp(last_year["Martin Luther King Jr. Day"])
    )
    angle = 2 * np.pi * 21 / 365
    waves = [
        last_year[f"year sin {k}"] * np.sin(k * angle)
        + last_year[f"year cos {k}"] * np.cos(k * angle)
        for k in range(1, fit.model.harmonics[0] + 1)
    ]
    assert projected["seasonal"][0] == pytest.approx(np.exp(sum(waves)))


def test_the_summary_has_the_model_outliers_and_regression_table(fit):
    for expected in ("12 yearly, 0 monthly (chosen by AICc)", "1998-03-28  AO", "year cos 12"):
        assert expected in fit.summary()


def test_the_plot_keeps_a_name_as_text(gasoline):
    figure = wsa.adjust(gasoline["value"].alias(r"$\oops$ sales"), gasoline["date"]).plot()
    figure.canvas.draw()
    assert r"$\oops$ sales" in figure.get_suptitle()
    assert [axes.get_title("left") for axes in figure.axes[1:]] == [
        "Seasonal",
        "Outlier",
        "Irregular",
    ]
    pyplot.close(figure)
