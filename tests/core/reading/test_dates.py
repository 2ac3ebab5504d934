from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from wsa_core import WsaError
from wsa_core._reading import ReadOptions, read_file, read_frame

SATURDAYS = [date(2020, 1, 4) + timedelta(weeks=week) for week in range(30)]
GERMAN = ["Jan.", "Feb", "März", "Apr", "Mai", "Juni", "Juli"]
DAYS = [date(2024, 1, 3) + timedelta(days=day) for day in range(27)]  # From a Wednesday.


def lines(labels, header="date,value"):
    return [header, *(f'"{label}",{100 + index}' for index, label in enumerate(labels))]


def numbered(years, long_years, label="{},{}"):
    weeks = [(y, w) for y in years for w in range(1, 54 if y in long_years else 53)]
    return [f"{label.format(*week)},{100 + index}" for index, week in enumerate(weeks)]


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda day, form=form: day.strftime(form)
            for form in [
                *("%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%b-%y"),
                *(
                    "%B %d, %Y",
                    "%a, %d %b %Y",
                    "%d%b%Y",
                    "%Y-%b-%d",
                    "%Y年%m月%d日",
                    "w/e %d/%m/%Y",
                ),
                *("%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM", "%Y-%m-%d 23:59:59.999+02:00"),
                *("%G-W%V-%u", "%Y-%m-%d*"),
            ]
        ),
        lambda day: (day - date(1899, 12, 30)).days,
        lambda day: (day - date(1970, 1, 1)).days * 86_400,
        lambda day: (day - date(1970, 1, 1)).days * 86_400_000,
        lambda day: f"{day - timedelta(6)}/{day}",
        lambda day: f"{day - timedelta(6):%b %d} - {day:%b %d, %Y}",
        lambda day: f"{day.year}년 {day.month:02}월 {day.day:02}일",
        lambda day: f"令和{day.year - 2018}年{day.month}月{day.day}日(土)",
        lambda day: f"R{day.year - 2018}.{day.month}.{day.day}",
        lambda day: f"民國{day.year - 1911}年{day.month}月{day.day}日",
        lambda day: f"{day.year - 1911}/{day:%m/%d}",
        lambda day: f"{day.year - 1911}{day:%m%d}",
        lambda day: f"{day:%d/%m}/{day.year + 543}",
        lambda day: f"{day}: {day:%d %B %Y}",
        lambda day: f"Week of {day - timedelta(6)}",
        lambda day: f"{day.day}. {GERMAN[day.month - 1]} 2020",
    ],
)
def test_the_common_spellings_of_a_date_are_read(read, spell):
    assert read(lines(map(spell, SATURDAYS))).frame["date"].to_list() == SATURDAYS


def test_day_or_month_first_is_asked_when_no_date_settles_it(read, refusal):
    text = lines(["01/02/2020", "08/02/2020"])

    assert all(part in refusal(text) for part in ("'01/02/2020'", "line 2", "date_order"))
    assert read(text, date_order="dmy").frame["date"][1] == date(2020, 2, 8)


@pytest.mark.parametrize("row", [0, 1, 15, 29])
@pytest.mark.parametrize(
    "slip", ["2020-02-30", "2020-1-", "soon", "", "2202-03-07", "0202-03-07", "20200-03-07"]
)
def test_a_mistyped_date_is_refused_with_its_line(refusal, row, slip):
    labels = [*SATURDAYS[:row], slip, *SATURDAYS[row + 1 :]]
    assert f"line {row + 2}" in refusal(lines(labels))


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%Y-%m", "%Y%m", "%b %Y", "%b-%y", "%YM%m", "%m/%Y"]
)
def test_monthly_data_is_refused_by_name(refusal, form):
    months = [date(2020 + month // 12, month % 12 + 1, 1) for month in range(36)]
    assert "monthly" in refusal(lines(month.strftime(form) for month in months))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (["year,month,value", *(f"2020,{month},5{month}" for month in range(1, 13))], "monthly"),
        (["month,2020,2021", *(f"{month},5,6" for month in range(1, 13))], "monthly"),
        (["Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec", "2020" + ",5" * 12], "monthly"),
        (lines(["2020Q1", "2020Q2", "2020Q3"]), "quarterly"),
        (lines(SATURDAYS[::2]), "fortnightly"),
        (lines(range(2000, 2020), "year,value"), "annual"),
    ],
)
def test_other_periods_are_refused_by_name(refusal, text, name):
    assert name in refusal(text)


def test_an_absent_week_is_a_gap_and_a_moved_date_goes_back(read):
    moved = [SATURDAYS[0], SATURDAYS[1] - timedelta(2), *SATURDAYS[3:]]
    reading = read(lines(moved))

    assert reading.frame["date"].to_list() == SATURDAYS
    assert reading.frame["value"].head(4).to_list() == [100, 101, None, 102]
    assert "2020-01-09 (line 3)" in reading.warnings[0]


@pytest.mark.parametrize("row", [1, 15, 29])
@pytest.mark.parametrize("days", [-4, -3, 3])
def test_a_date_in_mid_week_takes_the_place_of_the_absent_one(read, row, days):
    if (row, days) == (29, 3):
        row = 0
    reading = read(
        lines([*SATURDAYS[:row], SATURDAYS[row] + timedelta(days), *SATURDAYS[row + 1 :]])
    )

    assert reading.frame["date"].to_list() == SATURDAYS
    assert f"line {row + 2}" in reading.warnings[0]


@pytest.mark.parametrize("resumes", [1, 3])
def test_a_date_in_mid_week_is_refused_if_no_week_or_two_are_free(refusal, resumes):
    stray = SATURDAYS[resumes] - timedelta(10 if resumes == 3 else 3)
    assert "line 3" in refusal(lines([SATURDAYS[0], stray, *SATURDAYS[resumes:]]))


def test_a_week_dated_by_its_last_trading_day_ends_on_friday(read):
    fridays = [day - timedelta(1) for day in SATURDAYS]
    early = {4: 1, 9: 2, 20: 4, 27: 1}
    reading = read(lines(day - timedelta(early.get(at, 0)) for at, day in enumerate(fridays)))

    assert reading.frame["date"].to_list() == fridays


@pytest.mark.parametrize("days", [21, 400])
@pytest.mark.parametrize("way", [1, -1])
def test_a_series_that_changes_between_daily_and_weekly_is_refused(refusal, days, way):
    offsets = [*range(-days, 0), *range(0, 7 * 70, 7)]
    text = lines(sorted(SATURDAYS[0] + timedelta(way * offset) for offset in offsets))
    change = "daily to weekly" if way == 1 else "weekly to daily"

    assert change in refusal(text)
    assert change in refusal(text, to_weeks="sum")


def test_each_series_keeps_its_own_weekday(read):
    rows = [f"a,{day},1" for day in SATURDAYS] + [f"b,{day - timedelta(1)},2" for day in SATURDAYS]
    frame = read(["series,date,value", *rows]).frame

    assert frame["date"].dt.weekday().to_list() == [6] * 30 + [5] * 30


def test_dates_that_start_the_week_move_to_its_end(read):
    sundays = [day - timedelta(6) for day in SATURDAYS]
    both = [f"{start},{start + timedelta(6)},5" for start in sundays]

    assert read(lines(sundays, "week_start,value")).frame["date"].to_list() == SATURDAYS
    assert read(lines(sundays), dates_mark="start").frame["date"].to_list() == SATURDAYS
    assert read(["Start Date,End Date,value", *both]).frame["date"].to_list() == SATURDAYS
    assert "dates_mark" in read(lines(sundays)).warnings[0]


@pytest.mark.parametrize(
    ("long_years", "system", "first"),
    [
        ({2015, 2020}, "iso", date(2013, 1, 6)),
        ({2014, 2020}, "mmwr", date(2013, 1, 5)),
        ({2016}, "january", date(2013, 1, 5)),
    ],
)
@pytest.mark.parametrize(
    ("header", "label"),
    [("Year,Week", "{},{}"), ("week", "{}{:02}"), ("t", "{}-W{:02}"), ("t", "{1}/{0}")],
)
def test_the_years_with_week_53_show_the_system(read, long_years, system, first, header, label):
    rows = numbered(range(2013, 2022), long_years, label)
    hints = {"week_ends_on": "saturday"} if system == "january" else {}
    reading = read([f"{header},value", *rows], **hints)

    assert reading.options.week_system == system
    assert reading.frame["date"][0] == first
    assert reading.frame["value"].to_list() == list(range(100, 100 + len(rows)))


def test_the_week_system_is_asked_when_the_file_does_not_show_it(read, refusal):
    text = ["year,week,value", *numbered([2019, 2020, 2021], {2020})]

    assert all(part in refusal(text) for part in ("week_system", "line 106"))
    assert read(text, week_system="mmwr").frame["date"][0] == date(2019, 1, 5)
    assert read(["MMWR year,MMWR week,value", *text[1:]]).options.week_system == "mmwr"


def test_a_week_53_that_the_system_lacks_is_refused(refusal):
    text = ["year,week,value", *numbered([2014, 2015], {2014})]
    assert "'2014 week 53' (line 54)" in refusal(text, week_system="iso")


def test_a_week_53_in_every_year_is_a_stub_and_is_left_out(read):
    text = ["year,week,value", *numbered(range(2017, 2020), range(2017, 2020))]
    reading = read(text)

    assert reading.options.week_system == "january"
    assert reading.frame.height == 3 * 52
    assert "Week 53" in reading.warnings[0]


def test_parts_of_a_week_are_joined_and_never_taken_as_whole(read, refusal):
    labels = ["2020 week 52", "2020 week 53 (4 days)", "2021 week 0 (3 days)", "2021 week 1"]

    assert read(lines(labels)).frame["value"].to_list() == [100, 203, 103]
    assert read(lines(labels), duplicates="mean").frame["value"][1] == pytest.approx(710 / 7)
    assert "whole week" in refusal(lines(["2020 week 53", "2021 week 0", "2021 week 1"]))


def test_daily_data_stays_daily_unless_asked(read):
    summed = read(lines(DAYS), to_weeks="sum", week_ends_on="sunday")

    assert read(lines(DAYS)).frame["date"].to_list() == DAYS
    assert summed.frame["date"].to_list() == [date(2024, 1, day) for day in (14, 21, 28)]
    assert summed.frame["value"].to_list() == [756, 805, 854]
    assert "2 part-weeks" in summed.warnings[0]


def test_a_week_of_working_days_is_whole_without_its_weekend(read):
    reading = read(lines(day for day in DAYS if day.weekday() < 5), to_weeks="mean")
    assert reading.frame["value"].to_list() == [105, 110, 115]


@pytest.mark.parametrize("open_on", [(0, 2, 4), (1, 3, 5), (3, 4, 5), (1, 4), (5, 6)])
def test_a_shop_that_opens_on_a_few_days_has_whole_weeks(read, open_on):
    days = [date(2024, 1, 1) + timedelta(day) for day in range(70) if day % 7 in open_on]
    text = ["date,sales", *(f"{day},10" for day in days)]
    reading = read(text, to_weeks="sum", week_ends_on="sunday")

    assert reading.frame["value"].to_list() == [10 * len(open_on)] * 10


def test_with_a_country_a_holiday_is_not_a_missing_day(read):
    closed = {date(2024, 7, 4), date(2024, 7, 17)}
    days = [date(2024, 6, 24) + timedelta(day) for day in range(35) if day % 7 < 5]
    text = ["date,sales", *(f"{day},10" for day in days if day not in closed)]

    assert read(text, to_weeks="sum", country="US").frame["value"].to_list() == [
        50,
        40,
        50,
        None,
        50,
    ]
    assert read(text, to_weeks="mean", country="US").frame["value"][1] == 10
    assert "set country" in read(text, to_weeks="sum").warnings[-1]


def test_years_of_the_republic_of_china_pass_from_two_digits_to_three(read):
    days = [date(2010, 12, 4) + timedelta(weeks=week) for week in range(12)]
    assert read(lines(f"{d.year - 1911}/{d:%m/%d}" for d in days)).frame["date"].to_list() == days


@pytest.mark.parametrize("header", ["SDATE,EDATE", "a,b", "b,a"])
@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d.%m.%Y", "%Y%m%d"])
def test_of_both_ends_of_a_week_the_later_is_its_date(read, header, form):
    rows = [[f"{day - timedelta(6):{form}}", f"{day:{form}}"] for day in SATURDAYS]
    rows = [",".join(row[::-1] if header == "b,a" else row) + ",5" for row in rows]
    frame = read([f"{header},value", *rows]).frame

    assert frame["date"].to_list() == SATURDAYS


@pytest.mark.parametrize("weeks", [[0], [0, 2], [0, 4, 8, 12], [-300, 0, 1, 2, 3]])
@pytest.mark.parametrize(
    "hints", [{}, {"frequency": "weekly", "week_ends_on": "saturday"}, {"frequency": "daily"}]
)
def test_a_partial_file_may_hold_a_few_scattered_dates(saved, weeks, hints):
    days = [SATURDAYS[0] + timedelta(weeks=week) for week in weeks]
    frame = read_file(saved(lines(days)), ReadOptions(**hints), partial=True).frame
    assert frame.drop_nulls()["date"].to_list() == days


def test_a_partial_files_one_date_goes_back_to_the_usual_weekday(saved):
    options = ReadOptions(frequency="weekly", week_ends_on="saturday")
    assert (
        read_file(saved(lines(["2020-01-03"])), options, partial=True).frame["date"][0]
        == SATURDAYS[0]
    )


def test_a_timestamp_is_dated_by_its_own_clock():
    zone = ZoneInfo("Pacific/Auckland")
    stamps = [datetime(day.year, day.month, day.day, tzinfo=zone) for day in SATURDAYS]
    reading = read_frame(pl.DataFrame({"when": stamps, "sales": range(30)}))

    assert reading.frame["date"].to_list() == SATURDAYS
    assert not reading.warnings


@pytest.mark.parametrize(
    "text",
    [
        "2021-04-04\n2020-04-12",
        "easter\n12/04/2020\n04/04/2021\n17/04/2022\n",
        "Apr 12, 2020\nApr 4, 2021\n",
        "name;date\nEaster;2020-04-12\nEaster;2021-04-04\nEaster;\n",
        "2020-04-12,Easter\n2021-04-04,Easter\n",
        "date\n20200412\n20210404\n",
    ],
)
def test_a_list_of_dates_is_read_with_or_without_a_header(read_dates, saved, text):
    assert read_dates(saved(text))[:2] == [date(2020, 4, 12), date(2021, 4, 4)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n2020-04-12,2020-05-31\n2021-04-04,2021-05-23\n", "Name the column"),
        ("date\n2020-04-12\n2021-04-4x\n2022-04-17\n", "line 3"),
        ("date\n2020-04-1x\n2021-04-04\n2022-04-17\n", "line 2"),
        ("date\n2020-04-12\nEaster 2021\n2022-04-17\n", "line 3"),
        ("date\n01/05/2020\n01/05/2021\n", "date_order"),
    ],
)
def test_a_doubtful_list_of_dates_is_refused(read_dates, saved, text, words):
    with pytest.raises(WsaError, match=words):
        read_dates(saved(text))


@pytest.mark.parametrize(
    ("offsets", "change"),
    [
        ([*range(90), 96, 103, 110], "daily to weekly"),
        ([*range(0, 280, 7), *range(274, 281)], "weekly to daily"),
        ([*range(90), *range(120, 400, 30)], "daily to monthly"),
    ],
)
def test_a_change_of_frequency_is_refused_within_weeks(refusal, offsets, change):
    assert change in refusal(lines(SATURDAYS[0] + timedelta(offset) for offset in offsets))


def test_one_column_of_a_daily_table_may_not_turn_weekly(read, refusal):
    cases = [5 if at < 60 else 35 if at % 7 == 0 else "" for at in range(150)]
    text = ["date,tests,cases", *(f"{DAYS[0] + timedelta(at)},9,{n}" for at, n in enumerate(cases))]

    assert "'cases' changes from daily to weekly" in refusal(text)
    assert "ignore_columns" in refusal(text)
    assert read(text, ignore_columns="cases").frame["value"].to_list() == [9] * 150


@pytest.mark.parametrize(
    "form",
    [
        "{0:%d.%m.}-{1:%d.%m.%Y}",
        "{0:%d/%m/%Y}-{1:%d/%m/%Y}",
        "{0:%b %d}-{1:%b %d, %Y}",
        "{0:%Y.%m.%d}~{1:%m.%d}",
        "{0:%Y年%m月%d日}至{1:%Y年%m月%d日}",
        "{1:%Y-%m-%d} 周六",
        "{1:%Y年%m月%d号}",
        "{1:%YM%mD%d}",
        "令2.{1.month}.{1.day}",
    ],
)
def test_one_cell_may_give_a_weeks_last_day_in_many_ways(read, form):
    text = lines(form.format(day - timedelta(6), day) for day in SATURDAYS)
    assert read(text).frame["date"].to_list() == SATURDAYS


def test_a_range_may_name_its_month_once(read):
    text = lines(["Jan 5-11, 2020", "Jan 12-18, 2020", "Jan 19-25, 2020", "Jan 26-Feb 1, 2020"])
    assert read(text).frame["date"].to_list() == SATURDAYS[1:5]


def test_a_weeks_number_may_be_followed_by_its_days(read):
    sundays = [day + timedelta(1) for day in SATURDAYS]
    text = lines(f"{day:%G-W%V} ({day - timedelta(6):%d/%m}-{day:%d/%m})" for day in sundays)
    assert read(text).frame["date"].to_list() == sundays


@pytest.mark.parametrize("name", ["Wochenbeginn", "週開始日", "시작일"])
def test_a_compound_may_say_that_the_dates_start_their_weeks(read, name):
    text = lines((day - timedelta(6) for day in SATURDAYS), f"{name},n")
    assert read(text).frame["date"].to_list() == SATURDAYS


@pytest.mark.parametrize("as_serials", [False, True])
def test_both_ends_of_a_week_need_no_names(read, as_serials):
    days = [(day - date(1899, 12, 30)).days if as_serials else day for day in SATURDAYS]
    rows = [f"{day - (6 if as_serials else timedelta(6))},{day},5" for day in days]
    assert read(rows).frame.select("date", "value").rows() == [(day, 5) for day in SATURDAYS]


def test_two_short_trading_weeks_may_follow_one_another(read):
    fridays = [day - timedelta(1) for day in SATURDAYS]
    text = lines(day - timedelta({9: 3, 10: 4}.get(at, 0)) for at, day in enumerate(fridays))
    assert read(text).frame["date"].to_list() == fridays


def test_the_day_of_the_week_is_neither_the_day_nor_the_week(read):
    rows = [f"{day.year},{day.month},{day.isoweekday()},{day.day},5" for day in DAYS]
    frame = read(["year,month,day_of_week,date_of_month,births", *rows]).frame
    assert frame.rows() == [("births", day, 5) for day in DAYS]


def test_a_shop_may_change_its_opening_days(read):
    offsets = [at for at in range(280) if at % 7 in ((0, 2, 4) if at < 140 else (1, 3, 4, 5))]
    offsets.remove(30)
    text = ["date,sales", *(f"{date(2024, 1, 1) + timedelta(at)},10" for at in offsets)]
    weeks = read(text, to_weeks="sum", week_ends_on="sunday").frame["value"]

    assert weeks.to_list() == [30] * 4 + [None] + [30] * 15 + [40] * 20


@pytest.mark.parametrize(
    ("form", "days", "to_end"),
    [
        ("{}/P7D", 7, 6),
        ("{}T00:00:00/P7D", 7, 6),
        ("{}T06:00:00+01:00/P1W", 7, 6),
        ("{}/P5D", 7, 4),
        ("{}/P1D", 1, 0),
        ("{:%Y-D%j}", 1, 0),
    ],
)
def test_a_period_of_sdmx_is_dated_by_its_last_day(read, form, days, to_end):
    starts = [date(2023, 12, 4) + timedelta(days * number) for number in range(40)]
    lines = [f"{form.format(start)},{900 + at * 37 % 101}" for at, start in enumerate(starts)]
    dates = read(["TIME_PERIOD,OBS_VALUE", *lines]).frame["date"].to_list()
    assert dates == [start + timedelta(to_end) for start in starts]
