"""What `auto` promises for daily data, on series whose truth is known."""

import json
import pickle
from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa
from wsa_core._calendar.feasts import feasts
from wsa_core._calendar.tables import country_table

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")

DAYS = np.arange("2016-01-01", "2020-01-01", dtype="datetime64[D]")
DAY = np.arange(len(DAYS))
WEEKEND = ~np.is_busday(DAYS)
WAVE = 0.1 * np.sin(2 * np.pi * DAY / 365.25)
USUAL = WAVE - 0.3 * WEEKEND
LAST_YEAR = len(DAYS) - 365


def noise(size=0.03, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(DAYS))


def auto(values, method="auto", **options):
    return wsa.adjust(values, DAYS[: len(values)], method=method, **options)


def decided(fit, topic):
    return fit.decisions.filter(topic=topic)["choice"].to_list()


def among(days):
    return np.isin(DAYS, np.asarray(days).astype("datetime64[D]"))


def on(month_and_day):
    return np.char.endswith(DAYS.astype(str), month_and_day)


def days_off(country):
    table = country_table(country)
    return among(table.days_off) | among(table.weekends)


def errors(effect, kept=0, **options):
    """Return the log errors of an adjustment: of three years, and of the one that it projects."""
    values = np.exp(7 + DAY / 1e4 + effect + kept + noise())
    fit = auto(values[:LAST_YEAR], **options)
    assert fit.transform == "log"
    ahead = fit.project(365).select(pl.col("seasonal") * pl.col("calendar")).to_series()
    left = effect - np.log(np.append(fit.observed / fit.adjusted, ahead))
    return left - np.median(left)


def assert_removed(days, size, usual=USUAL, **options):
    left = np.abs(errors(usual + size * days, **options)) / abs(size)
    for span in (slice(LAST_YEAR), slice(LAST_YEAR, None)):
        assert left[span][days[span]].mean() < 0.15


# Calendars


@pytest.mark.parametrize("size", [-0.5, 0.5, 3])
@pytest.mark.parametrize("country", [None, "IT"])
def test_a_peak_on_a_fixed_date_is_removed_however_large(size, country):
    assert_removed(on("-03-08"), size, country=country)


def test_a_peak_is_named_and_its_neighbours_are_not():
    fit = auto(np.exp(7 + USUAL + 1.5 * on("-11-11") + noise()), country="CN")
    assert decided(fit, "calendar") == ["11 November"]
    assert fit.outliers.is_empty()


@pytest.mark.parametrize("country", ["US", "DE"])
def test_black_friday_is_removed(country):
    assert_removed(among(feasts()["Black Friday"]), 0.9, country=country)


def test_a_peak_on_a_months_second_sunday_is_removed():
    mays = np.arange("2016-05", "2020-05", 12, dtype="datetime64[M]")
    assert_removed(among(np.busday_offset(mays, 1, "forward", "Sun")), 0.8, country="US")


def test_bridge_days_are_removed():
    off = days_off("FR")
    assert_removed(~off & np.roll(off, 1) & np.roll(off, -1), -0.4, WAVE - off, country="FR")


@pytest.mark.parametrize("country", ["US", "JP"])
def test_the_backlog_is_removed_from_the_first_working_day_after_a_holiday(country):
    off = days_off(country)
    working = np.flatnonzero(~off)
    next_working = np.searchsorted(working, np.flatnonzero(off & ~WEEKEND)).clip(
        max=len(working) - 1
    )
    assert_removed(np.isin(DAY, working[next_working]), 0.5, WAVE - off, country=country)


@pytest.mark.parametrize("place", [0, -1], ids=["first", "last"])
def test_a_months_first_and_last_working_days_are_removed(place):
    off, months = days_off("GB"), DAYS.astype("datetime64[M]")
    peaks = [DAYS[~off & (months == month)][place] for month in np.unique(months)]
    assert_removed(among(peaks), 0.5, WAVE - off, country="GB")


def test_a_weekend_day_that_is_worked_by_decree_is_a_working_day():
    off = days_off("CN")
    left = errors(WAVE - off, country="CN", transform="log")
    assert np.abs(left[WEEKEND & ~off]).mean() < 0.08


def test_a_holiday_on_a_weekend_hands_its_effect_to_its_day_in_lieu():
    table = country_table("GB")
    lost = days_off("GB") & ~WEEKEND
    great = lost & np.isin(DAYS.astype("datetime64[M]").astype(int) % 12, (11, 0))
    left = errors(WAVE - 0.9 * WEEKEND - 0.3 * lost - 1.2 * great, country="GB")
    holidays = among(np.concatenate(list(table.holidays.values())))
    for days in (holidays & WEEKEND, among(table.days_in_lieu)):
        assert np.abs(left[days]).max() < 0.2


@pytest.mark.parametrize(
    ("country", "feast", "window"),
    [("MY", "Eid al-Fitr", (-30, 0)), ("SG", "Lunar New Year", (0, 5))],
)
def test_the_days_around_a_moving_feast_are_removed(country, feast, window):
    assert_removed(among(np.add.outer(feasts()[feast], range(*window))), -0.5, country=country)


def test_the_users_holiday_takes_the_place_of_the_countrys():
    effect = USUAL - 0.5 * among(country_table("US").holidays["Labor Day"])
    calendar = [wsa.Holiday("Labor Day", country="US")]
    fit = auto(np.exp(7 + effect + noise()), country="US", calendar=calendar)
    (estimate,) = fit.model.coefficients().filter(term="Labor Day")["estimate"]
    assert estimate == pytest.approx(-0.5, abs=0.08)


# Closed days


def test_stray_weekend_rows_change_no_working_day():
    values = np.exp(7 + WAVE + 0.03 * (DAY % 7) + noise())
    strays = np.isin(DAY, np.flatnonzero(WEEKEND)[[20, 151, 300]])
    without, with_strays = (
        auto(np.where(WEEKEND & ~rows, np.nan, values), country="US").adjusted[~WEEKEND]
        for rows in (np.zeros_like(strays), strays)
    )
    assert_allclose(with_strays, without, rtol=0.01)
    assert without.sum() == pytest.approx(values[~WEEKEND].sum(), rel=0.003)


@pytest.mark.parametrize("start", range(800, 807, 2))
def test_an_excluded_range_is_adjusted_with_the_whole_weeks_pattern(start):
    fit = auto(np.exp(7 + 3 * USUAL + noise()), exclude=[(DAYS[start], DAYS[899])])
    assert np.log(fit.adjusted[start:900]).std() < 0.035


def test_the_zeros_before_a_shop_opened_do_not_flatten_its_pattern():
    fit = auto(np.exp(7 + USUAL + noise()) * (DAY >= 500))
    assert not fit.adjusted[:500].any()
    assert np.log(fit.adjusted[500:]).std() < 0.033


def test_open_days_keep_their_level_when_the_weekends_close_for_good():
    closed = WEEKEND & (np.datetime64("2019-03-01") <= DAYS)
    fit = auto(np.exp(7 + USUAL + noise()) * ~closed)
    recent = fit.adjusted[-182:][~closed[-182:]]
    assert recent.mean() == pytest.approx(fit.adjusted[:LAST_YEAR].mean(), rel=0.02)
    assert decided(fit, "closed days") == ["Saturday, Sunday"]


def test_a_growing_shop_that_is_always_closed_at_weekends_keeps_each_years_total():
    level = np.exp(5 + DAY / 1500 + noise())
    fit = auto(level * np.exp(WAVE) * ~WEEKEND)
    assert_allclose(
        fit.adjusted[:1460].reshape(4, -1).sum(1),
        5 / 7 * level[:1460].reshape(4, -1).sum(1),
        rtol=0.02,
    )


@pytest.mark.parametrize("mean", [0.2, 0.5, 1])
def test_a_small_counts_chance_zeros_are_no_closure(mean):
    counts = 1.0 * np.random.default_rng(1).poisson(mean, len(DAYS))
    fit = auto(counts, country="US")
    assert_array_equal(fit.adjusted, counts)
    assert fit.outliers.is_empty()


def test_the_opening_of_a_season_is_no_level_shift():
    is_open = WAVE > -0.05
    fit = auto(np.exp(6 + USUAL + noise()) * is_open)
    assert "LS" not in fit.outliers["kind"]
    assert fit.adjusted[~is_open].mean() == pytest.approx(fit.adjusted[is_open].mean(), rel=0.1)


# Shocks


def collapse(start, depth, recovery):
    return depth * np.interp(DAY - start, [0, 10, 50, 50 + recovery], [0, 1, 1, 0])


@pytest.mark.parametrize("start", [440, 640])
def test_a_collapse_is_no_season(start):
    fall = collapse(start, -2.5, 60)
    left = errors(USUAL, fall, country="US")
    monthly = np.convolve(np.where(fall, 0, left), np.full(28, 1 / 28), "valid")
    assert np.abs(monthly).max() < 0.04


def test_the_old_week_is_back_after_a_collapse_that_changed_it():
    fall = collapse(400, -2, 300)
    left = errors(USUAL - 0.2 * fall * WEEKEND, fall, country="US")[900:]
    assert abs(left[WEEKEND[900:]].mean() - left[~WEEKEND[900:]].mean()) < 0.02


@pytest.mark.parametrize("factor", [0.1, 5])
def test_a_bad_last_week_leaves_the_earlier_trend_alone(factor):
    values = np.exp(7 + USUAL + noise())
    good, bad = (auto(values * np.where(DAY > 1453, k, 1)).trend[:-40] for k in (1, factor))
    assert_allclose(bad, good, rtol=0.02)


@pytest.mark.parametrize("transform", ["auto", "none"])
@pytest.mark.parametrize("days", [[1400], range(1400, 1407), range(1454, 1461)])
def test_a_thousandfold_slip_moves_no_other_day(transform, days):
    values, slipped = 300 + 100 * USUAL + noise(3), np.isin(DAY, days)
    good, bad = (auto(values * np.where(slipped, k, 1), transform=transform) for k in (1, 1000))
    assert np.abs(bad.adjusted - good.adjusted)[~slipped].mean() < 1


@pytest.mark.parametrize(
    ("kind", "shape"),
    [("AO", DAY == 800), ("LS", DAY >= 800), ("TC", (DAY >= 800) * 0.7 ** np.abs(DAY - 800))],
)
def test_each_kind_of_outlier_is_found_and_stays_in_the_adjusted_series(kind, shape):
    fit = auto(np.exp(7 + USUAL - 0.6 * shape + noise()))
    assert fit.outliers.select("date", "kind").rows() == [(DAYS[800].item(), kind)]
    assert_allclose(np.log(fit.outlier), -0.6 * shape, atol=0.08)


def test_what_a_crisis_adds_to_daily_data_has_no_season():
    usual = np.exp(6 + USUAL + noise())
    extra = np.where(DAY >= 900, 8000 * 0.99 ** np.abs(DAY - 900), 0)
    fit = auto(usual + extra, transform="log")
    assert fit.model.crises["first"].to_list() == [DAYS[900].item()]
    wanted = auto(usual).adjusted + extra
    assert np.abs(fit.adjusted / wanted - 1)[900:1100].mean() < 0.03


# The result


@pytest.mark.parametrize("transform", ["log", "none"])
def test_the_season_is_split_into_week_month_and_year(transform):
    payday = 0.2 * np.char.endswith(DAYS.astype(str), "-15")
    fit = auto(1000 * (1 + USUAL + payday + noise(0.01)), transform=transform)
    scaled = np.log if transform == "log" else lambda amounts: amounts / 1000
    parts = [scaled(part) for part in (fit.seasonal_week, fit.seasonal_month, fit.seasonal_year)]
    assert_allclose(sum(parts), scaled(fit.seasonal), atol=1e-12)
    for part, truth in zip(parts, (-1.0 * WEEKEND, payday, WAVE), strict=True):
        assert np.corrcoef(part, truth)[0, 1] > 0.97


def test_the_intervals_hold_the_true_adjusted_value_and_its_change():
    effect = USUAL - 0.3 * (days_off("US") & ~WEEKEND)
    effect -= np.log(np.exp(effect).mean())
    inside = []
    for seed in range(4):
        wander = noise(0.003, 10 + seed).cumsum()
        fit = auto(np.exp(7 + effect + wander + noise(seed=seed)), country="US")
        left = np.log(fit.seasonal * fit.calendar) - effect
        ratios = left[1:] / fit.adjusted_se[1:], np.diff(left) / fit.change_se[1:]
        inside.append(np.mean(np.abs(ratios) < 1.96, axis=1))
    assert_allclose(np.mean(inside, axis=0), 0.96, atol=0.035)


@pytest.mark.parametrize(("length", "yearly"), [(725, False), (730, True)])
def test_a_yearly_pattern_takes_two_years(length, yearly):
    fit = auto(np.exp(7 + USUAL + noise())[:length])
    assert ("seasonal_year" in fit.to_frame().columns) == yearly
    assert ("short_series" in [notice.code for notice in fit.notices]) != yearly


def test_fixed_choices_survive_json_and_give_the_same_figures():
    values = np.exp(7 + USUAL + on("-02-14") + noise())
    first = auto(values, country="US")
    fixed = wsa.Auto().with_choices(json.loads(json.dumps(first.model.choices)))
    second = pickle.loads(pickle.dumps(auto(values, fixed, country="US")))
    assert_array_equal(second.adjusted, first.adjusted)
    assert second.project(60).filter(date=date(2020, 2, 14))["calendar"].item() > 2.5


def test_the_choices_that_an_earlier_release_made_for_days_are_made_afresh():
    earlier = {"scale": "log", "parts": ["week"], "events": ["Easter"], "daily": {"periods": [7]}}
    values = np.exp(7 + USUAL + on("-02-14") + noise())
    assert_array_equal(
        auto(values, wsa.Auto().with_choices(earlier)).adjusted, auto(values).adjusted
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("transform", ["auto", "log"])
def test_awkward_series_give_finite_results_within_bounds(transform):
    usual, day, random = np.exp(5 + USUAL + noise())[:760], DAY[:760], np.random.default_rng(5)
    awkward = {
        "constant": np.full(760, 7.0),
        "zeros": np.zeros(760),
        "one case": 1.0 * (day == 300),
        "starts late": usual * (day > 500),
        "lockdown": usual * ((day < 500) | (day > 590)),
        "long gap": np.where((day > 100) & (day < 600), np.nan, usual),
        "many gaps": np.where(random.random(760) < 0.5, np.nan, usual),
        "one weekday": np.where(day % 7 == 6, usual, np.nan),
        "no noise": 100.0 + day % 7,
        "shortest": usual[:65],
        "tiny": usual * 1e-30,
        "huge": usual * 1e60,
    }
    for name, values in awkward.items():
        fit = auto(values, transform=transform, country="DE")
        present = ~np.isnan(values)
        for part in ("adjusted", "trend", "adjusted_se"):
            assert np.isfinite(getattr(fit, part)[present]).all(), name
        assert fit.adjusted[present].min() >= 0, name
        assert np.isfinite(fit.project(30).drop("date").to_numpy()).all(), name
        assert fit.forecast(7)["mean"].max() <= 2 * np.nanmax(values), name
