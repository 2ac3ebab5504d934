import polars as pl
import pytest

from wsa_core import WsaError


def dated(table):
    return table.to_pandas().set_index("date")


FORMS = {
    "polars": lambda table: table,
    "lazy": lambda table: table.lazy(),
    "arrow": lambda table: table.to_arrow(),
    "columns": lambda table: table.to_dict(as_series=False),
    "pandas columns": lambda table: dict(table.to_pandas().items()),
    "date index": dated,
    "period index": lambda table: dated(table).to_period("W-SAT"),
    "pandas series": lambda table: dated(table)["sales"],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_table_is_read_whole_or_in_partitions(read, sales, as_delivered, form):
    assert read(form(sales), asset="sales") == as_delivered
    years = {
        str(year): form(sales.filter(pl.col("date").dt.year() == year))
        for year in range(2018, 2012, -1)  # the first is empty
    }
    assert read(years, asset="sales") == as_delivered


def test_partition_keys_can_name_the_series(read, sales, as_delivered):
    regions = {"north": sales, "south": sales}
    named = read(regions, asset="sales", series_columns=["partition"])
    assert named == dict.fromkeys(regions, as_delivered["sales"])


def test_times_can_be_dated_in_another_zone(read, sales, as_delivered):
    midnight = pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")
    in_utc = sales.with_columns(midnight.dt.convert_time_zone("UTC"))
    assert read(in_utc, asset="sales", timezone="Asia/Tokyo") == as_delivered


@pytest.mark.parametrize(
    ("value", "message"), [(None, "is missing"), ({}, "No partition"), (7, "not a int")]
)
def test_a_value_that_is_no_table_is_named(read, value, message):
    with pytest.raises(WsaError, match=message):
        read(value, asset="sales")
