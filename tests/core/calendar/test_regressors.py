import warnings
from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa


def weeks(first, count):
    return np.datetime64(first) + 7 * np.arange(count)


def marked(frame, name):
    """The weeks in which a centred column is above its usual value."""
    return frame.filter(pl.col(name) > pl.col(name).median())["date"].to_list()


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("2016-01-02", [date(2016, 7, 9), date(2017, 7, 8), date(2018, 7, 7)]),
        ("2016-01-06", [date(2016, 7, 6), date(2017, 7, 5), date(2018, 7, 4)]),
    ],
)
def test_a_holiday_counts_in_the_week_that_contains_it(first, expected):
    frame = wsa.calendar_regressors(weeks(first, 157), country="US")
    assert frame.width == 1 + 10
    assert marked(frame, "Independence Day") == expected
    assert_allclose(frame.drop("date").sum(), 0, atol=1e-12)


def test_a_rare_holiday_is_left_out_with_a_notice():
    with pytest.warns(wsa.WsaWarning, match="too rare.*Juneteenth"):
        frame = wsa.calendar_regressors(weeks("2015-01-03", 420), country="US")
    assert not any("Juneteenth" in name for name in frame.columns)


def test_holidays_that_share_their_week_become_one_regressor():
    assert "Christmas Day + Second Day of Christmas" in wsa.calendar_regressors(
        weeks("2018-01-06", 300), country="DE"
    )


def test_a_subdivision_adds_its_own_holidays():
    dates = weeks("2018-01-06", 300)
    assert "Epiphany" in wsa.calendar_regressors(dates, country="de-by")
    assert "Epiphany" not in wsa.calendar_regressors(dates, country="DE")
    with pytest.raises(wsa.WsaError, match="no subdivision 'XX'"):
        wsa.calendar_regressors(dates, country="DE-XX")


def test_years_outside_the_table_are_reported():
    with pytest.warns(wsa.WsaWarning) as caught:
        wsa.calendar_regressors(weeks("1985-01-05", 600), country="DE")
    assert any("covers 1991 to 2060" in str(warning.message) for warning in caught)


def test_a_window_is_shared_among_its_weeks():
    easter = wsa.Holiday("Easter", before=3, after=1, centre="none")
    frame = wsa.calendar_regressors(weeks("2024-01-06", 52), calendar=[easter])
    assert frame.filter(pl.col("Easter") > 0).rows() == [
        (date(2024, 3, 30), pytest.approx(0.6)),
        (date(2024, 4, 6), pytest.approx(0.4)),
    ]


def test_a_named_holiday_replaces_the_countrys_default():
    dates = weeks("2016-01-02", 157)
    run_up = wsa.Holiday("thanksgiving day", before=7, after=-7)
    frame = wsa.calendar_regressors(dates, country="US", calendar=[run_up])
    assert "Thanksgiving Day" not in frame
    assert marked(frame, "thanksgiving day")[0] == date(2016, 11, 19)
    with pytest.raises(wsa.WsaError, match="Did you mean 'Thanksgiving Day'"):
        wsa.calendar_regressors(dates, country="US", calendar=[wsa.Holiday("Thanksgivng Day")])


@pytest.mark.parametrize("method", ["dwr", "robust", "movereg", "x11"])
@pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
def test_one_holiday_may_have_several_windows(method):
    dates = weeks("2012-01-07", 420)
    calendar = [wsa.Holiday("Lunar New Year", before=10, after=-1), wsa.Holiday("Lunar New Year")]
    columns = wsa.calendar_regressors(dates, calendar=calendar).drop("date")
    assert columns.columns == ["Lunar New Year (days -10 to -1)", "Lunar New Year (day 0)"]
    effect = columns.to_numpy() @ [60, -80]
    values = 500 + effect + np.random.default_rng(0).normal(0, 1, 420)
    fit = wsa.adjust(values, dates, method=method, calendar=calendar, transform="none")
    assert np.std(fit.calendar - effect) < 0.05 * effect.std()


def test_the_same_window_twice_is_refused():
    with pytest.raises(wsa.WsaError, match=r"Two regressors are called 'Easter \(day 0\)'"):
        wsa.calendar_regressors(weeks("2012-01-07", 120), calendar=[wsa.Holiday("Easter")] * 2)


@pytest.mark.parametrize("country", [None, "GB"])
@pytest.mark.parametrize(
    ("name", "week"),
    [
        ("Ramadan", date(2024, 3, 16)),
        ("lunar new year", date(2024, 2, 10)),
        ("Diwali", date(2024, 11, 2)),
        ("Orthodox Easter", date(2024, 5, 11)),
    ],
)
def test_feasts_are_known_in_any_country(country, name, week):
    calendar = [wsa.Holiday(name, country=country)]
    assert marked(wsa.calendar_regressors(weeks("2024-01-06", 52), calendar=calendar), name) == [
        week
    ]


def test_daily_data_can_have_the_days_off_in_lieu():
    days = np.arange("2020-01-01", "2023-01-01", dtype="datetime64[D]")
    calendar = [wsa.Holiday("Day off in lieu", country="US")]
    found = marked(wsa.calendar_regressors(days, calendar=calendar), "Day off in lieu")
    assert [f"{day:%y-%m-%d}" for day in found] == [
        *("20-07-03", "21-06-18", "21-07-05", "21-12-24", "21-12-31", "22-06-20", "22-12-26")
    ]


def test_a_yearly_list_that_ends_before_the_series_is_reported():
    dates, sales = weeks("2012-01-07", 520), [date(year, 7, 9) for year in range(2012, 2022)]
    with pytest.warns(wsa.WsaWarning, match="'sale' end on 2020-07-09.*Add the later dates"):
        wsa.calendar_regressors(dates, calendar=[wsa.Holiday("sale", sales[:-1])])
    strikes = [date(2012, 3, 1), date(2012, 9, 4), date(2015, 6, 2)]
    with warnings.catch_warnings(action="error"):
        calendar = [wsa.Holiday("sale", sales), wsa.Holiday("strike", strikes)]
        wsa.calendar_regressors(dates, calendar=calendar)


def test_working_days_follow_weekends_days_in_lieu_and_half_days():
    def shortfall(country, first, **options):
        term = wsa.WorkingDays(country=country, **options)
        counts = wsa.calendar_regressors(weeks(first, 20), calendar=[term])["working_days"]
        return counts.max() - counts[0]

    # 4 July 2020 was a Saturday, so the Friday was off.
    assert shortfall("US", "2020-07-04") == pytest.approx(1)
    # Republic Day, Tuesday 29 October 2024, starts at noon the day before.
    assert shortfall("TR", "2024-11-02") == pytest.approx(1.5)
    assert shortfall("TR", "2024-11-02", count_half_days=False) == pytest.approx(2)


def test_boiwsas_three_builders(shared):
    def read(*path):
        return pl.read_csv(shared.joinpath(*path), try_parse_dates=True, infer_schema_length=None)

    rosh, pesach = read("data", "il_holidays.csv").drop("year")
    lagged = {"measure": "dummy", "lags": 2}
    calendars = {
        "il_regressors.csv": [
            wsa.Holiday("rosh", rosh, before=-11, after=12, **lagged),
            wsa.Holiday("pesach", pesach, before=3, after=-1, **lagged),
            wsa.WorkingDays(
                parts=dict(read("data", "il_working_days.csv").rows()), count_half_days=False
            ),
        ],
        "il_genhol.csv": [
            wsa.Holiday("rosh_7_7", rosh, before=7, after=7, centre="nonzero"),
            wsa.Holiday("pesach_3_1", pesach, before=3, after=1, centre="nonzero"),
        ],
    }
    for name, calendar in calendars.items():
        expected = read("reference", "boiwsa", name)
        ours = wsa.calendar_regressors(expected["date"], calendar=calendar)
        assert ours.columns == expected.columns
        assert_allclose(ours.drop("date"), expected.drop("date"), atol=1e-12)
