"""What goes wrong in a weekly routine must leave no trace once it is put right."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa

OLD_WEEK = date(2005, 9, 3)
SHORTENED = {
    "start": pl.col("date") > date(2012, 1, 1),
    "end": pl.col("date") < date(2014, 1, 1),
    "middle": ~pl.col("date").is_between(date(2005, 1, 1), date(2006, 1, 1)),
}


@pytest.fixture
def spiked(panel, edit):
    return edit.with_value(panel.filter(series="a"), OLD_WEEK, 14.0)


@pytest.mark.parametrize("lacking", SHORTENED)
@pytest.mark.parametrize(
    "setting", ['policy = "partial"', 'policy = "projected"', "revision_window = 26"]
)
def test_what_is_held_survives_short_deliveries(project, spiked, edit, setting, lacking):
    project.configure(setting)
    project.refresh(edit.without_last(spiked, 3))
    before, outliers = project.store.export(), project.store.outliers()["date"]
    for withheld in (2, 1):
        assert project.refresh(edit.without_last(spiked.filter(SHORTENED[lacking]), withheld))
    project.refresh(spiked)
    assert OLD_WEEK in outliers
    assert set(outliers) <= set(project.store.outliers()["date"])
    if "partial" not in setting:
        kept = len(before) - 26 * ("window" in setting)
        assert project.store.export()["adjusted"].head(kept).equals(before["adjusted"].head(kept))


def test_a_failed_review_is_not_left_armed(project, spiked, edit):
    project.configure('policy = "projected"')
    project.refresh(edit.without_last(spiked, 3))
    project.refresh(spiked, review=True, stop_after=4)
    project.refresh()
    assert project.store.vintages()["review"].to_list() == [True, False]
    assert project.store.revisions().is_empty()


@pytest.mark.parametrize("policy", ["concurrent", "partial", "projected"])
def test_one_zero_does_not_cost_a_series_in_logs_its_history(project, spiked, edit, policy):
    project.configure(f'policy = "{policy}"\ntransform = "log"')
    project.refresh(edit.without_last(spiked, 1))
    project.refresh(edit.with_value(spiked, spiked["date"][-1], 0.0))
    assert project.store.export()["adjusted"].count() == len(spiked)
    assert [found.series for found in project.release.suspects] == ["a"]
    assert project.store.forecast(1)["mean"].item() == pytest.approx(8.5, rel=0.1)


def test_a_pinned_outlier_replaces_the_held_one(project, spiked):
    setting = 'method = "robust"\npolicy = "partial"\n'
    project.configure(setting)
    project.refresh(spiked)
    assert project.store.outliers().filter(date=OLD_WEEK)["kind"].to_list() == ["AO"]
    project.configure(f'{setting}outliers = [[{OLD_WEEK}, "LS"]]')
    project.refresh()
    assert project.store.outliers().filter(date=OLD_WEEK)["kind"].to_list() == ["LS"]


def test_a_renamed_series_keeps_its_history_and_settings(project, panel, edit):
    own = '[release]\nhold = "suspect"\n[series.b]\npolicy = "projected"\n'
    project.configure(own)
    project.refresh(edit.without_last(panel, 1))
    before = project.store.export(series="b")
    renamed = panel.with_columns(pl.col("series").replace("b", "bee"))
    assert project.refresh(renamed) is None
    (unmatched,) = (f for f in project.release.findings if f.check == "settings_match_series")
    assert 'formerly = "b"' in unmatched.message

    project.configure(own + '[series.bee]\nformerly = "b"')
    assert project.refresh() == 2
    assert project.store.export(series="bee")["adjusted"].head(-1).equals(before["adjusted"])
    assert project.store.triangle(series="bee")["release"].unique().sort().to_list() == [1, 2]
    assert not {"settings_match_series", "history_is_kept"} & set(project.store.findings()["check"])


def test_a_renamed_series_revisions_start_from_its_old_figures(project, spiked, edit):
    project.refresh(edit.without_last(spiked, 1))
    project.configure('[series.new]\nformerly = "a"')
    project.refresh(spiked.with_columns(series=pl.lit("new")))
    assert project.store.revisions()["previous"].equals(project.store.export(1)["adjusted"])


def test_deliveries_of_only_new_and_corrected_weeks_add_up(project, panel, edit):
    (project.folder / "wsa.toml").write_text(
        '[source]\nfile = "data.csv"\nmode = "append"\n[release]\nhold = "suspect"'
    )
    days = panel["date"].unique().sort()
    project.refresh(edit.without_last(panel, 2))
    assert project.refresh(panel.filter(date=days[-2])) == 2
    assert project.refresh() is None

    assert project.refresh(panel.filter(date=days[-1]).with_columns(value=1e6)) is None
    project.command("discard")
    correction = panel.filter(series="a", date=days[-9]).with_columns(pl.col("value") * 1.01)
    news = pl.concat([correction, panel.filter(pl.col("series") != "c", date=days[-1])])
    assert project.refresh(news) == 3
    whole = edit.with_value(panel, days[-9], correction["value"].item()).head(-1)
    assert_frame_equal(project.store.export(), wsa.adjust_panel(whole), check_exact=True)

    with pytest.raises(wsa.WsaError, match="does not fit the stored 'a'"):
        project.refresh(correction.with_columns(date=date(2017, 1, 19)))
