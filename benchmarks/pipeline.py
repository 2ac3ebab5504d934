"""The cost of a weekly refresh: python benchmarks/pipeline.py [scale] [vintages] [writer]

Each refresh is the real command, in a process of its own, on all cores.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import psutil
from common import gasoline_like_panel

import wsa_core as wsa
from wsa_assets import load_settings
from wsa_assets._dagster.launch import run_refresh
from wsa_assets._stages import workers

WEEKS = 1000
SETTINGS = '[source]\nfile = "data.parquet"\n[checks]\nstale_after_days = 0\n'


def release(folder: Path, panel: pl.DataFrame, weeks: int) -> None:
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
        time.sleep(0.25)
    assert command.returncode == 0
    return time.perf_counter() - start, peak / 1e9


def scale() -> None:
    seconds = {}
    for count in (1_000, 3_000, 10_000):
        panel = gasoline_like_panel(count, WEEKS + 1)
        wsa.adjust_panel(panel.head(WEEKS))
        start = time.perf_counter()
        wsa.adjust_panel(panel)
        bare = time.perf_counter() - start
        with tempfile.TemporaryDirectory() as name:
            release(Path(name), panel, WEEKS)
            refresh(Path(name))
            before = (Path(name) / "wsa.duckdb").stat().st_size
            release(Path(name), panel, WEEKS + 1)
            seconds[count], peak = refresh(Path(name))
            growth = (Path(name) / "wsa.duckdb").stat().st_size - before
        print(
            f"{count:,} series: adding a week takes {seconds[count]:.1f} s, "
            f"{seconds[count] / bare:.2f} times adjust_panel's {bare:.1f} s, in {peak:.2f} GB; "
            f"the store grows by {growth / 1e6:,.0f} MB"
        )
    print("Targets at 10,000 series: 2.5 times, 2 GB.")
    print(f"10,000 series take {seconds[10_000] / seconds[1_000]:.1f} times as long as 1,000.")


def vintages(count: int = 500) -> None:
    panel, seconds = gasoline_like_panel(count, WEEKS + 49), []
    with tempfile.TemporaryDirectory() as name:
        for weeks in range(WEEKS, WEEKS + 50):
            release(Path(name), panel, weeks)
            start = time.perf_counter()
            run_refresh(load_settings(Path(name) / "wsa.toml"))
            seconds.append(time.perf_counter() - start)
    early, late = np.median(seconds[1:6]), np.median(seconds[-5:])
    print(
        f"{count} series: vintages 2-6 take {early:.2f} s and 46-50 take {late:.2f} s, "
        f"{late / early:.2f} times as long (the series are 5% longer)"
    )


def writer(count: int = 3000) -> None:
    """What is left of a refresh if the workers' share takes no time at all."""
    panel, computing = gasoline_like_panel(count, WEEKS + 1), []

    def timed_map(self, function, batches, total):
        for batch in batches:
            start = time.perf_counter()
            results = function(batch)
            computing.append(time.perf_counter() - start)
            yield results

    workers.Workers.map = timed_map
    with tempfile.TemporaryDirectory() as name:
        for weeks in (WEEKS, WEEKS + 1):
            release(Path(name), panel, weeks)
            computing.clear()
            start = time.perf_counter()
            run_refresh(load_settings(Path(name) / "wsa.toml"))
            total = time.perf_counter() - start
    serial = total - sum(computing)
    print(
        f"{count:,} series: {sum(computing) / count * 1e3:.2f} ms a series can be spread and "
        f"{serial / count * 1e3:.2f} ms cannot, so workers gain at most {total / serial:.1f} times"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scale, vintages, writer)}
    for name in sys.argv[1:] or parts:
        parts[name]()
