import warnings
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa

WEEKS = 624
WEEK = np.arange(WEEKS)
DATES = np.datetime64("2008-01-05") + 7 * WEEK
TURN = 2 * np.pi * WEEK / 52.1775
PATTERN = 3 * np.sin(TURN) + np.cos(3 * TURN)
CALM = 100 + 0.01 * WEEK + PATTERN + np.random.default_rng(1).normal(size=WEEKS)
ONSET = 480
DECAY = np.where(WEEK >= ONSET, 0.97 ** np.abs(WEEK - ONSET), 0)
CRISIS = CALM + DECAY * np.random.default_rng(2).normal(80, 8, WEEKS)


def adjust(values, method="robust", **options):
    return wsa.adjust(values, DATES[: len(values)], method=method, transform="none", **options)


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.fixture(scope="module")
def calm():
    return adjust(CALM)


@pytest.fixture(scope="module")
def crisis():
    return adjust(CRISIS)


def test_a_calm_series_gives_its_pattern_and_nothing_to_report(calm):
    assert rmse(calm.seasonal - PATTERN) < 0.15
    assert rmse(calm.trend - 100 - 0.01 * WEEK) < 0.2
    assert calm.outliers.is_empty()
    assert calm.model.turbulent_stretches.is_empty()


def test_a_crisis_hardly_moves_earlier_factors(calm, crisis):
    assert rmse((crisis.seasonal - calm.seasonal)[:ONSET]) < 0.1


def test_a_crisis_is_reported_and_stays_in_the_adjusted_series(crisis):
    ((first, last, peak),) = crisis.model.turbulent_stretches.rows()
    assert abs((first - DATES[ONSET].item()).days) <= 28
    assert (last - first).days > 180
    assert peak == crisis.turbulence.max() > 8
    assert f"{first} to {last}" in crisis.summary()
    assert rmse(crisis.adjusted - (CRISIS - PATTERN)) < 0.3


def test_the_trend_comes_back_after_a_crisis(crisis):
    assert crisis.trend[-1] == pytest.approx(100 + 0.01 * WEEKS + 80 * DECAY[-1], abs=2)


def test_a_pattern_that_a_crisis_changes_is_learnt_anew_but_not_backwards(calm):
    change = 2 * np.sin(4 * TURN) + 2 * np.cos(TURN)
    onset = 250
    fit = adjust(CALM + np.roll(CRISIS - CALM, onset - ONSET) + change * (onset < WEEK))
    assert rmse((fit.seasonal - PATTERN - change)[-52:]) < 0.5 * rmse(change)
    assert rmse((fit.seasonal - calm.seasonal)[:onset]) < 0.15 * rmse(change)


@pytest.mark.parametrize(("kind", "persistence"), [("AO", 0.0), ("LS", 1.0), ("TC", 0.7)])
@pytest.mark.parametrize("size", [-12, 1000])
def test_each_kind_of_shock_is_named_sized_and_left_in(calm, kind, persistence, size):
    shock = np.where(WEEK >= 300, size * persistence ** np.abs(WEEK - 300), 0)
    fit = adjust(CALM + shock)
    assert fit.outliers.select("date", "kind").rows() == [(DATES[300].item(), kind)]
    assert_allclose(fit.outlier, shock, atol=2.5)
    assert_allclose(fit.adjusted, calm.adjusted + shock, atol=0.25)
    lingers = kind == "TC" and size == 1000  # it keeps the level far from normal for a quarter
    assert len(fit.model.turbulent_stretches) == lingers


def test_a_shock_in_the_last_week_is_taken_for_a_spike():
    fit = adjust(CALM + 20 * (WEEK == WEEKS - 1))
    assert fit.outliers.select("date", "kind").rows() == [(DATES[-1].item(), "AO")]


def test_without_a_search_only_named_outliers_are_listed_but_others_do_no_harm(calm):
    named = (date(2010, 5, 1), "LS")
    fit = adjust(CALM + 30 * (WEEK == 300), wsa.Robust(search_outliers=False), outliers=[named])
    assert fit.outliers.select("date", "kind").rows() == [named]
    assert_allclose(fit.seasonal, calm.seasonal, atol=0.15)


def test_naming_the_outliers_that_were_found_gives_the_same_result(crisis):
    found = crisis.outliers.select("date", "kind").rows()
    assert found
    again = adjust(CRISIS, wsa.Robust(search_outliers=False), outliers=found[::-1])
    assert_array_equal(again.adjusted, crisis.adjusted)


def test_named_outliers_may_coincide_or_lie_in_a_gap():
    values = np.where((WEEK > 100) & (WEEK < 110), np.nan, CALM)
    named = [(DATES[0], "LS"), (DATES[104], "LS"), (DATES[105], "LS")]
    named += [(DATES[-1], kind) for kind in ("AO", "LS", "TC")]
    fit = adjust(values, outliers=named)
    assert len(fit.outliers) == len(named)
    assert rmse(fit.seasonal - PATTERN) < 0.2
    assert np.abs(fit.outlier).max() < 4


def test_a_sharp_peak_is_seasonal_and_not_a_row_of_outliers():
    peak = 15 * np.exp(-0.5 * (((WEEK % 52.1775) - 20) / 0.8) ** 2)
    fit = adjust(CALM + peak)
    assert fit.outliers.is_empty()
    assert rmse(fit.seasonal - PATTERN - peak + peak.mean()) < 0.25


def test_a_moving_pattern_is_followed_with_no_jump_at_new_year():
    pattern = PATTERN * np.linspace(0.2, 3, WEEKS)
    fit = adjust(CALM - PATTERN + pattern)
    assert rmse(fit.seasonal - pattern) < 0.4
    kinks = np.abs(np.diff(fit.seasonal - pattern, 2))
    new_year = np.diff(DATES.astype("datetime64[Y]")).astype(bool)
    beside = new_year[1:] | new_year[:-1]
    assert kinks[beside].max() < kinks[~beside].max()


def test_projected_factors_carry_the_pattern_on():
    projected = adjust(CALM[:-104]).project(104)
    assert rmse(projected["seasonal"].to_numpy() - PATTERN[-104:]) < 0.2


def test_a_regressor_may_act_a_week_later_even_across_the_end_of_the_series():
    promotion = 1.0 * (WEEK % 17 == (WEEKS - 1) % 17)
    values = CALM + 8 * promotion - 4 * np.concatenate([[0], promotion[:-1]])
    fit = adjust(values, regressors={"sale": promotion})
    assert fit.coefficients["term"].to_list() == ["sale", "sale, a week later"]
    assert_allclose(fit.coefficients["estimate"], [8, -4], atol=0.6)
    assert_allclose(fit.project(2, regressors={"sale": [0, 0]})["calendar"], [-4, 0], atol=0.6)
    plain = adjust(values, wsa.Robust(lag_regressors=False), regressors={"sale": promotion})
    assert not plain.calendar[promotion == 0].round(1).any()


def test_a_regressor_that_is_not_centred_leaves_no_bias_in_the_irregular():
    price = 50 + np.random.default_rng(3).normal(size=WEEKS)
    fit = adjust(CALM + 2 * price, regressors={"price": price})
    assert fit.coefficients["estimate"][0] == pytest.approx(2, abs=0.15)
    assert abs(fit.irregular.mean()) < 0.1


def test_an_excluded_range_teaches_nothing():
    exclude = [(DATES[ONSET], DATES[-1])]
    assert_array_equal(
        adjust(CRISIS, exclude=exclude).seasonal, adjust(CALM, exclude=exclude).seasonal
    )


@pytest.mark.parametrize("values", [np.zeros(150), np.full(150, 7.3), 5 + 0.1 * WEEK[:150]])
def test_a_constant_or_a_line_comes_back_whole(values):
    fit = adjust(values)
    assert_allclose(fit.adjusted, values, rtol=1e-12)
    assert_allclose(fit.trend, values, rtol=1e-12)
    assert fit.outliers.is_empty()


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_the_units_do_not_matter(crisis, unit):
    fit = adjust(unit * CRISIS)
    assert_allclose(fit.seasonal / unit, crisis.seasonal, atol=1e-6)
    assert_allclose(fit.adjusted_se / unit, crisis.adjusted_se, atol=1e-6)


@settings(max_examples=20)
@given(
    seed=st.integers(0, 1000),
    weeks=st.integers(160, 300),
    noise=st.sampled_from(["normal", "cauchy", "counts", "walk", "none"]),
    missing=st.sampled_from([0, 0.2]),
)
def test_any_series_gets_finite_components(seed, weeks, noise, missing):
    random = np.random.default_rng(seed)
    values = {
        "normal": random.normal(size=weeks),
        "cauchy": random.standard_cauchy(weeks) ** 3,
        "counts": random.poisson(0.1, weeks) * 1.0,
        "walk": random.standard_cauchy(weeks).cumsum(),
        "none": PATTERN[:weeks].copy(),
    }[noise]
    values[1:-1][random.random(weeks - 2) < missing] = np.nan
    frame = adjust(values).to_frame().drop("date", "observed", "adjusted", "irregular")
    assert np.isfinite(frame.to_numpy()).all()


@pytest.mark.parametrize(
    "setting",
    [
        {"outlier_threshold": 1},
        {"outlier_threshold": "4"},
        {"outlier_threshold": np.nan},
        {"search_outliers": "no"},
        {"lag_regressors": 2},
    ],
)
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(wsa.WsaError, match=next(iter(setting))):
        wsa.Robust(**setting)


def test_2020_echoes_far_less_than_with_dwr_in_national_claims(shared):
    claims = pl.read_csv(shared / "data" / "us_initial_claims.csv", try_parse_dates=True)

    def fit(method, last):
        part = claims.filter(pl.col("date").dt.year().is_between(2011, last))
        with warnings.catch_warnings(action="ignore", category=wsa.WsaWarning):
            options = {"method": method, "transform": "log", "country": "US"}
            return wsa.adjust(part["value"], part["date"], **options)

    def echo(method):
        before, after = fit(method, 2019).adjusted, fit(method, 2023).adjusted
        return np.log(after[: len(before)] / before)[-104:].std()

    assert echo("robust") < 0.35 * echo("dwr")
    stretches = fit("robust", 2023).model.turbulent_stretches
    assert any(first < date(2020, 4, 1) < last for first, last, _ in stretches.rows())


def test_dwr_points_here_when_it_meets_a_crisis_that_is_not_excluded():
    dwr = wsa.DWR(min_trend_window=79)
    with pytest.warns(wsa.WsaWarning, match=r"Around 2017-0[34].*'auto'"):
        adjust(CRISIS, dwr)
    assert not adjust(CRISIS, dwr, exclude=[(DATES[ONSET], DATES[ONSET + 100])]).notices
    assert not adjust(CALM, dwr).notices
