"""Speed and memory of discount-weighted regression: python benchmarks/dwr.py"""

import subprocess
import sys
import time
import tracemalloc
from importlib.resources import files

import numpy as np
from common import gasoline, gasoline_like_panel, side_by_side

import wsa_core as wsa

PANEL = 1000


def speed() -> None:
    series, panel = gasoline(), gasoline_like_panel(PANEL)
    one = side_by_side({"wsa": lambda: wsa.adjust(series["value"], series["date"])}, rounds=25)
    many = side_by_side({"wsa": lambda: wsa.adjust_panel(panel)}, rounds=5)
    print(f"STL: {one['STL'] * 1e3:.1f} ms")
    for label, seconds, count, target in (("one series", one, 1, 6), ("panel", many, PANEL, 20)):
        each = seconds["wsa"] / count
        print(
            f"{label}: {each * 1e3:.2f} ms a series, {seconds['STL'] / each:.1f} times faster "
            f"than STL (target {target})"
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
    source = str(files("wsa_assets") / "_demo" / "gasoline.csv")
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
