"""The figures that are checked are those that are published, whatever made them."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import wsa_core as wsa

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
QUIET = "[checks]\nstale_after_days = 0\n"
IN_LEVELS = 'transform = "none"\n'
LENGTH = 262
DAYS = [date(2015, 1, 3) + timedelta(weeks=week) for week in range(LENGTH)]
PEAK = np.cos(2 * np.pi * 3 * (np.arange(LENGTH) - LENGTH + 1) / 52.18)  # 1 in the last week


def frame(name, values):
    return pl.DataFrame({"series": name, "date": DAYS[: len(values)], "value": values})


def seasonal(name="a", level=1000, swing=600, seed=0, slumps=()):
    """In a slump the value is 100, from which the peak's effect takes more than there is."""
    values = level + swing * PEAK + np.random.default_rng(seed).normal(0, 15, LENGTH)
    values[list(slumps)] = 100
    return frame(name, values)


def through(data, week):
    return data.filter(pl.col("date") <= DAYS[week])


def negative_days(project, series="a"):
    """Those that the notice names, once it is certain that they are the published ones."""
    notices = project.store.notices(series=series).filter(code="negative_adjusted")
    named = notices["days"].item().to_list() if len(notices) else []
    published = project.store.export(series=series).filter(pl.col("adjusted") < 0)
    assert named == published["date"].to_list()
    return named


def said_of(project, data):
    project.write(data)
    return project.command("refresh").stderr


@pytest.mark.parametrize(
    "policy",
    ['policy = "concurrent"', 'policy = "partial"', 'policy = "projected"', "revision_window = 4"],
)
def test_each_new_negative_figure_is_told_once(project, policy):
    project.configure(f"{IN_LEVELS}{policy}\n{QUIET}")
    data = seasonal(slumps=[-3, -1])
    told = ["is negative" in said_of(project, through(data, week)) for week in (-4, -3, -2, -1)]
    assert told == [False, True, False, True]
    assert negative_days(project) == [DAYS[-3], DAYS[-1]]
    assert project.store.notices().filter(code="negative_adjusted")["new"].item()
    assert not project.store.notices(3).filter(code="negative_adjusted")["new"].item()
    assert "a: The adjusted figure is negative" in project.command("headline").stderr
    assert "is negative" not in project.command("headline", "--as-of", 3).stderr


def test_a_mended_value_takes_its_warning_with_it_under_old_factors(project):
    project.configure(f'{IN_LEVELS}policy = "projected"')
    project.refresh(seasonal(slumps=[-1]))
    assert negative_days(project) == [DAYS[-1]]
    project.refresh(seasonal())
    assert negative_days(project) == []


def test_a_frozen_negative_figure_is_still_noticed_when_a_new_fit_would_have_none(project):
    project.configure(f"{IN_LEVELS}revision_window = 4")
    data = seasonal(slumps=[-19])
    project.refresh(through(data, -2))
    project.configure('transform = "log"\nrevision_window = 4')
    project.refresh(data)
    assert negative_days(project) == [DAYS[-19]]


def test_a_held_draft_tells_of_its_negative_figure(project):
    project.configure(f'{IN_LEVELS}policy = "projected"\n[release]\nhold = "suspect"')
    data = seasonal(slumps=[-1])
    project.refresh(through(data, -2))
    assert "is negative" in said_of(project, data)
    assert project.store.current_vintage() == 1
    assert f"is negative on {DAYS[-1]}" in project.command("draft").stdout


def test_dagster_lists_the_new_notices_by_code(project):
    project.configure(IN_LEVELS)
    project.write(pl.concat([seasonal(slumps=[-1]), seasonal("b")]))
    (made,) = project.run_job().asset_materializations_for_node("final_adjustment")
    assert made.metadata["new_notices"].value == {"negative_adjusted": ["a"]}
    listed = project.command("series", "--notices").stdout
    assert f"1,a,negative_adjusted,,{DAYS[-1]},true," in listed


def test_a_negative_figure_of_an_indirect_total_is_noticed(project):
    totals = '[totals.net]\nof = { a = 1, b = -1 }\napproach = "indirect"'
    project.configure(f"{IN_LEVELS}{totals}")
    project.refresh(pl.concat([seasonal(level=2000), seasonal("b", 1000, 0, seed=1)]))
    assert negative_days(project, "net") == []
    values = seasonal(level=2000)["value"].to_numpy().copy()
    values[-1] = 1200
    project.refresh(pl.concat([frame("a", values), seasonal("b", 1000, 0, seed=1)]))
    assert negative_days(project, "net") == [DAYS[-1]]
    assert negative_days(project, "a") == []


def codes(fit):
    return [notice.code for notice in fit.notices]


@pytest.mark.parametrize(("swing", "is_off"), [(0.40, False), (0.52, True)])
def test_the_level_is_off_from_five_percent(swing, is_off):
    """Ratios take the mean of exp(swing * cos) out of the level: 3.9%, and 6.4%."""
    values = 1000 * np.exp(swing * PEAK + np.random.default_rng(0).normal(0, 0.01, LENGTH))
    assert ("level_off" in codes(wsa.adjust(values, DAYS, transform="log"))) == is_off


def test_a_level_that_benchmarks_set_is_not_off():
    data = pl.concat([seasonal(swing=100), seasonal("b", swing=100, seed=1)])
    years = {"first": [date(2016, 1, 1)], "last": [date(2018, 12, 31)]}
    sums = pl.DataFrame({"series": ["both"], "value": [4e5], **years})
    fits = wsa.adjust_each(data, totals={"both": ["a", "b"]}, benchmark=sums)
    for fit in fits.values():
        assert fit.adjusted.sum() > 1.1 * fit.observed.sum()
        assert "level_off" not in codes(fit)


def test_the_level_is_judged_after_reconciling():
    """Logs lose a deep season's level, and an evenly noisy part gets the blame for some of it."""
    noise = np.random.default_rng(0).normal(size=(2, LENGTH))
    deep = frame("deep", 1000 * np.exp(1.2 * PEAK + 0.002 * noise[0]))
    data = pl.concat([deep, frame("even", 1000 + 100 * noise[1])])
    assert "level_off" not in codes(wsa.adjust_each(data, transform="log")["even"])
    even = wsa.adjust_each(data, transform="log", totals={"both": ["deep", "even"]})["even"]
    assert even.adjusted.sum() > 1.05 * even.observed.sum()
    assert "level_off" in codes(even)


def test_a_regressor_that_is_not_centred_is_named_in_place_of_the_level():
    price = 12 + np.random.default_rng(2).normal(size=LENGTH)
    values = seasonal()["value"].to_numpy() + 40 * price
    fit = wsa.adjust(values, DAYS, method="stl", transform="none", regressors={"price": price})
    assert abs(fit.adjusted.sum() / fit.observed.sum() - 1) > 0.05
    assert codes(fit) == ["regressor_not_centred"]


def test_a_benchmark_that_is_not_met_is_a_finding_until_it_is(project):
    project.configure('policy = "projected"\nbenchmark = "yearly"')
    data = seasonal()
    project.refresh(data.filter(pl.col("date") != date(2017, 6, 3)))
    (finding,) = project.store.findings().filter(check="totals_add_up")["message"]
    assert finding.startswith("It is not benchmarked in 2017: values are missing")

    project.configure('policy = "projected"')
    project.refresh(data)
    assert project.store.findings().filter(check="totals_add_up").is_empty()
    assert "not_benchmarked" not in project.store.notices()["code"]


@pytest.mark.parametrize("policy", ['policy = "projected"', "revision_window = 4"])
def test_frozen_weeks_keep_what_balancing_added_to_them(project, policy):
    project.configure(f'{policy}\n[totals]\nboth = ["a", "b"]')
    data = pl.concat([seasonal(), seasonal("b", swing=200, seed=1)])
    project.refresh(through(data, -2))
    project.refresh(data)
    first, second = (through(project.store.export(vintage), -6)["balancing"] for vintage in (1, 2))
    assert first.abs().max() > 0.1
    assert second.equals(first)


def test_logs_are_offered_for_a_negative_figure_only_if_no_value_is_zero():
    values = seasonal(slumps=[-1])["value"].to_numpy().copy()
    for first, remedy in ((1000, {"method": "auto", "transform": "log"}), (0, {"method": "auto"})):
        values[0] = first
        fit = wsa.adjust(values, DAYS, transform="none")
        assert [n.remedy for n in fit.notices if n.code == "negative_adjusted"] == [remedy]


def test_a_series_that_ends_where_it_began_is_not_constant():
    values = seasonal()["value"].to_numpy().copy()
    values[-1] = values[0]
    assert "constant" not in codes(wsa.adjust(values, DAYS))


def test_an_excluded_crisis_does_not_put_the_level_off():
    """Under logs its weeks are divided by the factors of the low season, which swells them."""
    values = seasonal(swing=300)["value"].to_numpy().copy()
    low_season = np.flatnonzero(PEAK < -0.8)[20:23]
    values[low_season] *= 30
    exclude = [(DAYS[week], DAYS[week]) for week in low_season]
    fit = wsa.adjust(values, DAYS, transform="log", exclude=exclude)
    assert fit.adjusted.sum() > 1.05 * fit.observed.sum()
    assert "level_off" not in codes(fit)


def test_another_cycle_left_is_news_but_the_same_one_is_not(project):
    project.configure(f"{IN_LEVELS}[dwr]\nharmonics = [1, 0]")
    data = seasonal(swing=30)
    monthly = pl.col("value") + 30 * (2 * np.pi * pl.col("date").dt.day() / 30.4).sin()
    for delivery in (through(data, -2), data, data.with_columns(monthly)):
        project.refresh(delivery)
    left = project.store.query(
        "SELECT message, standing FROM ranked_findings WHERE \"check\" = 'no_seasonality_remains' "
        "ORDER BY vintage"
    )
    assert left["message"].str.contains("monthly").to_list() == [False, False, True]
    assert left["standing"].to_list() == [False, True, False]


def test_summing_the_same_parts_in_another_order_revises_nothing(project):
    data = pl.concat(seasonal(name, seed=seed) for seed, name in enumerate("abc"))
    for parts in (["a", "b", "c"], ["c", "b", "a"]):
        project.configure(f'[totals.all]\nof = {parts}\napproach = "indirect"')
        project.refresh(data.with_columns(pl.col("value").round()))
    assert project.store.current_vintage() == 2
    assert project.store.revisions(series="all").is_empty()
