import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.signal import lfilter

from wsa_core._diagnostics import residual_seasonality
from wsa_core._diagnostics.seasonality import seasonality
from wsa_core._timeline import DAILY, WEEKLY, Timeline

TEN_YEARS = Timeline(10_000, WEEKLY, 520)
TURNS = 2 * np.pi * np.arange(520) / TEN_YEARS.per_year


def noise(ar, *shape):
    return lfilter([1], [1, -ar], np.random.default_rng(0).normal(size=shape))


def check(adjusted, outlier=0.0, usable=True, log=False):
    components = {"adjusted": adjusted, "outlier": np.broadcast_to(outlier, 520)}
    return residual_seasonality(TEN_YEARS, components, np.broadcast_to(usable, 520), log)


@pytest.mark.parametrize("ar", [0, 0.7, 1], ids=["white noise", "AR(1)", "random walk"])
def test_three_to_seven_percent_of_non_seasonal_series_are_rejected(ar):
    assert 0.03 <= np.mean([check(y) is not None for y in noise(ar, 1500, 520)]) <= 0.07


@pytest.mark.parametrize("ar", [0, 1])
@pytest.mark.parametrize(
    ("pattern", "cycle"),
    [
        (10 * np.sin(TURNS), "yearly"),
        (3 * (np.cos(TURNS) > 0.997), "yearly"),
        (0.7 * np.sin(12 * TURNS), "monthly"),
    ],
    ids=["smooth", "one week a year", "monthly"],
)
def test_a_real_pattern_is_found_and_named(pattern, cycle, ar):
    assert f"{cycle} cycle (p" in check(pattern + noise(ar, 520))


def test_a_day_of_week_pattern_is_found_without_weekends_too():
    timeline = Timeline(10_000, DAILY, 300)
    weekday = (timeline.days + 3) % 7
    values = noise(0.5, 300) + 1.5 * (weekday == 2)
    assert seasonality(timeline, values)["week"] < 1e-6
    assert seasonality(timeline, np.where(weekday < 5, values, np.nan))["week"] < 1e-6
    assert "year" not in seasonality(timeline, values)


def test_outliers_and_excluded_weeks_hide_nothing():
    values = np.sin(TURNS) + noise(0, 520)
    shift = 500.0 * (np.arange(520) >= 300)
    assert check(values + shift, outlier=shift) == check(values)
    wild = (np.arange(520) // 20) == 12
    assert "yearly" in check(np.where(wild, -1e6, np.exp(values)), 1.0, ~wild, log=True)


@pytest.mark.parametrize("values", [np.zeros(520), np.full(520, 7.3), 3 + 0.1 * np.arange(520)])
def test_a_constant_or_a_line_is_clean(values):
    assert check(values) is None


@pytest.mark.parametrize(
    "values",
    [100 + 1e-5 * np.sin(TURNS), 100 * 1.001 ** np.arange(520) + 1e-3 * np.sin(TURNS)],
    ids=["flat", "smooth growth"],
)
def test_a_negligible_ripple_is_no_seasonality(values):
    assert check(values) is None
    assert "yearly" in check(values + np.sin(TURNS) + 0.01 * noise(0, 520))


def test_rounding_error_beside_a_spike_is_no_seasonality():
    spike = 1.0 * (np.arange(520) == 200)
    assert check(spike + 1e-11 * (np.sin(TURNS) + 0.1 * noise(0, 520)), outlier=spike) is None


def test_a_series_with_too_few_neighbouring_values_is_not_tested():
    assert seasonality(TEN_YEARS, np.where(np.arange(520) % 2, noise(0, 520), np.nan)) == {}


@given(st.floats(1e-30, 1e30), st.floats(-1e4, 1e4), st.floats(-5, 5))
def test_units_level_and_slope_do_not_matter(scale, level, slope):
    values = noise(0.5, 520)
    moved = scale * (values + level + slope * np.arange(520))
    assert seasonality(TEN_YEARS, moved) == pytest.approx(seasonality(TEN_YEARS, values), rel=1e-2)
