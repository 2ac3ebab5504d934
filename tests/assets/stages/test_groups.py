from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa

GROUP = '[groups.pair]\nseries = ["a", "b"]\nmethod = "canonical"\ncanonical = {harmonics = 3}'
WEEK = date(2016, 7, 2)


@pytest.fixture(scope="module")
def short(panel):
    return panel.filter(pl.col("date") >= date(2012, 1, 1))


def recomputed(project):
    return project.store.series().filter("recomputed")["series"].to_list()


def test_a_group_is_joint_and_is_recomputed_when_any_member_changes(project, short, edit):
    project.configure(GROUP)
    project.refresh(short)
    corrected = edit.with_value(short, WEEK, 19.9, "b")
    project.refresh(corrected)

    assert recomputed(project) == ["a", "b"]
    members = pl.col("series") != "c"
    expected = wsa.adjust_panel(corrected.filter(members), method=wsa.Canonical(harmonics=3))
    assert_frame_equal(project.store.export().filter(members), expected, check_exact=True)
    earlier = project.store.export(1).filter(series="a")["adjusted"]
    assert (earlier != expected.filter(series="a")["adjusted"]).all()

    project.refresh(edit.with_value(corrected, WEEK, 29.9, "c"))
    assert recomputed(project) == ["c"]


@pytest.mark.parametrize(("policy", "reselected"), [("concurrent", True), ("partial", False)])
def test_the_partial_policy_holds_a_groups_fixed_effects(project, short, policy, reselected):
    project.configure(f'policy = "{policy}"\ntransform = "none"\n{GROUP}')
    project.refresh(short)
    before = project.store.series().filter(series="b")["model"].item()
    slope = pl.int_range(pl.len()).over("series") * (pl.col("series") == "b") * 0.1
    project.refresh(short.with_columns(pl.col("value") + slope))
    after = project.store.series().filter(series="b")["model"].item()

    assert "insignificant: drift" in before
    assert ("insignificant: drift" not in after) == reselected


def test_a_group_that_is_too_large_is_refused_before_anything_is_published(project, short):
    project.configure(f'[groups.all]\nmethod = "canonical"\nseries = {list("abcdefghijk")}')
    with pytest.raises(wsa.WsaError, match="at most 10 series jointly, and this group has 11"):
        project.refresh(short)
