import json
from datetime import date

import polars as pl
import pytest

from wsa_core._reading import ReadOptions, read_file

# The series that expected.json describes, and the hints that the file needs.
FILES = {
    "cbs_weekly_deaths.csv": ("aantal", {}),
    "cdc_ilinet.csv": ("% WEIGHTED ILI", {}),
    "census_bfs_weekly.csv": ("BA_NSA", {}),
    "destatis_weekly_deaths.csv": ("value", {}),
    "eia_gasoline_prices.csv": ("All_Price", {}),
    "eia_gasoline_prices.xls": (None, {}),
    "eurostat_weekly_deaths.tsv": ("T,NR,SE", {}),
    "frb_h8_small_banks.csv": ("B1001NSMD", {}),
    "fred_gasregw.csv": ("GASREGW", {}),
    "freddie_mac_pmms.csv": ("pmms30", {}),
    "google_trends.csv": ("ozempic: (United States)", {"dates_mark": "start"}),
    "hmd_stmf_aus.csv": ("AUS, b, Total", {}),
    "noaa_co2_weekly.csv": ("average", {"value_columns": "average", "dates_mark": "start"}),
    "sentinelles_flu.csv": ("inc", {}),
    "statistik_austria_deaths.csv": ("BLWO-0, SEXWO-0, F-ANZ-1", {}),
    "walmart_store_sales.csv": ("1", {"value_columns": "Weekly_Sales"}),
}


@pytest.mark.parametrize("file", FILES)
def test_a_published_file_is_read_rightly_and_alike_the_next_time(shared, file):
    expected = json.loads((shared / "inputs/expected.json").read_text("utf-8"))["files"][file]
    check, (name, hints) = expected["check"], FILES[file]
    assert not (hints and expected["readable_without_hints"])

    reading = read_file(shared / "inputs" / file, ReadOptions(**hints))

    series = reading.frame.filter(series=name or check["series"])
    assert reading.frame["series"].n_unique() == expected["n_series"]
    assert series.height == check["n_weeks"]
    assert series.row(0)[1:] == (
        date.fromisoformat(check["first_week_ending"]),
        check["first_value"],
    )
    assert series.row(-1)[1:] == (
        date.fromisoformat(check["last_week_ending"]),
        check["last_value"],
    )
    assert series["value"].sum() == pytest.approx(check["sum"], abs=1e-5)
    gaps = series.filter(pl.col("value").is_null())["date"]
    assert gaps.cast(pl.String).to_list() == check["missing_weeks"]
    assert read_file(shared / "inputs" / file, reading.options).frame.equals(reading.frame)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("google_trends.csv", "dates_mark"),
        ("google_trends.csv", "'<1'"),
        ("noaa_co2_weekly.csv", "-999.99"),
        ("eurostat_weekly_deaths.tsv", "week 99"),
        ("cbs_weekly_deaths.csv", "part-week"),
        ("destatis_weekly_deaths.csv", "COVID-19"),
        ("destatis_weekly_deaths.csv", "week_system"),
        ("hmd_stmf_aus.csv", "'Total (2)'"),
        ("freddie_mac_pmms.csv", "Moved"),
    ],
)
def test_what_was_assumed_or_left_out_of_a_published_file_is_reported(shared, file, words):
    assert words in " ".join(read_file(shared / "inputs" / file).warnings)


def test_holidays_and_working_days_go_through_the_same_reader(read_dates, shared):
    pesach = read_dates(shared / "data/il_holidays.csv", "pesach")
    days = read_file(shared / "data/il_working_days.csv")

    assert (len(pesach), pesach[0]) == (51, date(1980, 4, 1))
    assert days.options.frequency == "daily"
    assert days.frame["value"].head(3).to_list() == [0.5, 0, 1]
