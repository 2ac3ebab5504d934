"""Tables as people lay them out."""

import io
from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter

from wsa_core._reading import read_frame

DATES = [date(2020, 1, 4) + timedelta(weeks=week) for week in range(104)]
VALUES = [500 + week * 37 % 101 for week in range(104)]
SERIES = dict(zip(DATES, VALUES, strict=True))
REGIONS = ["North", "South coast", "East"]


def as_csv(rows):
    width = max(map(len, rows))
    return [",".join(map(str, [*row, *[""] * (width - len(row))])) for row in rows]


def as_sheet(rows):
    file = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(file, options) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    return file.getvalue()


@pytest.fixture(params=[as_csv, as_sheet])
def series_in(request, read):
    def series_in(rows, **hints):
        parts = read(request.param(rows), **hints).frame.partition_by("series", as_dict=True)
        return {name: dict(p.drop_nulls().drop("series").rows()) for (name,), p in parts.items()}

    return series_in


@pytest.mark.parametrize(
    "style", ["one header", "header in each", "with totals", "in its own column"]
)
def test_a_heading_names_the_rows_below_it(series_in, style):
    indent = [""] if style == "in its own column" else []
    header = [*(["Region"] if indent else []), "Week ending", "Permits"]
    rows = [["Building permits"], [], *([] if style == "header in each" else [header])]
    for region in REGIONS:
        rows += [[region], *([header] if style == "header in each" else [])]
        rows += [[*indent, *pair] for pair in SERIES.items()]
        rows += [[f"Total {region}", sum(VALUES)] if style == "with totals" else []]

    assert series_in([*rows, ["Source: the councils"]]) == dict.fromkeys(REGIONS, SERIES)


def test_a_heading_may_give_the_year(series_in):
    for header, label in (
        ("MMWR week", lambda at: at % 52 + 1),
        ("Date", lambda at: f"{DATES[at]:%d-%b}"),
    ):
        rows = [[header, "Cases"]]
        for at in range(52):
            rows += [[2020]] * (at == 0) + [[label(at), VALUES[at]]]
        rows += [[2021], [1 if "week" in header else "09-Jan", 7]]

        assert series_in(rows) == {"Cases": dict(list(SERIES.items())[:52]) | {DATES[53]: 7}}


def test_a_remark_between_the_weeks_does_not_split_the_series(series_in):
    rows = [["Weekly permits"], ["Week ending", "Permits"], *map(list, SERIES.items())]
    rows.insert(50, ["New method from here on"])
    assert series_in(rows) == {"Permits": SERIES}


@pytest.mark.parametrize(
    "label",
    ["Q1 2020", "H1 2020", "March 2020", "March", "Year to date", "Total 2020", 2020, "合計"],
)
def test_subtotals_and_summaries_are_left_out(series_in, label):
    rows = [["Week ending", "Wheat"], *map(list, SERIES.items())]
    rows.insert(14, [label, sum(VALUES[:13])])
    rows += [[], ["Lowest", 500], ["Spread", 100], ["Last updated:", "2022-01-05"]]
    assert series_in(rows) == {"Wheat": SERIES}


def test_nested_keys_may_be_written_once(series_in):
    rows = [["Region", "Sex", "Week ending", "Visits"]]
    for region in REGIONS:
        for sex in "fm":
            block = [["", "", *pair] for pair in SERIES.items()]
            block[0][:2] = region if sex == "f" else "", sex
            rows += block
    assert series_in(rows) == {f"{region}, {sex}": SERIES for region in REGIONS for sex in "fm"}


def test_a_date_may_be_written_once(series_in):
    rows = [
        [day if at == 0 else "", region, SERIES[day]]
        for day in DATES
        for at, region in enumerate(REGIONS)
    ]
    assert series_in([["Date", "Region", "Visits"], *rows]) == dict.fromkeys(REGIONS, SERIES)


def test_a_key_may_be_written_once_where_the_dates_run_across(series_in):
    rows = [[region if sex == "f" else "", sex, *VALUES] for region in REGIONS for sex in "fm"]
    expected = {f"{region}, {sex}": SERIES for region in REGIONS for sex in "fm"}
    assert series_in([["Region", "Sex", *DATES], *rows]) == expected


def test_merged_keys_are_filled_in_a_frame_too():
    regions = [region if day == DATES[0] else None for region in REGIONS for day in DATES]
    frame = pl.DataFrame({"region": regions, "date": DATES * 3, "visits": VALUES * 3})
    assert read_frame(frame).frame["series"].unique(maintain_order=True).to_list() == REGIONS


@pytest.mark.parametrize("areas", [["North", "South", ""], ["", "North"], ["North", ""]])
def test_rows_with_a_blank_key_are_a_series_if_there_are_enough(series_in, areas):
    rows = [[day, area, SERIES[day]] for day in DATES for area in areas]
    expected = {area or "(blank)": SERIES for area in areas}
    assert series_in([["date", "area", "visits"], *rows]) == expected


@pytest.mark.parametrize("first_ends", [60, 104])
def test_two_places_are_never_joined_into_one(series_in, first_ends):
    places = {"Lyon": DATES[:first_ends], "Nice": DATES[60:] if first_ends == 60 else DATES[-6:]}
    rows = [[day, place, SERIES[day]] for place, days in places.items() for day in days]
    expected = {place: {day: SERIES[day] for day in days} for place, days in places.items()}
    assert series_in([["date", "ville", "visits"], *rows]) == expected


@pytest.mark.parametrize("texts", [("final", "provisional"), ("FY2020", "FY2021"), ("", "break")])
def test_a_status_that_changes_once_does_not_split_the_series(series_in, texts):
    rows = [[day, SERIES[day], texts[at > 80]] for at, day in enumerate(DATES)]
    assert series_in([["date", "visits", "kind"], *rows]) == {"visits": SERIES}


def test_columns_that_restate_the_date_are_not_series_whatever_their_names(series_in):
    forms = ["%Y", "%G", "%m", "%V", "%U", "%d", "%j", "%Y%m", "%G%V"]
    rows = [
        [day, *(int(f"{day:{form}}") for form in forms), (day.month + 2) // 3, value, value % 5]
        for day, value in SERIES.items()
    ]
    assert list(series_in([["date", *"abcdefghij", "sales", "rare"], *rows])) == ["sales", "rare"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (["Day"], lambda day: [f"{day:%d-%b}"]),
        ([""], lambda day: [f"{day:%b} {day.day}"]),
        (["Date"], lambda day: [f"{day.month}/{day.day}"]),
        (["Tag"], lambda day: [f"{day:%d.%m.}"]),
        (["日付"], lambda day: [f"{day.month}月{day.day}日"]),
        (["Month", "Day"], lambda day: [day.month, day.day]),
        (["Month", "Day"], lambda day: [f"{day:%B}", day.day]),
    ],
)
def test_days_may_run_down_and_years_across(series_in, header, cells):
    days = {date(2019, 1, 1) + timedelta(at): 300 + at for at in range(731)}
    same_day = {(day.year, day.month, day.day): value for day, value in days.items()}
    rows = [
        [*cells(day), same_day.get((2019, day.month, day.day), ""), days[day]]
        for day in days
        if day.year == 2020
    ]
    assert series_in([[*header, 2019, 2020], *rows]) == {"value": days}


@pytest.mark.parametrize("spell", [lambda day: f"{day:%d-%b}", lambda day: day])
def test_each_year_may_have_its_own_dates_and_values(series_in, spell):
    rows = [["Week", 2020, "", 2021, ""], ["", "Week ending", "Tonnes", "Week ending", "Tonnes"]]
    rows += [
        [w + 1, spell(DATES[w]), VALUES[w], spell(DATES[w + 52]), VALUES[w + 52]] for w in range(52)
    ]
    assert series_in(rows) == {"Tonnes": SERIES}


def test_months_may_run_down_with_their_weeks_across(series_in):
    months = {}
    for day, value in SERIES.items():
        months.setdefault(f"{day:%Y-%b}", []).extend([f"{day:%m/%d}", value])
    header = [cell for week in range(1, 6) for cell in (f"Week {week}", "")]
    rows = [["Year-Month", *header], ["", *["End Date", "Value"] * 5]]
    assert series_in([*rows, *([month, *cells] for month, cells in months.items())]) == {
        "Value": SERIES
    }


def test_year_columns_beside_one_years_dates_are_not_taken_at_face_value(read, refusal):
    rows = [[DATES[week + 52], VALUES[week], VALUES[week + 52]] for week in range(52)]
    text = as_csv([["Week ended", 2020, 2021], *rows])

    assert "layout" in refusal(text)
    assert read(text, layout="years_across").frame.select("date", "value").rows() == [
        *SERIES.items()
    ]
    assert read(text, layout="dates_down").frame["series"].n_unique() == 2


def test_a_heading_may_name_a_measure_and_a_week(series_in):
    labels = [f"{measure} {day}" for day in DATES for measure in ("Births", "Deaths")]
    rows = [["sex", *labels], ["Males", *(value for value in VALUES for _ in range(2))]]
    assert series_in(rows) == {"Males, Births": SERIES, "Males, Deaths": SERIES}


@pytest.mark.parametrize("style", ["in the header", "labelled", "with its total"])
def test_a_heading_may_share_its_row(series_in, style):
    rows = [] if style == "in the header" else [["Week ending", "Permits"]]
    for region in REGIONS:
        beside = {"in the header": "Permits", "with its total": sum(VALUES)}
        rows += [[region, beside[style]] if style in beside else ["Region:", region]]
        rows += map(list, SERIES.items())
    assert series_in(rows) == dict.fromkeys(REGIONS, SERIES)


def test_a_subheading_is_joined_to_its_heading(series_in):
    rows = [["Week ending", "Permits"]]
    for region in REGIONS:
        rows += [
            [region],
            ["Flats"],
            *map(list, SERIES.items()),
            ["Houses"],
            *map(list, SERIES.items()),
        ]
    assert list(series_in(rows)) == [
        f"{r}, {kind}" for r in REGIONS for kind in ("Flats", "Houses")
    ]


@pytest.mark.parametrize("label", ["", "Yhteensä"])
def test_a_subtotal_is_known_by_its_sum(series_in, refusal, label):
    rows = [["Week ending", "Wheat"], *map(list, SERIES.items())]
    rows.insert(14, [label, sum(VALUES[:13])])
    assert series_in(rows) == {"Wheat": SERIES}

    rows[14][1] += 1
    assert "line 15" in refusal(as_csv(rows))


@pytest.mark.parametrize("keys", [["North", "South"], [11, 12]])
def test_a_key_written_once_may_be_a_code_or_stand_last(series_in, keys):
    rows = [["Filiale", "date", "visits"]]
    rows += [[key if day == DATES[0] else "", day, SERIES[day]] for key in keys for day in DATES]
    if keys[0] == "North":
        rows = [[*row[1:], row[0]] for row in rows]
    assert series_in(rows) == dict.fromkeys(map(str, keys), SERIES)


def test_the_days_of_a_month_may_run_across(series_in):
    days = {date(2019, 1, 1) + timedelta(at): 300 + at for at in range(365)}
    rows = [[2019, m, *(days[day] for day in days if day.month == m)] for m in range(1, 13)]
    assert series_in([["Year", "Month", *range(1, 32)], *rows]) == {"value": days}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("GW", lambda at: (at + 13) % 52 + 1),
        ("Abschnitt", lambda at: (at + 13) % 52 // 4 + 1),
        ("GJ", lambda at: 2020 + (at + 13) // 52),
        ("t", lambda at: at + 1),
        ("Registration week", lambda at: at + 1114),
        ("wm_yr_wk", lambda at: 12001 + 100 * (at // 52) + at % 52),
        ("wom", lambda at: (DATES[at].day + 6) // 7),
        ("number", lambda at: (DATES[at] - date(1899, 12, 30)).days),
    ],
)
def test_a_column_that_counts_time_is_not_a_series(series_in, name, count):
    rows = [[day, count(at), SERIES[day]] for at, day in enumerate(DATES)]
    assert series_in([["date", name, "sales"], *rows]) == {"sales": SERIES}


def test_small_or_slow_counts_are_series_whatever_their_names(series_in):
    rows = [
        [day, n % 3, 9 + (at > 5) + (at > 9) + (at > 70), at, n]
        for at, (day, n) in enumerate(SERIES.items())
    ]
    names = ["deaths this week", "shops this week", "members", "sales"]
    assert list(series_in([["date", *names], *rows])) == names


@pytest.mark.parametrize("ages", [["0-4", "5-14", "15-34"], ["10-11", "12-13"]])
def test_age_groups_are_not_days_or_seasons(series_in, ages):
    rows = [[day, age, SERIES[day]] for day in DATES for age in ages]
    assert series_in([["date", "Alter", "n"], *rows]) == dict.fromkeys(ages, SERIES)


@pytest.mark.parametrize(
    ("column", "keys", "second_starts", "first_ends"),
    [
        ("ville", ["Ely", "March"], 58, 60),
        ("ville", ["Lyon", "Nice"], 101, 101),
        ("plant_no", [1017, 1042], 60, 60),
    ],
)
def test_places_that_follow_one_another_stay_apart(
    series_in, column, keys, second_starts, first_ends
):
    places = dict(zip(keys, (DATES[:first_ends], DATES[second_starts:]), strict=True))
    rows = [[day, key, SERIES[day]] for key, days in places.items() for day in days]
    expected = {str(key): {day: SERIES[day] for day in days} for key, days in places.items()}
    assert series_in([["date", column, "visits"], *rows]) == expected


@pytest.mark.parametrize("names", [["Store 12", "Store 14"], ["Store 10450", "Store 10451"]])
def test_a_heading_may_hold_a_number(series_in, names):
    pairs = list(SERIES.items())
    parts = dict(zip(names, (pairs[:50], pairs[50:]), strict=True))
    rows = [row for name, part in parts.items() for row in [[name], *map(list, part)]]
    assert series_in([["Date", "Sales"], *rows]) == {n: dict(part) for n, part in parts.items()}


def test_a_key_may_be_written_again_on_each_page(series_in):
    rows = [
        [r if at % 30 == 0 else "", day, SERIES[day]]
        for r in REGIONS
        for at, day in enumerate(DATES)
    ]
    assert series_in([["Region", "Date", "n"], *rows]) == dict.fromkeys(REGIONS, SERIES)


def test_a_year_may_be_written_once_beside_days_and_months(series_in):
    rows = [
        [day.year if at % 52 == 0 else "", f"{day:%b %d}", 1700] for at, day in enumerate(DATES)
    ]
    assert series_in([["年", "月日", "n"], *rows]) == {"n": dict.fromkeys(DATES, 1700)}


def test_extremes_and_the_time_of_printing_may_follow_the_last_week(series_in):
    foot = [["Höchstwert", 600], ["Low", 500], ["Printed 2022-02-03 14:22"]]
    assert series_in([["Date", "n"], *map(list, SERIES.items()), *foot]) == {"n": SERIES}


def test_footnotes_may_stand_under_dates_that_run_across(series_in):
    foot = [["", "1 Includes unknown ages"], ["Source: us", "", "Released:", "14 January 2022"]]
    assert series_in([["Age", *DATES], ["All", *VALUES], [], *foot]) == {"All": SERIES}


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["Cases 2018", "Cases 2019", "Deaths 2018", "Deaths 2019"], ["Cases", "Deaths"]),
        (["2018", "2019 (provisional)"], ["value"]),
    ],
)
def test_every_measure_and_year_across_is_read(series_in, header, names):
    rows = [[w + 1, *[VALUES[w], VALUES[w + 52]] * len(names)] for w in range(52)]
    weeks = {day - timedelta(weeks=104): value for day, value in SERIES.items()}
    assert series_in([["MMWR week", *header], *rows]) == dict.fromkeys(names, weeks)


def test_years_may_run_down_and_days_across(series_in):
    days = {date(2018, 1, 1) + timedelta(at): 300 + at for at in range(730)}
    rows = [[year, *(days[day] for day in days if day.year == year)] for year in (2018, 2019)]
    header = ["Year", *(f"{day:%d-%b}" for day in days if day.year == 2018)]
    assert series_in([header, *rows]) == {"value": days}


@pytest.mark.parametrize(
    ("years", "form", "first"),
    [
        ([2015, 2020], "%Y-%m-%d", date(2015, 1, 3)),
        (["'19", "'20"], "%Y-%m-%d", date(2019, 1, 5)),
        ([2019, 2020], "%G-W%V", date(2019, 1, 5)),
        (["2018/19", "2019/20"], "%Y-%m-%d", date(2019, 1, 5)),
    ],
)
def test_any_columns_of_years_beside_dates_need_a_layout(read, refusal, years, form, first):
    text = as_csv([["Week", *years], *([f"{day:{form}}", 5, 6] for day in DATES[:20])])
    hints = {"week_system": "mmwr"} if "W" in form else {}
    frame = read(text, layout="years_across", **hints).frame.drop_nulls()

    assert "layout" in refusal(text)
    assert frame["value"].to_list() == [5] * 20 + [6] * 20
    assert frame["date"].gather([0, 20]).to_list() == [first, DATES[0]]


def test_dummies_and_counts_of_things_are_neither_calendar_nor_keys(series_in):
    rows = [[day, int(at == 9), int(at > 50), 7 + (at > 60), at] for at, day in enumerate(DATES)]
    names = ["strike week", "second period", "No. of shops", "trend"]
    assert list(series_in([["date", *names], *rows])) == names
