"""Totals, as `adjust_panel` gives them."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
FOOD = {"food": ["north_food", "south_food"]}
APPROACHES = ["indirect", "direct", "reconciled"]
GAP = date(2017, 6, 3)


def wide(result, column="adjusted"):
    return result.pivot("series", index="date", values=column).sort("date")


def summed(table, parts):
    return sum(table[part] for part in parts)


def without(shops, series, weeks):
    return shops.filter(~((pl.col("series") == series) & weeks))


@pytest.mark.parametrize("transform", ["none", "log", "auto"])
@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
def test_nested_and_crossed_totals_add_up_and_components_stay_consistent(
    shops, crossed, approach, transform
):
    result = wsa.adjust_panel(shops, totals=crossed, approach=approach, transform=transform)
    adjusted, observed = wide(result), wide(result, "observed")
    for name, parts in crossed.items():
        assert_allclose(adjusted[name], summed(adjusted, parts), rtol=1e-10)
        assert_array_equal(observed[name], summed(observed, parts))
    for own in result.partition_by("series"):
        factors = own.select("trend", "outlier", "irregular", "seasonal", "calendar").to_numpy()
        combine = np.prod if abs(own["irregular"].median() - 1) < 0.05 else np.sum
        assert_allclose(combine(factors, axis=1), own["observed"])
        assert_allclose(combine(factors[:, :3], axis=1), own["adjusted"])


def test_only_reconciling_moves_the_parts_and_direct_is_the_adjusted_sum(shops):
    alone = wide(wsa.adjust_panel(shops))
    found = {way: wide(wsa.adjust_panel(shops, totals=FOOD, approach=way)) for way in APPROACHES}
    assert found["indirect"].drop("food").equals(alone)
    assert found["direct"].drop("food").equals(alone)
    assert found["reconciled"]["north_toys"].equals(alone["north_toys"])
    raw = wide(shops, "value")
    assert_allclose(
        found["direct"]["food"], wsa.adjust(summed(raw, FOOD["food"]), raw["date"]).adjusted
    )
    low, high = np.sort([found["indirect"]["food"], found["direct"]["food"]], axis=0)
    between = found["reconciled"]["food"].to_numpy()
    assert ((low < between) & (between < high)).all()


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
def test_weights_signs_and_an_approach_for_each_total(shops, approach):
    totals = {
        "net": {"of": {"food": 0.5, "north_toys": -2}, "approach": approach},
        "food": {"of": FOOD["food"], "approach": "indirect"},
    }
    adjusted = wide(wsa.adjust_panel(shops, totals=totals, approach="direct"))
    assert_allclose(adjusted["food"], summed(adjusted, FOOD["food"]))
    assert_allclose(adjusted["net"], 0.5 * adjusted["food"] - 2 * adjusted["north_toys"], atol=1e-6)


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
def test_a_total_in_the_source_keeps_its_own_figures_and_a_mismatch_is_told(shops, approach):
    raw = wide(shops, "value")
    raw = raw.with_columns(food=summed(raw, FOOD["food"]) + 500 * (raw["date"] == GAP).cast(int))
    with pytest.warns(wsa.WsaWarning, match="'food': Its raw parts do not sum to it in 1 of"):
        result = wsa.adjust_panel(raw, totals=FOOD, approach=approach)
    adjusted = wide(result)
    assert_array_equal(wide(result, "observed")["food"], raw["food"])
    excess = adjusted["food"] - summed(adjusted, FOOD["food"])
    assert_allclose(excess, 500 * (raw["date"] == GAP).cast(int), atol=1e-6)


@pytest.mark.parametrize("approach", APPROACHES)
def test_a_missing_week_is_a_gap_in_the_total_and_a_late_part_ends_it(shops, approach):
    day = pl.col("date")
    data = without(shops, "north_food", (day == GAP) | (day == day.max()))
    with pytest.warns(wsa.WsaWarning, match="no sum in 2 of .* for lack of 'north_food'"):
        result = wsa.adjust_panel(data, totals=FOOD, approach=approach)
    lacking = wide(result).filter(pl.col("food").is_null())["date"]
    assert lacking.to_list() == [GAP, shops["date"].max()]


@pytest.mark.parametrize("approach", ["indirect", "reconciled"])
def test_a_part_that_opens_late_counts_as_zero_only_on_request(shops, approach):
    data = without(shops, "south_food", pl.col("date").dt.year() < 2016)
    with pytest.warns(wsa.WsaWarning, match="list it in zero_outside_span"):
        short = wsa.adjust_panel(data, totals=FOOD, approach=approach)
    assert short.filter(series="food")["date"].min().year == 2016
    totals = {"food": {"of": FOOD["food"], "zero_outside_span": ["south_food"]}}
    adjusted = wide(wsa.adjust_panel(data, totals=totals, approach=approach))
    assert_allclose(adjusted["food"], adjusted["north_food"] + adjusted["south_food"].fill_null(0))


def test_a_part_that_cannot_be_adjusted_never_makes_a_smaller_total(shops):
    data = without(shops, "south_food", pl.col("date").dt.year() < 2020)
    totals = {
        "food": {"of": FOOD["food"], "zero_outside_span": ["south_food"]},
        "twice": {"food": 2},
    }
    failures = dict(wsa.adjust_each(data, totals=totals, approach="indirect").failures.rows())
    assert "its part 'south_food'" in failures["food"] and "its part 'food'" in failures["twice"]
    with pytest.warns(wsa.WsaWarning, match="'food': It is adjusted directly, and not reconciled"):
        result = wsa.adjust_panel(data, totals=totals, approach="reconciled")
    raw = wide(data, "value").fill_null(0)
    assert_array_equal(result.filter(series="food")["observed"], summed(raw, FOOD["food"]))


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ({"food": ["north_fod"]}, "no series 'north_fod'. Did you mean 'north_food'"),
        ({"a": ["b"], "b": ["c"], "c": ["a"]}, "cycle: 'a' contains 'b' contains 'c' contains 'a'"),
        ({"a": ["a", "north_food"]}, "cycle"),
        ({"a": "north_food"}, "must be a list"),
        ({"a": []}, "no parts"),
        ({"a": ["north_food"] * 2}, "more than once"),
        ({"a": {"north_food": "1"}}, "must be a number"),
        ({"a": {"of": ["north_food"], "approach": "indirekt"}}, "Did you mean 'indirect'"),
        ({"a": {"of": ["north_food"], "zero_outside_span": ["x"]}}, "zero_outside_span names 'x'"),
        (["north_food"], "each total's name and its parts"),
        (
            {"a": ["north_food", "south_toys"]},
            "end on Sunday",
        ),
    ],
)
def test_a_mistake_in_the_totals_is_named(shops, totals, message):
    later = pl.duration(days=(pl.col("series") == "south_toys").cast(int))
    with pytest.raises(wsa.WsaError, match=message):
        wsa.adjust_panel(shops.with_columns(pl.col("date") + later), totals=totals)


def test_the_comparison_measures_what_each_approach_gives(shops, crossed):
    found = wsa.compare_approaches(shops, crossed, country="US")
    assert len(found.table) == 3 * len(crossed) and len(repr(found).splitlines()) == 14
    for row in found.table.filter(total="all").iter_rows(named=True):
        way = row["approach"]
        adjusted = wide(wsa.adjust_panel(shops, totals=crossed, approach=way, country="US"))
        total = adjusted["all"].to_numpy()
        assert_allclose(found.adjusted.filter(total="all")[way], total)
        apart = 100 * np.abs(summed(adjusted, crossed["all"]).to_numpy() / total - 1)
        assert_allclose(row["max_discrepancy"], apart.max(), atol=1e-8)
        assert_allclose(row["weekly_change"], 100 * np.abs(total[1:] / total[:-1] - 1).mean())
        assert (row["max_discrepancy"] > 0) == (way == "direct")
    moved = found.table.filter(total="food", approach="reconciled")["parts_moved"].item()
    assert moved > 0 == found.table.filter(total="food", approach="indirect")["parts_moved"].item()
    labels = found.plot("toys").axes[0].get_legend_handles_labels()[1]
    assert labels == ["Observed", "Indirect", "Direct", "Reconciled"]


def test_the_state_claims_add_up(shared):
    claims = pl.read_parquet(shared / "data" / "us_state_claims.parquet")
    states = claims["series"].unique().to_list()
    found = wsa.compare_approaches(claims, {"US": states}, country="US")
    apart = dict(found.table.select("approach", "max_discrepancy").rows())
    assert apart["direct"] > 5 and apart["indirect"] == apart["reconciled"] == 0
