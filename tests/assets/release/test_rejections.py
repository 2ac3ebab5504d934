"""What was withdrawn or discarded stays out, and what is corrected goes out."""

import shutil
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from wsa_assets._store import with_load
from wsa_core import WsaError

SUSPECT = '[release]\nhold = "suspect"\n'
APPEND = 'mode = "append"'
TOTAL = '[totals.all]\nof = ["a", "b", "c"]\n'


def last_week(data):
    return data.filter(pl.col("date") == pl.col("date").max())


def is_held(project, *words):
    before = project.store.export()
    return project.command(*words or ["refresh"]).exit_code == 3 and project.store.export().equals(
        before
    )


@pytest.fixture
def withdrawn(project, weeks, edit):
    """Withdraws a vintage in which "a" is a little too high; `made` says how it came about."""
    early, right, _ = weeks
    project.slip = edit.with_value(right, right["date"][-1], 8.3, "a")

    def withdraw(settings="", data=project.slip, review=False, source=""):
        project.configure(settings, source)
        project.refresh(early)
        assert project.refresh(data, review=review) == 2
        project.command("withdraw", "--reason", "a is wrong")

    return withdraw


@pytest.mark.parametrize("source", ["", APPEND])
@pytest.mark.parametrize("review", [False, True])
@pytest.mark.parametrize("policy", ["partial", "projected"])
def test_neither_a_refresh_nor_a_review_brings_it_back(
    project, withdrawn, weeks, policy, review, source
):
    withdrawn(f'policy = "{policy}"', review=review, source=source)
    assert is_held(project)
    assert is_held(project, "review")
    project.command("discard")
    project.configure(f'policy = "{policy}"\ncountry = "US"', source)
    assert is_held(project)
    assert project.refresh(weeks[1]) == 3


def test_a_part_of_a_delivery_stays_out_when_the_rest_is_corrected(project, withdrawn, edit):
    both = edit.with_value(project.slip, project.slip["date"][-1], 17_000.0, "b")
    withdrawn(SUSPECT + 'scope = "series"', both)
    assert is_held(project)
    project.write(project.slip)
    assert is_held(project)
    project.command("approve")
    assert project.store.export()["observed"].equals(project.slip["value"])


def test_a_later_week_that_was_read_before_the_withdrawal_does_not_carry_it_out(
    project, weeks, edit
):
    early, right, _ = weeks
    project.refresh(edit.without_last(early, 1))
    project.refresh(early)
    project.configure('[release]\nhold = "always"')
    project.refresh(right)
    project.command("withdraw", "--reason", "wrong")
    project.configure()
    assert is_held(project)


def test_a_new_week_goes_out_with_a_warning_if_nothing_was_corrected(project, weeks, edit):
    early, right, _ = weeks
    project.refresh(edit.without_last(early, 1))
    project.refresh(early)
    project.command("withdraw", "--reason", "wrong")
    project.write(right)
    assert "still has the values of vintage 2" in project.command("refresh").stderr
    assert len(project.store.findings(3).filter(check="withdrawal_is_corrected")) == 3


def test_settings_that_were_the_fault_can_be_corrected(project, weeks):
    early, right, _ = weeks
    project.refresh(early)
    project.configure('method = "stl"')
    project.refresh(right)
    project.command("withdraw", "--reason", "the wrong method")
    assert is_held(project)
    project.configure()
    assert project.refresh() == 3


def test_a_withdrawal_outlives_the_restore_of_an_older_backup(project, weeks):
    early, right, wrong = weeks
    project.refresh(early)
    project.command("backup", "first")
    project.refresh(wrong)
    project.command("backup", "second")
    project.command("withdraw", "--reason", "wrong")
    for place in ("second", "first"):
        shutil.copytree(project.folder / place, project.folder, dirs_exist_ok=True)
        assert project.command("refresh", "--accept-loss").exit_code == 3
        assert project.store.current_vintage() == 1
    assert project.refresh(right) == 3


def test_a_cancelled_embargo_does_not_go_out_by_itself(project, weeks):
    early, right, _ = weeks
    project.refresh(early)
    project.configure('[release]\nhold = "always"')
    project.refresh(right)
    project.command("approve", "--at", datetime.now(UTC) + timedelta(hours=1))
    project.command("discard")
    project.configure()
    assert is_held(project)


def test_a_rename_goes_with_its_draft(project, weeks):
    early, right, _ = weeks
    project.refresh(early)
    project.configure('[series.x]\nformerly = "a"')
    project.refresh(right.with_columns(pl.col("series").replace("a", "x")))
    history = project.store.triangle()
    project.configure('[release]\nhold = "always"\n[series.y]\nformerly = ["a", "x"]')
    project.refresh(right.with_columns(pl.col("series").replace("a", "y")))
    assert project.store.triangle().equals(history)
    project.command("approve")
    assert project.store.triangle(series="y")["release"].unique().to_list() == [1, 2, 3]
    project.command("withdraw", "--reason", "the wrong name")
    assert project.store.triangle().equals(history)


@pytest.mark.parametrize("undo", [["discard"], ["withdraw", "--reason", "wrong"]])
def test_an_appended_total_goes_on_after_an_undo(project, weeks, undo):
    early, right, wrong = weeks
    project.configure(TOTAL + SUSPECT * (undo == ["discard"]), APPEND)
    project.refresh(early)
    project.refresh(last_week(wrong))
    project.command(*undo)
    assert project.refresh(last_week(right))
    total = project.store.export(series="all").row(-1, named=True)
    assert total["observed"] == pytest.approx(last_week(right)["value"].sum())


def test_a_total_that_an_earlier_release_stopped_goes_on(project, weeks):
    early, right, _ = weeks
    project.configure(TOTAL, APPEND)
    project.refresh(early)
    with project.refreshing() as run:  # what a discard used to leave: the sum without its mark
        store = run.store
        series = store.observations.series(store.loaded().values())
        store.commit(with_load(store, store.ledger, series, {}, "data.csv", gated=True)[0])
    project.refresh(last_week(right))
    assert project.store.export(series="all")["date"].max() == right["date"].max()


def test_a_discard_undoes_even_the_first_delivery(project, weeks):
    early = weeks[0]
    project.configure('[release]\nhold = "always"', APPEND)
    project.refresh(early)
    project.command("discard")
    project.refresh(early.filter(pl.col("series") != "c"))
    project.command("approve")
    for view in ("latest", "raw_weekly_data"):
        assert set(project.store.query(f"FROM {view}")["series"]) == {"a", "b"}


def test_the_advice_on_an_appended_date_that_is_wrong_works(project, weeks):
    early, right, _ = weeks
    project.configure(SUSPECT, APPEND)
    project.refresh(early)
    project.write(last_week(right).with_columns(date=date(2091, 6, 16)))
    assert "first run `wsa discard`" in project.command("refresh").stderr
    project.command("discard")
    assert project.refresh(last_week(right)) == 2
    assert project.store.export()["observed"].equals(right["value"])
    with pytest.raises(WsaError, match="No draft"):
        project.command("discard")


def test_the_ledger_names_the_method_that_made_the_figures(project, weeks):
    project.configure('policy = "projected"')
    project.refresh(weeks[0])
    project.configure('policy = "projected"\nmethod = "stl"')
    project.refresh(weeks[1])
    project.refresh(review=True)
    versions = project.store.vintages()["code_version"].str.extract(r"\((\w+) \d+\)")
    assert versions.to_list() == ["dwr", "dwr", "stl"]
