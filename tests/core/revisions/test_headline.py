import numpy as np
import pytest

from wsa_core._engine import Timeline
from wsa_core._revisions import headline_of, headline_table


def headline(adjusted, last=None, step=7, log=False):
    trend = np.full(len(adjusted), 100.0)
    components = {"observed": 2 * adjusted, "adjusted": adjusted, "trend": trend}
    return headline_of(components, Timeline(0, step, len(adjusted)), log, last)


def test_the_figures_are_those_of_the_right_weeks_and_days():
    weekly, daily = headline(np.arange(200.0)), headline(np.arange(800.0), step=1)
    assert (weekly.observed, weekly.adjusted, weekly.previous) == (398, 199, 198)
    assert (weekly.four_week_mean, weekly.year_ago) == (197.5, 147)
    assert (daily.previous, daily.four_week_mean, daily.year_ago) == (798, 785.5, 435)


def test_a_first_release_outlives_corrections_within_the_week():
    first = headline(np.arange(200.0))
    corrected = headline(np.arange(200.0) + 1, first)
    following = headline(np.arange(201.0) + 2, corrected)
    assert (following.previous_first, following.previous) == (199, 201)
    assert headline(np.arange(201.0) + 3, following).previous_first == 199
    assert headline(np.arange(203.0), following).previous_first is None


def test_a_gap_leaves_out_what_needs_it():
    gapped = headline(np.append(np.arange(198.0), [np.nan, 5]))
    assert (gapped.adjusted, gapped.previous, gapped.four_week_mean) == (5, None, None)


@pytest.mark.parametrize("log", [False, True])
def test_the_standard_error_is_that_of_a_change_of_noise_despite_a_shock(log):
    noise = np.random.default_rng(0).normal(0, 2, (300, 150))
    noise[:, 100] += 500
    errors = [headline(100 + own, log=log).standard_error for own in noise]
    assert np.mean(errors) == pytest.approx(2 * np.sqrt(2), rel=0.05)


@pytest.mark.parametrize(("log", "expected"), [(False, 0.02), (True, 0.02 * 198)])
def test_a_methods_own_standard_error_is_the_least_and_in_the_series_units(log, expected):
    adjusted, errors = np.arange(200.0), np.append(np.full(199, 0.02), np.nan)
    components = dict.fromkeys(("observed", "adjusted", "trend"), adjusted) | {"change_se": errors}
    own = headline_of(components, Timeline(0, 7, 200), log)
    assert own.standard_error == own.adjustment_error == pytest.approx(expected)
    noisy = components | {"trend": adjusted * (1 + 0.1 * (-1) ** adjusted)}
    assert headline_of(noisy, Timeline(0, 7, 200), log).standard_error > 5 * expected


@pytest.mark.parametrize("rate", [0.1, 0.3, 0.5])
def test_the_error_of_rare_counts_is_their_spread(rate):
    counts = np.random.default_rng(2).poisson(rate, 300).astype(float)
    adjusted = counts + np.random.default_rng(3).normal(0, 1e-4, 300)
    components = {"observed": counts, "adjusted": adjusted, "trend": np.full(300, rate)}
    error = headline_of(components, Timeline(0, 7, 300), log=False).standard_error
    assert error == pytest.approx(np.diff(counts[-104:]).std(), rel=0.02)


@pytest.mark.parametrize(("previous", "percent"), [(1e-23, None), (1e-3, None), (4, 25)])
def test_a_change_from_zero_has_no_percentage(previous, percent):
    table = headline_table({"cases": headline(np.array([*np.zeros(200), previous, 5]))})
    assert table["percent"].item() == percent
