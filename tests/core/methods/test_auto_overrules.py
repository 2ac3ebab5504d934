"""The user changes one of `auto`'s choices, and the others stay."""

import warnings
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose

import wsa_core as wsa

WEEKS = [date(2012, 1, 7) + timedelta(weeks=week) for week in range(470)]
DAYS = [date(2019, 1, 1) + timedelta(days=day) for day in range(1100)]
RISE = date(2018, 3, 3), date(2018, 10, 27)


def weeks_with(days):
    return np.array([any(0 <= (week - day).days < 7 for day in days) for week in WEEKS])


def shop(seed=0, season=0.2, rise=0.0):
    """Sales with a yearly and a monthly wave, a busy week before Easter, and a slow 4 July."""
    random, years = np.random.default_rng(seed), range(2012, 2022)
    logs = season * np.sin(2 * np.pi * np.arange(len(WEEKS)) / 52.18)
    logs += season / 4 * np.cos([2 * np.pi * week.day / 30.4 for week in WEEKS])
    logs += season * weeks_with([easter(year) - timedelta(1) for year in years])
    logs -= season * weeks_with([date(year, 7, 4) for year in years])
    values = 1000 * np.exp(logs + random.normal(0, 0.02, len(WEEKS)))
    return values + rise * np.array([RISE[0] <= week <= RISE[1] for week in WEEKS])


def fitted(values, dates=WEEKS, country="US", transform="log", **settings):
    with warnings.catch_warnings(action="ignore", category=wsa.WsaWarning):
        method = wsa.Auto(**settings)
        return wsa.adjust(values, dates, method=method, country=country, transform=transform)


def terms(fit):
    return set(fit.effects()["term"])


def by_the_user(fit):
    return fit.decisions.filter(pl.col("reason").str.contains("user chose"))


@pytest.fixture(scope="module")
def plain():
    return fitted(shop())


@pytest.fixture(scope="module")
def daily():
    random = np.random.default_rng(3)
    logs = [0.2 * (day.weekday() < 5) - 0.5 * ((day.month, day.day) == (12, 25)) for day in DAYS]
    return 500 * np.exp(logs + random.normal(0, 0.02, len(DAYS)))


@pytest.mark.parametrize(
    ("name", "gone"),
    [
        ("Easter", "Easter"),
        ("easter", "Easter"),
        ("Independence Day", "Independence"),
        ("monthly pattern", "monthly"),
    ],
)
def test_a_dropped_term_goes_and_every_other_choice_stays(plain, name, gone):
    fit = fitted(shop(), drop=[name])
    lost = terms(plain) - terms(fit)
    assert lost
    assert lost == {term for term in terms(plain) if gone in term}
    assert terms(fit) < terms(plain)
    assert fit.model.choices == plain.model.choices
    assert fit.outliers["date"].equals(plain.outliers["date"])
    assert by_the_user(fit).select("topic", "choice").rows() == [("dropped", name)]


def test_a_kept_event_comes_in_beside_the_others(plain):
    fit = fitted(shop(), keep=["Lunar New Year"])
    (added,) = terms(fit) - terms(plain)
    assert added.startswith("Lunar New Year")
    assert terms(fit) > terms(plain)
    assert by_the_user(fit)["choice"].to_list() == [added]
    again = fit.method.with_choices(fit.model.choices)
    assert wsa.adjust(shop(5), WEEKS, method=again, country="US").model.choices["kept"] == [added]


def test_a_pattern_can_be_forced_on_noise_and_forbidden_in_a_seasonal_series():
    assert (fitted(shop(season=0), country=None).seasonal == 1).all()
    forced = fitted(shop(season=0), country=None, seasonal=True)
    assert forced.seasonal.std() > 0
    forbidden = fitted(shop(), country=None, seasonal=False)
    assert_allclose(forbidden.adjusted, forbidden.observed, rtol=1e-12)
    for fit, choice in ((forced, "yearly pattern"), (forbidden, "none")):
        assert by_the_user(fit).select("topic", "choice").rows() == [("seasonality", choice)]


def test_stated_crises_replace_those_that_would_be_found():
    values = shop(rise=9000)
    found, none = fitted(values), fitted(values, crises=[])
    assert found.model.crises["first"].to_list() == [RISE[0]]
    assert none.model.crises.is_empty()
    assert not none.damping.any()
    assert none.model.choices == found.model.choices

    shorter = (date(2018, 3, 3), date(2018, 5, 26))
    stated = fitted(values, crises=[tuple(map(str, shorter))])
    assert stated.model.crises.rows() == [shorter]
    inside = (stated.dates >= shorter[0]) & (stated.dates <= shorter[1])
    assert stated.damping[inside].all()
    assert not stated.damping[~inside].any()
    assert_allclose(stated.adjusted[inside], found.adjusted[inside], rtol=0.01)
    assert by_the_user(stated)["topic"].to_list() == ["crisis"]


@pytest.fixture(scope="module")
def panel():
    series = {"north": shop(1), "south": shop(2), "odd": 3e6 / shop(3), "new": shop(4)[-70:]}
    return pl.concat(
        pl.DataFrame({"series": name, "date": WEEKS[-len(values) :], "value": values})
        for name, values in series.items()
    )


@pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
def test_named_lenders_lend_and_no_others(panel):
    def borrowing(**settings):
        fit = wsa.adjust_each(panel, method=wsa.Auto(**settings), country="US")["new"]
        return fit.decisions.filter(topic="borrowing").row(0, named=True)

    assert "'north'" in borrowing()["choice"]
    named = borrowing(lenders=["south"])
    assert named["choice"] == "pattern from 'south'"
    assert named["reason"].startswith("the user chose")
    assert borrowing(lenders=[])["choice"] == "none"
    with pytest.raises(wsa.WsaError, match=r"no series 'suoth'.*Did you mean 'south'"):
        borrowing(lenders=["suoth"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"drop": ["Eastre"]}, "Did you mean 'Easter'"),
        ({"keep": ["Blak Friday"]}, "Did you mean 'Black Friday'"),
        ({"drop": ["Easter"], "country": None}, "need a country"),
        ({"keep": ["14 February"]}, "in weekly data"),
        ({"drop": ["Easter"], "keep": ["easter"]}, "both drop and keep"),
        ({"drop": ["yearly pattern"]}, "setting seasonal"),
        ({"drop": [3]}, "list of names"),
        ({"seasonal": "no"}, "True or False"),
        ({"crises": ["2020-03-21"]}, "pairs"),
    ],
)
def test_a_setting_that_matches_nothing_is_refused(settings, message):
    with pytest.raises(wsa.WsaError, match=message):
        fitted(shop(), **settings)


def overruled(values, dates, options, overrule):
    """Apply an overrule, as it is printed, on top of some options."""
    if overrule.startswith("Auto("):
        options = options | eval(overrule, {"Auto": dict})
    else:
        options = options | eval(f"dict({overrule})")
    return fitted(values, dates, **options)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (shop(rise=9000), {}),
        (shop(season=0), {"transform": "auto"}),
        (np.random.default_rng(0).poisson(shop() / 700), {"transform": "auto"}),
        (shop(), {"drop": ["Easter"], "keep": ["Diwali"], "crises": [], "bounds": (0, 1e4)}),
    ],
    ids=["a crisis", "no pattern", "small counts", "overruled"],
)
def test_each_decision_is_changed_by_the_setting_that_it_gives(values, options):
    for topic, choice, _, overrule in fitted(values, **options).decisions.rows():
        after = overruled(values, WEEKS, options, overrule).decisions
        assert after.filter(topic=topic, choice=choice).is_empty(), overrule


def test_each_decision_on_daily_data_is_changed_by_its_setting(daily):
    values = np.where([day.weekday() == 6 for day in DAYS], 0, daily)
    decisions = fitted(values, DAYS).decisions
    assert "closed days" in decisions["topic"]
    for topic, choice, _, overrule in decisions.rows():
        after = overruled(values, DAYS, {}, overrule).decisions
        assert after.filter(topic=topic, choice=choice).is_empty(), overrule


def test_a_holiday_that_is_dropped_from_daily_data_stays_in_the_adjusted_series(daily):
    before, after = fitted(daily, DAYS), fitted(daily, DAYS, drop=["Christmas"])
    christmas = DAYS.index(date(2020, 12, 25))
    assert after.adjusted[christmas] / before.adjusted[christmas] == pytest.approx(0.61, abs=0.04)
    assert not [term for term in terms(after) if "Christmas" in term]
    assert_allclose(after.seasonal, before.seasonal, rtol=0.005)
    assert after.project(360).filter(date=date(2022, 12, 25))["calendar"].item() > 0.97


def test_a_day_of_the_year_can_be_kept_in_daily_data(daily):
    assert "14 February" in fitted(daily, DAYS, keep=["14 February"]).decisions["choice"]
