"""Hourly data are named, and `to_days` makes days of them in the user's time zone."""

from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._reading import ReadOptions, as_polars, read_file, read_frame

PARIS = {"to_days": "sum", "timezone": "Europe/Paris"}


def hours(first, last):
    times = pl.datetime_range(first, last, "1h", eager=True)
    return pl.DataFrame({"time": times, "load": 1.0 + np.arange(len(times)) % 5})


@pytest.fixture(scope="module")
def meter():
    """From 01:00 on 20 March in Paris to 11:00 on 5 November, over both changes of the clocks."""
    return hours(datetime(2021, 3, 20, tzinfo=UTC), datetime(2021, 11, 5, 10, tzinfo=UTC))


def by_day(meter, zone):
    day = pl.col("time").dt.convert_time_zone(zone).dt.date()
    return meter.group_by(date=day, maintain_order=True).agg(value=pl.sum("load"))[1:-1]


@pytest.mark.parametrize("form", ["frame", "pandas", "csv", "parquet"])
def test_hours_are_summed_in_the_users_zone_and_part_days_are_left_out(meter, tmp_path, form):
    options = ReadOptions(**PARIS)
    if form in ("csv", "parquet"):
        getattr(meter, f"write_{form}")(tmp_path / "meter")
        reading = read_file(tmp_path / "meter", options)
    else:
        table = meter.to_pandas().set_index("time") if form == "pandas" else meter
        reading = read_frame(as_polars(table), options)
    assert reading.frame.drop("series").equals(by_day(meter, "Europe/Paris"))
    (warning,) = reading.warnings
    assert "2 part-days with times missing, first 2021-03-20" in warning


def test_a_day_with_an_hour_missing_is_a_gap(meter):
    lacking = meter.filter(pl.col("time") != datetime(2021, 6, 1, 12, tzinfo=UTC))
    days = read_frame(lacking, ReadOptions(**PARIS)).frame
    assert days.filter(pl.col("value").is_null())["date"].to_list() == [date(2021, 6, 1)]


def test_without_a_zone_only_a_day_on_which_clocks_go_forward_may_lack_an_hour():
    data = hours(datetime(2021, 3, 20), datetime(2021, 6, 20, 23))
    absent = [datetime(2021, 3, 28, 2), datetime(2021, 6, 1, 2)]
    reading = read_frame(data.filter(~pl.col("time").is_in(absent)), ReadOptions(to_days="sum"))
    assert reading.frame.filter(pl.col("value").is_null())["date"].to_list() == [date(2021, 6, 1)]
    assert "1 part-day" in reading.warnings[0]


def test_opening_hours_and_a_column_of_hours(tmp_path):
    data = hours(datetime(2021, 3, 1), datetime(2021, 4, 19, 12))
    data = data.select(date=pl.col("time").dt.date(), hour=pl.col("time").dt.hour(), load="load")
    closes = pl.when(pl.col("date").dt.weekday() == 7).then(13).otherwise(19)
    data = data.filter(pl.col("hour").is_between(9, closes))
    data.write_csv(tmp_path / "shop.csv")
    days = read_file(tmp_path / "shop.csv", ReadOptions(to_days="mean")).frame
    whole = data.group_by("date", maintain_order=True).agg(pl.mean("load"))[:-1]
    assert_allclose(days["value"], whole["load"])


def test_a_few_hours_of_an_appended_day_are_not_taken_for_the_day():
    data = hours(datetime(2021, 3, 1), datetime(2021, 3, 2, 10))
    days = read_frame(data, ReadOptions(to_days="sum"), partial=True).frame
    assert days["date"].to_list() == [date(2021, 3, 1)]


@pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
def test_every_way_in_names_the_option_and_takes_it(tmp_path):
    data = hours(datetime(2019, 1, 6), datetime(2022, 12, 31, 23))
    data.with_columns(pl.col("time").dt.strftime("%m/%d/%Y %I:%M %p")).write_csv(tmp_path / "a.csv")
    long = pl.concat(data.select(series=pl.lit(name), date="time", value="load") for name in "ab")
    weekly = data["load"].to_numpy().reshape(-1, 168).sum(axis=1)
    for call in (
        lambda **hints: wsa.read_series(tmp_path / "a.csv", **hints)["value"],
        lambda **hints: wsa.adjust(data["load"].to_numpy(), data["time"], **hints).observed,
        lambda **hints: wsa.adjust(data.to_pandas().set_index("time")["load"], **hints).observed,
        lambda **hints: wsa.adjust_panel(long, **hints).filter(series="b")["observed"],
    ):
        with pytest.raises(wsa.WsaError, match=r"are hourly.* to_days to 'sum' or 'mean'"):
            call()
        assert_allclose(call(to_days="sum", to_weeks="sum"), weekly)


def test_a_zone_must_exist():
    with pytest.raises(wsa.WsaError, match="'Paris' is not a time zone"):
        ReadOptions(timezone="Paris")
