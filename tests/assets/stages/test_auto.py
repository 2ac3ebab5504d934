import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa

AUTO = 'method = "auto"\n'
IN_LOGS = AUTO + 'transform = "log"\n'


@pytest.fixture(scope="module")
def shops(panel):
    """Two series of six years, and one of a year."""
    a, b, c = panel.partition_by("series")
    return pl.concat([a.tail(320), b.tail(320), c.tail(55)])


def record(project, name):
    with project.store._database.reading() as store:
        (result,) = store.results(store.ledger.current.vintage, name)
    return result.step.fit


def test_a_first_vintage_is_the_librarys_with_its_borrowed_patterns(project, shops):
    project.configure(AUTO + 'country = "US"')
    project.refresh(shops)
    expected = wsa.adjust_panel(shops, method="auto", country="US")
    assert_frame_equal(project.store.export(), expected, check_exact=True)
    assert record(project, "c").choices["borrowed"]["lenders"]
    assert not record(project, "c").notices
    assert len(project.store.forecast(2, series="c")) == 2


@pytest.mark.parametrize("policy", ["concurrent", "partial", "projected"])
def test_choices_and_their_reasons_are_held_until_a_review(project, shops, edit, policy):
    project.configure(AUTO + f'policy = "{policy}"')
    project.refresh(edit.without_last(shops, 2))
    first = {name: record(project, name) for name in "ac"}

    # "a" now has a cycle within the month, and the young "c" has a zero.
    cycle = 1 + ((pl.col("series") == "a") & (pl.col("date").dt.day() <= 7)) / 4
    changed = edit.with_value(
        shops.with_columns(pl.col("value") * cycle), shops["date"][-1], 0, "c"
    )
    project.refresh(changed)
    for name, was in first.items():
        assert record(project, name).choices == was.choices
        assert record(project, name).decisions[0] == was.decisions[0]

    project.refresh(review=True)
    assert record(project, "a").choices != first["a"].choices


def test_a_lenders_new_week_recomputes_no_borrower(project, shops, edit):
    project.configure(AUTO)
    project.refresh(shops)
    project.refresh(edit.with_value(shops, shops["date"][-1], 9.0, "a"))
    assert project.store.series().filter("recomputed")["series"].to_list() == ["a"]


def test_a_new_country_is_taken_up_without_a_review(project, shops):
    project.configure(AUTO)
    project.refresh(shops)
    project.configure(AUTO + 'country = "US"')
    project.refresh()
    assert project.store.export().equals(wsa.adjust_panel(shops, method="auto", country="US"))


@pytest.fixture(scope="module")
def cases():
    """A winter disease, whose last winter has a tenth of the usual cases."""
    dates = np.datetime64("2012-07-07") + 7 * np.arange(400)
    usual = 1 + 200 * np.exp(4 * (np.cos(2 * np.pi * (np.arange(400) / 52.18 - 0.55)) - 1))
    values = np.random.default_rng(0).poisson(usual / np.where(np.arange(400) < 365, 1, 10))
    return pl.DataFrame({"series": "flu", "date": dates, "value": values * 1.0})


def test_projected_factors_take_no_count_below_zero(project, cases):
    project.configure(AUTO + 'policy = "projected"')
    for weeks in (365, 395, 400):
        before = project.store.export() if weeks > 365 else None
        project.refresh(cases.head(weeks))
    figures = project.store.export()
    assert figures["adjusted"].min() >= 0
    assert figures["adjusted"].head(395).equals(before["adjusted"])
    rebuilt = figures.select(pl.col("adjusted") + pl.col("seasonal") + pl.col("calendar"))
    assert rebuilt.to_series().to_numpy() == pytest.approx(cases["value"].to_numpy())


@pytest.fixture(scope="module")
def claims():
    """A strong season, to which a crisis adds from week 340 on; and the right adjustment."""
    week = np.arange(460)
    level = 1000 * np.exp(np.random.default_rng(0).normal(0, 0.01, 460))
    factors = 1 + 0.4 * np.cos(2 * np.pi * week / 26.09)
    added = np.where(week >= 340, 20_000 * 0.94 ** np.abs(week - 340), 0)
    dates = np.datetime64("2012-07-07") + 7 * week
    data = pl.DataFrame({"series": "state", "date": dates, "value": level * factors + added})
    return data, level + added


def test_projected_factors_follow_the_crisis_rule_week_by_week(project, claims):
    data, truth = claims
    project.configure(IN_LOGS + 'policy = "projected"')
    for weeks in (330, 343, 350, 362):
        before = project.store.export()["adjusted"] if weeks > 330 else pl.Series([], dtype=float)
        project.refresh(data.head(weeks))
        assert project.store.export()["adjusted"].head(len(before)).equals(before)
    assert project.store.export()["adjusted"].to_numpy() == pytest.approx(truth[:362], rel=0.04)
    assert "factors_damped" in project.store.notices()["code"]


def test_a_review_in_a_crisis_keeps_the_season_for_the_weeks_after_it(project, claims):
    data, truth = claims
    project.configure(IN_LOGS + 'policy = "projected"')
    project.refresh(data.head(360))
    project.refresh(data)
    assert project.store.export()["adjusted"].to_numpy() == pytest.approx(truth, rel=0.04)


@pytest.mark.parametrize("policy", ["concurrent", "partial", "projected"])
def test_a_declared_break_keeps_its_season_under_every_policy(project, claims, policy):
    data = claims[0].head(340)
    start = data["date"][320]
    data = data.with_columns(pl.col("value") * (1 + (pl.col("date") >= start)))
    project.configure(IN_LOGS + f'policy = "{policy}"\noutliers = [[{start}, "LS"]]')
    project.refresh(data.head(324))
    project.refresh(data)
    assert project.store.export()["adjusted"][320:].to_numpy() == pytest.approx(2000, rel=0.04)


def test_a_shift_that_was_only_found_does_not_hide_a_crisis_under_partial(project, claims):
    data, truth = claims
    project.configure(IN_LOGS + 'policy = "partial"\nsearch_weeks = 4')
    project.refresh(data.head(350))
    project.refresh(data.head(362))
    assert "LS" in project.store.outliers()["kind"]
    assert project.store.export()["adjusted"].to_numpy() == pytest.approx(truth[:362], rel=0.04)


@pytest.mark.parametrize("setting", ['policy = "projected"', "revision_window = 4"])
def test_a_corrected_count_under_fixed_factors_stays_above_zero(project, cases, edit, setting):
    project.configure(AUTO + setting)
    project.refresh(cases)
    peak = cases["date"][cases["value"].arg_max()]
    project.refresh(edit.with_value(cases, peak, 3.0, "flu"))
    assert 0 < project.store.export().filter(date=peak)["adjusted"].item() < 3
    moved = project.store.revisions().filter(date=peak)
    assert moved["due_to_data"].item() == pytest.approx(moved["revision"].item(), rel=0.01)
