import re

import numpy as np
import pytest
from hypothesis import given, strategies as st

from wsa_assets._report.charts import date_ticks, line_chart


@pytest.mark.parametrize("first", [-9000, 18_000])
def test_any_span_gets_a_few_dates_within_it(first):
    for length in np.geomspace(90, 100_000, 60).astype(int):
        ticks = date_ticks(np.array([first, first + length]))
        assert 1 <= len(ticks) <= 8
        assert all(first < day <= first + length for day, _ in ticks)


@given(st.lists(st.floats(-1e100, 1e100).filter(lambda x: not 0 < abs(x) < 1e-100), min_size=2))
def test_any_values_get_distinct_labels_within_the_chart(values):
    ticks = line_chart("", np.arange(len(values)), {"y": np.array(values)}, []).y_ticks
    assert len({label for _, label in ticks}) == len(ticks) >= 2
    assert all(-0.01 <= place <= 100.01 for place, _ in ticks)


def test_a_gap_breaks_the_line():
    chart = line_chart("", np.arange(5), {"y": np.array([1, 2, np.nan, 2, 1])}, [])
    assert chart.paths["y"].count("m") == 2


def test_a_long_line_is_thinned_and_keeps_its_extremes():
    values = np.random.default_rng(0).normal(size=20_000)
    path = line_chart("", np.arange(len(values)), {"y": values}, []).paths["y"]
    heights = np.cumsum([int(number) for number in re.findall(r"-?\d+", path)][1::2])
    assert len(heights) <= 1003
    short = line_chart("", np.arange(2), {"y": np.array([values.max(), values.min()])}, [])
    ends = np.cumsum([int(number) for number in re.findall(r"-?\d+", short.paths["y"])][1::2])
    assert (heights.min(), heights.max()) == (ends.min(), ends.max())
