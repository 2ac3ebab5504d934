"""The estimators, on simulated and real data."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy.stats import f

import wsa_core as wsa
from wsa_core._methods.canonical.components import free_components
from wsa_core._methods.canonical.moments import condition_numbers, moment_estimates, repaired


def worst_error(estimated, truth):
    """The largest error of an entry, relative to the two true standard deviations."""
    return max(
        np.abs((estimated[name] - matrix) / np.sqrt(np.outer(*[matrix.diagonal()] * 2))).max()
        for name, matrix in truth.items()
    )


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_moments_converge_to_the_true_matrices(simulate, daily_matrices, gaps):
    y = sum(simulate(daily_matrices, 400_000)[1].values())
    y[np.random.default_rng(0).random(y.shape) < gaps] = np.nan
    estimated = dict(zip(daily_matrices, moment_estimates(free_components(1, 3), y), strict=True))
    assert worst_error(estimated, daily_matrices) < 0.05


# Moments need several times the data for the same accuracy.
@pytest.mark.parametrize(("estimator", "length"), [("moments", 100_000), ("likelihood", 10_000)])
def test_both_estimators_recover_known_daily_matrices(simulate, daily_matrices, estimator, length):
    panel, truth = simulate(daily_matrices, length)
    method = wsa.Canonical(estimator=estimator, split_annual=False, drift=False)
    joint = wsa.adjust_jointly(panel, method=method, transform="none")

    assert worst_error(joint.covariances, daily_matrices) < 0.15
    errors = (joint["b"].trend - truth["trend"][:, 1]) / joint["b"].trend_se
    assert 0.93 < np.mean(np.abs(errors) < 1.96) < 0.97


def test_likelihood_recovers_known_weekly_matrices(simulate, weekly_matrices):
    panel, truth = simulate(weekly_matrices, 5000, step=7)
    joint = wsa.adjust_jointly(panel, method=wsa.Canonical(harmonics=3), transform="none")

    assert worst_error(joint.covariances, weekly_matrices) < 0.2
    seasonal = sum(truth[f"atom{k}"][:, 0] for k in (1, 2, 3))
    errors = (joint["a"].seasonal - seasonal) / joint["a"].adjusted_se
    assert 0.92 < np.mean(np.abs(errors) < 1.96) < 0.98


@given(seed=st.integers(0, 1000), size=st.integers(1, 6), least=st.floats(-6, -0.5))
def test_repair_bounds_the_condition_numbers_of_any_symmetric_matrix(seed, size, least):
    raw = np.random.default_rng(seed).normal(size=(size, size))
    matrix = repaired(raw + raw.T, least)
    assert not matrix.any() or condition_numbers(matrix).min() >= least - 1e-8


def test_repair_leaves_a_matrix_with_no_positive_eigenvalue_at_zero():
    assert not repaired(-np.eye(3), -1.66).any()


def yearly_p_value(values):
    """Of the F test for 26 yearly harmonics in the weekly changes of the logs."""
    changes = np.diff(np.log(values))
    phases = 2 * np.pi * np.outer(np.arange(len(changes)), np.arange(1, 27)) / 52.1775
    design = np.column_stack([np.ones(len(changes)), np.cos(phases), np.sin(phases)])
    left = changes - design @ np.linalg.lstsq(design, changes)[0]
    freedom = len(changes) - 53
    return f.sf((changes.var() / left.var() - 1) * freedom / 52, 52, freedom)


def yearly_autocorrelation(values):
    changes = np.diff(np.log(values))
    return np.corrcoef(changes[52:], changes[:-52])[0, 1]


def test_business_applications_come_out_free_of_seasonality_from_a_sound_model(shared):
    wide = pl.read_csv(shared / "data" / "us_business_applications.csv", try_parse_dates=True)
    joint = wsa.adjust_jointly(wide.unpivot(index="date", variable_name="series"), transform="log")

    assert list(joint) == ["ba", "hba", "wba", "cba"]
    for fit in joint.values():
        assert yearly_p_value(fit.observed) < 1e-10
        assert yearly_autocorrelation(fit.observed) > 0.4
        # The pattern changed in 2012, so each half is tested as well.
        for part in (slice(None), slice(378), slice(378, None)):
            assert yearly_p_value(fit.adjusted[part]) > 0.5
        assert yearly_autocorrelation(fit.adjusted) < 0.05
    # A first harmonic's amplitude moves by this much in a year, in logs.
    movement = np.sqrt(52 * joint.covariances["atom1"].diagonal()) / np.sin(2 * np.pi / 52.1775)
    assert ((movement > 0.005) & (movement < 0.05)).all()
    assert min(numbers.min() for numbers in joint.condition_numbers.values()) > -9


def test_search_finds_planted_spikes_and_nothing_else(simulate, weekly_matrices):
    panel, _ = simulate(weekly_matrices, 400, step=7)
    dates, values = panel["date"][:400], panel["value"][:400].to_numpy().copy()
    values[[30, 31, 200, 399]] += [4, -3, 25, 5]
    method = wsa.Canonical(harmonics=3, search_outliers=True)

    fit = wsa.adjust(values, dates, method=method, transform="none", outliers=[dates[100]])

    assert fit.outliers["date"].to_list() == dates[[30, 31, 100, 200, 399]].to_list()
    assert_allclose(fit.outliers["effect"], [4, -3, 0, 25, 5], atol=1.2)


def test_strong_effects_are_kept_weak_ones_dropped_and_that_choice_can_be_held(
    simulate, weekly_matrices
):
    panel, _ = simulate(weekly_matrices, 300, step=7)
    regressors = dict(
        zip(["strong", "idle"], np.random.default_rng(5).normal(size=(2, 300)), strict=True)
    )
    effect = np.append(regressors["strong"] + 0.1 * np.arange(300), np.zeros(300))
    options = {"transform": "none", "regressors": regressors}
    method = wsa.Canonical(harmonics=3)

    joint = wsa.adjust_jointly(
        panel.with_columns(pl.col("value") + effect), method=method, **options
    )
    held = wsa.adjust_jointly(
        panel, method=method.with_choices(joint["b"].model.choices), **options
    )

    assert joint["a"].model.choices["dropped_effects"] == {
        "a": ["idle"],
        "b": ["drift", "idle", "strong"],
    }
    assert_allclose(joint["a"].coefficients["used"][:2], [0.1, 1], atol=0.05)
    assert_allclose(joint["a"].calendar, regressors["strong"], rtol=0.05)
    assert not joint["b"].calendar.any()
    assert held["a"].model.choices == joint["a"].model.choices
