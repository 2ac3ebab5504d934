from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter

from wsa_core import WsaError, WsaWarning
from wsa_core._reading import ReadOptions, read_file, read_frame, read_series

DATES = [date(2020, 1, 4) + timedelta(weeks=week) for week in range(20)]
ROWS = [f"{day},{100 + week},{200 + week}" for week, day in enumerate(DATES)]


def by_name(reading):
    parts = reading.frame.partition_by("series", as_dict=True)
    return {name: part["value"].to_list() for (name,), part in parts.items()}


def panel(*keys, weeks=20):
    return [f"{key},{day},{100 + week}" for key in keys for week, day in enumerate(DATES[:weeks])]


def years_across(*years):
    weeks = (f"{week}," + ",".join(str(year + week) for year in years) for week in range(1, 53))
    return ["KW," + ",".join(map(str, years)), *weeks]


@pytest.mark.parametrize(
    ("above", "below"),
    [
        (["Sales, weekly", "", "date,a,b"], ["", "Source: us, them, and 12 more, 2020"]),
        (["Exported,2024-05-01", "Rows,20", "", "date,a,b"], ["Total,2190,4190"]),
        (["sep=,", "date,a,b", ",kg,kg"], [",,", "1) provisional"]),
        (["date,a,b", "YYYY-MM-DD,(kg),(kg)"], ["date,a,b"]),
        (['# a 5" disk, "open', "# date,a,b"], ["# end"]),
        ([",Sales,", "date,a,b", "Total,2190,4190"], []),
        (["date,a,b", "2019-12-21,,", "2019-12-28,,"], ["2020-05-23,,"]),
        ([",a,b"], []),
    ],
)
def test_titles_units_totals_and_footnotes_are_passed_over(read, above, below):
    expected = {"a": list(range(100, 120)), "b": list(range(200, 220))}
    assert by_name(read([*above, *ROWS, *below])) == expected


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ([",N,,S,", "date,x,y,x,y"], ["N x", "N y", "S x", "S y"]),
        (["date,N,,S,", ",x,y,x,y"], ["N x", "N y", "S x", "S y"]),
        (["date,x,y,x,y"], ["x", "y", "x (2)", "y (2)"]),
        (["date,AR,ID,MO,time"], ["AR", "ID", "MO", "time"]),
        (["date,101,102,103,104"], ["101", "102", "103", "104"]),
        (["date,2011,2020,2031,2045"], ["2011", "2020", "2031", "2045"]),
        ([], ["column 2", "column 3", "column 4", "column 5"]),
    ],
)
def test_every_column_gets_a_name_of_its_own(read, header, names):
    reading = read([*header, *(f"{row},3,4" for row in ROWS)])
    assert list(by_name(reading)) == names
    assert reading.frame.height == 80


@pytest.mark.parametrize(
    ("header", "keys", "names"),
    [
        ("series", ["007", "NA", "1.50"], ["007", "NA", "1.50"]),
        ("store", ["02", "01"], ["02", "01"]),
        ("whatever", ["7", "8"], ["7", "8"]),
        ("state", ["CA"], ["CA"]),
        ("unit", ["kg"], ["sales"]),
        ("shop,dept", ["1,1", "1,2", "2,1"], ["1, 1", "1, 2", "2, 1"]),
        ("code,label,unit", ["F,France,kg", "D,Germany,kg"], ["F", "D"]),
    ],
)
def test_the_columns_that_tell_rows_apart_name_the_series(read, header, keys, names):
    assert list(by_name(read([f"{header},date,sales", *panel(*keys)]))) == names


def test_a_flag_that_varies_by_store_does_not_cut_the_series_to_pieces(read):
    rows = [f"{row},{'sun' if at % 3 else 'rain'}" for at, row in enumerate(panel("7", "8"))]
    assert list(by_name(read(["outlet,date,sales,weather", *rows]))) == ["7", "8"]


def test_two_tables_side_by_side_are_refused(refusal):
    rows = [f"{day},1,{day + timedelta(7)},2" for day in DATES]
    assert "side by side" in refusal(["date,a,date,b", *rows])


def test_row_numbers_and_calendar_columns_are_not_series(read):
    rows = [f"{at},{row},2020,{at + 1},2020-06-01" for at, row in enumerate(ROWS)]
    assert list(by_name(read([",date,a,b,year,week,updated", *rows]))) == ["a", "b"]


def test_a_status_or_a_count_does_not_pass_off_a_repeated_week_as_another_series(refusal):
    rows = [f"{row},final" for row in ROWS] + [f"{DATES[-1]},7,8,revised"]
    assert "two values" in refusal(["date,a,b,kind", *rows])
    assert "two values" in refusal(["date,a,b", *ROWS, *(f"{day},1{day.day},2" for day in DATES)])


def test_flags_are_reported_when_left_out_and_read_when_named(read):
    text = [
        "store,date,sales,promo",
        *(f"{row},{at % 2}" for at, row in enumerate(panel("a", "b"))),
    ]

    assert "'promo'" in read(text).warnings[0]
    assert by_name(read(text, value_columns="promo"))["a"][:3] == [0, 1, 0]


def test_a_series_without_values_is_kept_as_nulls(read):
    long = read(["series,date,value", *(f"b,{day}," for day in DATES), *panel("a")])
    wide = read(["date,a,b,c", *(f"{row}," for row in ROWS)])

    assert by_name(long) == {"b": [None] * 20, "a": list(range(100, 120))}
    assert by_name(wide)["c"] == [None] * 20


def test_a_value_without_its_series_name_is_refused(refusal):
    assert "line 42" in refusal(["series,date,value", *panel("a", "b"), *panel("", weeks=1)])


def test_years_may_run_down_and_weeks_across(read):
    weeks = range(1, 53)
    rows = (f"{year}," + ",".join(str(year + week) for week in weeks) for year in (2018, 2019))
    down = read(["year," + ",".join(f"W{week}" for week in weeks), *rows], week_system="iso")

    assert down.frame.equals(read(years_across(2018, 2019)).frame)


def test_weeks_across_take_their_year_from_the_row_above(read):
    weeks = [*range(40, 53), *range(1, 5)]
    text = [",2018" + "," * 13 + "2019,,,", "week," + ",".join(map(str, weeks)), "a" + ",500" * 17]
    frame = read(text, week_system="iso").frame

    assert (frame.height, frame["date"][-1]) == (17, date(2019, 1, 27))


@pytest.mark.parametrize("at", [0, 5, 19])
def test_a_mistyped_date_among_the_column_names_is_refused(refusal, at):
    labels = [*DATES[:at], "2020-02-0x", *DATES[at + 1 :]]
    assert "2020-02-0x" in refusal(["name," + ",".join(map(str, labels)), "a" + ",5" * 20])


def test_next_weeks_file_may_gain_and_lose_series(read, saved):
    long = read(["store,date,sales", *panel("a", "b", weeks=19)]).options
    wide = read(["date,a,b", *ROWS[:19]]).options

    later = read_file(saved(["A new title", "STORE,Date,Sales", *panel("b", "c")]), long)
    assert list(by_name(later)) == ["b", "c"]
    assert list(by_name(read_file(saved(["date,b,c", *ROWS]), wide))) == ["b", "c"]


def test_a_new_column_that_is_not_read_is_reported(read, saved):
    options = read(["date,a", *(f"{day},5" for day in DATES)]).options
    assert "'b'" in read_file(saved(["date,a,b", *ROWS]), options).warnings[0]


@pytest.mark.parametrize("hints", [{}, {"value_columns": [2017, 2018]}])
def test_next_years_column_is_read_too(read, saved, hints):
    options = read(years_across(2017, 2018), **hints).options
    assert read_file(saved(years_across(2017, 2018, 2019)), options).frame.height == 156


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda day: f"{day:%m/%d/%Y};1,5", "date_order"),
        (lambda day: f"{day:%d/%m/%Y};1.5", "decimal"),
        (lambda day: f"{day - timedelta(1):%d/%m/%Y};1,5", "week_ends_on"),
        (lambda day: f"{DATES[0] + (day - DATES[0]) / 7:%d/%m/%Y};1,5", "frequency"),
        (lambda day: f"{day:%d/%m/%Y};high", "not a number"),
        (lambda day: f"{day:%d/%m/%Y};1,5;2", "fields"),
    ],
)
def test_a_file_that_stops_fitting_is_refused(read, refusal, change, words):
    options = read(["date;sales", *(f"{day:%d/%m/%Y};1,5" for day in DATES)]).options
    assert words in refusal(["date;sales", *map(change, DATES)], options)


def test_a_renamed_column_is_refused_with_a_suggestion(read, refusal):
    options = read(["store,date,sales", *panel("a", "b")]).options
    assert "Did you mean 'net sales'?" in refusal(["store,date,net sales", *panel("a")], options)


def test_a_workbook_is_read_from_its_sheet_of_data_at_full_precision(tmp_path):
    path = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        book.add_worksheet("Empty")
        book.add_worksheet("About").write_row(0, 0, ["Published", date(2024, 1, 1), 1])
        sheet = book.add_worksheet("Data")
        sheet.write_row(2, 1, ["date", "sales"])
        sheet.write_column(3, 1, DATES)
        sheet.write_column(3, 2, [1 / 3, 1.234, 1e-12, "2,5", "1.234", "n/a", *[7] * 14])

    reading = read_file(path)

    assert reading.options.sheet == "Data"
    assert reading.frame["date"].to_list() == DATES
    assert reading.frame["value"].head(6).to_list() == [1 / 3, 1.234, 1e-12, 2.5, 1234, None]
    with pytest.raises(WsaError, match="Did you mean 'Data'"):
        read_file(path, ReadOptions(sheet="Dat"))


def test_a_frame_keeps_its_names_exactly_whatever_its_types():
    names = ["^a.*$", " b", "'=c", "*"]
    wide = pl.DataFrame({"date": DATES} | {name: range(20) for name in names})
    long = read_frame(wide).frame
    typed = long.cast({"series": pl.Enum(names), "date": pl.Datetime, "value": pl.Decimal(9, 2)})

    assert long["series"].unique(maintain_order=True).to_list() == names
    assert read_frame(typed).frame.equals(long)


@pytest.mark.parametrize("absent", [0, 1])
def test_a_large_panel_listed_week_by_week_comes_back_series_by_series(absent):
    names = pl.DataFrame({"series": [f"s{number}" for number in range(50_001)]})
    rows = names.join(pl.DataFrame({"date": DATES}), how="cross", maintain_order="left_right")
    rows = rows.with_columns(value=pl.int_range(pl.len()).cast(pl.Float64)).head(len(rows) - absent)

    assert read_frame(rows.sort("date", maintain_order=True)).frame.equals(rows)


def test_read_series_warns_and_suggests(saved):
    path = saved(["date,a,b", *ROWS, "Total,1,2"])

    with pytest.warns(WsaWarning, match="Total"):
        assert read_series(path).schema == {
            "series": pl.String,
            "date": pl.Date,
            "value": pl.Float64,
        }
    with pytest.raises(WsaError, match="Did you mean 'value_columns'"):
        read_series(path, value_column="a")
    with pytest.raises(WsaError, match="Did you mean 'dmy'"):
        read_series(path, date_order="ddmmyy")


def rows_with(header, row, dates=DATES):
    return [header, *(row.format(day=day, at=at) for at, day in enumerate(dates))]


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        (rows_with("date;n", "{day};1,234"), "decimal", ","),
        (rows_with("date,n", "{day:%d/%m/%Y},5", DATES[4:6]), "date_order", "dmy"),
        (rows_with("year,week,n", "{day:%G,%V},5"), "week_system", "iso"),
        (rows_with("Fiscal year,week,n", "{day:%G,%V},5"), "week_system", "retail"),
        (rows_with("Fiscal year,week,n", "{day:%G,%V},5"), "year_starts", "10-01"),
        (
            rows_with("date,n", "{day},5", [DATES[at] for at in (0, 3, 10, 16)]),
            "frequency",
            "weekly",
        ),
        ([*rows_with("date,n", "{day},5"), "2020-05-23,withheld"], "missing", "withheld"),
        ([*rows_with("date,n", "{day},5"), f"{DATES[0]},6"], "duplicates", "last"),
        ([*rows_with("date,n,k", "{day},5,a"), f"{DATES[0]},6,b"], "series_columns", "k"),
        (rows_with("date,2019,2020", "{day},5,{at}"), "layout", "years_across"),
        (rows_with("a,b,n", "{day:%G,%V},5"), "date_columns", ["a", "b"]),
        (
            rows_with("date,n", "{day},5", [d + timedelta(x) for d in DATES for x in (0, 3)]),
            "frequency",
            "daily",
        ),
    ],
)
def test_the_option_that_an_error_names_cures_it(read, refusal, text, option, value):
    also = {"week_system": "iso"} if option == "date_columns" else {}

    assert option in refusal(text, **also)
    assert read(text, **{option: value}, **also).frame["value"].count() > 1
