"""Keys, regressors and events by series, in the library."""

import warnings
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._keys import Keys
from wsa_core._reading import ReadOptions, read_file, read_frame

KEYS = ["region", "store_id", "department"]
HINTS = {"series_columns": KEYS, "value_columns": "sales", "transform": "log"}
TOYS = {"store_id": 7, "department": "Toys"}
pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")


def codes_of(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return {each.message.code: str(each.message) for each in caught}


def keys_of(rows, **hints):
    weeks = pl.DataFrame({"date": [date(2020, 1, 4), date(2020, 1, 11)]})
    frame = rows.with_row_index("value").join(weeks, how="cross")
    options = ReadOptions(series_columns=rows.columns, value_columns=["value"], **hints)
    return read_frame(frame, options, partial=True).keys


def test_keys_come_back_with_their_types_on_request(chain):
    plain = wsa.adjust_panel(chain, **HINTS)
    keyed = wsa.adjust_panel(chain, keys=True, **HINTS)
    assert keyed.columns == [*plain.columns, *KEYS]
    assert keyed.select(*KEYS, "date", sales="observed").equals(
        chain.select(*KEYS, "date", "sales")
    )
    assert keyed.schema["store_id"] == pl.Int32


def test_every_type_of_key_survives():
    rows = pl.DataFrame(
        {
            "open": [True, False],
            "since": [date(2001, 2, 3), None],
            "size": [1.0, 2.5],
            "code": ["007", ""],
            "*": pl.Series([1, 2], dtype=pl.UInt8),
        }
    )
    back = keys_of(rows).frame[:, 1:]
    assert back.equals(rows)
    assert back.schema == rows.schema


def test_in_a_text_file_only_plain_whole_numbers_are_integers(tmp_path, chain):
    chain.with_columns(code=pl.format("0{}", "store_id")).write_csv(tmp_path / "sales.csv")
    options = ReadOptions(series_columns=["store_id", "code", "department"], value_columns="sales")
    keys = read_file(tmp_path / "sales.csv", options).keys.frame
    assert keys.row(0) == ("7, 07, Toys", 7, "07", "Toys")


def test_several_value_columns_are_a_key_and_a_clash_of_names_is_avoided(chain):
    data = chain.select("date", "sales", trend="store_id", visits=pl.col("sales") / 9).unique(
        ["date", "trend"], keep="first", maintain_order=True
    )
    result = wsa.adjust_panel(
        data, series_columns="trend", keys=True, totals={"all": {"where": {}}}
    )
    keys = result.select("series", "trend_key", "measure").unique(maintain_order=True).rows()
    assert keys[:2] == [("7, sales", 7, "sales"), ("7, visits", 7, "visits")]
    assert keys[-2:] == [("all: sales", None, "sales"), ("all: visits", None, "visits")]


CELLS = st.one_of(
    st.none(), st.sampled_from(["", "a", "b", "a, b", "b, a", '"a"', '"a, b"', "null"])
)


@given(st.lists(st.tuples(CELLS, CELLS, st.sampled_from(["a", "b, a"])), min_size=2, unique=True))
def test_different_keys_never_share_a_name_even_in_separate_deliveries(keys):
    rows = pl.DataFrame(keys, dict.fromkeys("xyz", pl.String), orient="row")
    together = keys_of(rows)
    assert together.frame[:, 1:].rows() == keys
    assert len(set(together.names)) == len(keys)

    stored, names = Keys(), []
    for row in rows.iter_slices(1):
        delivered = keys_of(row).named_as_in(stored)
        stored = delivered.followed_by(stored)
        names += delivered.names
    assert len(set(names)) == len(keys)
    assert together.named_as_in(stored).names == names


@pytest.mark.parametrize("library", ["polars", "pandas"])
def test_each_series_gets_its_own_regressors_and_holidays(chain, library):
    promotions = chain.select("store_id", "department", "date", pl.col("promotion") > 0).reverse()
    given = promotions.to_pandas() if library == "pandas" else promotions
    result = wsa.adjust_panel(chain, regressors=given, country_column="country", keys=True, **HINTS)
    for store, country in ((7, "US"), (31, "DE")):
        rows = chain.filter(store_id=store, department="Toys")
        alone = wsa.adjust(
            rows["sales"],
            rows["date"],
            regressors=rows.select("promotion"),
            country=country,
            transform="log",
        )
        ours = result.filter(store_id=store, department="Toys")
        assert_allclose(ours["adjusted"], alone.adjusted, rtol=1e-10)
        assert set(ours["country"]) == {country}


def test_regressors_match_on_some_of_the_keys_or_on_a_wide_tables_names(chain):
    toys = chain.filter(department="Toys")
    by_store = toys.select("store_id", "date", "promotion")
    fits = wsa.adjust_each(chain, regressors=by_store, **HINTS)
    assert all("promotion" in fit.coefficients["term"] for fit in fits.values())

    toys = toys.with_columns(shop=pl.format("s{}", "store_id"))
    wide = toys.pivot("shop", index="date", values="sales")
    fits = wsa.adjust_each(wide, regressors=toys["shop", "date", "promotion"], transform="log")
    effects = [fit.coefficients.filter(term="promotion")["estimate"][0] for fit in fits.values()]
    assert_allclose(np.exp(effects), 1.3, atol=0.03)


def test_rows_for_no_series_and_series_with_no_rows_are_named(chain):
    table = chain.select(pl.col("store_id").replace(31, 99), "department", "date", "promotion")
    said = codes_of(lambda: wsa.adjust_panel(chain, regressors=table, **HINTS))
    assert "'99, Toys', '99, Food, drink'" in said["rows_match_no_series"]
    assert "'South, 31, Toys', 'South, 31, Food, drink'" in said["series_without_rows"]


def test_events_by_series(chain):
    events = chain.filter(promotion=1).select("store_id", "department", "date")
    sale = wsa.Holiday("sale", after=7)
    result = wsa.adjust_panel(chain, calendar=[sale.by_series(events)], keys=True, **HINTS)
    rows, dates = chain.filter(**TOYS), events.filter(**TOYS)["date"]
    own = wsa.Holiday("sale", dates, after=7)
    alone = wsa.adjust(rows["sales"], rows["date"], calendar=[own], transform="log")
    assert_allclose(result.filter(**TOYS)["adjusted"], alone.adjusted, rtol=1e-10)
    with pytest.raises(wsa.WsaError, match="no column that says which series"):
        wsa.adjust_panel(chain, calendar=[sale.by_series(events.select("date"))], **HINTS)
    with pytest.raises(wsa.WsaError, match="Only a panel"):
        wsa.adjust(rows["sales"], rows["date"], calendar=[sale.by_series(events)])


def test_reconciling_with_a_total_by_key_does_not_put_the_promotions_back(chain):
    regressors = chain.drop("sales", "country")
    totals = {"region": {"by": "region"}, "toys": {"where": {"department": "Toys"}}}
    result = wsa.adjust_panel(chain, regressors=regressors, totals=totals, keys=True, **HINTS)
    assert result["series"].unique(maintain_order=True)[-3:].to_list() == [
        "region: North",
        "region: South",
        "toys",
    ]
    north = result.filter(region="North")
    parts = (
        north.drop_nulls("store_id").group_by("date", maintain_order=True).agg(pl.sum("adjusted"))
    )
    assert_allclose(north.filter(series="region: North")["adjusted"], parts["adjusted"])
    alone = wsa.adjust_panel(chain, regressors=regressors, **HINTS)
    moved = result["adjusted"].head(len(alone)) / alone["adjusted"] - 1
    assert abs(moved.filter(chain["promotion"] == 1).mean()) < 0.01  # of a lift of 0.3


def test_a_null_key_of_a_warehouse_is_not_filled_from_the_row_above(chain):
    data = chain.select(
        "store_id", pl.col("department").replace("Food, drink", None), "date", "sales"
    )
    for rows in (data, data.sort("date", maintain_order=True)):
        keys = read_frame(rows).keys.frame
        assert keys[:, 1:].equals(data["store_id", "department"].unique(maintain_order=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"totals": {"t": {"by": "regoin"}}},
            "Total 't': the series have no key 'regoin'. Did you",
        ),
        ({"totals": {"t": {"where": {"region": "West"}}}}, "no series has the keys"),
        ({"totals": {"t": {"by": "region", "of": ["a"]}}}, "'of' does not go with by"),
        ({"country_column": "contry"}, "There is no column 'contry'"),
        ({"country_column": "promotion"}, "Give it one country"),
        ({"country_column": "region"}, "country_column: series 'North, 7, Toys'"),
    ],
)
def test_a_mistake_is_named(chain, options, message):
    with pytest.raises(wsa.WsaError, match=message):
        wsa.adjust_panel(chain, **HINTS, **options)
