"""Rounding that adds up, on random trees of totals."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_array_equal

from wsa_core._timeline import WEEKLY, Series, Timeline
from wsa_core._totals import Totals, in_units, rounded_to_add_up, totals_that_differ, usual_decimals

WEEKS = 12


def with_totals(parts, given_totals):
    values, totals = dict(parts), Totals.of(given_totals)
    for total in totals:
        values[total.name] = sum(weight * np.array(values[part]) for part, weight in total.terms)
    return values


def printed(values, given_totals, decimals=0):
    series = {
        name: Series(name, Timeline(0, WEEKLY, len(each)), np.array(each, float))
        for name, each in values.items()
    }
    places = decimals if isinstance(decimals, dict) else dict.fromkeys(series, decimals)
    rounded = rounded_to_add_up(series, places, Totals.of(given_totals))
    return {name: each.values for name, each in rounded.items()}


@st.composite
def panels(draw):
    """Series with zeros, halves and gaps, under totals that are nested and may subtract."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    decimals, size = draw(st.integers(-2, 3)), draw(st.sampled_from([0.6, 20, 1e7]))
    parts = {}
    for number in range(draw(st.integers(2, 30))):
        units = random.normal(size, size, WEEKS)
        kind = random.random(WEEKS)
        units = np.select(
            [kind < 0.1, kind < 0.3, kind > 0.995], [0, (2 * units).round() / 2, np.nan], units
        )
        parts[f"part {number}"] = in_units(units, -decimals)
    totals, free = {}, list(parts)
    while len(free) > 1:
        random.shuffle(free)
        count = random.integers(1, min(len(free), 8) + 1)
        name = f"total {len(totals)}"
        totals[name] = {part: random.choice([1, 1, 1, -1]).item() for part in free[:count]}
        free = [*free[count:], name]
    return with_totals(parts, totals), totals, decimals


@given(panels())
@settings(max_examples=100)
def test_totals_add_up_and_no_figure_moves_by_a_whole_unit(panel):
    values, totals, decimals = panel
    units = {name: in_units(each, decimals) for name, each in printed(*panel).items()}
    for name, whole in units.items():
        exact = in_units(values[name], decimals)
        known = ~np.isnan(exact)
        assert_array_equal(np.isnan(whole), ~known)
        assert np.allclose(whole[known], whole[known].round(), rtol=1e-15, atol=0)
        assert (np.abs(whole - exact)[known] < 1).all()
        assert not np.signbit(whole[whole == 0]).any()
        assert (whole[exact == 0] == 0).all()
    for name, terms in totals.items():
        summed = sum(weight * units[part].round() for part, weight in terms.items())
        assert_array_equal(units[name].round(), summed)
    top = list(totals)[-1]
    assert np.nan_to_num(np.abs(units[top] - in_units(values[top], decimals))).max() <= 0.5 + 1e-6


@given(panels(), st.integers(0, WEEKS - 1))
def test_a_week_prints_the_same_whatever_the_other_weeks_and_the_order_are(panel, week):
    values, totals, decimals = panel
    alone = {name: each[[week]] for name, each in reversed(values.items())}
    reordered = {name: dict(reversed(terms.items())) for name, terms in reversed(totals.items())}
    whole, single = printed(*panel), printed(alone, reordered, decimals)
    for name in values:
        assert_array_equal(single[name], whole[name][[week]])


@given(panels())
def test_printed_figures_print_as_they_are(panel):
    _, totals, decimals = panel
    once = printed(*panel)
    for name, twice in printed(once, totals, decimals).items():
        assert_array_equal(twice, once[name])


def test_the_largest_remainders_go_up_and_ties_go_by_name():
    totals = {"all": ["d", "c", "b", "a"]}
    values = with_totals({"d": [1.45], "c": [1.4], "b": [1.4], "a": [1.3]}, totals)
    assert {name: each[0] for name, each in printed(values, totals).items()} == (
        {"a": 1, "b": 2, "c": 1, "d": 2, "all": 6}
    )


def shops():
    random = np.random.default_rng(4)
    return {name: random.uniform(0, 9, 200) for name in "abcdef"}


def differing(values, totals, decimals=0):
    series = {
        name: Series(name, Timeline(0, WEEKLY, len(each)), each)
        for name, each in printed(values, totals, decimals).items()
    }
    return totals_that_differ(series, Totals.of(totals), 1e-13)


def test_regions_add_up_to_a_country_that_is_listed_by_its_shops():
    totals = {
        "all": list("abcdef"),
        "north": list("abc"),
        "south": list("def"),
        "again": list("abc"),
    }
    figures = printed(with_totals(shops(), totals), totals)
    assert_array_equal(figures["all"], figures["north"] + figures["south"])
    assert differing(with_totals(shops(), totals), totals) == []


def test_a_crossed_total_goes_to_the_nearest_and_leaves_the_nested_ones_whole():
    totals = {"all": ["n", "s"], "n": list("abc"), "s": list("def"), "coast": list("abde")}
    values = with_totals(shops(), totals)
    assert differing(values, totals) == ["coast"]
    assert_array_equal(printed(values, totals)["coast"], values["coast"].round())


def test_other_weights_and_other_decimals_are_rounded_on_their_own():
    totals = {"mean": {"a": 0.5, "b": 0.5}, "coarse": ["c", "d"]}
    values = with_totals(shops(), totals)
    decimals = dict.fromkeys(values, 1) | {"coarse": 0}
    for name, figures in printed(values, totals, decimals).items():
        assert_array_equal(figures, values[name].round(decimals[name]))


def test_a_total_that_is_not_its_parts_sum_still_counts_in_its_own_total():
    totals = {"all": ["n", "d", "e"], "n": list("abc")}
    values = with_totals(shops(), totals)
    for name in ("n", "all"):
        values[name][::2] += 2.3
    figures = printed(values, totals)
    assert_array_equal(figures["all"], figures["n"] + figures["d"] + figures["e"])
    assert_array_equal(figures["n"][1::2], sum(figures[part] for part in "abc")[1::2])
    assert_array_equal(figures["a"][::2], values["a"][::2].round())


@pytest.mark.parametrize(
    ("values", "decimals"),
    [
        ([3, 0, np.nan], 0),
        ([0.1 + 0.2], 1),
        ([0] * 200 + [0.25], 2),
        ([2.0] * 104 + [0.25], 0),
        ([1e-7 / 3], 12),
        ([2e15], -4),
        ([0], 0),
    ],
)
def test_usual_decimals(values, decimals):
    assert usual_decimals(np.array(values, float)) == decimals
