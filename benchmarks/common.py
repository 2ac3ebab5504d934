"""The yardstick and the clock that the speed benchmarks share."""

import statistics
import time
from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

import wsa_core as wsa


def gasoline() -> pl.DataFrame:
    """US gasoline supplied, 1,355 weeks: columns date and value."""
    return wsa.load_example("gasoline").drop("series")


def gasoline_like_panel(count: int, weeks: int | None = None) -> pl.DataFrame:
    """`count` series on the same dates: gasoline, rescaled, each with noise of its own."""
    base = gasoline().head(weeks or 1355)
    random = np.random.default_rng(0)
    noise = random.normal(0, 0.15, (count, len(base)))
    values = random.uniform(1, 100, (count, 1)) * (base["value"].to_numpy() + noise)
    names = pl.Series([f"s{index:05}" for index in range(count)])
    return pl.DataFrame(
        {
            "series": names.gather(np.repeat(np.arange(count), len(base))),
            "date": np.tile(base["date"].to_numpy(), count),
            "value": values.ravel().round(3),
        }
    )


def ragged(panel: pl.DataFrame, most: int = 260) -> pl.DataFrame:
    """The panel with each series starting up to `most` weeks late, as shops open one by one."""
    names = panel["series"].unique(maintain_order=True)
    late = np.random.default_rng(1).integers(0, most + 1, len(names))
    lost = pl.col("series").replace_strict(names, late)
    return panel.filter(pl.int_range(pl.len()).over("series") >= lost)


def side_by_side(tasks: Mapping[str, Callable[[], object]], rounds: int = 7) -> dict[str, float]:
    """The median seconds of each task, warm and on one thread, with the yardstick as "STL".

    The tasks take turns, so that a busy moment slows them all alike.
    """
    from statsmodels.tsa.seasonal import STL

    values = gasoline()["value"].to_numpy()
    tasks = {"STL": lambda: STL(values, period=52, seasonal=11).fit(), **tasks}
    for task in tasks.values():
        task()
    seconds: dict[str, list[float]] = {name: [] for name in tasks}
    with threadpool_limits(1):
        for _ in range(rounds):
            for name, task in tasks.items():
                start = time.perf_counter()
                task()
                seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}
