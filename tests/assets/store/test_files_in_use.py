"""Files that other programs have open. `tests/windows/run` checks this with Windows' own rules."""

import shutil
import subprocess
import sys
from pathlib import Path

import dagster as dg
import duckdb
import polars as pl
import pytest

from wsa_assets import _disk

_CLIENT = """
import duckdb, sys
client = duckdb.connect("wsa.duckdb")
for statement in sys.stdin:
    client.execute(statement).fetchall()
    print(flush=True)
"""


@pytest.fixture
def in_use(monkeypatch):
    """A set of paths that cannot be replaced, as on Windows."""
    paths, replace = set(), Path.replace

    def refusing(source, target):
        if target in paths:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(_disk, "_PATIENCE_SECONDS", 0)
    return paths


def weeks_in_sql(project):
    with duckdb.connect(project.folder / "wsa.duckdb", read_only=True) as client:
        return len(client.sql("FROM latest").fetchall())


def test_a_reader_costs_no_vintage_and_the_files_catch_up(project, weekly, in_use):
    project.configure('[store]\ncopy_to = "out"\nkeep_vintages = 2')
    project.write(weekly.head(160))
    project.command("refresh")
    names = ["wsa.duckdb", "wsa-latest.parquet", "wsa-report.html", "out/wsa-latest.parquet"]
    in_use.update(project.folder / name for name in names)
    for weeks in range(161, 165):
        project.write(weekly.head(weeks))
        done = project.command("refresh")
        assert (done.exit_code, done.stderr.count("in use by another program")) == (0, 4)
        assert len(project.store.export()) == len(project.store.query("FROM latest")) == weeks
    project.command("withdraw", "--reason", "wrong")
    project.command("backup", "backup")
    assert weeks_in_sql(project) == 160
    assert weeks_in_sql(type(project)(project.folder / "backup")) == 163
    assert "Verified 5" in project.command("verify").stdout

    in_use.clear()
    project.command("vintages")
    assert weeks_in_sql(project) == len(pl.read_parquet(project.folder / names[1])) == 163
    assert "Vintage 4" in (project.folder / names[2]).read_text()
    assert "in use" not in project.command("compact").stderr
    assert len(pl.read_parquet(project.folder / names[3])) == 163
    assert project.litter() == set()


def test_a_dagster_run_says_which_file_waits(project, weekly, in_use):
    project.refresh(weekly.head(160))
    in_use.add(project.folder / "wsa.duckdb")
    project.write(weekly.head(161))
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        run = project.run_job(instance=instance)
        messages = [entry.user_message for entry in instance.all_logs(run.run_id)]
    assert run.success
    assert any("wsa.duckdb is in use" in message for message in messages)


def test_a_catalogue_that_cannot_even_be_read_is_taken_from_its_spare(
    project, weekly, in_use, monkeypatch
):
    project.refresh(weekly.head(160))
    path, copy = project.folder / "wsa.duckdb", shutil.copyfile

    def refusing(source, target):
        if source == path:
            raise PermissionError(13, "Sharing violation")
        return copy(source, target)

    monkeypatch.setattr(shutil, "copyfile", refusing)
    in_use.add(path)
    assert project.refresh(weekly.head(161)) == 2
    assert project.store.vintages()["vintage"].to_list() == [1, 2]


def test_a_clients_log_of_an_earlier_catalogue_does_no_harm(project, weekly):
    project.refresh(weekly.head(160))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _CLIENT], cwd=project.folder, **pipes) as client:

        def run(statement):
            print(statement, file=client.stdin, flush=True)
            assert client.stdout.readline()

        run("CREATE TABLE notes AS SELECT 1 AS n")
        project.refresh(weekly.head(161))
        run("CHECKPOINT; INSERT INTO notes VALUES (2)")
        assert len(project.store.export()) == 161
        client.kill()
    assert "Connect read-only" in project.command("refresh").stderr
    assert weeks_in_sql(project) == 161


@pytest.mark.parametrize("name", ["sales*", "which sales?", "sales[1]"])
def test_a_folders_name_is_no_pattern(project, weekly, name):
    (folder := project.folder / name).mkdir()
    inner = type(project)(folder)
    inner.refresh(weekly.head(160))
    for twin in ("sales1", "which sales2"):
        shutil.copytree(folder, project.folder / twin)
    assert inner.refresh(weekly.head(161)) == 2
    assert weeks_in_sql(inner) == len(inner.store.query("FROM latest")) == 161
    assert len(inner.store.query("FROM raw_weekly_data")) == 161


def test_a_file_address_is_a_path(project, weekly):
    project.refresh(weekly.head(160))
    project.command("backup", (project.folder / "my backups").as_uri())
    project.command("export", "-o", (project.folder / "my backups/out.csv").as_uri())
    assert {"wsa.duckdb", "out.csv"} <= {path.name for path in project.folder.glob("my backups/*")}
