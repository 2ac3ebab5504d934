"""Where batches are computed: here, in a process per core, or on a Dask cluster."""

import functools
import math
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from typing import Any, Self, TypeVar

import numpy as np

from wsa_assets._garbage import rare_collections
from wsa_assets._settings.panel import ComputeTable
from wsa_assets._store.database import Database
from wsa_assets._store.records import latest_load
from wsa_core._errors import WsaError
from wsa_core._numerics.supersmoother import supersmooth

_In = TypeVar("_In")
_Out = TypeVar("_Out")

# Less work than this does not repay starting processes.
_WORTH_SPREADING = 2.0  # seconds
_LARGE = 2_000_000  # values; even the quickest method needs that long for them
# Work that is quicker than sending its data there and back stays here.
_SENDING = 8e-9  # seconds a byte
_PROBE = 100


class Workers:
    """Applies a function to batches, in order. Only the caller reads and writes the store."""

    def __init__(self, compute: ComputeTable) -> None:
        self._compute = compute
        self._resources = ExitStack()
        self._submit: Callable[..., Any] | None = None
        self._width = 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def map(
        self,
        function: Callable[[Sequence[_In]], _Out],
        batches: Iterable[Sequence[_In]],
        total: int,
    ) -> Iterator[list[_Out]]:
        """For each batch, the results of its chunks. Workers go on while the caller stores one."""
        pending: deque[tuple[list[_Out], list[Any]]] = deque()
        try:
            for number, batch in enumerate(batches):
                done, rest = ([], batch) if number else self._start(function, batch, total)
                if self._submit is None:
                    yield done + ([function(rest)] if rest else [])
                    continue
                size = max(1, math.ceil(len(rest) / self._width))
                chunks = (rest[start : start + size] for start in range(0, len(rest), size))
                calls = (pickle.dumps((function, chunk), protocol=5) for chunk in chunks)
                pending.append((done, [self._submit(_run, call) for call in calls]))
                if len(pending) > 1:
                    yield _gathered(*pending.popleft())
            while pending:
                yield _gathered(*pending.popleft())
        except BrokenExecutor:
            raise WsaError(
                "A worker process died, perhaps for lack of memory. Nothing was published. "
                "Refresh again, with fewer workers under [compute] if it recurs."
            ) from None

    def _start(
        self, function: Callable[[Sequence[_In]], _Out], batch: Sequence[_In], total: int
    ) -> tuple[list[_Out], Sequence[_In]]:
        """Choose where to compute. Returns the results of any items that it timed, and the rest."""
        if self._compute.dask_scheduler:
            self._connect(self._compute.dask_scheduler)
            return [], batch
        width = _processes(self._compute)
        if width == 1 or total <= 2:
            return [], batch
        # The first call loads compiled code, so its time says nothing.
        done = [function(batch[:1])]
        probe = batch[1 : 1 + max(1, min(_PROBE, total // 100))]
        if probe:
            started = time.perf_counter()
            done.append(function(probe))
            seconds = time.perf_counter() - started
            sending = _SENDING * len(pickle.dumps((probe, done[-1])))
        if not probe or (seconds * total / len(probe) >= _WORTH_SPREADING and seconds >= sending):
            self._submit, self._width = _local_pool(width).submit, width
        return done, batch[1 + len(probe) :]

    def _connect(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise WsaError(
                "dask_scheduler is set, but Dask is not installed. Install wsa with its "
                "extra: pip install '.[dask]'."
            ) from None
        try:
            client = self._resources.enter_context(Client(address, set_as_default=False))
            client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise WsaError(
                f"The Dask cluster at {address} cannot be used: {error}. Start it with at least "
                "one worker, or remove dask_scheduler."
            ) from None
        self._width = sum(client.nthreads().values())
        self._submit = functools.partial(client.submit, pure=False)


def _run(call: bytes) -> Any:
    """Plain pickle is quicker than the pools' own, and Dask cannot search its bytes for tasks."""
    function, chunk = pickle.loads(call)
    with rare_collections():
        return function(chunk)


def start_early(compute: ComputeTable, database: Database) -> None:
    """If the panel was large last time, let its processes load while the source is read."""
    if compute.dask_scheduler or not database.path.exists():
        return
    with database.reading() as session:
        values = session.value(
            "SELECT coalesce(sum(length), 0) FROM stored.load_series WHERE load_id = ?",
            [latest_load(session)],
        )
    if values >= _LARGE and (width := _processes(compute)) > 1:
        pool = _local_pool(width)
        for _ in range(width):
            pool.submit(_warm_up)


def _warm_up() -> None:
    """Unpickling this imports the store and the settings; calling it starts numba."""
    with rare_collections():
        supersmooth(np.zeros(10))


def _processes(compute: ComputeTable) -> int:
    from loky import cpu_count

    return compute.workers or cpu_count()


def _local_pool(width: int) -> Any:
    from loky import get_reusable_executor

    # The pool outlives a stage, so that the next one finds its processes warm.
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
    # Or glibc would hand each batch's memory back to the system, and fetch it again page by page.
    keeping = {"MALLOC_TRIM_THRESHOLD_": str(2**27), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
    return get_reusable_executor(max_workers=width, timeout=30, env=single | keeping)


def _gathered(done: list[_Out], futures: list[Any]) -> list[_Out]:
    return done + [future.result() for future in futures]
