"""A soak of kills at random moments: python benchmarks/crashes.py [KILLS]

Each round starts a refresh, an approval, a discard, a withdrawal, a backup or a migration in a real
process, and kills it. The store and its backup must then be as before or as after, and the next
refresh must leave the store whole and tidy.
"""

import multiprocessing
import random
import shutil
import sys
import tarfile
import tempfile
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import polars as pl
from common import gasoline_like_panel

import wsa_core as wsa
from wsa_assets import Store, load_settings
from wsa_assets._stages.refresh import Refresh
from wsa_assets._store import Database, back_up, verify
from wsa_assets._store.parts import records

ARCHIVES = Path(__file__).parents[1] / "tests/assets/store"
ACTIONS = ["refresh", "approve", "discard", "withdraw", "backup"]
FIRST_WEEKS, ROUNDS_PER_STORE, TRIES = 160, 25, 4
SETTINGS = """transform = "none"
[source]
file = "data.parquet"
[store]
keep_vintages = 4
[release]
hold = "{}"
"""


def act(folder: Path, action: str, started=None) -> None:
    records.ROWS_PER_BATCH = 2 * FIRST_WEEKS  # so that each stage writes several files
    if started:
        if action == "refresh":
            wsa.adjust(wsa.load_example("gasoline"))  # so that no kill falls while code loads
        started.set()
    if action == "backup":
        back_up(Database(folder / "wsa.duckdb"), str(folder / "backup"))
        return
    with Refresh(load_settings(folder / "wsa.toml")) as run:
        {
            "refresh": run.run_all,
            "approve": run.approve,
            "discard": run.discard,
            "withdraw": lambda: run.withdraw("soak"),
        }.get(action, run.compact)()


class Killer:
    def __init__(self) -> None:
        self.kills, self.random = Counter(), random.Random(1)
        self._durations: dict[str, float] = {}
        self._processes = multiprocessing.get_context("forkserver")
        self._processes.set_forkserver_preload(["__main__", "jinja2"])

    def run(self, folder: Path, action: str) -> None:
        """The first of each action runs to its end, to learn how long it takes."""
        started = self._processes.Event()
        process = self._processes.Process(target=act, args=(folder, action, started))
        process.start()
        started.wait()
        began, duration = time.monotonic(), self._durations.get(action)
        process.join(duration and duration * self.random.random() * 1.1)
        process.kill()
        process.join()
        assert process.exitcode in (0, -9)
        if process.exitcode:
            self.kills[action] += 1
        elif not duration:
            self._durations[action] = time.monotonic() - began


def require_whole_and_tidy(folder: Path) -> None:
    store = Store(folder / "wsa.duckdb")
    assert not verify(Database(folder / "wsa.duckdb")).problems
    assert pl.read_parquet(folder / "wsa-latest.parquet").equals(store.export())
    listed = store.query("SELECT 'wsa-parts/' || name FROM stored.files").to_series()
    usual = {"wsa.duckdb", "wsa.duckdb.lock", "wsa-latest.parquet", "wsa-parts/catalogue.duckdb"}
    found = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    litter = {name for name in found if name.startswith(("wsa-", "wsa.duckdb", "."))}
    assert litter == usual | set(listed), litter ^ (usual | set(listed))


def require_whole_backup(folder: Path, published: dict[int, pl.DataFrame]) -> None:
    """The backup is one whole state, if there is one yet, and the next backup goes through."""
    backup = folder / "backup" / "wsa.duckdb"
    for _ in range(2):
        if backup.exists():
            assert not verify(Database(backup)).problems
            assert Store(backup).export().equals(published[Store(backup).current_vintage()])
        act(folder, "backup")


def migration(killer: Killer, folder: Path, version: int) -> None:
    with tarfile.open(ARCHIVES / f"format-{version}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    (folder / "wsa-report.html").unlink(missing_ok=True)
    expected = pl.read_parquet(folder / "vintage-2.parquet")
    killer.run(folder, f"migration from {version}")
    assert Store(folder / "wsa.duckdb").export(2).equals(expected)
    act(folder, "refresh")
    assert Store(folder / "wsa.duckdb").export(2).equals(expected)
    require_whole_and_tidy(folder)


def weekly_life(killer: Killer, folder: Path) -> None:
    panel = gasoline_like_panel(6, FIRST_WEEKS + ROUNDS_PER_STORE)
    store, published = Store(folder / "wsa.duckdb"), {}
    for week in range(ROUNDS_PER_STORE):
        data = panel.filter(pl.col("date") <= panel["date"][FIRST_WEEKS + week])
        data.write_parquet(folder / "data.parquet")
        expected, was = wsa.adjust_panel(data, transform="none"), store.current_vintage()
        action = ACTIONS[week % len(ACTIONS)] if was else "refresh"
        hold = "always" if action in ("approve", "discard") else "never"
        (folder / "wsa.toml").write_text(SETTINGS.format(hold))
        if action != "refresh":
            act(folder, "refresh")
        if not was:
            act(folder, action)
        # Until it takes effect, it is tried again on whatever the kill before has left.
        logged = len(store.release_log())
        for _ in range(TRIES if was else 0):
            killer.run(folder, action)
            assert not verify(Database(folder / "wsa.duckdb")).problems
            if len(store.release_log()) > logged:
                break

        states = [expected, *([published[was]] if was else [])]
        assert any(store.export().equals(own) for own in states)
        assert any(pl.read_parquet(folder / "wsa-latest.parquet").equals(own) for own in states)
        (folder / "wsa.toml").write_text(SETTINGS.format("never"))
        # Twice, as files that retention lets go outlast one run, for the readers' sake.
        for _ in range(2):
            act(folder, "refresh")
        published[store.current_vintage()] = store.export()
        assert action in ("withdraw", "discard") or store.export().equals(expected)
        require_whole_backup(folder, published)
        for number in store.query("SELECT vintage FROM vintages WHERE NOT trimmed")["vintage"]:
            assert store.export(number).equals(published[number])
        require_whole_and_tidy(folder)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wsa.WsaWarning)
    killer, wanted = Killer(), int(sys.argv[1]) if sys.argv[1:] else 300
    with tempfile.TemporaryDirectory() as name:
        while killer.kills.total() < wanted:
            for life in [weekly_life, *[partial(migration, version=each) for each in (1, 2)] * 2]:
                folder = Path(name, "project")
                folder.mkdir()
                life(killer, folder)
                shutil.rmtree(folder)
            print(
                f"{killer.kills.total()} kills, nothing lost and no litter: {dict(killer.kills)}",
                flush=True,
            )
