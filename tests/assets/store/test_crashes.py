"""Real processes: killed, interrupted, starved of disk, or run twice at once."""

import multiprocessing
import random
import resource
import signal
import time

import polars as pl

import wsa_core as wsa

# Children fork from a server that has paid for the imports once.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["wsa_assets._stages.refresh"])
_REFRESH = """
from wsa_assets import load_settings
from wsa_assets._stages.refresh import Refresh
import wsa_core
wsa_core.adjust(wsa_core.load_example("gasoline"))  # so that no kill falls while code loads
with Refresh(load_settings(settings)) as run:
    started.set()
    run.run_all()
"""
_DIE_AT = """
import os, signal
from pathlib import Path
from wsa_assets._store.parts import records
records.ROWS_PER_BATCH = 800
seen, move = [], Path.replace
def move_or_die(source, target):
    seen.extend([target] * target.name.startswith(name))
    if len(seen) == count:
        os.kill(os.getpid(), signal.SIGKILL)
    move(source, target)
Path.replace = move_or_die
"""


def start_refresh(project, before="", **names):
    """Returns once it has the store."""
    started = _PROCESSES.Event()
    names |= {"settings": project.folder / "wsa.toml", "started": started}
    process = _PROCESSES.Process(target=exec, args=(before + _REFRESH, names))
    process.start()
    assert started.wait(300)
    return process


def kill_before_writing(project, name, count=1):
    process = start_refresh(project, _DIE_AT, name=name, count=count)
    process.join()
    assert process.exitcode == -signal.SIGKILL


def test_kills_at_random_moments_lose_nothing_and_show_nothing_partial(project, panel, edit):
    kills = 6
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
        assert project.litter() == set()
        published[before + 1] = expected
    assert killed
    assert all(project.store.export(vintage).equals(frame) for vintage, frame in published.items())


def test_the_refresh_after_a_kill_keeps_the_finished_batches(project, panel, edit):
    project.refresh(edit.without_last(panel, 1))
    published = project.store.export()
    project.write(panel)
    kill_before_writing(project, "components", 3)
    finished = set(project.folder.glob("wsa-parts/000002/components-*"))
    assert len(finished) == 2
    assert project.store.export().equals(published)

    assert project.refresh() == 2
    assert finished < set(project.folder.glob("wsa-parts/000002/components-*"))
    assert project.store.export().equals(wsa.adjust_panel(panel))
    assert project.litter() == set()


def test_a_kill_at_any_stage_of_a_migration_leaves_the_store_whole(project):
    project.unpack_format(1)
    expected = pl.read_parquet(project.folder / "vintage-2.parquet")
    for name, version in [("components", 1), ("wsa.duckdb", 1), ("catalogue.duckdb", 3)]:
        kill_before_writing(project, name)
        assert project.store.query("FROM stored.format").item() == version
        assert project.store.export(2).equals(expected)
    project.refresh()
    assert project.store.export(2).equals(expected)
    assert project.litter() == set()


def test_a_full_disk_is_reported_and_the_next_refresh_finishes(project):
    project.unpack_format(1)
    before = project.files()["wsa.duckdb"]
    full_disk = project.spawn(
        "refresh", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
    )
    _, messages = full_disk.communicate()
    assert full_disk.returncode == 1
    assert "could not be read or written" in messages
    assert "Traceback" not in messages
    assert project.files()["wsa.duckdb"] == before

    project.refresh()
    assert project.store.export(2).equals(pl.read_parquet(project.folder / "vintage-2.parquet"))


def test_ctrl_c_stops_quietly(project, panel):
    project.write(pl.concat(panel.with_columns(pl.col("series") + str(k)) for k in range(40)))
    process = project.spawn(
        "refresh", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while process.poll() is None and not (project.folder / "wsa.duckdb").exists():
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, line[:11]) == (130, "Interrupted")


def test_two_refreshes_at_once_publish_one_vintage(project, panel):
    project.write(panel)
    first = start_refresh(project)
    project.refresh()
    first.join()
    assert first.exitcode == 0
    assert len(project.store.vintages()) == 1
    assert project.store.export().equals(wsa.adjust_panel(panel))
