import runpy
from datetime import date, timedelta

import holidays
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest

import wsa_core as wsa
from wsa_core._calendar.tables import TABLES, country_table

PLACE = ("country", "subdivision")


def weeks(first, count):
    return np.datetime64(first) + 7 * np.arange(count)


@pytest.fixture(scope="module")
def named_days():
    """The rows of every table, but for the weekends."""
    return pl.concat(
        pl.read_parquet(path)
        .filter(pl.col("kind") != "weekend")
        .with_columns(country=pl.lit(path.stem))
        for path in TABLES.glob("*.parquet")
    ).with_columns(pl.col("subdivision").fill_null(""), year=pl.col("date").dt.year())


def test_every_country_has_a_table():
    countries = holidays.list_supported_countries(include_aliases=False)
    assert {path.stem for path in TABLES.glob("*.parquet")} == countries.keys()
    assert all(len(country_table(code).days_off) > 100 for code in countries)


@pytest.mark.parametrize("country", ["IL", "NL", "EG"])
@pytest.mark.filterwarnings("ignore")
def test_the_script_regenerates_a_table(root, country):
    script = runpy.run_path(str(root / "calendars" / "generate.py"))
    assert script["country_table"](country).equals(pq.read_table(TABLES / f"{country}.parquet"))


def test_the_script_regenerates_the_feasts(root):
    script = runpy.run_path(str(root / "calendars" / "feasts.py"))
    assert script["feast_table"]().equals(pl.read_csv(TABLES / "feasts.csv", try_parse_dates=True))


@pytest.mark.parametrize(
    "rule",
    [
        pl.col("date").dt.strftime("%d %B"),
        pl.format(
            "{} number {}", pl.col("date").dt.strftime("%B %A"), (pl.col("date").dt.day() + 6) // 7
        ),
    ],
    ids=["date", "weekday"],
)
def test_no_holiday_ends_as_another_takes_over_its_day(named_days, rule):
    spans = (
        named_days.filter(kind="holiday")
        .sort("date")
        .with_columns(rule=rule)
        .group_by(*PLACE, "name")
        .agg(
            first=pl.col("year").first(),
            following=pl.col("year").last() + 1,
            opening=pl.when(pl.col("rule").head(3).n_unique() == 1).then(pl.col("rule").first()),
            closing=pl.when(pl.col("rule").tail(3).n_unique() == 1).then(pl.col("rule").last()),
            count=pl.len(),
        )
        .filter(pl.col("count") >= 3)
    )
    successions = spans.join(
        spans, left_on=[*PLACE, "following", "closing"], right_on=[*PLACE, "first", "opening"]
    )
    assert successions.select("country", "name").rows() == []


def test_the_names_of_one_holiday_never_share_a_year(named_days):
    names = named_days.group_by(*PLACE, "kind", "name", "year").agg(
        pl.col("former_name").n_unique()
    )
    assert names["former_name"].max() == 1


def test_no_public_holiday_is_named_as_a_day_in_lieu(named_days):
    in_lieu = (
        r"(?i)\b(in.lieu|substitut|alternative holiday|observed|bridge|day off|monday following)"
    )
    names = named_days.filter(kind="holiday").select("country", "name").unique()
    assert names.filter(pl.col("name").str.contains(in_lieu)).rows() == []


@pytest.mark.filterwarnings("ignore")
def test_every_day_of_the_package_is_in_its_table_and_within_reach_by_name():
    for code in holidays.list_supported_countries(include_aliases=False):
        table = country_table(code)
        for category in holidays.country_holidays(code).supported_categories:
            options = {"categories": category, "observed": category == "public"}
            listed = holidays.country_holidays(
                code, years=[2005, 2021], language="en_US", **options
            )
            for day in listed:
                is_off = (day - date(1970, 1, 1)).days in table.days_off
                assert is_off or category != "public", (code, day)
                for name in listed.get_list(day):
                    if not any(label in name for label in ("observed", "estimated", "substituted")):
                        assert table.first_days(name) is not None, (code, name)


@pytest.mark.parametrize(
    ("country", "former", "latest"),
    [
        ("NZ", "Queen's Birthday", "King's Birthday"),
        ("NL", "Queen's Day", "King's Day"),
        ("JP", "Physical Education Day", "Sports Day"),
        ("AW", "Carnival Monday", "Monday before Ash Wednesday"),
        ("US-AK", "Columbus Day", "Indigenous Peoples' Day"),
    ],
)
@pytest.mark.filterwarnings("ignore:Left out as too rare")
def test_a_renamed_holiday_is_one_regressor_under_either_name(country, former, latest):
    dates = weeks("2010-01-02", 783)
    default = wsa.calendar_regressors(dates, country=country)
    assert (default[latest] > 0).sum() == 15
    named = wsa.calendar_regressors(dates, country=country, calendar=[wsa.Holiday(former)])
    assert former not in default
    assert latest not in named
    assert named[former].to_list() == default[latest].to_list()


def test_a_holiday_that_replaced_another_on_other_days_stays_apart():
    assert {"Pentecost Monday", "National Day"} <= country_table("SE").holidays.keys()


@pytest.mark.parametrize(
    ("country", "name", "day"),
    [
        ("BR", "Carnival", date(2024, 2, 12)),
        ("CA", "Thanksgiving Day", date(2024, 10, 14)),
        ("SE", "Midsummer Eve", date(2024, 6, 21)),
        ("CN", "Army Day", date(2024, 8, 1)),
        ("KR", "Alternative holiday for Children's Day", date(2024, 5, 6)),
    ],
)
def test_other_days_are_no_default_regressors_but_can_be_named(country, name, day):
    dates = [date(2024, 1, 1) + timedelta(k) for k in range(366)]
    frame = wsa.calendar_regressors(dates, calendar=[wsa.Holiday(name, country=country)])
    assert frame.filter(pl.col(name) > 0)["date"].to_list() == [day]
    assert name not in country_table(country).holidays


@pytest.mark.parametrize(
    ("country", "day", "part"),
    [
        ("CN", date(2023, 6, 1), 1),  # off for children
        ("CN", date(2023, 3, 8), 1),  # for women
        ("AU-SA", date(2024, 12, 24), 1),  # from 7pm
        ("IS", date(2024, 12, 24), 0.5),
        ("JP", date(2024, 2, 12), 0),  # in lieu
    ],
)
def test_only_time_off_for_all_shortens_the_working_day(country, day, part):
    number = np.array([(day - date(1970, 1, 1)).days])
    assert country_table(country).working_parts(number) == [part]
