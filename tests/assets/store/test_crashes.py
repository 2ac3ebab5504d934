"""Real processes, killed, starved of disk, run twice at once or shut out by a reader."""

import multiprocessing
import random
import resource
import signal
import subprocess
import sys
import time

import polars as pl
import pytest

import wsa_core as wsa

# Children fork from a server that has paid for the imports once.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["wsa_assets._dagster.launch", "matplotlib.figure"])
_REFRESH = """
from wsa_assets import load_settings
from wsa_assets._dagster import assets, launch
read = assets.read_source
assets.read_source = lambda *arguments: (started.set(), read(*arguments))[1]
launch.run_refresh(load_settings(settings))
"""


def start_refresh(project):
    """Returns once the job's first asset is running."""
    started = _PROCESSES.Event()
    names = {"settings": project.folder / "wsa.toml", "started": started}
    process = _PROCESSES.Process(target=exec, args=(_REFRESH, names))
    process.start()
    assert started.wait(300)
    return process


def test_kills_at_random_moments_lose_nothing_and_show_nothing_partial(project, panel, edit):
    kills = 8
    project.refresh(edit.without_last(panel, kills + 1))
    project.write(edit.without_last(panel, kills))
    process = start_refresh(project)
    began = time.monotonic()
    process.join()
    duration = time.monotonic() - began

    moments = random.Random(5)
    published = {vintage: project.store.export(vintage) for vintage in (1, 2)}
    killed = 0
    for withheld in range(kills - 1, -1, -1):
        data = edit.without_last(panel, withheld)
        expected = wsa.adjust_panel(data)
        project.write(data)
        process = start_refresh(project)
        time.sleep(duration * (withheld + moments.random()) / kills)
        process.kill()
        process.join()
        killed += process.exitcode == -signal.SIGKILL

        before = len(published)
        whole = [published[before], expected]
        assert any(project.store.export().equals(frame) for frame in whole)
        assert any(pl.read_parquet(project.folder / "wsa-latest.parquet").equals(f) for f in whole)
        for view in ("final_adjustment", "revision_tracking", "preliminary_trend"):
            latest = project.store.query(f"SELECT max(vintage) FROM {view}").item()
            assert latest == len(project.store.vintages())

        project.refresh()
        assert len(project.store.vintages()) == before + 1
        assert project.store.export().equals(expected)
        assert pl.read_parquet(project.folder / "wsa-latest.parquet").equals(expected)
        assert len(project.store.revisions()) == len(published[before])
        published[before + 1] = expected
    assert killed
    assert all(project.store.export(vintage).equals(frame) for vintage, frame in published.items())


_DIE_BETWEEN_CHECKPOINTS = """
import os, signal
from wsa_assets import load_settings
from wsa_assets._dagster import launch
from wsa_assets._stages.writer import Writer
from wsa_assets._store import records
records.ROWS_PER_BATCH = 130_000  # over a row group, so that rows bypass the log
def write_and_die(self, steps, tables, checkpoint, write=Writer._write):
    write(self, steps, tables, checkpoint)
    if "components" in tables:
        os.kill(os.getpid(), signal.SIGKILL)
Writer._write = write_and_die
launch.run_refresh(load_settings(settings))
"""


def test_a_kill_between_checkpoints_keeps_the_finished_batches(project, panel, edit):
    many = pl.concat(panel.with_columns(pl.col("series") + str(copy)) for copy in range(60))
    project.refresh(edit.without_last(many, 1))
    published = project.store.export()
    project.write(many)
    names = {"settings": project.folder / "wsa.toml"}
    process = _PROCESSES.Process(target=exec, args=(_DIE_BETWEEN_CHECKPOINTS, names))
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    assert (project.folder / "wsa.duckdb.wal").stat().st_size > 0
    assert project.store.export().equals(published)
    drafted = project.store.query("SELECT count(*) FROM stored.components WHERE vintage = 2")
    assert drafted.item() == 130_000 // 800 * 800

    assert project.refresh() == 2
    assert project.store.export(1).equals(published)
    assert project.store.export(2).equals(wsa.adjust_panel(many))
    assert not (project.folder / "wsa.duckdb.wal").exists()


def test_a_failed_write_is_reported_and_the_next_refresh_finishes(project, panel, edit):
    project.refresh(edit.without_last(panel, 1))
    published = project.store.export()
    project.write(panel)
    limit = (project.folder / "wsa.duckdb").stat().st_size // 2
    full_disk = project.spawn(
        "refresh", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    _, messages = full_disk.communicate()
    assert full_disk.returncode == 1
    assert "could not be read or written" in messages
    assert "Traceback" not in messages
    assert project.store.export(1).equals(published)

    project.refresh()
    assert project.store.export(2).equals(wsa.adjust_panel(panel))


def test_two_refreshes_at_once_publish_one_vintage(project, panel):
    project.write(panel)
    first = start_refresh(project)
    project.refresh()
    first.join()
    assert first.exitcode == 0
    assert len(project.store.vintages()) == 1
    assert project.store.export().equals(wsa.adjust_panel(panel))


def test_a_reader_that_holds_the_file_is_named_and_then_outwaited(project, weekly, edit):
    project.refresh(edit.without_last(weekly, 1))
    notebook = (
        "import duckdb, sys, time; held = duckdb.connect('wsa.duckdb', read_only=True);"
        "print(flush=True); sys.stdin.read(); time.sleep(0.5)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", notebook], cwd=project.folder, **pipes) as reader:
        reader.stdout.readline()
        project.configure("[store]\nwait_seconds = 0.2")
        with pytest.raises(wsa.WsaError, match=f"held open by process {reader.pid}"):
            project.refresh(weekly)
        assert len(project.store.export()) == len(weekly) - 1

        project.configure()
        reader.stdin.close()
        assert project.refresh() == 2


def test_the_parquet_export_reads_while_the_store_is_being_written(project, weekly):
    project.refresh(weekly)
    count = "import polars; print(len(polars.read_parquet('wsa-latest.parquet')))"
    with project.store._database.writing():
        printed = subprocess.check_output([sys.executable, "-c", count], cwd=project.folder)
    assert int(printed) == len(weekly)
