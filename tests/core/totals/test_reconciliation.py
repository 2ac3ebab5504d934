"""The sparse reconciliation against plain algebra, and with weeks that may not move."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from wsa_core._engine import Series, Timeline, complete
from wsa_core._revisions import Estimate
from wsa_core._totals import Totals, raw_totals, revision_by_parts
from wsa_core._totals.balancing import balance

WEEKS = Timeline(16_000, 7, 41)
CROSSED = {"ab": ["a", "b"], "cd": ["c", "d"], "ac": ["a", "c"], "net": {"ab": 1, "cd": -0.5}}


def estimate(observed, seasonal, noise):
    """An additive one whose irregular has the size `noise` in every week."""
    zeros, irregular = np.zeros(WEEKS.length), noise * (-1) ** np.arange(WEEKS.length)
    parts = {"trend": observed - seasonal - irregular, "calendar": zeros, "outlier": zeros}
    return Estimate(WEEKS, complete(observed, parts | {"seasonal": seasonal}, False))


def panel(seed, given=CROSSED):
    random, totals = np.random.default_rng(seed), Totals.of(given, "reconciled")
    source = {name: Series(name, WEEKS, random.uniform(900, 1100, WEEKS.length)) for name in "abcd"}
    raw = raw_totals(totals, source).series
    noise = {name: 10 ** random.uniform(-2, 2) for name in source | raw}
    estimates = {
        name: estimate(series.values, random.normal(0, 10, WEEKS.length), noise[name])
        for name, series in (source | raw).items()
    }
    return totals, raw, estimates, noise


def adjusted(estimates):
    return np.array([own.components["adjusted"] for own in estimates.values()])


def constraints(totals, names):
    rows = [{total.name: -1} | dict(total.terms) for total in totals]
    return np.array([[row.get(name, 0) for name in names] for row in rows])


@given(st.integers(0, 10**6))
def test_the_changes_are_those_of_dense_weighted_least_squares(seed):
    totals, raw, estimates, noise = panel(seed)
    sums, variances = constraints(totals, estimates), np.diag(np.square(list(noise.values())))
    before = adjusted(estimates)
    changes = -variances @ sums.T @ np.linalg.solve(sums @ variances @ sums.T, sums @ before)
    assert_allclose(adjusted(balance(estimates, totals, raw).series), before + changes, rtol=1e-7)


@given(st.integers(0, 10**6))
def test_frozen_weeks_stay_and_the_free_series_take_up_the_difference(seed):
    totals, raw, estimates, _ = panel(seed)
    early = np.arange(WEEKS.length) < 20
    found = balance(estimates, totals, raw, frozen={"a": early, "ab": early})
    for name in ("a", "ab"):
        before, after = (x[name].components["adjusted"] for x in (estimates, found.series))
        assert_array_equal(after[early], before[early])
    assert_allclose(constraints(totals, estimates) @ adjusted(found.series), 0, atol=1e-6)
    assert not found.notices


def test_frozen_figures_that_disagree_are_left_and_reported():
    totals, raw, estimates, _ = panel(0, {"ab": ["a", "b"]})
    early = np.arange(WEEKS.length) < 2
    found = balance(estimates, totals, raw, frozen=dict.fromkeys(estimates, early))
    assert_array_equal(adjusted(found.series)[:, :2], adjusted(estimates)[:, :2])
    (notice,) = found.notices["ab"]
    assert "differs from the sum of its adjusted parts on 2013-10-22, 2013-10-29:" in notice


def test_a_small_noisy_part_stays_positive():
    ones, totals = np.ones(WEEKS.length), Totals.of({"sum": ["small", "large"]}, "reconciled")
    estimates = {
        "small": estimate(2 * ones, 0 * ones, 50),
        "large": estimate(1000 * ones, 0 * ones, 1),
        "sum": estimate(1002 * ones, 100 * ones, 1),
    }
    small, large, total = adjusted(balance(estimates, totals).series)
    assert (small > 0).all()
    assert_allclose(small + large, total)


def test_only_totals_that_share_a_series_are_in_one_cluster():
    totals = Totals.of({"x": ["a", "b"], "y": ["c"], "z": ["b", "d"], "top": ["y"]})
    assert [[total.name for total in own] for own in totals.clusters()] == [
        ["x", "z"],
        ["y", "top"],
    ]


@pytest.mark.parametrize("own", [0, 7])
def test_a_revision_is_split_among_the_parts(own):
    ones = np.ones(WEEKS.length)
    (total,) = Totals.of({"net": {"a": 2, "b": -1}})
    before, after = (
        {name: Series(name, WEEKS, x * ones) for name, x in zip(("a", "b", "net"), xs, strict=True)}
        for xs in ((10, 5, 15), (11, 8, 14 + own))
    )
    split = revision_by_parts(total, before, after)
    assert_allclose(
        [split.parts["a"], split.parts["b"], split.remainder], np.outer([2, -3, own], ones)
    )
