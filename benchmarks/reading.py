"""Time and memory for reading a tidy panel of ten million rows: python benchmarks/reading.py"""

import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import polars as pl
from common import gasoline_like_panel

from wsa_core._reading import read_file

SERIES, WEEKS, ROUNDS = 10_000, 1_000, 7


def seconds(task: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """By the clock, and on the processors."""
    clock, processor = time.perf_counter(), time.process_time()
    task(path)
    return time.perf_counter() - clock, time.process_time() - processor


def peak_megabytes(path: Path) -> float:
    """The most memory that this process has held, once it has read the file (Linux only)."""
    read_file(path)
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def report(title: str, path: Path, yardstick: Callable[[Path], object], target: str) -> None:
    rounds = [(*seconds(yardstick, path), *seconds(read_file, path)) for _ in range(ROUNDS)]
    own, own_cpu, ours, ours_cpu = map(statistics.median, zip(*rounds, strict=True))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        peak = fresh.submit(peak_megabytes, path).result()
    print(
        f"{title}: {ours:.2f} s, {ours / own:.1f} times Polars' {own:.2f} s ({target}; "
        f"{ours_cpu / own_cpu:.1f} in processor time); peak memory {peak:,.0f} MB"
    )


def main() -> None:
    panel = gasoline_like_panel(SERIES, WEEKS)
    with tempfile.TemporaryDirectory() as folder:
        text, parquet = Path(folder, "panel.csv"), Path(folder, "panel.parquet")
        panel.write_csv(text)
        report("CSV, series by series", text, pl.read_csv, "target 3")
        panel.sort("date", maintain_order=True).write_csv(text)
        report("CSV, week by week", text, pl.read_csv, "target 3")
        panel.write_parquet(parquet)
        report("Parquet", parquet, pl.read_parquet, "no target")


if __name__ == "__main__":
    main()
