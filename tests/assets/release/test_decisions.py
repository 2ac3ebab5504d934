"""Holding, approving, discarding and withdrawing, through the commands."""

import io
from datetime import UTC, datetime, timedelta

import duckdb
import polars as pl
import pytest

import wsa_core as wsa
from wsa_assets._store import now

SUSPECT = '[release]\nhold = "suspect"\n'


def exported(project):
    return pl.read_parquet(project.folder / "wsa-latest.parquet")


def last_in_any_view(project):
    """The latest week of any view with figures, as an SQL client finds it."""
    views = (
        "latest",
        "final_adjustment",
        "preliminary_trend",
        "raw_weekly_data",
        "revision_triangle",
    )
    with duckdb.connect(project.folder / "wsa.duckdb", read_only=True) as client:
        return max(client.execute(f"SELECT max(date) FROM {view}").fetchone()[0] for view in views)


def actions(project):
    return project.store.release_log().select("vintage", "action").rows()


def test_a_wrong_value_is_held_and_explained_until_the_file_is_corrected(project, weeks):
    early, right, wrong = weeks
    project.configure(SUSPECT)
    project.refresh(early)
    before = project.store.export()
    project.write(wrong)
    for _ in range(2):  # the schedule tries again
        held = project.command("refresh")
        assert held.exit_code == 3
        assert held.stderr.startswith("suspect: b:")
    assert project.store.export().equals(before)
    assert exported(project).equals(before)
    assert last_in_any_view(project) == early["date"].max()

    said = project.command("draft").stdout
    assert all(words in said for words in ("17,000", "expected", "2017-01-14", "figures move"))
    assert len(said.splitlines()) <= 10
    draft = pl.read_csv(io.StringIO(project.command("export", "--draft").stdout))
    assert draft["observed"].max() == 17_000

    assert project.refresh(right) == 2
    assert project.store.export().equals(wsa.adjust_panel(right))
    assert actions(project)[1:] == [(2, "held"), (2, "superseded"), (2, "published")]
    assert "No draft" in project.command("draft").stdout


def test_approval_publishes_the_draft_as_it_was_and_goes_on_record(project, weeks):
    early, right, wrong = weeks
    project.configure(SUSPECT)
    project.refresh(early)
    project.refresh(wrong)
    draft = project.store.export(draft=True)
    project.write(right)  # what the source holds by now is not what was looked at
    project.command("approve", "--note", "a strike", "--by", "the duty officer")
    assert project.store.export().equals(draft)
    assert exported(project).equals(draft)
    assert "Vintage 2" in (project.folder / "wsa-report.html").read_text()
    assert project.store.vintages().select("decided_by", "note").row(1) == (
        "the duty officer",
        "a strike",
    )
    assert project.refresh(wrong) is None
    with pytest.raises(wsa.WsaError, match="No draft"):
        project.command("approve")


def test_a_discarded_draft_leaves_only_its_record(project, weeks):
    early, _, wrong = weeks
    project.configure(SUSPECT)
    project.refresh(early)
    project.refresh(wrong)
    project.command("discard", "--note", "typo")
    assert not (project.folder / "wsa-parts" / "000002").exists()
    assert actions(project)[1:] == [(2, "held"), (2, "discarded")]
    assert project.command("refresh").exit_code == 3


def test_without_a_release_table_it_publishes_and_names_the_suspects_first(project, weeks):
    early, _, wrong = weeks
    project.refresh(early)
    project.write(wrong)
    done = project.command("refresh")
    assert (done.exit_code, project.store.current_vintage()) == (0, 2)
    assert done.stderr.startswith("suspect: b:")


@pytest.mark.parametrize("fault", ["value", "vanished"])
def test_with_scope_series_only_the_suspects_wait(project, weeks, fault):
    early, right, wrong = weeks
    wrong = wrong if fault == "value" else right.filter(pl.col("series") != "b")
    project.configure(SUSPECT + 'scope = "series"')
    project.refresh(early)
    project.write(wrong)
    for _ in range(2):
        assert project.command("refresh").exit_code == 3
    mixed = pl.concat([right.filter(pl.col("series") != "b"), early.filter(series="b")])
    assert project.store.current_vintage() == 2
    assert (
        project.store.export()
        .sort("series", "date")
        .equals(wsa.adjust_panel(mixed).sort("series", "date"))
    )
    assert len(project.store.query("FROM latest")) == len(mixed)
    assert project.store.revision_summary()["series"].to_list() == ["a", "c"]

    project.command("approve")
    assert project.store.export()["observed"].equals(wrong["value"])
    assert project.store.revision_summary()["series"].to_list() == ["b"] * (fault == "value")
    assert project.refresh() is None


def test_an_embargo_hides_the_figures_until_its_time(project, weeks, edit, monkeypatch):
    early, right, _ = weeks
    project.configure('[release]\nhold = "always"')
    assert project.refresh(early) is None
    with pytest.raises(wsa.WsaError, match="draft is held"):
        project.store.export()
    project.command("approve")
    project.refresh(right)
    at = datetime.now(UTC) + timedelta(hours=1)
    project.command("approve", "--at", at.isoformat())

    assert project.store.embargo() == at
    assert last_in_any_view(project) == exported(project)["date"].max() == early["date"].max()
    assert "Vintage 1" in (project.folder / "wsa-report.html").read_text()
    for arguments in ({"as_of": 2}, {"draft": True}):
        with pytest.raises(wsa.WsaError):
            project.store.export(**arguments)
    assert len(project.store.export(at + timedelta(days=1))) == len(early)
    # A vintage after it would give its figures away, whatever the settings.
    project.configure()
    assert project.refresh(edit.with_value(right, right["date"][5], 9.0)) is None
    for command in (["approve"], ["replay", "--weeks", 2]):
        with pytest.raises(wsa.WsaError, match="embargo"):
            project.command(*command)
    project.command("discard")

    # Approved an hour ago for a minute ago: its time has come, with nobody there.
    with monkeypatch.context() as patch:
        patch.setattr(
            "wsa_assets._stages.releasing.decisions.now", lambda: now() - timedelta(hours=1)
        )
        patch.setattr("wsa_assets._stages.refresh.follow_up", lambda *_: None)
        project.command("approve", "--at", (now() - timedelta(minutes=1)).isoformat())
    assert project.store.query("FROM stored.vintages")["status"][-1] == "embargoed"
    assert last_in_any_view(project) == project.store.export()["date"].max() == right["date"].max()
    assert project.refresh(right) is None
    assert len(exported(project)) == len(right)


def test_a_time_that_is_long_past_or_no_time_approves_nothing(project, weeks):
    project.configure('[release]\nhold = "always"')
    project.refresh(weeks[0])
    for time, message in [("2001-01-01T08:30", "long past"), ("soon", "not a time")]:
        with pytest.raises(wsa.WsaError, match=message):
            project.command("approve", "--at", time)
    assert project.store.current_vintage() is None


def test_a_withdrawal_brings_back_the_vintage_before_with_its_model(project, weeks):
    early, right, wrong = weeks
    project.configure('policy = "partial"')
    project.refresh(early)
    with pytest.raises(wsa.WsaError, match="cannot be withdrawn"):
        project.command("withdraw", "--reason", "wrong")
    first = project.store.export()
    project.refresh(wrong, review=True)
    bad, while_out = project.store.export(), datetime.now(UTC)
    project.command("withdraw", "--reason", "a slip in b")

    assert project.store.export().equals(first)
    assert exported(project).equals(first)
    assert len(project.store.query("FROM latest")) == len(first)
    assert "Vintage 1" in (project.folder / "wsa-report.html").read_text()
    assert project.store.export(2).equals(bad)
    assert project.store.export(while_out).equals(bad)
    assert project.store.export(datetime.now(UTC)).equals(first)
    assert project.store.vintages().select("status", "note").row(1) == ("withdrawn", "a slip in b")
    assert project.store.query("SELECT reason FROM withdrawn_vintages").item() == "a slip in b"

    assert project.refresh(review=True) is None  # the same mistake does not go out again unasked
    project.command("discard")
    assert project.refresh(right) == 3
    assert project.store.vintages()["review"].to_list() == [True, True, False]
    moved = project.store.revisions().join(first, on=["series", "date"])
    assert moved["previous"].equals(moved["adjusted_right"])
    assert project.store.triangle()["release"].unique().sort().to_list() == [1, 3]


def test_a_dry_run_shows_what_other_settings_would_do_and_stores_nothing(project, weeks):
    early, _, wrong = weeks
    project.write(early)
    files = project.files()
    assert "Vintage 1 would be published" in project.command("refresh", "--dry-run").stdout
    assert project.files() == files

    project.refresh()
    project.write(wrong)
    other = (project.folder / "wsa.toml").read_text()
    (project.folder / "other.toml").write_text(f'country = "US"\n{other}\n{SUSPECT}')
    files = project.files()
    shown = project.command("refresh", "--dry-run", "--settings", "other.toml")
    assert shown.exit_code == 3
    assert "would be held" in shown.stdout
    assert "settings changed" in shown.stdout
    assert project.files() == files


def test_a_failure_after_publishing_says_what_was_published(project, weeks):
    (project.folder / "wsa-report.html" / "kept").mkdir(parents=True)
    project.write(weeks[0])
    with pytest.raises(wsa.WsaError, match="Vintage 1 is published, but the report"):
        project.command("refresh")
