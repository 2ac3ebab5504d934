"""Benchmarking, against plain algebra and against statsmodels."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.interp.denton import dentonm

import wsa_core as wsa

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
YEARS = [(date(year, 1, 1), date(year, 12, 31)) for year in range(2014, 2020)]


@pytest.fixture(scope="module")
def toys(shops):
    return shops.filter(series="north_toys")


def shares(dates, periods):
    """Counted day by day."""
    days = [[end - timedelta(back) for back in range(7)] for end in dates]
    return np.array([[np.mean([a <= d <= b for d in week]) for week in days] for a, b in periods])


def dense_denton(before, sums, targets, log):
    scale = before if log else np.ones(len(before))
    steps, rows = np.diff(np.eye(len(before)), axis=0), sums * scale
    system = np.block([[steps.T @ steps, rows.T], [rows, np.zeros((len(rows),) * 2)]])
    solved = np.linalg.solve(system, np.r_[np.zeros(len(before)), targets - sums @ before])
    return before + scale * solved[: len(before)]


def table_of(periods, values, series="north_toys"):
    table = pl.DataFrame(periods, ["first", "last"], orient="row")
    return table.with_columns(series=pl.lit(series), value=np.asarray(values, dtype=float))


@pytest.mark.parametrize("transform", ["none", "log"])
def test_each_year_sums_to_the_observed_one_as_in_a_dense_solution(toys, transform):
    plain = wsa.adjust(toys, transform=transform)
    fit = wsa.adjust(toys, transform=transform, benchmark="yearly")
    sums, log = shares(toys["date"], YEARS), transform == "log"
    assert_allclose(sums @ fit.adjusted, sums @ fit.observed, rtol=1e-12)
    assert_allclose(fit.adjusted, dense_denton(plain.adjusted, sums, sums @ fit.observed, log))
    assert_allclose(fit.irregular, plain.irregular, atol=1e-8)

    remove = np.divide if log else np.subtract
    correction = remove(fit.adjusted, plain.adjusted)
    assert np.abs(np.diff(correction)).max() < np.ptp(correction) / 20
    assert_allclose(correction[-8:], correction[-1])
    carried = remove(plain.project(5)["seasonal"], fit.project(5)["seasonal"])
    assert_allclose(carried, correction[-1])


def test_quarters_agree_with_statsmodels(toys):
    weeks = toys.head(13 * 24)
    before = wsa.adjust(weeks, transform="log").adjusted
    targets = before.reshape(-1, 13).sum(axis=1) * np.random.default_rng(0).normal(1, 0.05, 24)
    periods = [(last - timedelta(90), last) for last in weeks["date"][12::13]]
    fit = wsa.adjust(weeks, transform="log", benchmark=table_of(periods, targets).drop("series"))
    assert_allclose(fit.adjusted, dentonm(before, targets, freq="other", k=13), rtol=1e-7)


def test_a_table_of_months_binds_only_the_series_that_it_names(shops, toys):
    firsts = pl.date_range(date(2016, 1, 1), date(2018, 12, 1), "1mo", eager=True)
    months = list(zip(firsts, firsts.dt.month_end(), strict=True))
    targets = np.linspace(60_000, 70_000, len(months))
    result = wsa.adjust_panel(shops, benchmark=table_of(months, targets).to_pandas())
    own = pl.col("series") == "north_toys"
    assert_allclose(
        shares(toys["date"], months) @ result.filter(own)["adjusted"].to_numpy(), targets
    )
    assert result.filter(~own).equals(wsa.adjust_panel(shops).filter(~own))


@pytest.mark.parametrize("approach", ["indirect", "direct", "reconciled"])
def test_totals_meet_their_yearly_sums_and_still_add_up(shops, toys, crossed, approach):
    result = wsa.adjust_panel(shops, totals=crossed, approach=approach, benchmark="yearly")
    adjusted, observed = (
        result.pivot("series", index="date", values=v) for v in ("adjusted", "observed")
    )
    sums = shares(toys["date"], YEARS)
    assert_allclose(*(sums @ table.drop("date").to_numpy() for table in (adjusted, observed)))
    for name, parts in crossed.items() if approach != "direct" else ():
        assert_allclose(adjusted[name], sum(adjusted[part] for part in parts))


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
def test_a_totals_own_benchmark_is_passed_down_to_its_parts(shops, toys, crossed, approach):
    targets = np.linspace(1.3e6, 1.5e6, len(YEARS))
    table = table_of(YEARS, targets, "toys")
    result = wsa.adjust_panel(shops, totals=crossed, approach=approach, benchmark=table)
    adjusted = result.pivot("series", index="date", values="adjusted")
    assert_allclose(shares(toys["date"], YEARS) @ adjusted["toys"].to_numpy(), targets)
    for name, parts in crossed.items():
        assert_allclose(adjusted[name], sum(adjusted[part] for part in parts))


def test_a_year_with_a_gap_is_skipped_and_named(toys):
    gapped = toys.filter(pl.col("date") != date(2016, 5, 7))
    with pytest.warns(wsa.WsaWarning, match="not benchmarked in 2016: values are missing"):
        fit = wsa.adjust(gapped, benchmark="yearly")
    others = shares(toys["date"], YEARS[:2] + YEARS[3:])
    assert_allclose(others @ np.nan_to_num(fit.adjusted), others @ np.nan_to_num(fit.observed))


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_positive_series_stays_positive_under_far_off_sums(toys, transform):
    targets = [8e5, 8e5, 2e4, 8e5, 8e5, 8e5]
    fit = wsa.adjust(toys, transform=transform, country="US", benchmark=table_of(YEARS, targets))
    assert (fit.adjusted > 0).all()
    assert_allclose(shares(toys["date"], YEARS) @ fit.adjusted, targets)


@pytest.mark.parametrize(
    ("benchmark", "message"),
    [
        ("annual", "Give 'yearly', or a table"),
        (True, "unless it is 'yearly', must be a pandas"),
        (table_of(YEARS[:1], [1]).drop("last"), "lacks last"),
        (table_of(YEARS[:1] * 2, [1, 2]), "overlap"),
        (table_of(YEARS[:1], [np.nan]), "no finite value"),
        (table_of([YEARS[0][::-1]], [1]), "shorter than a week"),
        (table_of(YEARS[:1], [1], "north_toy"), "Did you mean 'north_toys'"),
    ],
)
def test_a_mistake_in_the_benchmarks_is_named(shops, benchmark, message):
    with pytest.raises(wsa.WsaError, match=message):
        wsa.adjust_panel(shops, benchmark=benchmark)
