import warnings

import numpy as np
import polars as pl
import pytest

import wsa_core as wsa
from wsa_core._arrays import as_days
from wsa_core._calendar.tables import country_table
from wsa_core._calendar.terms import sum_by_week
from wsa_core._calendar.week_starts import acting_early
from wsa_core._timeline import Timeline, lay_out

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
WEEKS = np.arange(420)
DATES = np.datetime64("2012-01-07") + 7 * WEEKS
WINTER = np.exp(4 * np.cos(2 * np.pi * WEEKS / 52.1775) - 4)
NOISE = np.random.default_rng(0).normal(size=420)
METHODS = ["dwr", "movereg", "stl"]


def said(values, dates=DATES, **options):
    return " ".join(wsa.adjust(values, dates, **options).notices)


def epidemic(floor):
    random = np.random.default_rng(1)
    return random.poisson(floor + 400 * np.repeat(random.lognormal(0, 0.35, 9), 52)[:420] * WINTER)


@pytest.mark.parametrize("method", METHODS)
def test_negative_adjusted_counts_are_reported(method):
    fit = wsa.adjust(epidemic(1), DATES, method=method)
    first = fit.dates[fit.adjusted < 0][0]
    assert any(f"negative on {first}" in text and "method 'auto'" in text for text in fit.notices)
    assert "negative" not in said(epidemic(1) - 50, method=method)


@pytest.mark.parametrize("method", ["dwr", "amb"])
def test_a_total_that_logs_lose_is_reported_with_its_size(method):
    fit = wsa.adjust(epidemic(30), DATES, method=method, transform="log")
    lost = 1 - fit.adjusted[-417:].sum() / fit.observed[-417:].sum()
    assert f"{lost:.1%} less than the observed one over 8 years" in " ".join(fit.notices)


def test_part_years_and_gaps_do_not_put_a_total_off():
    values = 100 + 300 * WINTER + NOISE
    assert "adds up" not in said(values[:125], DATES[:125], method="stl", transform="none")
    values[(WINTER > 0.5) & (WEEKS < 260)] = np.nan
    assert "adds up" not in said(values, method="stl", transform="none")


@pytest.mark.parametrize("method", METHODS)
def test_a_regressor_far_from_zero_is_reported(method):
    price = 12 + np.random.default_rng(2).normal(size=420)
    values, options = 500 - 8 * price + NOISE, {"method": method, "transform": "none"}
    text = said(values, regressors={"price": price}, **options)
    assert f"'price' (mean {price.mean():.4g})" in text
    assert "adds up" not in text
    sound = {"price": price - price.mean(), "promotion": WEEKS % 5 < 2}
    assert "centred" not in said(values, regressors=sound, **options)


@pytest.mark.parametrize("country", ["US", "JP", "FR"])
@pytest.mark.parametrize("weekday", range(7))
def test_holidays_show_whether_dates_are_week_starts(country, weekday):
    starts, ends = (Timeline(15_000 + weekday + later, 7, 420) for later in (0, 6))
    table = country_table(country)
    days_off = np.setdiff1d(np.concatenate(list(table.holidays.values())), table.weekends)
    y = 0.02 * NOISE - 0.15 * sum_by_week(ends, days_off)
    y[100:110] = np.nan
    assert acting_early(country, starts, y)
    assert not acting_early(country, ends, y)


def test_real_series_are_seldom_taken_for_week_starts(shared):
    panels = pl.concat(
        map(pl.read_parquet, (shared / "data" / "panels").glob("*.parquet")), how="diagonal_relaxed"
    )
    alarms = []
    for (name, country), rows in panels.group_by("series", "country"):
        series = lay_out(name, as_days(rows["date"]), rows["value"].to_numpy())
        alarms.append(bool(acting_early(country, series.timeline, series.values)))
    assert len(alarms) > 100
    assert sum(alarms) <= 1


def test_days_off_in_lieu_that_stand_out_are_reported_with_the_cure():
    days = np.arange("2020-01-01", "2023-01-01", dtype="datetime64[D]")
    closed = np.isin(as_days(days), country_table("US").days_off)
    values = np.where(closed, 400, 1000) + np.random.default_rng(3).normal(0, 10, len(days))
    options = {"method": wsa.STL(periods=(7,), search_outliers=False), "country": "US"}
    assert "Add the holiday 'Day off in lieu'" in said(values, days, **options)
    assert "lieu" not in said(values, days, calendar=[wsa.Holiday("Day off in lieu")], **options)


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_sound_series_gets_no_warning(gasoline, transform):
    dates = gasoline["date"]
    assert said(gasoline["value"], dates, country="US", transform=transform) == ""


def test_monday_dates_are_noticed_from_the_two_holidays_that_can_show_it():
    starts, ends = (Timeline(15_005 + later, 7, 420) for later in (0, 6))
    holidays = country_table("US").holidays
    days_off = np.concatenate([holidays["Thanksgiving Day"], holidays["Independence Day"]])
    assert starts.date_at(0).weekday() == 0
    assert len(acting_early("US", starts, 0.02 * NOISE - 0.2 * sum_by_week(ends, days_off))) == 2


def test_a_holiday_list_that_ends_within_a_projection_is_reported_there():
    sale = wsa.Holiday("sale", [f"{year}-07-{year - 2000}" for year in range(2012, 2021)])
    fit = wsa.adjust(100 + NOISE, DATES, calendar=[sale])
    with warnings.catch_warnings(action="error"):
        fit.project(52)
    for ahead in (fit.project, fit.forecast):
        with pytest.warns(wsa.WsaWarning, match="'sale' end on 2020-07-20"):
            ahead(104)


def test_a_panel_gets_one_warning_for_a_fault_of_many_series():
    panel = pl.concat(
        pl.DataFrame({"series": f"s{k}", "date": DATES, "value": np.roll(epidemic(1), 3 * k)})
        for k in range(8)
    )
    with pytest.warns(wsa.WsaWarning) as caught:
        wsa.adjust_panel(panel)
    (message,) = (str(each.message) for each in caught if "negative" in str(each.message))
    assert message.endswith("Likewise 's1', 's2', 's3', 's4', 's5' and 2 more.")


@pytest.mark.parametrize("floor", [1, 30])
def test_auto_cures_what_the_warnings_send_to_it(floor):
    price = 12 + np.random.default_rng(2).normal(size=420)
    assert said(epidemic(floor), method="auto", regressors={"price": price}) == ""


def test_zeros_under_logs_count_in_the_total():
    assert said(epidemic(1), method="auto", transform="log") == ""


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_weekday_without_values_does_not_put_a_total_off(transform):
    days = np.arange("2020-01-01", "2021-03-01", dtype="datetime64[D]")
    values = np.where(np.is_busday(days, "Sat"), 250, 500) + np.resize(NOISE, len(days))
    values[np.is_busday(days, "Sun")] = np.nan
    options = {"method": wsa.STL(periods=(7,), search_outliers=False), "transform": transform}
    assert "adds up" not in said(values, days, **options)
