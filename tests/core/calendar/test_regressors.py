import runpy
from datetime import date

import holidays
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._calendar.tables import TABLES, country_table


def weeks(first, count):
    return np.datetime64(first) + 7 * np.arange(count)


def marked(frame, name):
    """The weeks in which a centred column is above its usual value."""
    return frame.filter(pl.col(name) > pl.col(name).median())["date"].to_list()


def test_every_country_has_a_table():
    countries = holidays.list_supported_countries(include_aliases=False)
    assert {path.stem for path in TABLES.glob("*.parquet")} == countries.keys()
    assert all(len(country_table(code).days_off) > 100 for code in countries)


def test_the_script_regenerates_a_table(root):
    script = runpy.run_path(str(root / "calendars" / "generate.py"))
    assert script["country_table"]("IL").equals(pq.read_table(TABLES / "IL.parquet"))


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
