from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import wsa_core as wsa
from wsa_core._calendar.us_holidays import NAME_BY_CODE

SATURDAYS = np.datetime64("1988-01-02") + 7 * np.arange(2000)
IN_2023 = {
    "Easter": (4, 9),
    "Labor Day": (9, 4),
    "New Year's Day": (1, 1),
    "Memorial Day": (5, 29),
    "April 15": (4, 15),
    "Christmas": (12, 25),
    "July 4": (7, 4),
    "Presidents Day": (2, 20),
    "Thanksgiving": (11, 23),
    "Martin Luther King Day": (1, 16),
    "Veterans Day": (11, 11),
    "Columbus Day": (10, 9),
}
IN_THE_TABLE = {
    "Christmas": "Christmas Day",
    "July 4": "Independence Day",
    "Presidents Day": "Washington's Birthday",
    "Thanksgiving": "Thanksgiving Day",
    "Martin Luther King Day": "Martin Luther King Jr. Day",
}


def marked(name, dates=SATURDAYS, **options):
    holiday = wsa.Holiday(name, centre="none", **options)
    frame = wsa.calendar_regressors(dates, calendar=[holiday])
    return dict(frame.filter(frame[name] != 0).iter_rows())


def test_the_twelve_codes_fall_on_their_days():
    assert list(NAME_BY_CODE.values()) == list(IN_2023)
    days = np.arange("2023-01-01", "2024-01-01", dtype="datetime64[D]")
    for name, (month, day) in IN_2023.items():
        assert marked(name, days) == {date(2023, month, day): 1}


@pytest.mark.parametrize("name", [name for name in IN_2023 if name not in ("Easter", "April 15")])
def test_the_rules_agree_with_the_us_table(name):
    assert marked(name) == marked(IN_THE_TABLE.get(name, name), country="US")


def test_a_week_gets_the_sum_of_its_days_weights():
    weeks = marked("New Year's Day", weights=[0, 0, 0, 0, 0, 0, 1, 1])
    # 2005 began on a Saturday, and 2006 on a Sunday.
    assert {day: x for day, x in weeks.items() if day.year in (2005, 2006)} == {
        date(2005, 1, 8): 2,
        date(2006, 1, 7): 1,
        date(2006, 1, 14): 1,
    }


def test_the_papers_special_weeks():
    for name, endings in {
        "July 4 on Wednesday": {(7, 7)},
        "Christmas on Friday": {(12, 26)},
        "Christmas in week 53": {(12, 30), (12, 31)},
    }.items():
        assert {(day.month, day.day) for day in marked(name)} == endings
    assert date(2000, 12, 30) in marked("Christmas in week 53")
    assert date(2006, 12, 30) not in marked("Christmas in week 53")


@pytest.mark.parametrize("method", ["dwr", "movereg"])
@pytest.mark.parametrize("name", ["Thanksgiving", "Thanksgiving Day"])
def test_either_name_replaces_the_default_regressor_in_any_method(gasoline, method, name):
    calendar = [wsa.Holiday(name, before=1, weights=[0.5, 1, 1])]
    fit = wsa.adjust(
        gasoline["value"], gasoline["date"], method=method, country="US", calendar=calendar
    )
    assert [term for term in fit.coefficients["term"] if "Thanksgiving" in term] == [name]


def test_another_country_never_gets_a_us_date_by_accident():
    with pytest.raises(wsa.WsaError, match="CA has no holiday 'Thanksgiving'"):
        marked("Thanksgiving", country="CA")
    assert_array_equal(list(marked("April 15", country="US-NY")), list(marked("April 15")))


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(wsa.WsaError, match="Did you mean 'Presidents Day'"):
        marked("President's Day")
