from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa

WEEK = date(2016, 7, 2)


def outlier_dates(project):
    return project.store.outliers()["date"].to_list()


def assert_components_rebuild_the_input(frame, log):
    parts = frame.select("trend", "seasonal", "calendar", "outlier", "irregular").to_numpy()
    assert_allclose(parts.prod(axis=1) if log else parts.sum(axis=1), frame["observed"], rtol=1e-12)


def test_partial_holds_the_model_and_reestimates_its_coefficients(project, weekly, edit):
    project.configure('policy = "partial"\ntransform = "none"')
    early = weekly.head(300)
    project.refresh(early)
    with_review = wsa.adjust(early["value"], early["date"], transform="none")
    later = weekly.head(313)
    project.refresh(later)
    held = wsa.adjust(
        later["value"],
        later["date"],
        transform="none",
        method=wsa.DWR(harmonics=with_review.model.harmonics, search_outliers=False),
        outliers=with_review.outliers["date"],
    )
    assert_array_equal(project.store.export()["adjusted"], held.adjusted)

    project.refresh(weekly)
    assert "6 yearly" in project.store.series()["model"][0]
    project.refresh(review=True)
    assert "12 yearly" in project.store.series()["model"][0]
    plain = wsa.adjust(weekly["value"], weekly["date"], transform="none")
    assert_array_equal(project.store.export()["adjusted"], plain.adjusted)
    assert project.store.vintages()["review"].to_list() == [True, False, False, True]


def test_partial_searches_only_recent_weeks_and_keeps_what_it_found(project, weekly, edit):
    project.configure('policy = "partial"\nsearch_weeks = 4')
    project.refresh(edit.without_last(weekly, 20))
    reviewed = outlier_dates(project)
    old, recent = date(2010, 5, 1), weekly["date"][-19]
    spiked = edit.with_value(edit.with_value(weekly, old, 14.0), recent, 14.0)
    project.refresh(edit.without_last(spiked, 17))
    assert outlier_dates(project) == [*reviewed, recent]
    project.refresh(spiked)
    assert outlier_dates(project) == [*reviewed, recent]
    project.refresh(review=True)
    assert old in outlier_dates(project)


@pytest.mark.parametrize("policy", ["concurrent", "partial"])
def test_an_analyst_accepts_and_rejects_outliers(project, weekly, policy):
    project.configure(f'policy = "{policy}"')
    project.refresh(weekly)
    project.configure(
        f'policy = "{policy}"\noutliers = [2005-09-03]\nreject_outliers = [1998-03-28]'
    )
    project.refresh()
    assert outlier_dates(project) == [date(2005, 9, 3)]
    assert project.store.outlier_changes().select("date", "change").rows() == [
        (date(1998, 3, 28), "removed"),
        (date(2005, 9, 3), "added"),
    ]
    project.configure(f'policy = "{policy}"\nreject_outliers = [1998-03-28]')
    project.refresh()
    assert outlier_dates(project) == []


@pytest.mark.parametrize("transform", ["none", "log"])
def test_projected_revises_a_week_only_if_its_raw_value_changes(project, weekly, edit, transform):
    project.configure(f'policy = "projected"\ncountry = "US"\ntransform = "{transform}"')
    early = edit.without_last(weekly, 10)
    project.refresh(early)
    project.refresh(edit.without_last(weekly, 5))
    assert project.store.revisions().is_empty()
    project.refresh(edit.with_value(weekly, WEEK, 9.9))
    (moved,) = project.store.revisions().to_dicts()
    assert (moved["date"], moved["due_to_data"]) == (WEEK, moved["revision"])

    factors = wsa.adjust(early["value"], early["date"], country="US", transform=transform).project(
        10
    )
    published = project.store.export()
    assert_allclose(published.tail(10).select("seasonal", "calendar"), factors.drop("date"))
    assert_components_rebuild_the_input(published, transform == "log")


def test_projected_refuses_when_the_factors_run_out_until_a_review(project, weekly, edit):
    project.configure('policy = "projected"\nprojection_weeks = 3')
    project.refresh(edit.without_last(weekly, 4))
    project.refresh(edit.without_last(weekly, 1))
    with pytest.raises(wsa.WsaError, match=r"run out.*2017-01-14.*wsa review"):
        project.refresh(weekly)
    assert len(project.store.vintages()) == 2
    assert project.refresh(review=True) == 3
    assert project.store.export()["date"].max() == date(2017, 1, 14)


def test_projected_warns_of_drift_and_of_settings_that_wait(project, weekly, edit):
    def warnings():
        return project.store.findings().filter(check="projected_factors_hold")["message"].to_list()

    project.configure('policy = "projected"')
    project.refresh(edit.without_last(weekly, 60))
    project.refresh(edit.without_last(weekly, 56))
    assert warnings() == []

    # The winter of 2016-17 dips deeper than those before the review.
    project.refresh(weekly)
    assert "concurrent estimate differs" in warnings()[0]

    project.configure('policy = "projected"\ncountry = "US"')
    project.refresh()
    assert project.store.revisions().is_empty()
    assert any("wait for `wsa review`" in message for message in warnings())


@pytest.mark.parametrize("later_settings", ["", 'transform = "log"'])
def test_a_revision_window_freezes_older_weeks(project, weekly, edit, later_settings):
    project.configure("revision_window = 26")
    project.refresh(edit.without_last(weekly, 2))
    project.configure(f"revision_window = 26\n{later_settings}")
    corrected = edit.with_value(weekly, date(2010, 5, 1), 9.0)
    project.refresh(corrected)
    moved = project.store.revisions()
    assert moved["date"].to_list() == [date(2010, 5, 1), *weekly["date"][-26:-2]]
    assert moved["due_to_data"][0] == moved["revision"][0]

    log = bool(later_settings)
    plain = wsa.adjust(corrected["value"], corrected["date"], transform="log" if log else "none")
    published = project.store.export()
    assert_array_equal(published["adjusted"][-26:], plain.adjusted[-26:])
    assert_components_rebuild_the_input(published, log)


def test_an_automatic_transform_changes_only_at_a_review(project, weekly):
    growing = weekly.with_columns(pl.col("value") * pl.Series(np.geomspace(1, 30, len(weekly))))
    transforms = []
    for data, review in ((weekly, False), (growing, False), (growing, True)):
        project.refresh(data, review)
        transforms += project.store.series()["transform"].to_list()
    assert transforms == ["none", "none", "log"]


def test_each_series_may_have_its_own_policy(project, panel, edit):
    project.configure('[series.b]\npolicy = "projected"')
    project.refresh(edit.without_last(panel, 1))
    project.refresh(panel)
    assert project.store.revisions()["series"].unique().sort().to_list() == ["a", "c"]


def test_under_old_factors_a_level_shift_stays_in_the_outlier_component(project, weekly, edit):
    project.configure(
        'policy = "projected"\nmethod = "movereg"\ntransform = "log"\n'
        'outliers = [[2015-06-06, "LS"]]'
    )
    shifted = weekly.with_columns(pl.col("value") * (1 + (pl.col("date") >= date(2015, 6, 6))))
    project.refresh(edit.without_last(shifted, 3))
    project.refresh(shifted)
    last = project.store.export().tail(6)
    assert_allclose(last["outlier"], last["outlier"][0])
    assert_allclose(last["trend"], last["trend"][0], rtol=0.02)
