"""No held or embargoed figure shows, in the store or in its backup."""

import re
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import duckdb
import polars as pl
import pytest

from wsa_assets import Store
from wsa_core import WsaError

BY_SERIES = '[release]\nhold = "suspect"\nscope = "series"\n'
SLIP = re.compile(r"(?<![\d.])17,?000(?!\d)")


def places_with_the_slip(project):
    with duckdb.connect(project.folder / "wsa.duckdb", read_only=True) as client:
        views = [name for (name,) in client.sql("SHOW TABLES").fetchall()]
        shown = {name: str(client.sql(f"FROM {name}").fetchall()) for name in views}
    shown["report"] = (project.folder / "wsa-report.html").read_text()
    return {name for name, text in shown.items() if SLIP.search(text)}


def logged(project):
    """The data that the view of the log amounts to."""
    log = project.store.query("FROM raw_weekly_data ORDER BY load_id")
    last = log.group_by("series", "date").agg(pl.last("value")).drop_nulls()
    return last.sort("series", "date")


@pytest.mark.parametrize("source", ["", 'mode = "append"'])
def test_a_value_shows_only_if_it_is_published(project, weeks, source):
    early, right, wrong = weeks
    project.configure(BY_SERIES, source)
    project.refresh(early)
    project.write(wrong)
    assert SLIP.search(project.command("refresh").stderr)
    assert project.store.current_vintage() == 2
    assert "It waits" in project.store.findings().filter(series="b")["message"][0]
    project.command("replay", "--weeks", 2)
    assert project.store.triangle(replayed=True, series="b")["date"].max() == early["date"].max()
    assert places_with_the_slip(project) == set()

    project.command("discard")
    project.command("replay", "--weeks", 2)
    assert project.store.triangle(replayed=True, series="b")["date"].max() == early["date"].max()
    project.write(right)
    project.command("refresh")
    assert places_with_the_slip(project) == set()
    assert logged(project).equals(right)

    project.write(wrong)
    project.command("refresh")
    project.command("approve")
    assert {"raw_weekly_data", "latest", "report"} <= places_with_the_slip(project)


def test_a_series_leaves_the_log_only_once_that_is_approved(project, weeks):
    early, right, _ = weeks
    project.configure(BY_SERIES)
    project.refresh(early)
    project.refresh(right.filter(pl.col("series") != "b"))
    assert logged(project).filter(series="b").equals(early.filter(series="b"))
    project.command("approve")
    assert logged(project).equals(right.filter(pl.col("series") != "b"))


def test_a_replay_does_not_give_the_first_draft_away(project, weeks):
    project.configure('[release]\nhold = "always"')
    project.refresh(weeks[0])
    with pytest.raises(WsaError, match="give its figures away"):
        project.command("replay", "--weeks", 2)


@pytest.fixture
def embargoed(project, weeks, monkeypatch):
    """A vintage that is approved and backed up an hour ago, for a time that has now passed."""
    early, _, wrong = weeks
    project.configure('[release]\nhold = "suspect"')
    project.refresh(early)
    project.refresh(wrong)

    def an_hour_ago(*commands):
        class Earlier(datetime):
            @classmethod
            def now(cls, zone):
                return datetime.now(zone) - timedelta(hours=1)

        with monkeypatch.context() as patch:
            patch.setattr("wsa_assets._store.ledger.clock.datetime", Earlier)
            patch.setattr("wsa_assets._stages.refresh.update_report", lambda *_: None)
            project.command("approve", "--at", datetime.now(UTC))
            for words in (["backup", "backup"], *commands):
                project.before_the_last = (project.folder / "wsa.duckdb").read_bytes()
                project.command(*words)

    return an_hour_ago


def test_a_cancelled_vintage_never_comes_out_of_a_backup(project, embargoed, weeks):
    embargoed(["discard"])
    assert Store(project.folder / "backup/wsa.duckdb").query("FROM vintages").height == 1
    shutil.copytree(project.folder / "backup", project.folder / "restored")
    assert project.refresh(weeks[1]) == 2
    assert "through vintage 2" in project.command("backup", "backup").stderr

    shutil.copy(project.folder / "wsa.toml", project.folder / "restored")
    restored = type(project)(project.folder / "restored")
    assert "stays so until `wsa approve" in restored.command("draft").stdout
    restored.command("approve")
    assert restored.store.export()["observed"].max() == 17_000


def test_a_restore_keeps_a_vintage_whose_embargo_had_ended(project, embargoed):
    embargoed()
    project.refresh()
    vintages = project.store.vintages().select("vintage", "published_at")
    shutil.copytree(project.folder / "backup", project.folder, dirs_exist_ok=True)
    assert project.command("refresh", "--accept-loss").exit_code == 0
    assert project.store.vintages().select("vintage", "published_at").equals(vintages)


def test_an_embargo_that_ends_during_its_discard_is_not_cancelled(project, embargoed):
    embargoed()
    with project.refreshing() as run, pytest.raises(WsaError, match="has just ended"):
        ledger = run.store.ledger
        run.store.commit(replace(ledger, vintages=ledger.vintages[:1]))
    assert project.store.current_vintage() == 2


def test_a_connection_that_stays_open_does_not_see_a_cancelled_vintage(project, embargoed):
    embargoed(["discard"])
    (project.folder / "stale.duckdb").write_bytes(project.before_the_last)
    with duckdb.connect(project.folder / "stale.duckdb") as client, pytest.raises(duckdb.Error):
        client.sql("FROM latest").fetchall()
