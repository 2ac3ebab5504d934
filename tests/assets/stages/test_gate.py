"""Which series the gate holds, and what goes out while they wait."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
RULES = '[checks]\nstale_after_days = 0\n[release]\nhold = "suspect"\n'
BY_SERIES = f'{RULES}scope = "series"\n'
LENGTH = 170
DAYS = [date(2016, 1, 2) + timedelta(weeks=week) for week in range(LENGTH)]


def panel_of(names, weeks=LENGTH):
    """Each series has the same values whatever its length, and whatever else is delivered."""
    wave = 1000 + 100 * np.sin(2 * np.pi * np.arange(LENGTH) / 52.18)
    noise = {name: np.random.default_rng(ord(name[0])).normal(0, 10, LENGTH) for name in names}
    return pl.concat(
        pl.DataFrame({"series": name, "date": DAYS, "value": wave + noise[name]}).head(weeks)
        for name in names
    )


def times(data, name, factor, weeks=slice(-1, None)):
    chosen = (pl.col("series") == name) & pl.col("date").is_in(DAYS[weeks])
    return data.with_columns(pl.col("value") * pl.when(chosen).then(factor).otherwise(1))


def last_dates(project):
    return dict(project.store.export().group_by("series").agg(pl.max("date")).rows())


def waiting(project):
    return {name for name, day in last_dates(project).items() if day < DAYS[-1]}


def suspects(project):
    return [(found.series, found.message) for found in project.release.suspects]


def test_a_published_series_that_fails_is_held_but_a_new_one_is_not(project):
    project.configure(RULES)
    project.refresh(panel_of("ab", LENGTH - 1))
    assert project.refresh(pl.concat([panel_of("ab"), panel_of("c").tail(20)])) == 2

    project.configure(f"[series.b]\nexclude = [[{DAYS[0]}, {DAYS[150]}]]\n{RULES}")
    assert project.refresh() is None
    ((name, message),) = suspects(project)
    assert (name, message[:29]) == ("b", "It can no longer be adjusted.")


def test_last_weeks_values_again_are_held(project):
    project.configure(RULES)
    project.refresh(early := panel_of("abcd", LENGTH - 1))
    again = early.filter(date=DAYS[-2]).with_columns(date=DAYS[-1])
    assert project.refresh(pl.concat([early, again])) is None
    assert [name for name, message in suspects(project) if "repeats" in message] == list("abcd")


def test_the_gravest_suspect_comes_first(project):
    project.configure(RULES)
    project.refresh(panel_of("abc", LENGTH - 1))
    project.refresh(times(times(times(panel_of("abc"), "a", 3), "b", 300), "c", 30))
    assert [name for name, _ in suspects(project)] == ["b", "c", "a"]


@pytest.mark.parametrize(("factor", "is_held"), [(1.15, False), (1.25, True), (1 / 1.25, True)])
def test_corrections_by_one_factor_are_a_change_of_units_from_a_fifth(project, factor, is_held):
    project.configure(RULES)
    project.refresh(panel_of("a"))
    project.refresh(times(panel_of("a"), "a", factor, slice(-10, None)))
    assert any("units had changed" in message for _, message in suspects(project)) == is_held


@pytest.mark.parametrize(("factor", "is_held"), [(4, False), (6, True), (1 / 6, True)])
def test_added_history_is_held_from_five_times_the_level(project, factor, is_held):
    project.configure(RULES)
    project.refresh(panel_of("a").tail(LENGTH - 20))
    project.refresh(times(panel_of("a"), "a", factor, slice(0, 20)))
    assert any("in other units" in message for _, message in suspects(project)) == is_held


def test_a_joint_group_waits_for_a_member_that_has_vanished(project):
    project.configure(f'[groups.pair]\nseries = ["a", "b"]\nmethod = "canonical"\n{BY_SERIES}')
    project.refresh(panel_of("abc", LENGTH - 1))
    assert project.refresh(panel_of("ac")) == 2
    assert waiting(project) == {"a", "b"}


def test_waiting_spreads_through_totals_and_all_that_is_reconciled_with_them(project):
    totals = '[totals]\nab = { of = ["a", "b"], approach = "direct" }\nouter = ["ab", "c"]\n'
    totals += 'top = { of = ["outer", "d"], approach = "indirect" }\n'
    project.configure(totals + BY_SERIES)
    project.refresh(panel_of("abcd", LENGTH - 1))
    # The slip is too small to make a suspect of any total.
    project.refresh(times(panel_of("abcd"), "a", 1.3))
    assert [name for name, _ in suspects(project)] == ["a"]
    assert waiting(project) == {"a", "ab", "outer", "c", "top"}


def test_a_renamed_suspect_waits_under_its_old_name(project):
    project.configure(BY_SERIES)
    project.refresh(panel_of("ab", LENGTH - 1))
    project.configure(f'[series.anew]\nformerly = "a"\n{BY_SERIES}')
    assert project.refresh(times(panel_of(["anew", "b"]), "anew", 10)) == 2
    assert last_dates(project) == {"a": DAYS[-2], "b": DAYS[-1]}


def test_a_waiting_series_keeps_the_frozen_weeks_that_it_once_lost(project):
    project.configure(f"revision_window = 4\n{BY_SERIES}")
    project.refresh(panel_of("ab", LENGTH - 1))
    first = project.store.export(series="a").head(20)["adjusted"]
    shortened = panel_of("ab").filter((pl.col("series") != "a") | (pl.col("date") >= DAYS[20]))
    project.refresh(shortened.filter(pl.col("date") < DAYS[-1]))
    project.command("approve")
    assert project.refresh(times(shortened, "a", 10)) == 3
    assert project.refresh(panel_of("ab")) == 4
    assert project.store.export(series="a").head(20)["adjusted"].equals(first)


@pytest.mark.parametrize(("weeks_behind", "is_late"), [(3, True), (4, False)])
def test_a_series_is_late_until_it_has_been_silent_for_four_weeks(project, weeks_behind, is_late):
    project.configure(RULES)
    silent = panel_of("b", LENGTH - 1 - weeks_behind)
    project.refresh(pl.concat([panel_of("a", LENGTH - 1), silent]))
    project.refresh(pl.concat([panel_of("a"), silent]))
    assert ("delivery_is_complete" in project.store.findings()["check"]) == is_late


def test_no_series_goes_out_early_when_every_vintage_needs_approval(project):
    project.configure(BY_SERIES.replace('"suspect"', '"always"'))
    project.refresh(panel_of("ab", LENGTH - 1))
    project.command("approve")
    assert project.refresh(times(panel_of("ab"), "a", 10)) is None
    assert waiting(project) == {"a", "b"}


def test_a_draft_has_only_the_findings_of_the_series_that_wait(project):
    project.configure(BY_SERIES)
    project.refresh(panel_of("ab", LENGTH - 2))
    gap = (pl.col("series") == "b") & (pl.col("date") == DAYS[-2])
    project.refresh(times(panel_of("ab"), "a", 10).filter(~gap))
    assert "b" in project.store.findings()["series"]
    project.command("approve")
    assert set(project.store.findings()["series"]) == {"a"}


def test_a_drift_is_news_again_when_it_doubles(project):
    project.configure('policy = "projected"\n[checks]\nstale_after_days = 0\ndrift = 0.001')
    project.refresh(panel_of("a", LENGTH - 2))
    project.refresh(panel_of("a", LENGTH - 1))
    project.refresh(times(panel_of("a", LENGTH - 1), "a", 1.00001, slice(0, 1)))
    project.refresh(times(panel_of("a"), "a", 1.15, slice(-8, None)))
    drifts = project.store.query(
        "SELECT standing FROM ranked_findings WHERE \"check\" = 'projected_factors_hold' "
        "ORDER BY vintage"
    )
    assert drifts["standing"].to_list() == [False, True, False]
