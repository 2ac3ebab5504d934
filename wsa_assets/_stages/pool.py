"""The worker processes of this machine, which outlive a stage so that the next finds them warm."""

import pickle
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from wsa_assets._garbage import rare_collections
from wsa_assets._settings.panel import ComputeTable
from wsa_assets._store.database import Database
from wsa_assets._store.records import latest_load
from wsa_core._numerics.supersmoother import supersmooth

_IDLE_SECONDS = 30  # after which a process ends
_LARGE = 4_000_000  # values; even the quickest method repays processes for them
_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1"),
    # Or glibc would hand each batch's memory back to the system, and fetch it again page by page.
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}

_warm_until = 0.0


def process_count(compute: ComputeTable) -> int:
    from loky import cpu_count

    return compute.workers or cpu_count()


def is_warm() -> bool:
    return time.monotonic() < _warm_until


def _executor(width: int) -> Any:
    from loky import get_reusable_executor

    global _warm_until
    _warm_until = time.monotonic() + _IDLE_SECONDS
    return get_reusable_executor(max_workers=width, timeout=_IDLE_SECONDS, env=_ENVIRONMENT)


def start_early(compute: ComputeTable, database: Database) -> None:
    """If the panel was large last time, let its processes load while the source is read."""
    if compute.dask_scheduler or not database.path.exists():
        return
    with database.reading() as session:
        values = session.value(
            "SELECT coalesce(sum(length), 0) FROM stored.load_series WHERE load_id = ?",
            [latest_load(session)],
        )
    if values >= _LARGE and (width := process_count(compute)) > 1:
        for _ in range(width):
            _executor(width).submit(_warm_up)


def _warm_up() -> None:
    """Unpickling this imports the store and the settings; calling it starts numba."""
    with rare_collections():
        supersmooth(np.zeros(10))


def submit(width: int, path: Path, call: Callable[[], Any]) -> Callable[[], Any]:
    """Start a call, and return what waits for its result.

    Both travel in the file `path`, since Python's pipes are several times slower for megabytes.
    """
    _save(call, path)
    future = _executor(width).submit(_run, path)

    def result() -> Any:
        future.result()
        return _take(path)

    return result


def _run(path: Path) -> None:
    with rare_collections():
        _save(_take(path)(), path)


def _save(content: object, path: Path) -> None:
    with path.open("wb") as file:
        pickle.dump(content, file, protocol=5)


def _take(path: Path) -> Any:
    with path.open("rb") as file:
        content = pickle.load(file)
    path.unlink()
    return content
