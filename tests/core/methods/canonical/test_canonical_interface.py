"""What users pass and get back."""

import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import wsa_core as wsa

SMALL = wsa.Canonical(harmonics=3)


@pytest.fixture(scope="module")
def weekly(simulate, weekly_matrices):
    return simulate(weekly_matrices, 300, step=7)[0]


@pytest.fixture(scope="module")
def joint(weekly):
    return wsa.adjust_jointly(weekly, method=SMALL, transform="none")


def test_adjust_panel_is_joint_and_has_standard_errors(weekly, joint):
    frame = wsa.adjust_panel(weekly, method=SMALL, transform="none")
    alone = wsa.adjust_panel(weekly.filter(series="a"), method=SMALL, transform="none")

    assert_frame_equal(frame, joint.to_frame())
    assert frame.columns[-2:] == ["adjusted_se", "trend_se"]
    assert frame.filter(series="a")["trend_se"].mean() < alone["trend_se"].mean()


def test_order_and_units_of_the_series_do_not_matter(weekly, joint):
    rescaled = weekly.filter(series="b").with_columns(pl.col("value") * 1e9)
    other = wsa.adjust_jointly(
        pl.concat([rescaled, weekly.filter(series="a")]), method=SMALL, transform="none"
    )
    assert_allclose(other["a"].seasonal, joint["a"].seasonal, atol=1e-7)
    assert_allclose(other["b"].adjusted_se / 1e9, joint["b"].adjusted_se, rtol=1e-6)


def test_estimated_covariances_can_be_passed_back(weekly, joint):
    again = wsa.adjust_panel(
        weekly, method=wsa.Canonical(covariances=joint.covariances), transform="none"
    )
    assert_frame_equal(again, joint.to_frame(), abs_tol=1e-8)


def test_members_may_differ_in_transform_weekday_and_span(weekly, joint):
    growing = weekly.filter(series="b")[40:].with_columns(
        pl.col("date") + pl.duration(days=2), (pl.col("value") - 100).exp()
    )
    mixed = wsa.adjust_jointly(pl.concat([weekly.filter(series="a")[:-30], growing]), method=SMALL)

    assert [fit.transform for fit in mixed.values()] == ["none", "log"]
    assert_allclose(np.log(mixed["b"].seasonal[50:-50]), joint["b"].seasonal[90:-50], atol=0.15)
    forecast = mixed.forecast(30).filter(series="a")
    assert forecast["date"].to_list() == weekly["date"][270:300].to_list()
    assert (forecast["mean"] - weekly["value"][270:300]).abs().mean() < 1


def test_projection_is_what_a_gap_in_those_weeks_would_get(weekly, joint):
    cut = pl.col("date") < weekly["date"][190]
    method = wsa.Canonical(covariances=joint.covariances, drift=False)
    short = wsa.adjust_jointly(weekly.filter(cut), method=method, transform="none")
    unseen = [(weekly["date"][190], weekly["date"][299])]
    excluded = wsa.adjust_jointly(weekly, method=method, transform="none", exclude=unseen)
    assert_allclose(short["b"].project(110)["seasonal"], excluded["b"].seasonal[190:], atol=1e-8)


def test_daily_projection_repeats_the_yearly_pattern():
    time = np.arange(1500 + 730)
    pattern = 10 * np.sin(4 * np.pi * time / 365.2425) + 3 * (time % 7 == 0) - 3 / 7
    values = 100 + pattern + np.random.default_rng(0).normal(0, 0.3, len(time))
    fit = wsa.adjust(
        values[:1500],
        np.datetime64("2015-01-01") + time[:1500],
        method="canonical",
        transform="none",
    )
    assert np.std(fit.project(730)["seasonal"].to_numpy() - pattern[1500:]) < 1


def test_forecast_intervals_cover_and_include_the_calendar(simulate, weekly_matrices):
    method, inside = wsa.Canonical(covariances=weekly_matrices), []
    for seed in range(25):
        panel, _ = simulate(weekly_matrices, 160, step=7, seed=seed)
        promotion = np.random.default_rng(seed + 100).normal(size=160)
        panel = panel.with_columns(pl.col("value") + 5 * np.tile(promotion, 2))
        past = pl.col("date") < panel["date"][150]
        fit = wsa.adjust_jointly(
            panel.filter(past), method=method, transform="none", regressors={"x": promotion[:150]}
        )
        forecast = fit.forecast(10, level=0.9, regressors={"x": promotion[150:]})
        inside += (
            panel.filter(~past)["value"].is_between(forecast["lower"], forecast["upper"]).to_list()
        )
    assert 0.84 < np.mean(inside) < 0.95


def test_a_constant_series_comes_back_whole_and_leaves_the_others_alone(weekly, joint):
    flat = weekly.filter(series="a").with_columns(series=pl.lit("flat"), value=7.0)
    for data in (flat, pl.concat([flat, weekly])):
        result = wsa.adjust_jointly(data, method=SMALL, transform="none")
        assert (result["flat"].adjusted == 7).all()
        assert (result["flat"].trend == 7).all()
        assert result.forecast(2)["upper"][0] == 7
    assert_allclose(result["a"].seasonal, joint["a"].seasonal, atol=1e-12)


def test_a_series_without_noise_is_taken_apart_exactly(weekly):
    time = np.arange(300)
    wave = np.sin(4 * np.pi * time / 52.1775)
    fit = wsa.adjust(5 + time / 10 + wave, weekly["date"][:300], method=SMALL, transform="none")
    assert_allclose(fit.seasonal, wave, atol=1e-8)


def test_a_total_beside_its_parts_stays_their_sum(weekly):
    total = weekly.group_by("date").agg(pl.col("value").sum()).with_columns(series=pl.lit("total"))
    method = wsa.Canonical(harmonics=3, drift=False)
    result = wsa.adjust_jointly(
        pl.concat([weekly, total], how="diagonal"), method=method, transform="none"
    )
    assert_allclose(
        result["total"].adjusted, result["a"].adjusted + result["b"].adjusted, atol=1e-4
    )


@pytest.mark.parametrize("estimator", ["likelihood", "moments"])
def test_working_days_alone_get_a_pattern_that_averages_zero_over_them(estimator):
    time = np.flatnonzero(np.arange(350) % 7 < 5)
    pattern = np.array([2.0, -1, 0, 1, -2])[time % 7]
    values = 50 + pattern + np.random.default_rng(0).normal(0, 0.1, len(time))
    method = wsa.Canonical(split_annual=False, estimator=estimator)
    fit = wsa.adjust(values, np.datetime64("2021-01-04") + time, method=method, transform="none")
    assert_allclose(fit.seasonal[time], pattern, atol=0.2)


def test_two_years_get_fewer_harmonics_and_a_summary(gasoline):
    fit = wsa.adjust(gasoline["value"][:104], gasoline["date"][:104], method="canonical")
    assert fit.model.harmonics == 17
    assert "harmonics 1 to 17 of the year" in fit.summary()


def test_a_shift_at_the_first_week_is_reported_as_inestimable(weekly):
    with pytest.warns(wsa.WsaWarning, match="'LS 2001-01-06' is left out"):
        frame = wsa.adjust_panel(weekly, method=SMALL, outliers=[("2001-01-06", "LS")])
    assert frame["outlier"].n_unique() == 1


def test_plots_draw_bands_of_two_standard_errors_and_every_response(joint):
    figure = joint.plot("b", components=["trend"], since="2002-01-01")
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((joint["b"].trend + 2 * joint["b"].trend_se)[52:].max())
    assert len(joint.plot().axes) == 4
    legend = joint.plot_frequency_response("trend").legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["a", "b"]
    pyplot.close("all")


def test_a_group_that_is_too_large_is_refused_with_the_limit(weekly):
    panel = pl.concat(weekly[:300].with_columns(series=pl.lit(f"s{index}")) for index in range(11))
    with pytest.raises(wsa.WsaError, match="at most 10 series jointly, and this group has 11"):
        wsa.adjust_panel(panel, method="canonical", transform="none")


def _matrices(**changes):
    return {"trend": np.eye(2), "atom1": np.eye(2), "irregular": np.eye(2)} | changes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"estimator": "moment"}, "Did you mean 'moments'"),
        ({"estimator": "moments"}, "Use estimator='likelihood'"),
        ({"harmonics": 27}, "from 1 to 26"),
        ({"drift": "no"}, "true or false"),
        ({"annual_share": 1}, "annual_share must be from"),
        ({"dropped_effects": ["drift"]}, "must map the name of a series"),
        ({"covariances": np.eye(2)}, "must map each component"),
        ({"covariances": _matrices(atom3=np.eye(2))}, "without a gap"),
        ({"covariances": _matrices(trend=[[1, 0], [0]])}, "square matrix"),
        ({"covariances": _matrices(trend=[[1, 2], [2, 1]])}, "not a covariance matrix"),
        ({"covariances": _matrices(trend=1)}, "differ in size"),
        ({"covariances": _matrices(), "harmonics": 2}, "Leave harmonics out"),
        ({"covariances": dict.fromkeys(_matrices(), 1)}, "is for 1 series, but 2"),
        ({"covariances": dict.fromkeys(_matrices(), np.ones((2, 2)))}, "positive definite"),
    ],
)
def test_unusable_settings_are_refused_with_a_remedy(weekly, settings, message):
    with pytest.raises(wsa.WsaError, match=message):
        wsa.adjust_panel(weekly, method=wsa.Canonical(**settings), transform="none")


def test_unusable_requests_are_refused_with_a_remedy(simulate, daily_matrices, weekly, joint):
    daily = simulate(daily_matrices, 800)[0].filter(series="b")
    for request, message in [
        (
            lambda: wsa.adjust_panel(pl.concat([weekly[:300], daily]), method="canonical"),
            "separate groups",
        ),
        (lambda: wsa.adjust_jointly(weekly, method="dwr"), "no joint model"),
        (lambda: joint.components("seasonal_year"), "Did you mean 'seasonal'"),
        (lambda: joint.forecast(0), "whole number"),
        (lambda: joint.forecast(4, level=95), "between 0 and 1"),
        (lambda: joint.frequency_response(frequencies=[2]), "from 0 to 0.5"),
        (lambda: joint.plot("c"), "series cannot be 'c'"),
        (lambda: joint.plot(since="2100-01-01"), "earlier date"),
    ]:
        with pytest.raises(wsa.WsaError, match=message):
            request()
