from datetime import date, timedelta

import pytest


def lines(cells, separator=";"):
    rows = (
        f'{date(2020, 1, 4) + timedelta(weeks=week)}{separator}"{cell}"'
        for week, cell in enumerate(cells)
    )
    return [f"date{separator}value", *rows]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        ([*["12,25"] * 200, "1.234", "1.234,5"], [*[12.25] * 200, 1234, 1234.5]),
        (["1 234", "1\u202f234,5"], [1234, 1234.5]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["(12)", "\u221213", "14-", "+15", "-$16", "$-17"], [-12, -13, -14, 15, -16, -17]),
        (["12,5 %", "3 €", "1,5E+3"], [12.5, 3, 1500]),
        (["12 p", "13*", "14 (r)", "15e", "\uff11\uff16"], [12, 13, 14, 15, 16]),
        (["1", "NA", ".", ": c", "#N/A", " ", "nan", "0"], [1, *[None] * 6, 0]),
    ],
)
def test_numbers_are_read_as_people_write_them(read, cells, values):
    assert read(lines(cells)).frame["value"].to_list() == values


@pytest.mark.parametrize("mark", [",", "."])
def test_a_mark_that_may_be_decimals_or_thousands_is_asked_about(read, refusal, mark):
    text = lines([f"1{mark}234", f"2{mark}345"])

    assert all(part in refusal(text) for part in (f"'1{mark}234'", "line 2", "decimal"))
    assert read(text, decimal=mark).frame["value"][0] == 1.234
    assert read(text, decimal=",."[mark == ","]).frame["value"][0] == 1234


def test_commas_in_a_comma_separated_file_are_thousands_with_a_warning(read):
    reading = read(lines(["1,234", "987"], separator=","))

    assert reading.frame["value"].to_list() == [1234, 987]
    assert "decimal" in reading.warnings[0]


@pytest.mark.parametrize(
    "slip",
    ["12O", "about 5", "1.2.3", "5 k", "1.2M", "3 bn", "12,5", "inf", "1e999", "12²", "(5", "1 2"],
)
def test_one_bad_cell_among_numbers_is_refused_with_its_line(refusal, slip):
    assert "line 4" in refusal(lines(["10.5", "11.5", slip, "13.5"]))


def test_a_marker_of_the_users_own_is_a_gap(read):
    reading = read(lines(["1", "k.A.", "-1", "4"]), missing=["k.a.", -1])
    assert reading.frame["value"].to_list() == [1, None, None, 4]


@pytest.mark.parametrize(
    ("cell", "value"), [("-999", None), ("-", None), ("<1", 0.5), ("99999", 99999)]
)
def test_a_doubtful_cell_is_reported(read, cell, value):
    reading = read(lines(["10", cell, "12"]))

    assert reading.frame["value"][1] == value
    assert cell in reading.warnings[0]
    assert "line 3" in reading.warnings[0]


def test_minus_99_is_a_value_among_negative_ones_or_on_request(read):
    assert read(lines(["10", "-99", "12"]), missing="").frame["value"][1] == -99
    assert read(lines(["-80", "-99", "12"])).frame["value"][1] == -99


def test_two_values_for_one_week_need_a_rule(read, refusal):
    text = [*lines(["1", "2", "3"]), "2020-01-11;6"]

    assert all(part in refusal(text) for part in ("line 3", "line 5", "duplicates"))
    for rule, value in {"sum": 8, "mean": 4, "first": 2, "last": 6}.items():
        assert read(text, duplicates=rule).frame["value"].to_list() == [1, value, 3]


def test_a_row_that_comes_twice_counts_once(read):
    reading = read([*lines(["1", "2", "3"]), "2020-01-11;2"])

    assert reading.frame["value"].to_list() == [1, 2, 3]
    assert "line 5" in reading.warnings[0]
