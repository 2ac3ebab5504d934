"""What `auto` promises, on series whose truth is known."""

import json
import pickle
from datetime import date

import numpy as np
import polars as pl
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa
from wsa_core._calendar.feasts import feasts
from wsa_core._calendar.tables import country_table

pytestmark = pytest.mark.filterwarnings("ignore:.*(is left out|too rare|under three cycles)")

DATES = np.datetime64("2009-07-04") + 7 * np.arange(626)
DAYS = np.datetime64("2015-01-01") + np.arange(1500)


def bell(dates, day, width):
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int)
    return np.exp(-0.5 * (((day_of_year - day + 182) % 365 - 182) / width) ** 2)


def noise(size, count=626, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


def days_within(dates, anchors, first, last, step=7):
    """How many of the days from `first` to `last` after an anchor each week holds."""
    marked = np.add.outer(np.array(anchors, "datetime64[D]"), np.arange(first, last + 1))
    return np.isin(dates[:, None] - np.arange(step), marked).sum(axis=1)


def auto(values, dates=DATES, method="auto", **options):
    return wsa.adjust(values, dates[: len(values)], method=method, **options)


def left(estimate, truth):
    return np.std(estimate - truth) / np.std(truth)


def chosen(fit, topic):
    return fit.decisions.filter(topic=topic)["choice"].to_list()


def epidemic(floor, peak, seed=0):
    random = np.random.default_rng(seed)
    sizes = random.lognormal(0, 0.35, 13).repeat(52)[:626]
    return random.poisson(floor + peak * sizes * bell(DATES, 30, 28)) * 1.0


def growing():
    return np.exp(np.linspace(5, 6, 626) + 0.4 * bell(DATES, 20, 14) + noise(0.02))


@pytest.mark.parametrize(("floor", "peak"), [(0.2, 3), (1, 300), (40, 1200)])
def test_counts_lose_their_season_but_keep_their_sign_and_total(floor, peak):
    values, winter = epidemic(floor, peak), bell(DATES, 30, 28)
    fit = auto(values)
    before, after = (
        x[winter > 0.6].mean() - x[winter < 0.05].mean() for x in (values, fit.adjusted)
    )
    assert fit.adjusted.min() >= 0
    assert abs(after) < 0.3 * before
    assert fit.adjusted.sum() == pytest.approx(values.sum(), rel=0.02)
    assert fit.forecast(52)["lower"].min() >= 0


def test_logs_keep_the_total():
    values = np.exp(5 + 1.5 * bell(DATES, 200, 30) + noise(0.05))
    fit = auto(values, transform="log")
    assert fit.adjusted.sum() == pytest.approx(values.sum(), rel=0.005)


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_share_stays_within_its_bounds(transform):
    share = np.clip(97 - 12 * bell(DATES, 200, 20) + noise(3), 0, 100)
    assert auto(share, method="robust", transform=transform).adjusted.max() > 100
    assert auto(share, transform=transform).adjusted.max() <= 100
    assert (
        auto(share + 50, method=wsa.Auto(bounds=(0, 150)), transform=transform).adjusted.max()
        <= 150
    )


def test_a_held_ceiling_goes_once_the_series_outgrows_it():
    values = growing() / growing()[:500].max() * 99
    first = auto(values[:500]).model.choices
    assert first["bounds"] == [0, 100]
    assert auto(values, method=wsa.Auto().with_choices(first)).model.choices["bounds"] == [0, None]


def test_bad_bounds_are_explained():
    with pytest.raises(wsa.WsaError, match=r"such as \(0, 100\)"):
        wsa.Auto(bounds=(1, 0))
    with pytest.warns(wsa.WsaWarning, match="outside the bounds"):
        auto(growing(), method=wsa.Auto(bounds=(0, 100)))


def test_the_transform_does_not_flip_within_a_year():
    timeline = wsa.Timeline(int(np.datetime64("2010-01-02").astype(int)), 7, 313)
    for seed in range(10):
        values = 100 * np.exp(noise(0.015, 313, seed).cumsum().clip(-0.2))
        choices = {
            wsa.Auto().choose_transform(values[:stop], timeline.part(0, stop)).choice
            for stop in range(263, 313)
        }
        assert len(choices) == 1


def test_a_steady_series_turns_to_logs_when_it_collapses():
    values = 100 + 8 * bell(DATES, 200, 30) + noise(2)
    assert auto(values).transform == "none"
    values[-8:] /= 5
    assert auto(values).transform == "log"


def test_what_a_crisis_adds_has_no_season():
    usual = growing()
    extra = np.where(np.arange(626) >= 450, 3000 * 0.975 ** (np.arange(626) - 450), 0)
    fit = auto(usual + extra)
    assert_allclose(fit.adjusted, auto(usual).adjusted + extra, rtol=0.06)
    assert fit.model.crises["first"].to_list() == [DATES[450].item()]


def test_a_lasting_rise_keeps_its_season():
    values = growing() * np.where(np.arange(626) >= 400, 3, 1)
    fit = auto(values)
    assert not chosen(fit, "crisis")
    assert left(np.log(fit.seasonal), 0.4 * bell(DATES, 20, 14)) < 0.15


@pytest.mark.parametrize(
    ("country", "anchors", "window", "name"),
    [
        ("US", [easter(year) for year in range(2008, 2024)], (-10, -1), "Easter"),
        ("ID", feasts()["Eid al-Fitr"], (-30, -1), "Ramadan"),
        ("SG", feasts()["Lunar New Year"], (-14, -1), "Lunar New Year"),
        ("GB", feasts()["Black Friday"], (0, 3), "Black Friday"),
    ],
)
def test_an_event_is_found_and_projected(country, anchors, window, name):
    effect = 0.03 * days_within(DATES, anchors, *window)
    fit = auto((growing() * np.exp(effect))[:574], country=country)
    assert any(name in event for event in chosen(fit, "calendar"))
    ahead = fit.project(52)
    removed = np.log((ahead["seasonal"] * ahead["calendar"]).to_numpy())
    assert np.std(removed - (effect + 0.4 * bell(DATES, 20, 14))[574:]) < 0.012


def test_no_event_is_invented():
    assert not chosen(auto(growing(), country="MY"), "calendar")


def test_a_holiday_seen_twice_is_used():
    effect = 0.4 * days_within(DATES, country_table("US").holidays["Memorial Day"], 0, 0)
    fit = auto(np.exp(5 + effect + noise(0.02))[:108], country="US", transform="log")
    ahead = fit.project(52)
    assert left(np.log((ahead["seasonal"] * ahead["calendar"]).to_numpy()), effect[108:160]) < 0.2


def test_a_changed_pattern_is_relearnt_in_three_years():
    effect = 50 * np.where(np.arange(626) < 470, bell(DATES, 100, 10), bell(DATES, 280, 10))
    fit = auto(400 + effect + noise(3))
    assert left(fit.seasonal[-52:], effect[-52:]) < 0.15
    assert chosen(fit, "pattern change")


@pytest.mark.parametrize("dates", [DATES, DAYS[:900]], ids=["weekly", "daily"])
@pytest.mark.parametrize("walks", [False, True])
def test_a_series_with_no_season_is_passed_through(dates, walks):
    shocks = noise(1, len(dates), seed=3)
    values = 300 + (shocks.cumsum() if walks else shocks)
    fit = auto(values, dates, country="US")
    assert_array_equal(fit.adjusted, values)
    assert chosen(fit, "seasonality") == ["none"]
    assert fit.project(10)["seasonal"].n_unique() == 1


@pytest.mark.parametrize("dates", [DATES, DAYS[:900]], ids=["weekly", "daily"])
def test_a_regressor_far_from_zero_leaves_the_level_alone(dates):
    price = 80 + noise(2, len(dates), seed=1)
    values = 500 - 6 * (price - 80) + noise(2, len(dates))
    fit = auto(values, dates, regressors={"price": price}, transform="none")
    assert fit.adjusted.mean() == pytest.approx(500, abs=1)
    assert fit.adjusted.std() < 2.5
    assert abs(fit.project(1, regressors={"price": [80.0]})["calendar"][0]) < 1


def test_daily_data_get_days_in_lieu_and_feasts():
    table = country_table("US")
    off, in_lieu = (np.isin(DAYS.astype(int), x) for x in (table.days_off, table.days_in_lieu))
    run_up = days_within(DAYS, [easter(year) for year in range(2015, 2020)], -14, -1, step=1) > 0
    values = np.where(off, 400, 1000) * np.exp(0.3 * run_up + noise(0.02, len(DAYS)))
    fit = auto(values, DAYS, country="US")
    for days in (in_lieu, run_up):
        assert fit.adjusted[days].mean() == pytest.approx(np.median(fit.adjusted), rel=0.03)
    assert_allclose(fit.seasonal_week * fit.seasonal_month * fit.seasonal_year, fit.seasonal)
    ahead = fit.project(100).filter(date=date(2019, 4, 16))
    assert ahead["calendar"][0] == pytest.approx(np.exp(0.3), rel=0.06)


def test_small_holidays_are_kept_together():
    dates, table = DATES[:215], country_table("SG")
    holidays = np.concatenate(list(table.holidays.values())).astype("datetime64[D]")
    effect = -0.045 * days_within(dates, holidays, 0, 0) + 0.2 * bell(dates, 100, 40)
    draws = [np.exp(8 + effect + noise(0.03, 215, seed)) for seed in range(5)]
    errors = [np.log(y / auto(y, country="SG").adjusted) - effect for y in draws]
    assert np.std(errors, axis=1).mean() < 0.012


def test_few_short_seasonal_series_get_a_feast_that_they_lack():
    draws = [np.exp(7 + 0.3 * bell(DATES[:110], 100, 60) + noise(0.03, 110, k)) for k in range(20)]
    fits = [auto(values, country="SG", transform="log") for values in draws]
    assert sum(np.ptp(np.log(fit.calendar)) > 0.02 for fit in fits) <= 3


@pytest.mark.parametrize("method", ["auto", "robust"])
def test_a_season_is_found_under_the_recovery_from_a_collapse(method):
    week = np.arange(170)
    effect = 0.1 * np.sin(2 * np.pi * week / 52.18 + 1) + 0.05 * np.sin(4 * np.pi * week / 52.18)
    shares = []
    for seed in range(8):
        wander = noise(0.05, 170, seed) + noise(0.02, 170, 50 + seed).cumsum()
        values = np.exp(8 - 2.5 * np.exp(-week / 28) + effect + wander)
        shares.append(left(np.log(auto(values, method=method, transform="log").seasonal), effect))
    assert np.median(shares) < 0.6


@pytest.mark.parametrize("later", [0.0, -5.0])
def test_held_choices_survive_json_and_any_later_value(later):
    effect = 0.03 * days_within(DATES, [easter(year) for year in range(2009, 2023)], -10, -1)
    values = growing() * np.exp(effect)
    first = auto(values[:600], country="US")
    held = wsa.Auto().with_choices(json.loads(json.dumps(first.model.choices, allow_nan=False)))
    assert_array_equal(auto(values[:600], method=held, country="US").adjusted, first.adjusted)

    values[610] = later
    second = auto(values, method=pickle.loads(pickle.dumps(held)), country="US")
    assert second.model.choices == first.model.choices
    assert_allclose(second.adjusted[:600], first.adjusted, rtol=0.02)
    assert np.isfinite(second.trend).all()


def test_the_summary_gives_each_decision_with_its_reason():
    fit = auto(growing(), country="US")
    assert {"transform", "seasonality", "public holidays"} <= set(fit.decisions["topic"])
    for _, choice, reason, _ in fit.decisions.rows():
        assert f"{choice} ({reason})" in fit.summary()


@pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("transform", ["auto", "log", "none"])
def test_awkward_series_give_finite_results_within_bounds(transform):
    week, random = np.arange(626), np.random.default_rng(5)
    awkward = {
        "constant": np.full(626, 7.0),
        "zeros": np.zeros(626),
        "one case": 1.0 * (week == 300),
        "zero or one": 1.0 * (random.random(626) < 0.3),
        "starts late": growing() * (week > 400),
        "dies out": epidemic(1, 200) * (week < 250),
        "lockdown": growing() * ((week < 500) | (week > 530)),
        "shut each winter": growing() * (bell(DATES, 20, 30) < 0.3),
        "long gap": np.where((week > 100) & (week < 450), np.nan, epidemic(1, 50)),
        "many gaps": np.where(random.random(626) < 0.5, np.nan, growing()),
        "two years": growing()[:104],
        "a slip": growing() * np.where(week == 620, 1e6, 1),
        "tiny": growing() * 1e-30,
        "huge": epidemic(1, 50) * 1e60,
    }
    for name, values in awkward.items():
        fit = auto(values, transform=transform, country="DE")
        present = ~np.isnan(values)
        for part in ("adjusted", "trend", "adjusted_se"):
            assert np.isfinite(getattr(fit, part)[present]).all(), name
        assert fit.adjusted[present].min() >= 0, name
        assert np.isfinite(fit.project(52).drop("date").to_numpy()).all(), name


def shops(weeks_open, own=None):
    """Four summer shops, four winter shops, and a new one like the first."""
    patterns = {"summer": 0.5 * bell(DATES, 190, 25), "winter": 0.5 * bell(DATES, 350, 12)}
    logs = {
        f"{kind} {k}": 4 + k + pattern + noise(0.03, seed=k + 10 * (kind == "winter"))
        for kind, pattern in patterns.items()
        for k in range(4)
    }
    logs["new"] = 3 + (patterns["summer"] if own is None else own) + noise(0.03, seed=99)
    frames = [
        pl.DataFrame({"series": name, "date": DATES, "value": np.exp(x)}).tail(
            weeks_open if name == "new" else 260
        )
        for name, x in logs.items()
    ]
    return pl.concat(frames), patterns["summer"][-weeks_open:]


@pytest.mark.parametrize("weeks_open", [39, 60, 120])
def test_a_new_series_borrows_from_those_like_it_and_names_them(weeks_open):
    panel, truth = shops(weeks_open)
    fit = wsa.adjust_each(panel, method="auto")["new"]
    assert left(np.log(fit.observed / fit.adjusted), truth) < 0.15
    (lenders,) = chosen(fit, "borrowing")
    assert "summer" in lenders
    assert "winter" not in lenders

    held = wsa.Auto().with_choices(json.loads(json.dumps(fit.model.choices)))
    assert_array_equal(wsa.adjust(fit.observed, fit.dates, method=held).adjusted, fit.adjusted)


def test_a_new_series_like_no_other_is_passed_through_with_a_warning():
    panel, _ = shops(52, own=0)
    with pytest.warns(wsa.WsaWarning, match="'new'.*passed through"):
        new = wsa.adjust_panel(panel, method="auto").filter(series="new")
    assert_allclose(new["adjusted"], new["observed"])


def test_a_series_too_new_to_borrow_is_left_out():
    with pytest.warns(wsa.WsaWarning, match="'new' left out.*too short.*36 weeks"):
        assert "new" not in wsa.adjust_panel(shops(20)[0], method="auto")["series"]


def test_claims_in_the_pandemic_are_close_to_the_official_figures(shared):
    raw, official = (
        pl.read_csv(shared / "data" / f"us_initial_claims{end}.csv", try_parse_dates=True)
        for end in ("", "_official")
    )
    raw = raw.filter(pl.col("date") >= date(2005, 1, 1))
    ours = wsa.adjust(raw["value"], raw["date"], method="auto", country="US").to_frame()
    both = ours.join(official, on="date").filter(
        pl.col("date").is_between(date(2020, 3, 14), date(2021, 6, 26))
    )
    assert (both["adjusted"] / both["adjusted_right"] - 1).abs().mean() < 0.04


def test_few_short_series_with_no_season_get_an_event():
    dates = np.datetime64("2015-01-03") + 7 * np.arange(110)
    draws = 300 + np.random.default_rng(0).normal(size=(100, len(dates)))
    changed = [(auto(values, dates, country="US").adjusted != values).any() for values in draws]
    assert sum(changed) <= 2


@pytest.mark.parametrize("start", range(470, 522, 9))
def test_a_crisis_in_any_season_leaves_the_series_in_logs(start):
    since = np.arange(626) - start
    values = growing() + np.where(since >= 0, 8000 * np.exp(-np.abs(since) / 45), 0)
    fit = auto(values)
    assert fit.transform == "log"
    assert fit.model.crises["first"].to_list() == [DATES[start].item()]


def test_one_sharp_dip_a_year_is_a_pattern():
    effect = -3 * bell(DATES[:261], 200, 4)
    draws = [200 + effect + noise(1, 261, seed) for seed in range(10)]
    assert np.median([left(values - auto(values).adjusted, effect) for values in draws]) < 0.6


def test_a_count_that_is_mostly_zero_is_adjusted():
    winter = bell(DATES, 30, 28)
    for seed in range(5):
        values = epidemic(0.02, 0.8, seed)
        before, after = (
            x[winter > 0.6].mean() - x[winter < 0.05].mean()
            for x in (values, auto(values).adjusted)
        )
        assert after < 0.7 * before


def test_a_crisis_with_a_second_wave_a_year_later_is_no_new_level():
    since = np.arange(626) - 430
    waves = np.exp(-np.abs(since) / 30) + np.exp(-np.abs(since - 46) / 10)
    fit = auto(growing() + np.where(since >= 0, 8000 * waves, 0))
    assert fit.model.crises["first"].to_list() == [DATES[430].item()]
