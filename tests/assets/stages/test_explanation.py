from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa

WEEK = date(2016, 7, 2)
# Gasoline has borderline outliers, which come and go and so change the model.
STEADY = "[dwr]\nharmonics = [12, 0]\nsearch_outliers = false\n"
PARTS = ["due_to_data", "due_to_new_weeks", "due_to_model"]


def causes_with_effect(project):
    revisions = project.store.revisions()
    return [part for part in PARTS if revisions[part].abs().max() > 1e-12]


def adjusted(data, **options):
    return wsa.adjust(data["value"], data["date"], **options).adjusted


def test_a_single_cause_gets_the_whole_revision(project, weekly, edit):
    project.configure(f'country = "US"\n{STEADY}')
    project.refresh(edit.without_last(weekly, 1))
    project.refresh(weekly)
    assert causes_with_effect(project) == ["due_to_new_weeks"]
    project.refresh(edit.with_value(weekly, WEEK, 9.9))
    assert causes_with_effect(project) == ["due_to_data"]
    assert project.store.revision_summary()["causes"][0] == "raw data changed on 2016-07-02"
    project.configure(f'country = "US"\n{STEADY}discount = 0.7')
    project.refresh()
    assert causes_with_effect(project) == ["due_to_model"]


def test_three_causes_at_once_are_told_apart(project, weekly, edit):
    project.configure('country = "US"')
    before, after = edit.without_last(weekly, 3), edit.with_value(weekly, WEEK, 9.9)
    project.refresh(before)
    project.configure("[dwr]\ndiscount = 0.7")
    project.refresh(after)

    old = wsa.adjust(before["value"], before["date"], country="US")
    old_model = {
        "method": wsa.DWR(harmonics=old.model.harmonics, search_outliers=False),
        "outliers": old.outliers["date"],
        "country": "US",
    }
    stages = [
        old.adjusted,
        adjusted(after.head(len(before)), **old_model),
        adjusted(after, **old_model)[:-3],
        adjusted(after, method=wsa.DWR(discount=0.7))[:-3],
    ]
    assert_allclose(project.store.revisions().select(PARTS), np.diff(stages, axis=0).T, atol=1e-12)


def test_a_new_outlier_is_a_change_of_model(project, weekly, edit):
    project.refresh(weekly)
    project.refresh(edit.with_value(weekly, WEEK, 14.0))
    assert causes_with_effect(project) == ["due_to_data", "due_to_model"]
    assert "outlier added on 2016-07-02" in project.store.revision_summary()["causes"][0]


def test_a_review_of_projected_factors_shows_the_weeks_that_they_missed(project, weekly, edit):
    project.configure(f'policy = "projected"\n{STEADY}')
    project.refresh(edit.without_last(weekly, 10))
    project.refresh(weekly)
    project.refresh(review=True)
    assert causes_with_effect(project) == ["due_to_new_weeks"]
    assert project.store.revision_summary()["causes"][0] == "review"


def test_one_weeks_history_adds_up_to_its_total_revision(project, weekly, edit):
    for withheld in (2, 1, 0):
        project.refresh(edit.without_last(weekly, withheld))
    history = project.store.history(date(2016, 6, 29))
    assert history.select("vintage", "date", "causes").rows() == [
        (2, WEEK, "1 new week"),
        (3, WEEK, "1 new week"),
    ]
    first, last = (project.store.export(v).filter(date=WEEK)["adjusted"].item() for v in (1, 3))
    assert history["revision"].sum() == pytest.approx(last - first)


@pytest.mark.parametrize("policy", ["concurrent", "partial", "projected"])
def test_parts_sum_to_the_revision_on_real_claims_snapshots(project, shared, policy):
    snapshots = pl.read_parquet(shared / "data" / "us_initial_claims_vintages.parquet")
    raw = snapshots.filter(series="unadjusted").sort("vintage", "date")
    project.configure(f'policy = "{policy}"\ncountry = "US"\nprojection_weeks = 400')
    corrections = 0
    for snapshot in raw.partition_by("vintage", include_key=False):
        vintage = project.refresh(snapshot.filter(pl.col("date") >= date(2000, 1, 1)))
        if vintage == 1:
            continue
        pairs = project.store.export(vintage - 1).join(project.store.export(), on="date")
        moved = pairs.filter(pl.col("adjusted") != pl.col("adjusted_right")).sort("date")
        revisions = project.store.revisions()
        assert revisions["date"].equals(moved["date"])
        total = moved["adjusted_right"] - moved["adjusted"]
        assert_allclose(revisions.select(PARTS).sum_horizontal(), total, rtol=0, atol=1e-6)

        changed = pairs.filter(pl.col("observed") != pl.col("observed_right"))["date"]
        corrections += len(changed)
        assert (revisions["due_to_data"] != 0).any() == bool(len(changed))
    assert corrections > 0


def cancelled(project):
    """The most that parts of opposite sign offset in a week, as a share of its figure."""
    gross = pl.sum_horizontal(pl.col(PARTS).abs())
    share = (gross - pl.col("revision").abs()) / 2 / pl.col("previous")
    return project.store.revisions().select(share.max()).item() or 0


@pytest.mark.parametrize(
    "settings", ["", "outliers = [2017-01-14]", "exclude = [[2017-01-14, 2017-01-14]]"]
)
def test_a_shock_in_the_new_week_is_not_explained_by_parts_that_cancel(
    project, weekly, edit, settings
):
    project.refresh(edit.without_last(weekly, 1))
    project.configure(settings)
    project.refresh(edit.with_value(weekly, date(2017, 1, 14), 100.0))
    assert cancelled(project) < 1e-12


def test_the_outlier_that_a_correction_sets_off_does_not_cancel_it(project, weekly, edit):
    project.refresh(weekly)
    project.refresh(edit.with_value(weekly, WEEK, 40.0))
    assert cancelled(project) < 1e-12


@pytest.mark.parametrize("method", ["dwr", "robust"])
def test_parts_do_not_cancel_in_march_2020(project, shared, method):
    claims = pl.read_parquet(shared / "data" / "us_state_claims.parquet")
    claims = claims.filter(pl.col("series").is_in(["OH", "PA"]), pl.col("date") > date(2012, 1, 1))
    project.configure(f'method = "{method}"\ncountry = "US"')
    project.refresh(claims.filter(pl.col("date") <= date(2020, 3, 14)))
    for day in (21, 28):
        project.refresh(claims.filter(pl.col("date") <= date(2020, 3, day)))
        assert cancelled(project) < 1e-12
