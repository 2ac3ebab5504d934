"""The speed and memory of the fractional airline model, X-11 and AMB.

Each target is half of what JDemetra+ took in a warm JVM. The series other than gasoline are not
ours to publish: pass the folder that holds `data/` and `reference/`, if it is not ../shared.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl
from common import gasoline, side_by_side

import wsa_core as wsa

KINDS = ("AO", "LS", "WO")
MEMORY_TARGET = 1000  # MB


def dated(path: Path, last: date = date.max) -> pl.DataFrame:
    table = (
        pl.read_parquet(path)
        if path.suffix == ".parquet"
        else pl.read_csv(path, try_parse_dates=True)
    )
    return table.filter(pl.col("date") <= last)


def weekly_airline(data: pl.DataFrame, column: str, holidays: pl.DataFrame):
    y, regressors = data[column].log(), holidays.join(data, on="date", how="semi").drop("date")
    return lambda: wsa.fractional_airline(y, 52.18, regressors=regressors, search_kinds=KINDS)


def weekly_tasks(shared: Path) -> dict:
    data, holidays = gasoline(), dated(shared / "reference/jdemetra/regressors_us_weekly.csv")
    business = dated(shared / "data/us_business_applications.csv", date(2020, 7, 4))

    def adjusting(method):
        return lambda: wsa.adjust(data["value"], data["date"], method=method, transform="log")

    return {
        "weekly airline, gasoline, 1 outlier": (weekly_airline(data, "value", holidays), 1),
        "weekly airline, business, 10 outliers": (weekly_airline(business, "ba", holidays), 1),
        "weekly X-11": (adjusting(wsa.X11(linearize=False)), 0.15),
        "weekly AMB with standard errors": (adjusting(wsa.AMB(search_outliers=False)), 7.5),
    }


def daily_tasks(shared: Path) -> dict:
    last = date(2020, 12, 31)
    births = dated(shared / "data/fr_births.csv", last)["value"]
    holidays = dated(shared / "reference/jdemetra/regressors_fr_daily.parquet", last).drop("date")
    x11 = wsa.X11(
        periods=(365.25,), linearize=False, initial_filter="3x15", trend_horizon=371, trend_degree=3
    )
    return {
        "the slides' births model": (
            lambda: wsa.fractional_airline(
                np.log(births), 7, regressors=holidays, search_kinds=("AO", "WO")
            ),
            475,
        ),
        "daily X-11 at 365.25": (lambda: wsa.decompose(births, x11, transform="log"), 27.5),
    }


def peak_memory(shared: Path) -> tuple[float, float]:
    """Megabytes and seconds of this process, once it has adjusted 57 years of days."""
    births, start = dated(shared / "data/fr_births.csv"), time.perf_counter()
    wsa.adjust(births["value"], births["date"], method="amb", transform="log", country="FR")
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return peak, time.perf_counter() - start


def main() -> None:
    shared = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared"
    if not (shared / "reference" / "jdemetra").is_dir():
        sys.exit(f"There is no reference data in {shared}. Pass its folder.")
    print(f"{'':40}{'ms':>9}{'STLs':>8}{'target':>8}")
    for tasks, rounds in ((weekly_tasks(shared), 15), (daily_tasks(shared), 3)):
        seconds = side_by_side({name: task for name, (task, _) in tasks.items()}, rounds)
        for name, (_, target) in tasks.items():
            units = seconds[name] / seconds["STL"]
            print(f"{name:40}{1000 * seconds[name]:9.1f}{units:8.2f}{target:8g}", flush=True)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
        peak, seconds = fresh.submit(peak_memory, shared).result()
    print(
        f"AMB on 57 years of days, with three periods, holidays and outliers: {seconds:.0f} s, "
        f"{peak:.0f} MB at the peak (target {MEMORY_TARGET})"
    )


if __name__ == "__main__":
    main()
