from datetime import date, timedelta

import polars as pl
import pytest
from numpy.testing import assert_array_equal

from wsa_core import WsaError
from wsa_core._reading import ReadOptions, read_vintages
from wsa_core._revisions import editions

WEEKS = [date(2024, 1, 6) + timedelta(weeks=n) for n in range(22)]
RELEASED = [week + timedelta(5) for week in WEEKS[-3:]]
# Each vintage adds a week and revises the one before.
VALUES = [[100.0 + n + (n == 19 + v) / 2 for n in range(20 + v)] for v in range(3)]
LONG = pl.DataFrame(
    [
        (day, week, value)
        for day, values in zip(RELEASED, VALUES, strict=True)
        for week, value in zip(WEEKS, values, strict=False)
    ],
    ["vintage", "date", "value"],
    orient="row",
)
WIDE = LONG.pivot("vintage", index="date", values="value")
CHANGES = LONG.unique(["date", "value"], keep="first", maintain_order=True)
LAYOUTS = {
    "long": ("", LONG),
    "named": ("a, b", LONG.with_columns(series=pl.lit("a, b"))),
    "newest first": ("", LONG.reverse()),
    "day first": ("", LONG.with_columns(pl.col("vintage").dt.strftime("%d/%m/%Y"))),
    "rjd3revisions": (
        "",
        LONG.rename({"vintage": "rev_date", "date": "time_period", "value": "obs_values"}),
    ),
    "changes only": (
        "",
        CHANGES.rename({"vintage": "realtime_start"}).with_columns(realtime_end=date(9999, 12, 31)),
    ),
    "wide": ("", WIDE),
    "wide with a name": (
        "ICSA",
        WIDE.rename(lambda name: name if name == "date" else f"ICSA_{name.replace('-', '')}"),
    ),
}


def read(table, tmp_path, column=None):
    table.write_csv(tmp_path / "vintages.csv")
    return read_vintages(tmp_path / "vintages.csv", ReadOptions(), column)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_editions(layout, tmp_path):
    name, table = LAYOUTS[layout]
    found = list(editions(read(table, tmp_path).frame))
    assert [day for day, _ in found] == RELEASED
    for (_, (series,)), values in zip(found, VALUES, strict=True):
        assert (series.name, series.timeline.date_at(0)) == (name, WEEKS[0])
        assert_array_equal(series.values, values)


def test_a_column_of_any_name_can_hold_the_vintages(tmp_path):
    reading = read(LONG.rename({"vintage": "stand"}), tmp_path, "stand")
    assert reading.frame["vintage"].unique().sort().to_list() == RELEASED


def test_a_table_with_a_row_for_each_vintage_gets_a_warning(tmp_path):
    reading = read(LONG.pivot("date", index="vintage").rename({"vintage": "day"}), tmp_path)
    assert "set layout to dates_across" in reading.warnings[-1]


def test_a_file_without_dated_vintages_is_refused(tmp_path):
    with pytest.raises(WsaError, match="Add a column `vintage` of dates"):
        read(LONG.filter(vintage=RELEASED[0]).drop("vintage"), tmp_path)
    with pytest.raises(WsaError, match=r"'1' on line 2, column 'vintage' is not a day"):
        read(LONG.with_columns(pl.col("vintage").rank("dense")), tmp_path, "vintage")
