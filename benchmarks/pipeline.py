"""The cost of a weekly refresh: python benchmarks/pipeline.py [scale] [vintages] [writer]

Each timed refresh of the first two is the real command, in a process of its own, on all cores.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import psutil
from common import gasoline_like_panel

import wsa_core as wsa
from wsa_assets import load_settings
from wsa_assets._dagster.launch import run_refresh
from wsa_assets._stages import workers

WEEKS, ROUNDS = 1000, 5
SETTINGS = '[source]\nfile = "data.parquet"\n[checks]\nstale_after_days = 0\n'


def release(folder: Path, panel: pl.DataFrame, weeks: int) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "wsa.toml").write_text(SETTINGS)
    panel.filter(pl.col("date") <= panel["date"][weeks - 1]).write_parquet(folder / "data.parquet")


def refresh(folder: Path) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of the command and its workers together."""
    start, peak = time.perf_counter(), 0
    command = psutil.Popen(
        [sys.executable, "-m", "wsa_assets", "refresh"], cwd=folder, stderr=subprocess.DEVNULL
    )
    while command.poll() is None:
        try:
            family = [command, *command.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.1)
    assert command.returncode == 0
    return time.perf_counter() - start, peak / 1e9


def bare_seconds(panel: pl.DataFrame) -> float:
    start = time.perf_counter()
    wsa.adjust_panel(panel)
    return time.perf_counter() - start


def copy_of(folder: Path) -> Path:
    """A scratch copy, flushed so that the run after it does not pay for the copying."""
    scratch = folder.with_name("scratch")
    shutil.rmtree(scratch, ignore_errors=True)
    shutil.copytree(folder, scratch)
    os.sync()
    return scratch


def scale() -> None:
    """The refresh and the bare `adjust_panel` take turns, so that a busy spell slows both."""
    seconds = {}
    for count in (1_000, 3_000, 10_000):
        panel = gasoline_like_panel(count, WEEKS + 1)
        wsa.adjust_panel(panel.head(WEEKS))
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name, "first")
            release(folder, panel, WEEKS)
            refresh(folder)
            release(folder, panel, WEEKS + 1)
            bare, times, peaks = np.array(
                [(bare_seconds(panel), *refresh(copy_of(folder))) for _ in range(ROUNDS)]
            ).T
            before, after = (Path(name, own, "wsa.duckdb").stat() for own in ("first", "scratch"))
        seconds[count], ratios = np.median(times), times / bare
        print(
            f"{count:,} series: adding a week takes {seconds[count]:.1f} s, "
            f"{seconds[count] / np.median(bare):.2f} times adjust_panel's {np.median(bare):.1f} s "
            f"({ratios.min():.2f} to {ratios.max():.2f} by round), in {peaks.max():.2f} GB; "
            f"the store grows by {(after.st_size - before.st_size) / 1e6:,.0f} MB",
            flush=True,
        )
    print("Targets at 10,000 series: 2.5 times, 2 GB.")
    print(f"10,000 series take {seconds[10_000] / seconds[1_000]:.1f} times as long as 1,000.")


def seconds_in_process(folder: Path) -> float:
    start = time.perf_counter()
    run_refresh(load_settings(folder / "wsa.toml"))
    return time.perf_counter() - start


def vintages(count: int = 1000) -> None:
    """The same week is added to a store of one vintage and to one of 49, in turns."""
    panel = gasoline_like_panel(count, WEEKS + 49)
    with tempfile.TemporaryDirectory() as name:
        histories = {Path(name, "young"): [WEEKS + 48], Path(name, "old"): range(WEEKS, WEEKS + 49)}
        for folder, history in histories.items():
            for weeks in history:
                release(folder, panel, weeks)
                seconds_in_process(folder)
            release(folder, panel, WEEKS + 49)
        rounds = [[refresh(copy_of(folder))[0] for folder in histories] for _ in range(ROUNDS)]
    second, fiftieth = np.median(rounds, axis=0)
    print(
        f"{count:,} series: the 2nd vintage takes {second:.1f} s and the 50th {fiftieth:.1f} s, "
        f"{fiftieth / second:.2f} times as long (target 1)"
    )


def writer(count: int = 10_000) -> None:
    """What is left of a refresh if the workers' share takes no time at all."""
    panel, results = gasoline_like_panel(count, WEEKS + 1), []

    def recording(self, function, batches, total):
        for batch in batches:
            results.append(function(batch))
            yield results[-1:]

    def repeating(self, function, batches, total):
        for _ in batches:
            yield [results.pop(0)]

    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name, "first"), []
        release(folder, panel, WEEKS)
        refresh(folder)
        release(folder, panel, WEEKS + 1)
        for stand_in in (recording, repeating):
            with mock.patch.object(workers.Workers, "map", stand_in):
                seconds.append(seconds_in_process(copy_of(folder)))
    alone, floor = (own / count * 1e3 for own in seconds)
    print(
        f"{count:,} series: {alone:.2f} ms a series with no workers, and {floor:.2f} ms with the "
        f"results known beforehand, so workers gain at most {alone / floor:.1f} times"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scale, vintages, writer)}
    for name in sys.argv[1:] or parts:
        parts[name]()
