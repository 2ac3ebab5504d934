"""Speed and memory of discount-weighted regression: python benchmarks/dwr.py"""

import subprocess
import sys
import time
import tracemalloc
from importlib.resources import files

import numpy as np
import polars as pl
from common import gasoline, gasoline_like_panel, ragged, side_by_side
from statsmodels.tsa.seasonal import STL

import wsa_core as wsa

PANEL = 1000


def speed() -> None:
    series, panel = gasoline(), gasoline_like_panel(PANEL)
    values, dates, uneven = series["value"].to_numpy(), series["date"], ragged(panel)
    # Each starts a week after the one before, so that no two can share any work.
    number = pl.col("series").str.slice(1).cast(int)
    distinct = panel.filter(number < 260, pl.int_range(pl.len()).over("series") >= number)
    jumps = {"seasonal_jump": 2, "trend_jump": 10, "low_pass_jump": 6}
    for label, task, rows, rounds, target in (
        ("one series", lambda: wsa.adjust(values, dates), len(series), 25, 6),
        ("panel, same dates", lambda: wsa.adjust_panel(panel), len(panel), 5, 20),
        ("panel, ragged starts", lambda: wsa.adjust_panel(uneven), len(uneven), 5, 20),
        (
            "panel, no two starts alike",
            lambda: wsa.adjust_panel(distinct),
            len(distinct),
            5,
            "none",
        ),
    ):
        tasks = {"jumps": lambda: STL(values, period=52, seasonal=11, **jumps).fit(), "wsa": task}
        seconds = side_by_side(tasks, rounds)
        # By rows, since STL too is quicker on a shorter series.
        each = seconds["wsa"] * len(series) / rows
        print(
            f"{label}: {each * 1e3:.2f} ms for {len(series):,} weeks; "
            f"{seconds['STL'] / each:.1f} times as fast as STL ({seconds['STL'] * 1e3:.1f} ms, "
            f"target {target}), {seconds['jumps'] / each:.1f} times as fast as STL with jumps"
        )


def memory() -> None:
    for weeks in (1_000, 4_000, 12_000):
        values = np.sin(np.arange(weeks) * 0.12) + np.random.default_rng(0).normal(size=weeks)
        dates = np.datetime64("1800-01-04") + 7 * np.arange(weeks)
        tracemalloc.start()
        wsa.adjust(values, dates, method=wsa.DWR(harmonics=(12, 0)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{weeks:,} weeks: {peak / 1e6:.1f} MB at the peak, {peak / weeks:,.0f} bytes a week")


def command() -> None:
    source = str(files("wsa_core") / "_examples" / "gasoline.csv")
    seconds = []
    for _ in range(6):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "wsa_assets", "adjust", source], check=True, capture_output=True
        )
        seconds.append(time.perf_counter() - start)
    print(f"wsa adjust: {np.median(seconds[1:]):.2f} s (target 2)")


if __name__ == "__main__":
    speed()
    memory()
    command()
