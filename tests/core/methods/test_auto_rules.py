"""Each rule of `auto`, with a simulated series on either side of its threshold.

Where a rule weighs evidence, the sizes of the effects suit the seeded noise: the smaller falls a
little short, and the larger is a little more than enough.
"""

from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa
from wsa_core._calendar.tables import country_table
from wsa_core._methods.auto.crisis import find_crises
from wsa_core._methods.auto.events import events_of
from wsa_core._methods.auto.restoring import _rare_count_size
from wsa_core._methods.auto.scales import judge

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")

FIRST = np.datetime64("2010-01-02")
FIVE_YEARS, SIX_YEARS, TEN_YEARS = 261, 313, 522  # whole calendar years from FIRST
WEEK = np.arange(TEN_YEARS)


def timeline(count, step=7):
    return wsa.Timeline(int(FIRST.astype(int)), step, count)


def auto(values, step=7, method="auto", **options):
    return wsa.adjust(values, timeline(len(values), step).dates, method=method, **options)


def choices(values, **options):
    return auto(values, **options).model.choices


def decided(fit, topic):
    return fit.decisions.filter(topic=topic)["choice"].to_list()


def noise(count=TEN_YEARS, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def zigzag(count=TEN_YEARS):
    """Return noise of nearly constant size, whose size a rule can measure with little error."""
    return (-1.0) ** np.arange(count) * (1 + 0.1 * noise(count))


def wave(count=TEN_YEARS, harmonic=1, step=7):
    return np.cos(2 * np.pi * harmonic * step * np.arange(count) / 365.25)


def bell(count, day, width):
    dates = timeline(count).dates
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int)
    return np.exp(-0.5 * (((day_of_year - day + 182) % 365 - 182) / width) ** 2)


def day_of_month(count, step=7):
    dates = timeline(count, step).dates
    return (dates - dates.astype("datetime64[M]")).astype(int) + 1


def holiday(name, count, step=7):
    days = timeline(count, step).days[:, None] - np.arange(step)
    return np.isin(days, country_table("US").holidays[name]).sum(axis=1)


def event(name, country, count, step=7):
    """Return an event's share of each week, which is 1 where it is greatest."""
    days = events_of(country)[name](timeline(count, step))
    return days / days.max()


def during(start, stop):
    return 1.0 * np.isin(WEEK, range(start, stop))


def seasonal(count=SIX_YEARS, size=5, seed=0):
    return 100 + size * wave(count) + noise(count, seed)


def growing(count=TEN_YEARS):
    return np.geomspace(100, 300, count) * np.exp(0.2 * wave(count) + 0.02 * noise(count))


# The scale

NEGATIVE = ("plain", "the series has negative values")
ZEROS = ("root", "zeros are routine, and no ratio can adjust a zero")
BLOWN_UP = ("root", "ratios would blow up the noise of the low season")
NARROW = ("plain", "the level hardly changes, so ratios would gain nothing")
STEADY_SWINGS = ("plain", "the swings keep their size when the level changes")
LOGS = ("log", "no value is negative, and the swings may grow with the level")


def verdict(values, step=7):
    """Judge the values as past years, by following them with a year that has only a gap."""
    last_day = timeline(len(values), step).dates[-1]
    new_year = (last_day.astype("datetime64[Y]") + 1).astype("datetime64[D]")
    padded = np.append(values, np.full((new_year - last_day).astype(int) // step + 1, np.nan))
    return judge(padded, timeline(len(padded), step))


def scale_of_fit(values, **options):
    fit = auto(values, **options)
    return fit.model.choices["scale"], fit.transform_reason


def with_zeros(values, weeks):
    return np.where(np.isin(np.arange(len(values)), weeks), 0, values)


@pytest.mark.parametrize(("last", "expected"), [(0.0, LOGS), (-0.01, NEGATIVE)])
def test_one_negative_value_rules_out_logs_at_once(last, expected):
    assert scale_of_fit(np.append(growing(), last)) == expected


@pytest.mark.parametrize(("years", "expected"), [(5, False), (6, True)])
def test_zeros_in_three_years_of_five_call_for_roots(years, expected):
    # The last of the ten years is still in progress, so nine count.
    values = with_zeros(growing(), 20 + 52 * np.arange(years))
    assert (scale_of_fit(values) == ZEROS) == expected


def test_many_zeros_in_one_lockdown_are_not_routine():
    assert verdict(with_zeros(growing(), range(320, 345))) != ZEROS


@pytest.mark.parametrize(("weeks", "routine"), [([20, 21], False), ([20, 72], True)])
def test_a_short_series_needs_zeros_in_two_years(weeks, routine):
    assert (verdict(with_zeros(growing(130), weeks)) == ZEROS) == routine


@pytest.mark.parametrize(("count", "expected"), [(SIX_YEARS, False), (SIX_YEARS + 1, True)])
def test_a_zero_counts_only_once_its_calendar_year_is_over(count, expected):
    values = with_zeros(growing(count), [20, 72, 124, 300])
    assert (scale_of_fit(values) == ZEROS) == expected


@pytest.mark.parametrize(("past", "counts"), [(45, True), (53, False)])
def test_the_year_in_progress_counts_if_less_than_a_year_came_before_it(past, counts):
    weeks = timeline(TEN_YEARS).part(FIVE_YEARS - past, FIVE_YEARS + 40)
    values = with_zeros(100 + zigzag(weeks.length), [10, weeks.length - 1])
    assert (judge(values, weeks) == ZEROS) == counts


@pytest.mark.parametrize(("swing", "expected"), [(17, NARROW), (23, BLOWN_UP)])
def test_roots_are_taken_if_ratios_would_raise_the_noise(swing, expected):
    assert scale_of_fit(100 + swing * wave() + 5 * zigzag()) == expected


@pytest.mark.parametrize(("starts", "expected"), [([104], LOGS), ([104, 156], BLOWN_UP)])
def test_one_years_surge_does_not_call_for_roots_but_two_do(starts, expected):
    surges = sum(2000 * during(start, start + 20) for start in starts)
    assert verdict(np.geomspace(100, 300, TEN_YEARS) * (1 + 0.02 * zigzag()) + surges) == expected


@pytest.mark.parametrize(("ratio", "expected"), [(1.55, NARROW), (1.65, LOGS)])
def test_a_series_in_a_narrow_band_is_not_logged(ratio, expected):
    values = 100 * ratio ** during(261, 522) * (1 + 0.002 * zigzag())
    assert scale_of_fit(values) == expected


@pytest.mark.parametrize(("spikes", "expected"), [(12, NARROW), (19, LOGS)])
def test_a_few_extreme_weeks_do_not_widen_the_band(spikes, expected):
    values = 100 + zigzag()
    values[10 : 10 + 12 * spikes : 12] *= 2
    assert verdict(values) == expected


@pytest.mark.parametrize(("count", "expected"), [(150, LOGS), (160, NARROW)])
def test_a_band_takes_three_years_to_show(count, expected):
    assert verdict(100 + zigzag(count)) == expected


@pytest.mark.parametrize(("noise_swing", "expected"), [(0.45, NARROW), (0.65, LOGS)])
def test_a_narrow_series_is_logged_if_ratios_damp_its_noise(noise_swing, expected):
    assert verdict(100 + 16 * wave() + 2 * (1 + noise_swing * wave()) * zigzag()) == expected


@pytest.mark.parametrize(
    ("level", "weeks", "expected"), [(72, 4, LOGS), (77, 4, NARROW), (72, 3, NARROW)]
)
def test_a_month_a_quarter_below_the_band_is_a_collapse(level, weeks, expected):
    assert scale_of_fit(np.append(100 + zigzag(), np.full(weeks, level))) == expected


@pytest.mark.parametrize(("power", "expected"), [(0.24, STEADY_SWINGS), (0.32, LOGS)])
def test_logs_are_given_up_if_the_noise_hardly_grows_with_the_level(power, expected):
    level = np.linspace(1, 10, TEN_YEARS)
    assert scale_of_fit(100 * level + level**power * zigzag()) == expected


@pytest.mark.parametrize(("growth", "expected"), [(8, LOGS), (40, STEADY_SWINGS)])
def test_logs_are_given_up_only_if_the_level_moves_enough_to_leave_no_doubt(growth, expected):
    assert verdict(100 * np.linspace(1, growth, TEN_YEARS) + noise(seed=1)) == expected


@pytest.mark.parametrize(("stretch", "expected"), [(19, LOGS), (21, STEADY_SWINGS)])
def test_steady_noise_takes_ninety_weeks_to_show(stretch, expected):
    values = np.linspace(100, 1000, 520) + zigzag(520)
    values[np.arange(520) % 104 >= stretch] = np.nan
    assert verdict(values) == expected


@pytest.mark.parametrize(("power", "expected"), [(0.45, STEADY_SWINGS), (0.6, LOGS)])
def test_a_yearly_swing_that_grows_keeps_logs_despite_steady_noise(power, expected):
    level = np.geomspace(1, 10, TEN_YEARS)
    assert verdict(100 * level + 20 * level**power * wave(harmonic=2) + 2 * zigzag()) == expected


@pytest.mark.parametrize(("count", "expected"), [(170, STEADY_SWINGS), (209, LOGS)])
def test_the_growth_of_the_yearly_swing_takes_four_years_to_show(count, expected):
    values = np.linspace(100, 1000, count) * (1 + 0.1 * wave(count, 2)) + 2 * zigzag(count)
    assert verdict(values) == expected


@pytest.mark.parametrize(("gaps", "expected"), [(9, LOGS), (12, STEADY_SWINGS)])
def test_a_year_that_lacks_a_fifth_of_its_weeks_says_nothing_of_the_swing(gaps, expected):
    values = np.geomspace(100, 1000, TEN_YEARS) * (1 + 0.2 * wave(harmonic=2)) + 2 * zigzag()
    values[np.isin(WEEK % 52, range(gaps))] = np.nan
    assert verdict(values) == expected


@pytest.mark.parametrize(("swing", "expected"), [(17, NARROW), (23, BLOWN_UP)])
def test_the_weekdays_of_daily_data_are_not_taken_for_noise(swing, expected):
    days = 7 * FIVE_YEARS
    weekend = 0.3 * (np.arange(days) % 7 < 2)
    weekly_noise = zigzag(FIVE_YEARS).repeat(7)
    values = 100 + swing * wave(days, step=1) + weekend + weekly_noise + 0.1 * noise(days)
    assert verdict(values, step=1) == expected


@pytest.mark.parametrize(
    ("power", "expected"),
    [
        (0, ("root", "ratios for the weekdays would leave more noise than amounts")),
        (1, ("log", "the week's pattern grows and shrinks with the level")),
    ],
)
def test_the_scale_of_daily_data_is_the_one_that_suits_the_weeks_pattern(power, expected):
    days = 7 * FIVE_YEARS
    level, weekend = 1 + 0.15 * wave(days, step=1), np.arange(days) % 7 < 2
    assert verdict(100 * level - 40 * weekend * level**power + noise(days), step=1) == expected


@pytest.mark.parametrize(("level", "expected"), [(0.7, "log"), (0.8, "root")])
def test_daily_data_turn_to_logs_as_soon_as_they_collapse(level, expected):
    day = np.arange(7 * FIVE_YEARS + 60)
    values = (100 - 80 * (day % 7 < 2) + noise(len(day))) * np.where(day < len(day) - 30, 1, level)
    assert judge(values, timeline(len(day), step=1)).scale == expected


@pytest.mark.parametrize(("years", "expected"), [(0, "plain"), (9, "root")])
def test_a_series_that_may_not_be_logged_still_gets_roots_if_it_needs_them(years, expected):
    values = with_zeros(growing(), 20 + 52 * np.arange(years))
    assert choices(values, transform="none")["scale"] == expected


def test_a_fixed_scale_stays_and_says_what_a_review_would_find():
    method = wsa.Auto().with_choices(choices(100 + zigzag()))
    assert scale_of_fit(100 + zigzag(), method=method) == NARROW
    scale, reason = scale_of_fit(growing(), method=method)
    assert (scale, reason) == ("plain", f"held until the next review, though {LOGS[1]}")
    assert choices(growing(), method=method, transform="log")["scale"] == "log"


def test_a_stray_zero_under_logs_is_an_outlier_and_stays_zero():
    fit = auto(with_zeros(growing(), [300]))
    assert fit.transform == "log"
    assert fit.adjusted[300] == 0
    assert fit.dates[300].item() in fit.outliers["date"]


# The patterns


@pytest.mark.parametrize(("size", "expected"), [(0.34, []), (0.4, ["year"])])
def test_a_yearly_pattern_must_be_clear_to_be_removed(size, expected):
    assert choices(100 + size * wave(SIX_YEARS, 3) + noise(SIX_YEARS))["parts"] == expected


@pytest.mark.parametrize(("size", "expected"), [(1.6, []), (2.1, ["year"])])
def test_one_narrow_peak_can_be_a_yearly_pattern(size, expected):
    assert choices(100 + size * bell(SIX_YEARS, 200, 4) + noise(SIX_YEARS))["parts"] == expected


@pytest.mark.parametrize(
    ("yearly", "monthly", "kept"),
    [(5, 0.24, False), (5, 0.33, True), (0, 0.33, False), (0, 0.45, True)],
)
def test_a_monthly_pattern_needs_less_evidence_beside_a_yearly_one(yearly, monthly, kept):
    cycle = np.cos(2 * np.pi * (day_of_month(SIX_YEARS) - 1) / 30.44)
    assert ("month" in choices(seasonal(size=yearly) + monthly * cycle)["parts"]) == kept


@pytest.mark.parametrize(
    ("lag", "size", "expected"),
    [
        (0, 1.5, "left out"),
        (0, 2.2, "in their own week"),
        (1, 1.3, "left out"),
        (1, 2.0, "in the week after"),
    ],
)
def test_holidays_and_their_lags_are_each_kept_only_if_the_data_show_them(lag, size, expected):
    effect = holiday("Memorial Day", SIX_YEARS) - holiday("Labor Day", SIX_YEARS)
    fit = auto(seasonal() + size * np.roll(effect, lag), country="US")
    assert decided(fit, "public holidays") == [expected]
    terms = fit.model.coefficients()["term"]
    assert ("Labor Day" in terms) == (expected == "in their own week")
    assert ("Labor Day, a week later" in terms) == (expected == "in the week after")


def test_the_users_regressor_is_kept_when_the_holidays_are_left_out():
    fit = auto(seasonal(), country="US", regressors={"price": noise(SIX_YEARS, seed=5)})
    assert fit.model.coefficients()["term"].to_list() == ["price"]


def test_a_series_that_is_passed_through_has_errors_for_a_pattern_too_small_to_see():
    short, long = (
        auto(300 + noise(count), transform="none").adjusted_se.mean() for count in (130, 520)
    )
    assert long == pytest.approx(np.sqrt(2 / 520), rel=0.2)
    assert short == pytest.approx(2 * long, rel=0.2)


@pytest.mark.parametrize("step", [7, 1], ids=["weekly", "daily"])
@pytest.mark.parametrize("search", [False, True])
def test_outliers_are_searched_for_unless_the_user_says_not_to(step, search):
    values = 100 + noise(400) + 15 * (np.arange(400) == 200)
    fit = auto(values, step, method=wsa.Auto(search_outliers=search))
    assert (fit.dates[200].item() in fit.outliers["date"]) == search


# A pattern that changed


def changed(size, harmonic, week=260):
    return seasonal(520) + size * wave(520, harmonic) * (np.arange(520) >= week)


@pytest.mark.parametrize(
    ("harmonic", "too_small", "enough"), [(5, 1.2, 1.55), (7, 2.1, 2.6), (25, 1.6, 2.1)]
)
def test_a_change_of_pattern_must_be_clear_and_a_sharp_one_clearer(harmonic, too_small, enough):
    assert choices(changed(too_small, harmonic))["changed_on"] is None
    found = date.fromisoformat(choices(changed(enough, harmonic))["changed_on"])
    assert abs(timeline(520).position(found) - 260) <= 8


@pytest.mark.parametrize(("week", "found"), [(60, False), (104, True), (416, True), (460, False)])
def test_a_change_of_pattern_takes_two_years_on_either_side(week, found):
    assert bool(choices(changed(10, 3, week))["changed_on"]) == found


@pytest.mark.parametrize(("gap", "found"), [(11, True), (16, False)])
def test_a_year_that_lacks_over_a_quarter_of_its_weeks_shows_no_change(gap, found):
    values = changed(10, 3, week=416)
    values[480 : 480 + gap] = np.nan
    assert bool(choices(values)["changed_on"]) == found


@pytest.mark.parametrize("extra", range(4))
def test_a_change_of_pattern_is_dated_rightly_whatever_the_length(extra):
    count, week = 520 + extra, 260 + extra
    values = seasonal(count) + 10 * wave(count, 15) * (np.arange(count) >= week)
    assert choices(values)["changed_on"] == timeline(count).date_at(week).isoformat()


def test_a_spike_does_not_hide_a_change_of_pattern():
    values = changed(4, 15) + 100 * (np.arange(520) == 200)
    assert choices(values, method=wsa.Auto(search_outliers=False), transform="none")["changed_on"]


def test_one_odd_year_is_no_change_of_pattern():
    assert not choices(seasonal(TEN_YEARS) + 20 * wave(harmonic=3) * during(260, 312))["changed_on"]


@pytest.mark.parametrize(("since", "applies"), [(45, False), (60, True)])
def test_a_fixed_change_of_pattern_is_ignored_with_under_a_year_after_it(since, applies):
    values = changed(10, 3)
    fixed = choices(values)
    with_change, without = (
        auto(values[: 260 + since], method=wsa.Auto().with_choices(fixed | override)).adjusted
        for override in ({}, {"changed_on": None})
    )
    assert np.array_equal(with_change, without) != applies


# Events

RAMADAN, LENT = "Ramadan, all 30 days", "Easter, days -46 to -1"


def finds(name, country, size, count=SIX_YEARS, yearly=5, seed=0):
    values = seasonal(count, yearly, seed) + size * event(name, country, count)
    return name in choices(values, country=country)["events"]


@pytest.mark.parametrize(
    ("name", "country", "too_small", "enough"),
    [
        (RAMADAN, "ID", 0.75, 0.95),
        (RAMADAN, "US", 1.3, 1.6),
        (LENT, "JP", 0.55, 0.8),
        ("Black Friday, days -7 to -2", "GB", 1.8, 2.1),
        ("Working days lost", "US", 0.35, 0.55),
        ("Day off in lieu", "US", 2.3, 2.6),
    ],
)
def test_an_event_needs_more_evidence_the_less_likely_it_is(name, country, too_small, enough):
    assert not finds(name, country, too_small)
    assert finds(name, country, enough)


@pytest.mark.parametrize(
    ("count", "too_small", "enough"), [(130, 1.55, 1.8), (783, 0.42, 0.53)], ids=["short", "long"]
)
def test_the_evidence_that_an_event_needs_goes_with_the_length(count, too_small, enough):
    assert not finds(RAMADAN, "ID", too_small, count, seed=2)
    assert finds(RAMADAN, "ID", enough, count, seed=2)


@pytest.mark.parametrize(
    ("count", "too_small", "enough"), [(130, 2.1, 2.5), (783, 0.57, 0.7)], ids=["short", "long"]
)
def test_an_event_in_a_series_with_no_pattern_must_be_clearer(count, too_small, enough):
    assert finds(RAMADAN, "ID", too_small, count, seed=2)
    assert not finds(RAMADAN, "ID", too_small, count, yearly=0, seed=2)
    assert finds(RAMADAN, "ID", enough, count, yearly=0, seed=2)


def test_a_clear_event_lets_in_a_weaker_one_as_a_pattern_would():
    weak = seasonal(size=0) + 0.65 * event(LENT, "ID", SIX_YEARS)
    assert choices(weak, country="ID")["events"] == []
    both = weak + 3 * event(RAMADAN, "ID", SIX_YEARS)
    assert choices(both, country="ID")["events"] == [LENT, RAMADAN]


def test_the_first_event_of_a_short_series_must_be_clearer_than_the_next():
    weak = seasonal(130, seed=2) + 1.3 * event(LENT, "ID", 130)
    assert choices(weak, country="ID")["events"] == []
    both = weak + 4 * event(RAMADAN, "ID", 130)
    assert LENT in choices(both, country="ID")["events"]


def test_an_event_that_only_one_years_shock_suggests_is_dropped():
    shock = 10 * event(RAMADAN, "ID", SIX_YEARS) * (np.arange(SIX_YEARS) // 52 == 3)
    assert not choices(seasonal() + shock, country="ID")["events"]


@pytest.mark.parametrize(("count", "found"), [(170, False), (205, True)], ids=["3 times", "4"])
def test_an_unlikely_event_must_be_seen_four_times(count, found):
    assert finds(RAMADAN, "US", 8, count) == found


@pytest.mark.parametrize("times", [1, 2])
def test_an_expected_event_must_be_seen_twice(times):
    effect = event(RAMADAN, "ID", 160)
    values = seasonal(160) + 8 * effect
    values[(effect > 0) & (np.arange(160) >= 52 * times)] = np.nan
    assert (RAMADAN in choices(values, country="ID")["events"]) == (times == 2)


@pytest.mark.parametrize(("present", "kept"), [(7, 7), (9, 8)])
def test_at_most_eight_events_are_kept(present, kept):
    names = [
        RAMADAN,
        LENT,
        "Eid al-Adha, days 0 to 3",
        "Lunar New Year, days -10 to -1",
        "Vesak Day, days 1 to 7",
        "Diwali, days 0 to 3",
        "Prophet's Birthday, days 0 to 13",
        "Day of Silence, days 7 to 20",
        "Eid al-Fitr, days 7 to 20",
    ]
    effect = sum(6 * event(name, "ID", 520) for name in names[:present])
    assert len(choices(seasonal(520) + effect, country="ID")["events"]) == kept


def test_no_event_is_tried_without_a_country():
    assert not choices(seasonal() + 8 * event(RAMADAN, "ID", SIX_YEARS))["events"]


def days_of(name, year):
    days = events_of("US")[name].days.astype("datetime64[D]").tolist()
    return [day for day in days if day.year == year]


@pytest.mark.parametrize("year", range(2015, 2023))
def test_the_events_of_christmas_follow_its_weekday(year):
    weekday = f"{date(year, 12, 25):%a}"
    assert bool(days_of("Christmas on a weekend", year)) == (weekday in ("Sat", "Sun"))
    assert bool(days_of("Christmas in midweek", year)) == (weekday in ("Tue", "Wed", "Thu"))
    (saturday,) = days_of("Last Saturday before Christmas", year)
    assert saturday.isoweekday() == 6
    assert 18 <= saturday.day <= 24


def test_a_working_day_is_lost_to_a_holiday_or_its_day_in_lieu_but_not_to_a_weekend():
    lost = days_of("Working days lost", 2020)
    assert [day for day in lost if day.month in (5, 7)] == [date(2020, 5, 25), date(2020, 7, 3)]


def test_an_events_days_count_in_the_first_and_the_last_week_of_a_series():
    lent, weeks = events_of("US")[LENT], timeline(104)
    assert_array_equal(lent(weeks.part(9, 63)), lent(weeks)[9:63])


def test_a_window_covers_the_days_that_its_name_gives():
    assert days_of("Easter, days -3 to -1", 2020) == [date(2020, 4, day) for day in (9, 10, 11)]


# Crises


def crises(logs, step=7):
    """Return the first week of each crisis, and the week after its last, given no season."""
    values = np.exp(logs + 0.001 * noise(len(logs)))
    found = find_crises(values, np.ones(len(logs)), timeline(len(logs), step))
    return [(crisis.start, crisis.stop) for crisis in found]


def crisis_weeks(fit):
    position = timeline(len(fit.dates)).position
    return [(position(first), position(last)) for first, last in fit.model.crises.rows()]


FACTORS = np.exp(0.2 * wave(harmonic=4))
USUAL = 100 * FACTORS * np.exp(0.01 * noise())


@pytest.mark.parametrize(("rise", "expected"), [(1.27, False), (1.33, True)])
def test_a_crisis_is_a_rise_of_thirty_percent_or_more(rise, expected):
    assert bool(crises(np.log(rise) * during(300, 310))) == expected


@pytest.mark.parametrize(("rise", "found"), [(2.0, False), (2.4, True)])
def test_a_crisis_in_a_noisy_series_must_stand_out_from_its_yearly_changes(rise, found):
    logs = 0.2 * noise() * (1 - during(240, 330)) + np.log(rise) * during(300, 310)
    assert bool(crises(logs)) == found


@pytest.mark.parametrize(("weeks", "found"), [(14, True), (17, False)])
def test_a_gradual_rise_is_no_crisis(weeks, found):
    assert bool(crises(0.5 * np.clip((WEEK - 300) / weeks, 0, 1) * during(0, 350))) == found


@pytest.mark.parametrize(("weeks", "expected"), [(3, []), (4, [(300, 303)])])
def test_a_crisis_lasts_four_weeks_or_more(weeks, expected):
    assert crisis_weeks(auto(USUAL + 200 * during(300, 300 + weeks), transform="log")) == expected


@pytest.mark.parametrize(("days", "found"), [(27, False), (28, True)])
def test_a_crisis_in_daily_data_lasts_four_weeks_too(days, found):
    assert bool(crises(1.0 * np.isin(np.arange(1100), range(800, 800 + days)), step=1)) == found


@pytest.mark.parametrize(("rise", "expected"), [(60, []), (85, [(520, 521)])])
def test_a_rise_in_the_last_weeks_must_be_twice_as_high(rise, expected):
    assert crisis_weeks(auto(USUAL + rise * during(520, 522), transform="log")) == expected


@pytest.mark.parametrize(("start", "found"), [(17, False), (27, True)])
def test_a_crisis_needs_half_a_year_before_it(start, found):
    assert bool(crises(during(start, start + 10))) == found


@pytest.mark.parametrize(("count", "found"), [(103, False), (104, True)])
def test_a_crisis_is_looked_for_only_in_two_years_of_data(count, found):
    assert bool(crises(during(60, 70)[:count])) == found


@pytest.mark.parametrize(("calm", "first"), [(3, (300, 330)), (4, (300, 310))])
def test_a_crisis_ends_with_four_calm_weeks(calm, first):
    logs = during(300, 310) + during(310 + calm, 330) - 0.02 * during(300, 340)
    assert crises(logs)[0] == first


@pytest.mark.parametrize("weeks", [(326, 370), (400, 522)], ids=["after a year", "at its end"])
@pytest.mark.parametrize(("kept", "expected"), [(0.76, [(300, 456)]), (0.84, [])])
def test_a_rise_that_keeps_four_fifths_is_a_new_level_and_others_end_in_three_years(
    weeks, kept, expected
):
    assert crises(during(300, 522) - (1 - kept) * during(*weeks)) == expected


@pytest.mark.parametrize(("weeks", "found"), [(50, True), (62, False)])
def test_a_new_level_is_taken_for_a_crisis_in_its_first_year(weeks, found):
    assert bool(crises(during(522 - weeks, 522))) == found


@pytest.mark.parametrize(("share", "found"), [(0.6, True), (0.74, False)])
def test_a_rise_with_most_of_the_usual_season_is_no_crisis(share, found):
    values = USUAL + 200 * during(300, 340) * FACTORS**share
    assert bool(find_crises(values, FACTORS, timeline(TEN_YEARS))) == found


@pytest.mark.parametrize(("weeks", "at_its_start"), [(11, True), (12, False)])
def test_a_rise_takes_twelve_weeks_to_show_a_season(weeks, at_its_start):
    values = USUAL * (1 + 2 * during(300, 300 + weeks) - 0.03 * during(300, 340))
    starts = [crisis.start for crisis in find_crises(values, FACTORS, timeline(TEN_YEARS))]
    assert (300 in starts) == at_its_start


@pytest.mark.parametrize("growth", [-0.4, 0.4])
def test_steady_growth_neither_prolongs_a_crisis_nor_cuts_it_short(growth):
    logs = growth * WEEK / 52 + 0.4 * during(300, 340) - 0.02 * during(340, 350)
    assert crises(logs) == [(300, 340)]


def test_a_crisis_is_measured_from_the_level_of_the_year_before_it():
    lasting_fall = -during(300, 522)
    assert crises(lasting_fall + 0.5 * during(400, 410) - 0.02 * during(410, 420)) == [(400, 410)]


def test_a_fall_is_no_crisis():
    assert not crises(-during(300, 320))


def test_the_factors_projected_in_a_crisis_are_the_full_ones():
    usual, in_crisis = (
        auto(USUAL + rise * during(502, 522), transform="log").project(52)["seasonal"] - 1
        for rise in (0, 300)
    )
    assert_allclose(in_crisis, usual, atol=0.005)


def test_a_forecast_in_a_crisis_gives_a_season_only_to_the_normal_level():
    ahead = auto(USUAL + 300 * during(502, 522), transform="log").forecast(13)["mean"].to_numpy()
    usual = 100 * np.exp(0.2 * wave(TEN_YEARS + 13, harmonic=4))[-13:]
    assert np.polyfit(usual, ahead, 1)[0] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("declared", [False, True])
def test_a_level_shift_that_the_user_declares_is_no_crisis(declared):
    start = timeline(TEN_YEARS).date_at(512)
    outliers = [(start, "LS")] if declared else []
    fit = auto(USUAL * (1 + during(512, 522)), transform="log", outliers=outliers)
    assert fit.model.crises.is_empty() == declared
    assert np.allclose(fit.adjusted[512:], 2 * np.median(fit.adjusted), rtol=0.04) == declared


def test_a_crisis_after_a_declared_shift_is_measured_from_the_new_level():
    outliers = [(timeline(TEN_YEARS).date_at(280), "LS")]
    values = USUAL * (1 + during(280, 522)) + 600 * during(300, 320)
    fit = auto(values, transform="log", outliers=outliers)
    assert crisis_weeks(fit)[0][0] == 300
    assert_allclose(fit.adjusted[300:320], 600 + fit.adjusted[330:].mean(), rtol=0.02)


# Figures that a small factor would invent


@pytest.mark.parametrize("step", [7, 1], ids=["weekly", "daily"])
def test_a_closure_that_did_not_come_adds_at_most_twice_the_level(step):
    dates = timeline(6 * 365 // step, step).dates
    august = np.isin((dates - dates.astype("datetime64[Y]")).astype(int), range(212, 226))
    shut = august & (dates < np.datetime64("2015-01-01"))
    values = 1000 * np.exp(0.05 * noise(len(dates))) * np.where(shut, 0.005, 1)
    fit = auto(values, step, transform="log")
    assert fit.adjusted[august & ~shut].max() < 3.5 * 1000
    assert decided(fit, "limit")
    assert_allclose(fit.adjusted * fit.seasonal * fit.calendar, values)


def test_a_low_season_that_is_as_low_as_usual_gets_its_full_factor():
    fit = auto(1000 * np.exp(-3 * bell(TEN_YEARS, 220, 20) + 0.05 * noise()), transform="log")
    assert not decided(fit, "limit")
    assert not fit.damping.any()


# Bounds and totals


@pytest.mark.parametrize(
    ("highest", "ceiling"),
    [(0.78, None), (0.82, 1), (1, 1), (1.02, None), (78, None), (82, 100), (100, 100), (102, None)],
)
def test_fractions_that_come_close_to_one_or_a_hundred_are_shares(highest, ceiling):
    values = seasonal(110)
    assert choices(values / values.max() * highest)["bounds"] == [0, ceiling]


def test_whole_numbers_have_no_ceiling():
    values = seasonal(110) - 15
    assert choices(values)["bounds"] == [0, 100]
    assert choices(values.round())["bounds"] == [0, None]


@pytest.mark.parametrize(("lowest", "floor"), [(0, 0), (-0.01, None)])
def test_a_series_has_a_floor_unless_a_value_is_negative(lowest, floor):
    values = seasonal(110)
    assert choices(values - values.min() + lowest)["bounds"] == [floor, None]


@pytest.mark.parametrize(("last", "ceiling"), [(100, 100), (100.1, None)])
def test_a_fixed_ceiling_stays_until_a_value_passes_it(last, ceiling):
    values = seasonal(110) - 15
    method = wsa.Auto().with_choices(choices(values))
    assert choices(np.append(values, last), method=method)["bounds"] == [0, ceiling]


def test_an_excluded_week_does_not_decide_the_scale_or_the_bounds():
    values = growing()
    values[300] = -5
    day = timeline(TEN_YEARS).date_at(300)
    made = choices(values, exclude=[(day, day)])
    assert (made["scale"], made["bounds"]) == ("log", [0, None])


@pytest.mark.parametrize(("margin", "warns"), [(0, False), (-0.01, True)])
@pytest.mark.parametrize("side", ["low", "high"])
def test_only_a_value_beyond_the_users_bounds_is_reported(side, margin, warns):
    values = seasonal(110)
    bounds = (values.min() - margin, 200) if side == "low" else (0, values.max() + margin)
    fit = auto(values, method=wsa.Auto(bounds=bounds))
    assert any("outside the bounds" in notice for notice in fit.notices) == warns


def with_spike(multiple):
    return auto(growing(SIX_YEARS) * np.where(np.arange(SIX_YEARS) == 156, multiple, 1))


def test_a_large_spike_counts_in_the_total():
    fit = with_spike(50)
    assert fit.adjusted.sum() == pytest.approx(fit.observed.sum(), rel=0.02)


def test_a_slip_moves_the_other_weeks_no_further_for_being_larger():
    others = np.arange(SIX_YEARS) != 156
    assert_allclose(with_spike(1e6).adjusted[others], with_spike(200).adjusted[others], rtol=0.01)


def test_the_values_of_excluded_weeks_move_no_other_week():
    excluded = [(timeline(TEN_YEARS).date_at(300), timeline(TEN_YEARS).date_at(302))]
    usual, wild = (
        auto(growing() * multiple ** during(300, 303), exclude=excluded).adjusted[:300]
        for multiple in (1, 8)
    )
    assert_allclose(wild, usual)


def test_what_the_floor_adds_to_some_weeks_is_taken_from_the_others():
    values = np.maximum(20 + 25 * wave() + 10 * noise(), 0)
    fixed = wsa.Auto().with_choices({"scale": "plain"})
    fit = auto(values, method=fixed)
    assert fit.adjusted.min() >= 0
    assert fit.adjusted.sum() == pytest.approx(values.sum(), rel=0.005)


@pytest.mark.parametrize(("zeros", "enlarged"), [(0.22, False), (0.28, True)])
def test_the_pattern_of_a_count_is_enlarged_if_a_quarter_of_it_is_zero(zeros, enlarged):
    values = 1.0 * (zeros * TEN_YEARS <= WEEK)
    assert (_rare_count_size(1.5 * wave(), wave(), values) > 1) == enlarged


@pytest.mark.parametrize(("shown", "applied"), [(0.5, 1), (1.5, 1.5), (3, 2)])
def test_a_rare_counts_pattern_is_never_shrunk_and_at_most_doubled(shown, applied):
    assert _rare_count_size(shown * wave(), wave(), during(0, 99)) == pytest.approx(applied)


# Borrowing

SUMMER, WINTER = 0.5 * bell(FIVE_YEARS, 190, 25), 0.5 * bell(FIVE_YEARS, 350, 12)


def shop(pattern, weeks=FIVE_YEARS, seed=0, spread=0.03):
    return np.exp(5 + pattern + spread * noise(FIVE_YEARS, seed))[-weeks:]


def new_shop(pattern, weeks=60, spread=0.03):
    return shop(pattern, weeks, seed=1, spread=spread)


def borrower(new, transform="log", country=None, **others):
    """Return the fit of a series in a panel whose series end together, or None if it has none."""
    dates = timeline(FIVE_YEARS).dates
    panel = pl.concat(
        pl.DataFrame({"series": name, "date": dates[-len(values) :], "value": values})
        for name, values in {"new": new, **others}.items()
    )
    return wsa.adjust_each(panel, method="auto", transform=transform, country=country).get("new")


def lenders(new, **others):
    """Return the lenders' names: none if it asked in vain, and None if it does without a loan."""
    borrowed = borrower(new, **others).model.choices["borrowed"]
    return borrowed and borrowed["lenders"]


def test_a_series_borrows_from_its_thirty_sixth_week_until_it_is_three_years_old():
    old = shop(SUMMER)
    assert borrower(new_shop(SUMMER, 35), old=old) is None
    assert lenders(new_shop(SUMMER, 36), old=old) == ["old"]
    assert lenders(new_shop(SUMMER, 155), old=old) == ["old"]
    assert lenders(new_shop(SUMMER, 156), old=old) is None


def test_a_lender_needs_two_years():
    assert borrower(new_shop(SUMMER), old=shop(SUMMER, 103)) is None
    assert lenders(new_shop(SUMMER), old=shop(SUMMER, 104)) == ["old"]


@pytest.mark.parametrize(
    ("weeks", "lenders_weeks", "expected"),
    [(103, 110, ["old"]), (104, 110, None), (120, 171, None), (120, 172, ["old"])],
)
def test_a_series_that_could_do_without_borrows_only_from_one_a_year_longer(
    weeks, lenders_weeks, expected
):
    assert lenders(new_shop(SUMMER, weeks), old=shop(SUMMER, lenders_weeks)) == expected


@pytest.mark.parametrize(("size", "expected"), [(0.09, []), (0.18, ["old"])])
def test_a_pattern_is_borrowed_only_if_it_fits_better_than_none(size, expected):
    assert lenders(new_shop(size * SUMMER), old=shop(SUMMER)) == expected


@pytest.mark.parametrize(("weeks", "adjusted"), [(103, False), (104, True)])
def test_a_series_that_no_pattern_fits_learns_its_own_from_two_years_on(weeks, adjusted):
    fit = borrower(new_shop(SUMMER, weeks), old=shop(WINTER))
    assert ("year" in fit.model.choices["parts"]) == adjusted
    assert any("passed through" in notice for notice in fit.notices) != adjusted


@pytest.mark.parametrize(("weeks", "learns"), [(103, False), (104, True)])
def test_a_borrower_learns_what_differs_in_its_pattern_from_two_years_on(weeks, learns):
    fit = borrower(new_shop(SUMMER + WINTER / 2, weeks), old=shop(SUMMER))
    assert decided(fit, "borrowing") == ["pattern from 'old'"]
    assert ("year" in fit.model.choices["parts"]) == learns


def test_the_lender_that_fits_better_counts_for_more():
    late = np.roll(SUMMER, 3)
    fit = borrower(new_shop(SUMMER), good=shop(SUMMER), poor=shop(late, seed=3))
    assert fit.model.choices["borrowed"]["lenders"] == ["good", "poor"]
    patterns = np.column_stack([SUMMER, late, np.ones(FIVE_YEARS)])[-60:]
    good, poor, _ = np.linalg.lstsq(patterns, np.log(fit.seasonal), rcond=None)[0]
    assert good > 3 * poor


def test_at_most_six_series_lend():
    others = {f"old {seed}": shop(SUMMER, seed=seed) for seed in range(2, 9)}
    assert len(lenders(new_shop(SUMMER), **others)) == 6


@pytest.mark.parametrize(("decoys", "expected"), [(11, ["old"]), (12, [])])
def test_only_the_twelve_series_that_move_most_alike_are_tried(decoys, expected):
    # The decoys share the new shop's noise, and have no pattern to lend.
    recent = np.arange(FIVE_YEARS) >= FIVE_YEARS - 60
    shocks = 0.1 * noise(FIVE_YEARS, seed=50) * recent
    others = {f"decoy {k}": shop(shocks, seed=k, spread=0.1 * ~recent) for k in range(decoys)}
    new = new_shop(0.6 * SUMMER + shocks, spread=0.001)
    assert lenders(new, old=shop(0.6 * SUMMER, seed=98), **others) == expected


def size_of_pattern(fit):
    return np.polyfit(SUMMER[-len(fit.dates) :], np.log(fit.observed / fit.adjusted), 1)[0]


@pytest.mark.parametrize(
    ("size", "spread", "least", "most"),
    [(0.5, 0.03, 0.45, 0.55), (2, 0.03, 1.9, 2.1), (2, 0.4, 1.2, 1.45)],
)
def test_a_borrowed_pattern_takes_the_borrowers_size_as_far_as_noise_lets_it_show(
    size, spread, least, most
):
    fit = borrower(new_shop(size * SUMMER, spread=spread), old=shop(SUMMER))
    assert least < size_of_pattern(fit) < most


@pytest.mark.parametrize("transform", ["none", "auto"])
def test_a_pattern_is_lent_relative_to_the_level_on_any_scale(transform):
    counts = np.random.default_rng(0).poisson(2 + 200 * bell(FIVE_YEARS, 190, 25)) * 1.0
    old, new = (shop(SUMMER), new_shop(SUMMER)) if transform == "none" else (counts, counts[-80:])
    fit = borrower(new, transform, old=100 * old)
    (reason,) = fit.decisions.filter(topic="borrowing")["reason"]
    assert float(reason.split("pattern is ")[1].split()[0]) == pytest.approx(1, abs=0.1)


def test_a_borrower_of_under_a_year_is_adjusted_to_the_level_of_a_whole_year():
    fit = borrower(new_shop(SUMMER, 36), old=shop(SUMMER))
    assert fit.adjusted.mean() == pytest.approx(shop(SUMMER).mean(), rel=0.015)


def test_a_borrower_that_learns_a_pattern_of_its_own_keeps_its_total():
    fit = borrower(new_shop(SUMMER + 3 * WINTER, 150), old=shop(SUMMER))
    assert decided(fit, "borrowing") == ["pattern from 'old'"]
    assert fit.adjusted[-104:].sum() == pytest.approx(fit.observed[-104:].sum(), rel=0.01)


def test_a_borrowed_pattern_is_projected():
    ahead = borrower(new_shop(SUMMER), old=shop(SUMMER)).project(52)["seasonal"].log().to_numpy()
    assert np.std(ahead - 0.5 * bell(FIVE_YEARS + 52, 190, 25)[-52:]) < 0.02


def test_lenders_that_disagree_widen_the_borrowers_errors():
    agreeing, disagreeing = (
        borrower(
            new_shop(SUMMER), early=shop(np.roll(SUMMER, -k)), late=shop(np.roll(SUMMER, k), seed=3)
        ).adjusted_se.mean()
        for k in (0, 1)
    )
    assert disagreeing > 1.2 * agreeing > 0


def test_holidays_their_lags_and_events_come_with_a_loan():
    labor_day = holiday("Labor Day", FIVE_YEARS)
    effect = SUMMER + 0.3 * labor_day - 0.3 * np.roll(labor_day, 1)
    effect += 0.2 * event(LENT, "US", FIVE_YEARS)
    fit = borrower(new_shop(effect, spread=0.01), country="US", old=shop(effect, spread=0.01))
    assert np.std(np.log(fit.adjusted)) < 0.02
    assert not any("too rare" in notice for notice in fit.notices)


# Daily data


def is_adjusted(effect, **options):
    values = 300 + noise(len(effect)) + effect
    fit = auto(values, step=1, **options)
    assert (decided(fit, "seasonality") == ["none"]) == (not fit.model.choices["parts"])
    return not np.array_equal(fit.adjusted, values)


@pytest.mark.parametrize(("size", "expected"), [(0.7, False), (0.85, True)])
def test_daily_data_are_adjusted_for_a_clear_weekday(size, expected):
    assert is_adjusted(size * (np.arange(400) % 7 == 0)) == expected


@pytest.mark.parametrize(("size", "expected"), [(1.8, False), (2.2, True)])
def test_daily_data_are_adjusted_for_a_clear_day_of_the_month(size, expected):
    assert is_adjusted(size * (day_of_month(400, step=1) == 12)) == expected


@pytest.mark.parametrize(("size", "expected"), [(0.3, False), (0.5, True)])
def test_daily_data_are_adjusted_for_a_clear_yearly_pattern(size, expected):
    assert is_adjusted(size * wave(800, 3, step=1)) == expected


@pytest.mark.parametrize(("size", "expected"), [(2.7, False), (3.3, True)])
def test_daily_data_are_adjusted_for_a_clear_holiday(size, expected):
    assert is_adjusted(size * holiday("Independence Day", 800, step=1), country="US") == expected


def test_the_users_regressor_is_removed_from_daily_data_with_no_pattern():
    fit = auto(300 + noise(400), step=1, regressors={"price": noise(400, seed=5)})
    assert decided(fit, "seasonality") == ["none"]
    assert np.ptp(fit.calendar) > 0


def test_a_fixed_choice_to_pass_daily_data_through_outlasts_a_new_pattern():
    fixed = wsa.Auto().with_choices(choices(300 + noise(400), step=1))
    values = 300 + noise(400) + 5 * (np.arange(400) % 7 == 0)
    assert_array_equal(auto(values, step=1, method=fixed).adjusted, values)
