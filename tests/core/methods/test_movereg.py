import dataclasses
from datetime import date

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox

import wsa_core as wsa
from wsa_core._engine.fitting import Fitter
from wsa_core._engine.specification import make_spec
from wsa_core._methods.movereg.years import year_weights
from wsa_core._timeline import lay_out

WEEKS = np.arange(640)
DATES = np.datetime64("2008-01-05") + 7 * WEEKS
PHASE = 2 * np.pi * 7 * WEEKS / 365.25
PATTERN = 8 * np.sin(PHASE) + 3 * np.cos(4 * PHASE)
SEARCHING = wsa.MoveReg(search_outliers=True, frequencies=6)


def series(seed=0, drift=0.2):
    random = np.random.default_rng(seed)
    return 100 + PATTERN + random.normal(size=640) + drift * random.normal(size=640).cumsum()


def adjust(values, **options):
    options = {"method": "movereg", "transform": "none"} | options
    return wsa.adjust(values, DATES[: len(values)], **options)


def shock(kind, week):
    decay = {"AO": 0.0, "LS": 1.0, "TC": 0.7 ** (12 / 52.18)}[kind]
    return np.where(week <= WEEKS, decay ** np.abs(WEEKS - week), 0)


def found(fit):
    return [(DATES.tolist().index(day), kind) for day, kind, *_ in fit.outliers.iter_rows()]


@given(st.integers(1, 60), st.floats(-0.99, 0.99), st.floats(0.01, 1e4))
def test_year_weights_are_symmetric_and_sum_to_one(count, phi, nu):
    weights = year_weights(count, phi, nu)
    assert_allclose(weights, weights.T, atol=1e-9)
    assert_allclose(weights.sum(axis=1), 1)


@given(st.integers(160, 640), st.integers(0, 100), st.sampled_from([0, 0.05, 0.2]))
def test_the_pattern_is_recovered_from_any_span_with_any_gaps(length, seed, share):
    values = series(seed)[:length]
    values[1:-1][np.random.default_rng(seed).random(length - 2) < share] = np.nan
    fit = adjust(values, method=wsa.MoveReg(frequencies=6))
    assert np.std(fit.seasonal - PATTERN[:length]) < 0.7
    assert np.isfinite(fit.trend).all()


def test_a_smaller_nu_follows_a_changing_pattern_more_closely():
    growing = PATTERN * np.abs(WEEKS / 320 - 1)
    misses = [
        np.std(adjust(series() + growing, method=wsa.MoveReg(nu=nu)).seasonal - PATTERN - growing)
        for nu in (1, 16, 1000)
    ]
    assert misses == sorted(misses)


@pytest.mark.parametrize(("transform", "neutral"), [("log", 1), ("none", 0)])
def test_factors_average_to_neutral_over_the_span_and_two_more_years(transform, neutral):
    fit = adjust(series(), transform=transform, country="US")
    ahead, combine = fit.project(104), np.multiply if neutral else np.add
    factors = [combine(fit.seasonal, fit.calendar), combine(ahead["seasonal"], ahead["calendar"])]
    assert np.concatenate(factors).mean() == pytest.approx(neutral, abs=1e-10)


@pytest.mark.parametrize("transform", ["log", "none"])
def test_a_constant_series_comes_back_whole(transform):
    fit = adjust(np.full(300, 7.0), transform=transform, method=SEARCHING)
    assert_allclose(fit.adjusted, 7)
    assert fit.outliers.is_empty()
    assert "Frequencies: 6" in fit.summary()
    assert fit.model.anova()["f"].is_null().all()


@pytest.mark.parametrize("weeks", [slice(0, 70), slice(250, 400), slice(530, 640)])
def test_an_excluded_range_is_adjusted_but_not_learnt_from(weeks):
    values, wild = series(), series()
    wild[weeks] *= np.random.default_rng(1).uniform(1, 9, len(wild[weeks]))
    exclude = [(DATES[weeks][0], DATES[weeks][-1])]
    fit = adjust(wild, exclude=exclude)
    assert_allclose(fit.seasonal, adjust(values, exclude=exclude).seasonal)
    assert np.std((fit.seasonal - PATTERN)[weeks]) < 0.7


def test_a_gap_gives_the_global_regression_of_an_outlier_in_each_of_its_weeks():
    values, weeks = series(), [100, 101, 102, 400]
    marked = adjust(values, outliers=DATES[weeks]).coefficients.filter(group="seasonal")
    values[weeks] = np.nan
    gapped = adjust(values).coefficients.filter(group="seasonal")
    assert_allclose(gapped.select("estimate", "t"), marked.select("estimate", "t"), atol=1e-8)


def test_months_that_are_always_missing_are_bridged_smoothly():
    values = np.where(np.sin(PHASE) < -0.6, np.nan, series(1))
    values[110] += 20
    fit = adjust(values, method=wsa.MoveReg(search_outliers=True))
    assert found(fit) == [(110, "AO")]
    assert np.nanstd(fit.adjusted - (values - PATTERN)) < 0.7
    assert np.abs(fit.seasonal).max() < 2 * np.abs(PATTERN).max()


def test_more_frequencies_than_a_series_can_carry_are_lowered_with_a_warning():
    with pytest.warns(wsa.WsaWarning, match="for 182 frequencies"):
        fit = adjust(series()[:160], method=wsa.MoveReg(frequencies=182))
    assert np.std(fit.seasonal - PATTERN[:160]) < 1.5


def test_outliers_count_against_the_frequencies_like_missing_weeks():
    with pytest.warns(wsa.WsaWarning, match="too short for 30 frequencies"):
        fit = adjust(series()[:160], outliers=DATES[10:100])
    assert np.std(fit.seasonal - PATTERN[:160]) < 1.5


@pytest.mark.parametrize("kind", ["AO", "LS", "TC"])
def test_a_named_shock_stays_in_the_adjusted_series_and_leaves_the_factors_alone(kind):
    outliers = [(DATES[300], kind)]
    calm = adjust(series(), outliers=outliers)
    fit = adjust(series() + 40 * shock(kind, 300), outliers=outliers)
    assert_allclose(fit.seasonal, calm.seasonal, atol=1e-8)
    assert_allclose(fit.outlier - calm.outlier, 40 * shock(kind, 300), atol=1e-8)


def test_the_order_of_the_outliers_does_not_matter():
    spec = make_spec(method="movereg", outliers=[DATES[9], (DATES[9], "LS"), DATES[99]])
    problem = Fitter().start(lay_out("x", DATES.astype(np.int64), series()), spec).problem
    one, other = (
        spec.method.decompose(problem, None, problem.known_outliers[::k]) for k in (1, -1)
    )
    assert np.array_equal(one.seasonal, other.seasonal)


def test_terms_that_cannot_be_estimated_are_reported_and_change_nothing():
    with pytest.warns(wsa.WsaWarning) as caught:
        fit = adjust(series(), outliers=[(DATES[0], "LS")], regressors={"time": WEEKS})
    assert "'time' is left out" in str(caught[0].message)
    assert "LS 2008-01-05" in str(caught[1].message)
    assert_allclose(fit.adjusted, adjust(series()).adjusted)


@pytest.mark.parametrize("drift", [0, 0.2, 1])
@pytest.mark.parametrize("gaps", [[], [50, 51, 52, 298, 600]])
def test_the_search_tells_the_three_kinds_apart(drift, gaps):
    planted = [(120, "AO"), (300, "LS"), (450, "TC"), (639, "AO")]
    values = series(1, drift) + sum(25 * shock(kind, week) for week, kind in planted)
    values[gaps] = np.nan
    # One series in seven has a chance find somewhere, so only the shocks' surroundings count.
    finds = found(adjust(values, method=SEARCHING))
    assert [
        find for find in finds if any(abs(find[0] - week) < 20 for week, _ in planted)
    ] == planted


def test_the_search_seldom_finds_what_is_not_there():
    fits = [adjust(series(seed, drift=seed % 3 / 2), method=SEARCHING) for seed in range(20)]
    assert sum(len(fit.outliers) for fit in fits) <= 6


def test_the_search_keeps_to_the_kinds_and_weeks_it_is_given_and_keeps_named_outliers():
    values = series() + 25 * (shock("AO", 120) + shock("AO", 600))
    method = wsa.MoveReg(search_outliers=True, search_kinds=["AO"])
    spec = make_spec(method=method, outliers=[DATES[7]])
    spec = dataclasses.replace(spec, search_from=DATES[500].item())
    start = Fitter().start(lay_out("x", DATES.astype(np.int64), values), spec)
    assert [outlier.position for outlier in start.outliers] == [7, 600]
    shifted = adjust(series() + 25 * shock("LS", 300), method=method)
    assert "LS" not in shifted.outliers["kind"]


@pytest.mark.parametrize("excluded", [False, True])
def test_a_surge_in_an_additive_stretch_does_not_scale_the_seasonal_effect(excluded):
    stretch = [(DATES[500], DATES[560])]
    surge = np.where((WEEKS >= 500) & (WEEKS <= 560), 900, 0)
    values = series() + surge
    fit = adjust(
        values,
        transform="log",
        method=wsa.MoveReg(additive=stretch),
        exclude=stretch if excluded else None,
    )
    ratios = adjust(values, transform="log", exclude=stretch)
    assert np.std((values - fit.adjusted - PATTERN)[surge > 0]) < 0.7
    assert np.std((values - ratios.adjusted - PATTERN)[surge > 0]) > 40
    assert_allclose(fit.adjusted[surge == 0], ratios.adjusted[surge == 0])


def test_a_collapse_below_the_additive_effect_stays_multiplicative_with_a_warning():
    values = series()
    values[530:540] = 1
    with pytest.warns(wsa.WsaWarning, match="stay multiplicative"):
        fit = adjust(
            values, transform="log", method=wsa.MoveReg(additive=[DATES[[530, 539]].tolist()])
        )
    assert (fit.adjusted > 0).all()


def test_the_diagnostics_agree_with_statsmodels():
    fit = adjust(series(), country="US", outliers=[DATES[50]])
    inner = fit.model._fit
    full = OLS(inner.changes, inner.matrix).fit()
    assert fit.model.r_squared == pytest.approx(full.rsquared)
    assert_allclose(np.sort(fit.coefficients["p"]), np.sort(full.pvalues), atol=1e-10)
    expected = acorr_ljungbox(full.resid, lags=[13, 26, 52])
    assert_allclose(fit.model.ljung_box().select("q", "p"), expected)
    for group, f, p in fit.model.anova().head(4).select("source", "f", "p").iter_rows():
        test = full.f_test(np.eye(inner.matrix.shape[1])[inner.columns(group)])
        assert (f, p) == pytest.approx((test.fvalue, test.pvalue))


def test_the_yearly_coefficients_rebuild_the_seasonal_pattern():
    fit = adjust(series(), method=wsa.MoveReg(frequencies=1))
    table = fit.model.yearly_coefficients()
    assert table["date"].to_list()[:2] == [date(2008, 1, 5), date(2009, 1, 3)]
    _, sine, cosine = table.row(1)
    phase = 2 * np.pi * (3 + 7 * np.arange(52)) / 365
    assert np.ptp(fit.seasonal[52:104] - sine * np.sin(phase) - cosine * np.cos(phase)) < 1e-10


def test_revisions_compare_any_two_runs_and_refuse_the_wrong_order():
    earlier, later = adjust(series()[:588]), adjust(series())
    assert wsa.revisions_by_year(later, later)["maximum"].max() == 0
    last_year = wsa.revisions_by_year(earlier, later).row(-1, named=True)
    change = np.abs(later.seasonal[588:] - earlier.project(52)["seasonal"].to_numpy())
    assert (last_year["count"], last_year["rms"]) == pytest.approx(
        (52, np.sqrt(np.mean(change**2)))
    )
    with pytest.raises(wsa.WsaError, match="earlier first"):
        wsa.revisions_by_year(later, earlier)


@pytest.mark.parametrize(
    "setting",
    [
        {"frequencies": 0},
        {"frequencies": 2.5},
        {"phi": 1},
        {"nu": 0},
        {"nu": float("nan")},
        {"outlier_threshold": "high"},
        {"search_kinds": "AO"},
        {"search_kinds": ["ramp"]},
        {"additive": ["2020-03-21", "2021-06-19"]},
        {"additive": [("2021-06-19", "2020-03-21")]},
    ],
)
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(wsa.WsaError, match=next(iter(setting))):
        wsa.MoveReg(**setting)
