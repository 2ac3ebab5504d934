"""Whatever a user has in a notebook gives the result that two plain columns give."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa


@pytest.fixture(scope="module")
def weeks(gasoline):
    return gasoline.tail(320)


@pytest.fixture(scope="module")
def series(weeks):
    return weeks.to_pandas().set_index("date")["value"].rename("sales")


@pytest.fixture(scope="module")
def expected(weeks):
    return wsa.adjust(weeks["value"].to_list(), weeks["date"].to_list()).to_frame()


ONE_SERIES = {
    "pandas series": lambda frame, series: series,
    "unnamed": lambda frame, series: series.rename(None).rename_axis(None),
    "periods": lambda frame, series: series.to_period("W-SAT"),
    "time zone": lambda frame, series: series.tz_localize("Asia/Tokyo"),
    "nullable": lambda frame, series: series.astype("Float64"),
    "pandas frame": lambda frame, series: series.to_frame(),
    "pandas columns": lambda frame, series: series.rename_axis("Week").reset_index(),
    "prophet's names": lambda frame, series: frame.rename({"date": "ds", "value": "y"}),
    "dates as text": lambda frame, series: frame.with_columns(pl.col("date").dt.strftime("%v")),
    "lazy": lambda frame, series: frame.lazy().reverse(),
    "arrow": lambda frame, series: frame.to_arrow(),
    "duckdb": lambda frame, series: duckdb.connect().from_arrow(frame.to_arrow()),
    "dictionary": lambda frame, series: frame.to_dict(as_series=False),
}


@pytest.mark.parametrize("kind", ONE_SERIES)
def test_one_series_is_taken_in_any_form(kind, weeks, series, expected):
    assert wsa.adjust(ONE_SERIES[kind](weeks, series)).to_frame().equals(expected)


PANELS = {
    "wide pandas": lambda wide: wide,
    "wide periods": lambda wide: wide.to_period("W-SAT"),
    "stacked": lambda wide: wide.rename_axis(columns="shop").stack(),
    "long pandas": lambda wide: wide.reset_index().melt("date", None, "shop", "sales"),
    "wide lazy": lambda wide: pl.from_pandas(wide.reset_index()).lazy(),
}


@pytest.mark.parametrize("kind", PANELS)
def test_a_panel_is_taken_long_or_wide(kind, series, expected):
    result = wsa.adjust_panel(PANELS[kind](pd.DataFrame({"a": 2 * series, "b": series})))
    assert result["series"].unique(maintain_order=True).to_list() == ["a", "b"]
    assert result.filter(series="b").drop("series").equals(expected)


def test_dates_may_mark_the_start_of_the_week(weeks, series, expected):
    early = weeks.with_columns(pl.col("date").dt.offset_by("-6d"))
    for given in ((early,), (early["value"], early["date"]), (series.to_period("W-SAT"),)):
        assert wsa.adjust(*given, dates_mark="start").to_frame().equals(expected)
    for table in (early, early.with_columns(series=pl.lit("a"))):
        assert wsa.adjust_panel(table, dates_mark="start").drop("series").equals(expected)


def test_a_hint_settles_which_column_to_adjust(weeks, expected):
    table = weeks.select("date", price=pl.col("value").sqrt(), sales="value")
    with pytest.raises(wsa.WsaError, match="2 series: 'price', 'sales'"):
        wsa.adjust(table)
    assert wsa.adjust(table, value_columns="sales").to_frame().equals(expected)


def test_a_pandas_regressor_is_aligned_by_its_index(series):
    promotion = pd.Series(np.random.default_rng(0).normal(size=len(series)), series.index, name="x")
    right = wsa.adjust(series, regressors={"x": promotion.to_numpy()}).calendar
    assert np.ptp(right) > 0
    shuffled = promotion.sample(frac=1, random_state=1)
    for regressors in (shuffled, {"x": shuffled}, shuffled.to_frame(), shuffled.to_period("W-SAT")):
        assert_array_equal(wsa.adjust(series, regressors=regressors).calendar, right)
        panel = wsa.adjust_panel(series.to_frame(), regressors=regressors)
        assert_array_equal(panel["calendar"], right)

    table = series.reset_index().assign(x=promotion.to_numpy())
    by_label = wsa.adjust(table["sales"], table["date"], regressors={"x": table["x"][::-1]})
    assert_array_equal(by_label.calendar, right)
    with pytest.raises(wsa.WsaError, match="'x' has no value for 2017-01-14"):
        wsa.adjust(series, regressors=promotion.iloc[:-1])


def test_to_pandas_keeps_the_index_that_came_in(weeks, series):
    starts = series.set_axis(series.index - pd.Timedelta(days=6))
    for given, mark in (
        (series.sample(frac=0.95, random_state=0), None),
        (series.to_period("W-SAT"), None),
        (series.tz_localize("America/New_York"), None),
        (starts, "start"),
        (starts.to_frame(), "start"),
    ):
        result = wsa.adjust(given, dates_mark=mark).to_pandas()
        pd.testing.assert_index_equal(result.index, given.index)
        assert_allclose(result["observed"], np.ravel(given))
    assert_array_equal(wsa.adjust(weeks).to_pandas().index, series.index)


@pytest.mark.parametrize(
    "given", [None, 5, "sales.csv", [1.0, 2.0], np.ones(300), pd.Series([1.0, 2.0]), object()]
)
def test_anything_else_is_told_what_is_accepted(given):
    for call in (wsa.adjust, wsa.adjust_panel, wsa.adjust_each):
        with pytest.raises(wsa.WsaError, match="a pandas Series or DataFrame"):
            call(given)


def test_a_mistyped_option_gets_a_suggestion(series):
    with pytest.raises(wsa.WsaError, match="Did you mean 'country'"):
        wsa.adjust(series, contry="US")
    with pytest.raises(wsa.WsaError, match="adjust_panel has it"):
        wsa.adjust(series, totals={})
