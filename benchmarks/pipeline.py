"""What a weekly refresh costs: python benchmarks/pipeline.py [week] [large] [age] [serial] [size]
[proposal] [regressors]

Each timed refresh of the first three is the real command, in a process of its own, on all cores.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import psutil
from common import gasoline_like_panel

import wsa_core as wsa
from wsa_assets import Store, load_settings
from wsa_assets._stages.computing import executor, running
from wsa_assets._stages.refresh import Refresh
from wsa_assets._store import Database

ROUNDS = 3
SETTINGS = '[source]\nfile = "data.parquet"\n[checks]\nstale_after_days = 0\n'


@contextmanager
def project(top: str = "", tables: str = "") -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "project")
        folder.mkdir()
        (folder / "wsa.toml").write_text(f"{top}\n{SETTINGS}{tables}")
        yield folder


def deliver(folder: Path, panel: pl.DataFrame, weeks: int) -> None:
    panel.filter(pl.col("date") <= panel["date"][weeks - 1]).write_parquet(folder / "data.parquet")


def command(folder: Path, words: Sequence[str] = ("refresh",)) -> tuple[float, float]:
    """The seconds of a command, and its peak gigabytes together with its workers."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "wsa_assets", *words], cwd=folder, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(own.memory_info().rss for own in family))
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 1e9


def in_process(folder: Path, report: bool = False) -> None:
    with Refresh(load_settings(folder / "wsa.toml")) as run:
        run.run_all()
        if report:
            run.write_report()


def publish_last_weeks(folder: Path, panel: pl.DataFrame, weeks: int, vintages: int) -> None:
    """Make a vintage of each of the last weeks, or of those that the store does not have yet."""
    for vintage in range(Store(folder / "wsa.duckdb").current_vintage() or 0, vintages):
        deliver(folder, panel, weeks - vintages + 1 + vintage)
        in_process(folder)


def seconds(task, *arguments) -> float:
    start = time.perf_counter()
    task(*arguments)
    return time.perf_counter() - start


def copy_of(folder: Path) -> Path:
    """A scratch copy, flushed so that the run after it does not pay for the copying."""
    scratch = folder.with_name("scratch")
    shutil.rmtree(scratch, ignore_errors=True)
    shutil.copytree(folder, scratch)
    os.sync()
    return scratch


def before_its_last_week(folder: Path, panel: pl.DataFrame, weeks: int) -> None:
    deliver(folder, panel, weeks)
    command(folder)
    deliver(folder, panel, weeks + 1)


def week(count: int = 10_000, weeks: int = 1000) -> None:
    """The refresh and the bare `adjust_panel` take turns, so that a busy spell slows both."""
    panel = gasoline_like_panel(count, weeks + 1)
    wsa.adjust_panel(panel.head(weeks))
    with project() as folder:
        before_its_last_week(folder, panel, weeks)
        rounds = [
            (seconds(wsa.adjust_panel, panel), *command(copy_of(folder))) for _ in range(ROUNDS)
        ]
    bare, times, peaks = np.array(rounds).T
    print(
        f"{count:,} series of {weeks:,} weeks: a new week takes {np.median(times):.1f} s, "
        f"{np.median(times) / np.median(bare):.2f} times adjust_panel's {np.median(bare):.1f} s on "
        f"one core ({min(times / bare):.2f} to {max(times / bare):.2f} by round; target 1.6), in "
        f"{peaks.max():.2f} GB (target 2)"
    )


def regressors(count: int = 10_000, weeks: int = 1000, method: str = "dwr") -> None:
    """A new week with and without a promotion and a price of each series' own, in turns."""
    panel = gasoline_like_panel(count, weeks + 1)
    random = np.random.default_rng(1)
    own = panel.select(
        "series",
        "date",
        promotion=pl.Series(random.random(len(panel)) < 0.1).cast(pl.Float64),
        price=pl.Series(random.normal(0, 0.05, len(panel)).round(3)),
    )
    lifted = panel.with_columns(pl.col("value") * (1 + 0.2 * own["promotion"] - own["price"]))
    top = f'method = "{method}"\ncountry = "US"'
    with project(top) as plain, project(top, '[[regressors]]\nfile = "own.parquet"') as keyed:
        before_its_last_week(plain, panel, weeks)
        own.filter(pl.col("date") < own["date"].max()).write_parquet(keyed / "own.parquet")
        before_its_last_week(keyed, lifted, weeks)
        own.write_parquet(keyed / "own.parquet")
        rounds = [[command(copy_of(folder)) for folder in (plain, keyed)] for _ in range(ROUNDS)]
    (without, with_own), (_, peaks) = np.array(rounds).T
    print(
        f"{count:,} series of {weeks:,} weeks under {method}: a new week takes "
        f"{np.median(with_own):.0f} s with two regressors each and {np.median(without):.0f} s "
        f"without, {np.median(with_own / without):.2f} times as long (target 2), in "
        f"{peaks.max():.2f} GB (target 3)"
    )


def large(weeks: int = 400) -> None:
    times = {}
    for count in (10_000, 100_000):
        with project() as folder:
            before_its_last_week(folder, gasoline_like_panel(count, weeks + 1), weeks)
            times[count], peak = command(folder)
            print(
                f"{count:,} series of {weeks} weeks: {times[count]:.0f} s, {peak:.2f} GB (target 4)"
            )
            store, name = Store(folder / "wsa.duckdb"), "s07777"
            for question in (store.export, store.triangle, store.revisions):
                took = min(seconds(lambda: question(series=name)) for _ in range(2))  # noqa: B023
                print(f"  {question.__name__} of one series: {took:.2f} s", flush=True)
    print(f"Ten times the series take {times[100_000] / times[10_000]:.1f} times as long.")


def age(count: int = 200, weeks: int = 400, vintages: int = 200) -> None:
    """The same week is added to a store of one vintage and to one of 199, in turns."""
    last = weeks + vintages - 1
    panel = gasoline_like_panel(count, last)
    with project() as young, project() as old:
        for folder, history in ((young, [last - 1]), (old, range(weeks, last))):
            for length in history:
                deliver(folder, panel, length)
                in_process(folder)
            deliver(folder, panel, last)
        rounds = [[command(copy_of(own))[0] for own in (young, old)] for _ in range(2 * ROUNDS)]
    second, later = np.median(rounds, axis=0)
    print(
        f"{count:,} series: vintage 2 takes {second:.2f} s and vintage {vintages} {later:.2f} s, "
        f"{later / second:.2f} times as long (target 1)"
    )


def serial(count: int = 10_000, weeks: int = 1000) -> None:
    """With no workers, how the time divides between their share and the central process's."""
    spent = {"workers": 0.0, "batches": 0.0}

    def as_a_worker(_, call):
        sent, start = pickle.dumps(call), time.perf_counter()
        result = pickle.dumps(pickle.loads(sent)())
        spent["workers"] += time.perf_counter() - start
        return lambda: pickle.loads(result)

    def in_order(*arguments):
        start = time.perf_counter()
        yield from executor.in_order(*arguments)
        spent["batches"] += time.perf_counter() - start

    panel = gasoline_like_panel(count, weeks + 1)
    wsa.adjust_panel(panel.head(weeks))
    with project() as folder:
        before_its_last_week(folder, panel, weeks)
        (folder / "wsa.toml").write_text(f"{SETTINGS}[compute]\nworkers = 1")
        with (
            mock.patch.object(executor.InProcess, "submit", as_a_worker),
            mock.patch.object(running, "in_order", in_order),
        ):
            total = seconds(in_process, folder, True)
    central, feeding = total - spent["workers"], spent["batches"] - spent["workers"]
    print(
        f"{count:,} series: {total / count * 1e3:.2f} ms a series, of which {central / total:.0%} "
        f"is serial, so workers gain at most {total / central:.1f} times. While a stage runs, the "
        f"central process can keep {spent['workers'] / feeding:.0f} workers busy."
    )


def size(count: int = 300, weeks: int = 1000) -> None:
    """All that a new week adds to the store, for each value of the panel."""
    panel = gasoline_like_panel(count, weeks + 1)
    is_corrected = pl.col("date") == panel["date"][weeks - 1]
    corrected = panel.with_columns(pl.col("value") * pl.when(is_corrected).then(1.01).otherwise(1))
    for label, top, delivered in (
        ("dwr", "", panel),
        ("dwr with holidays", 'country = "US"', panel),
        ("dwr, with last week corrected in every series", "", corrected),
        ("auto with holidays", 'method = "auto"\ncountry = "US"', panel),
        ("projected", 'policy = "projected"', panel),
    ):
        with project(top) as folder:
            deliver(folder, panel, weeks)
            in_process(folder)
            before = Database(folder / "wsa.duckdb").size()
            deliver(folder, delivered, weeks + 1)
            in_process(folder)
            added = Database(folder / "wsa.duckdb").size() - before
        print(f"{label}: {added / len(panel):.1f} bytes a value, {added / count:,.0f} a series")


def proposal(count: int = 1000, weeks: int = 520) -> None:
    """A review and a proposal take turns on the same store, whose factors are a year old."""
    panel = gasoline_like_panel(count, weeks)
    for method in ("dwr", "auto"):
        with project(f'method = "{method}"\ncountry = "US"\npolicy = "projected"') as folder:
            for length in (weeks - 52, weeks):
                deliver(folder, panel, length)
                command(folder)
            review, proposed = (
                command(copy_of(folder), words)[0]
                for words in (["review"], ["review", "--propose"])
            )
        print(
            f"{count:,} series under {method}: a review takes {review:.0f} s, and a proposal "
            f"{proposed / review:.2f} times that (target 3)"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (week, large, age, serial, size, proposal, regressors)}
    for name in sys.argv[1:] or parts:
        parts[name]()
