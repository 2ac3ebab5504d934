import dataclasses
import pickle
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, strategies as st

import wsa_core as wsa
from wsa_core._engine import COMPONENTS, Series, Timeline, day_number
from wsa_core._revisions import Estimate, FitRecord, Review, check_panel, check_series, figure

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")

TODAY = date(2030, 1, 1)
WEEKS = 312


def seasonal_series(seed=0, length=WEEKS + 60, step=7, noise=0.04):
    """Near 5,000, with a yearly wave; daily data are low on Sundays."""
    timeline = Timeline(day_number("2010-01-02"), step, length)
    wave = 0.3 * np.sin(2 * np.pi * timeline.days / 365.2425)
    weekday = np.where(timeline.days % 7 == 3, -1.8, 0) * (step == 1)
    errors = np.random.default_rng(seed).normal(0, noise, length)
    return Series("s", timeline, np.rint(5000 * np.exp(wave + weekday + errors)))


def published(series, transform="log", method="dwr", ahead=26):
    fit = wsa.adjust(series.values, series.timeline.dates, method=method, transform=transform)
    record = FitRecord(
        method=method,
        method_version=1,
        options="",
        estimation="",
        calendar="",
        review=Review(0, series.timeline.last),
        transform=transform,
    )
    projected = fit.project(ahead)
    projection = {name: projected[name].to_numpy() for name in ("seasonal", "calendar")}
    components = {name: getattr(fit, name) for name in COMPONENTS}
    return Estimate(series.timeline, components, record, [], projection)


def times(series, where, factor):
    values = series.values.copy()
    values[where] *= factor
    return dataclasses.replace(series, values=values)


def kinds(delivered, last, today=TODAY):
    return [(own.kind, own.holds) for own in check_series(delivered, last, today).concerns]


SERIES = seasonal_series()
NEXT = SERIES.part(0, WEEKS + 1)


@pytest.fixture(scope="module", params=["log", "none"])
def last(request):
    return published(SERIES.part(0, WEEKS), request.param)


def test_ordinary_weeks_raise_nothing_even_beyond_the_projection(last):
    assert not any(kinds(SERIES.part(0, WEEKS + new), last) for new in (0, 1, 5, 60))


@pytest.mark.parametrize("factor", [1000, 10, 2.5, 0.4, 0.1, 0, -1])
def test_a_new_value_far_from_the_expected_is_held_with_its_figures(last, factor):
    check = check_series(times(NEXT, -1, factor), last, TODAY)

    (concern,) = pickle.loads(pickle.dumps(check)).concerns
    assert (concern.kind, concern.holds) == ("surprising_value", True)
    assert concern.day == NEXT.timeline.date_at(WEEKS)
    assert concern.delivered == factor * NEXT.values[-1]
    assert concern.expected == pytest.approx(NEXT.values[-1], rel=0.15)
    assert f"is {figure(concern.delivered)}, " in concern.message


def test_a_bad_value_among_many_new_ones_is_the_one_named(last):
    (concern,) = check_series(times(SERIES, WEEKS + 20, 10), last, TODAY).concerns
    assert concern.day == SERIES.timeline.date_at(WEEKS + 20)
    assert "more" not in concern.message


def test_a_correction_is_held_only_if_it_is_far_off(last):
    assert kinds(times(NEXT, 100, 1.03), last) == []
    assert kinds(times(NEXT, 100, 10), last) == [("surprising_correction", True)]


def test_mending_a_published_error_is_not_held():
    last = published(times(NEXT, -1, 1000))
    assert kinds(SERIES.part(0, WEEKS + 2), last) == []


@pytest.mark.parametrize(("where", "factor"), [(slice(-8, None), 1000), (slice(None), 1 / 2.2)])
def test_a_change_of_units_is_called_one(last, where, factor):
    assert kinds(times(NEXT, where, factor), last) == [("change_of_units", True)]


@pytest.mark.parametrize("added", [3, 80])
def test_earlier_history_must_be_in_the_same_units(added):
    last = published(NEXT.part(added, WEEKS))
    assert kinds(NEXT, last) == []
    assert kinds(times(NEXT, slice(0, added), 0.001), last) == [("change_of_units", True)]


def test_a_yearly_shutdown_is_not_held_every_year():
    shut = times(NEXT, slice(0, None, 52), 0)
    last = published(shut.part(0, WEEKS), "none")
    assert shut.values[-1] == 0
    assert kinds(shut, last) == []
    tenfold = np.append(shut.values[:-1], 10 * NEXT.values[-1])
    assert kinds(dataclasses.replace(shut, values=tenfold), last) == [("surprising_value", True)]


def test_the_weeks_after_an_approved_shock_are_not_held():
    course = np.array([15, 28, 25, 18, 14, 11, 9, 8])
    shocked = times(SERIES, slice(WEEKS, WEEKS + len(course)), course)
    held = [
        bool(kinds(shocked.part(0, stop + 1), published(shocked.part(0, stop))))
        for stop in range(WEEKS, WEEKS + len(course))
    ]
    assert held == [True] + [False] * 7


def test_a_future_date_is_held_once_and_in_a_first_delivery_too(last):
    today = NEXT.timeline.date_at(WEEKS) - timedelta(days=1)
    assert kinds(NEXT, last, today) == kinds(NEXT, None, today) == [("future_date", True)]
    assert kinds(NEXT, last, today + timedelta(days=1)) == []
    assert kinds(times(NEXT, 5, 1.01), published(NEXT), today) == []


@pytest.mark.parametrize(
    "short",
    [
        NEXT.part(100, WEEKS + 1),
        NEXT.part(0, WEEKS - 1),
        NEXT.part(WEEKS, WEEKS + 1),
        times(NEXT, 50, np.nan),
        dataclasses.replace(NEXT, timeline=Timeline(NEXT.timeline.first + 1, 7, WEEKS + 1)),
    ],
)
def test_history_that_shrank_is_held(last, short):
    assert kinds(short, last) == [("history_shrank", True)]


def test_a_missing_week_warns(last):
    assert kinds(times(SERIES.part(0, WEEKS + 2), WEEKS, np.nan), last) == [("missing_week", False)]


def test_a_series_that_changes_sign_is_judged_by_its_own_swings():
    net = dataclasses.replace(SERIES, values=SERIES.values - 5000)
    last = published(net.part(0, WEEKS), "none")
    assert kinds(net, last) == []
    wrong = dataclasses.replace(NEXT, values=np.append(net.values[:WEEKS], 9000))
    assert kinds(wrong, last) == [("surprising_value", True)]


def test_daily_data_are_judged_against_their_weekday():
    days = seasonal_series(length=1107, step=1)
    last = published(days.part(0, 1100), method="stl")
    assert kinds(days, last) == []
    for at in range(1100, 1107):
        assert kinds(times(days, at, 10), last) == [("surprising_value", True)]


@given(st.integers(0, WEEKS), st.sampled_from([10, 0.1]))
def test_a_tenfold_error_is_held_wherever_it_falls(last, at, factor):
    concerns = check_series(times(NEXT, at, factor), last, TODAY).concerns
    assert [(own.holds, own.day) for own in concerns] == [(True, NEXT.timeline.date_at(at))]


def panel_concerns(deliveries, last):
    checks = {name: check_series(own, last, TODAY) for name, own in deliveries.items()}
    ends = {name: own.timeline.date_at(own.timeline.length - 1) for name, own in deliveries.items()}
    return [(name, own.kind, own.holds) for name, own in check_panel(checks, ends)]


def test_values_repeated_across_the_panel_are_held_but_one_repeat_is_chance(last):
    copy = dataclasses.replace(NEXT, values=np.append(NEXT.values[:-1], NEXT.values[-2]))
    assert panel_concerns({"a": copy, "b": NEXT, "c": NEXT}, last) == []
    assert panel_concerns(dict.fromkeys("abc", copy), last) == [
        (name, "repeated_values", True) for name in "abc"
    ]


def test_a_late_series_warns_but_one_that_ended_long_ago_does_not(last):
    assert panel_concerns({"a": NEXT, "late": NEXT.part(0, WEEKS)}, last) == [
        ("late", "late_series", False)
    ]
    check = check_series(NEXT, last, TODAY)
    assert check_panel({"a": check}, {"a": check.advance.until, "ended": date(2012, 1, 7)}) == []


@pytest.mark.parametrize(("factor", "extreme"), [(6, np.max), (1 / 6, np.min)])
def test_a_gross_error_is_held_even_in_a_very_noisy_series(factor, extreme):
    noisy = seasonal_series(noise=0.7).part(0, WEEKS + 1)
    wrong = times(noisy, -1, factor * extreme(noisy.values[-6:-1]) / noisy.values[-1])
    assert kinds(wrong, published(noisy.part(0, WEEKS))) == [("surprising_value", True)]


def test_one_high_week_does_not_excuse_a_gross_value_after_it():
    noisy = seasonal_series(noise=0.3).part(0, WEEKS + 1)
    noisy.values[-7:] = 6000 * np.array([1, 1, 1, 1, 1, 1.8, 4.6])
    assert kinds(noisy, published(noisy.part(0, WEEKS))) == [("surprising_value", True)]
