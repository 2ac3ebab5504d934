from datetime import date

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest

from wsa_core import WsaError
from wsa_core._reading import as_polars

DAYS = [date(2024, 1, 6), date(2024, 1, 13), date(2024, 1, 20)]
FRAME = pl.DataFrame({"date": DAYS, "value": [1.0, None, 3.0]})
INDEX = pd.DatetimeIndex(DAYS)


def rows(table):
    return as_polars(table).with_columns(pl.col("date").dt.date()).fill_nan(None).rows()


@pytest.mark.parametrize(
    "index",
    [INDEX, INDEX.to_period("W-SAT"), INDEX.tz_localize("Asia/Tokyo"), pd.Index(DAYS)],
    ids=["timestamps", "periods", "zoned", "dates"],
)
@pytest.mark.parametrize("kind", ["float64", "Float64", "Int64", "object", "double[pyarrow]"])
def test_a_pandas_index_becomes_the_dates(index, kind):
    assert rows(pd.Series([1, np.nan, 3], index).astype(kind)) == FRAME.rows()


@pytest.mark.filterwarnings("error::UserWarning")
def test_lazy_arrow_and_duckdb_tables_give_the_same_frame():
    arrow = FRAME.to_arrow()
    with duckdb.connect() as connection:
        connection.register("weeks", arrow)
        assert rows(connection.sql("from weeks")) == FRAME.rows()
        assert rows(connection.execute("from weeks")) == FRAME.rows()
    for table in (FRAME.lazy(), arrow, arrow.to_batches()[0], arrow.to_reader(), FRAME.to_dict()):
        assert rows(table) == FRAME.rows()


def test_row_numbers_are_dropped_and_other_levels_are_kept():
    long = FRAME.to_pandas().assign(shop=pd.Categorical(["a", "b", "a"]))
    assert as_polars(long.iloc[[2, 0]]).columns == ["date", "value", "shop"]
    assert as_polars(long.set_index("date", drop=False)).columns == ["date", "value", "shop"]
    assert rows(long.set_index(["shop", "date"]))[0] == ("a", DAYS[0], 1.0)
    wide = long.pivot(index="date", columns="shop")
    assert as_polars(wide).columns == ["date", "value / a", "value / b"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([1, 2], "must be a pandas Series or DataFrame.*not a list"),
        (FRAME["value"], "not a Series"),
        (FRAME.lazy().select("sales"), "could not be read.*sales"),
        ({"date": DAYS, "value": [1, 2]}, "could not be read"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "Several columns are called a"),
    ],
)
def test_anything_else_is_refused(table, message):
    with pytest.raises(WsaError, match=message):
        as_polars(table)
