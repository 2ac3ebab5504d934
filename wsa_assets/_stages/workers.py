"""Where batches are computed: here, in a process per core, or on a Dask cluster."""

import itertools
import math
import pickle
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from wsa_assets._garbage import rare_collections
from wsa_assets._settings.panel import ComputeTable
from wsa_assets._stages import pool
from wsa_core import WsaError

_In = TypeVar("_In")
_Out = TypeVar("_Out")

# Less work than this does not repay starting processes.
_WORTH_STARTING = 6.0  # seconds
# Work that is quicker than sending its data there and back stays here.
_SENDING = 8e-9  # seconds a byte
_PROBE = 100


class Workers:
    """Applies a function to batches, in order. Only the caller reads and writes the store."""

    def __init__(self, compute: ComputeTable) -> None:
        self._compute = compute
        self._resources = ExitStack()
        self._submit: Callable[[Callable[[], Any]], Callable[[], Any]] | None = None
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
                pending.append((done, [self._submit(partial(function, part)) for part in chunks]))
                if len(pending) > 1:
                    yield _gathered(*pending.popleft())
            while pending:
                yield _gathered(*pending.popleft())
        except BrokenExecutor:
            raise WsaError(
                "A worker process died, perhaps for lack of memory. Nothing was published. "
                "Refresh again, with fewer workers under [compute] if it recurs."
            ) from None
        except OSError as error:
            raise WsaError(
                f"Work could not be passed to the workers or back: {error}. Nothing was published. "
                f"Check the cluster, if any, and the space in {tempfile.gettempdir()}."
            ) from None

    def _start(
        self, function: Callable[[Sequence[_In]], _Out], batch: Sequence[_In], total: int
    ) -> tuple[list[_Out], Sequence[_In]]:
        """Choose where to compute. Returns the results of any items that it timed, and the rest."""
        if self._compute.dask_scheduler:
            self._connect(self._compute.dask_scheduler)
            return [], batch
        width = pool.process_count(self._compute)
        if width == 1 or total <= 2:
            return [], batch
        # The first call loads compiled code, so its time says nothing.
        done = [function(batch[:1])]
        probe = batch[1 : 1 + max(1, min(_PROBE, total // 100))]
        worthwhile = True
        if probe:
            started = time.perf_counter()
            done.append(function(probe))
            seconds = time.perf_counter() - started
            sending = _SENDING * len(pickle.dumps((probe, done[-1])))
            starting = 0 if pool.is_warm() else _WORTH_STARTING
            worthwhile = (seconds - sending) / len(probe) * total > starting
        if worthwhile:
            self._use_pool(width)
        return done, batch[1 + len(probe) :]

    def _use_pool(self, width: int) -> None:
        # After a failure, workers may still be writing to it.
        scratch = tempfile.TemporaryDirectory(prefix="wsa-", ignore_cleanup_errors=True)
        folder, numbers = Path(self._resources.enter_context(scratch)), itertools.count()
        self._width = width
        self._submit = lambda call: pool.submit(width, folder / str(next(numbers)), call)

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
        self._submit = lambda call: client.submit(_run, pickle.dumps(call), pure=False).result


def _run(call: bytes) -> Any:
    """As bytes, a chunk is safe from Dask's slow search for tasks inside it."""
    with rare_collections():
        return pickle.loads(call)()


def _gathered(done: list[_Out], waits: list[Callable[[], _Out]]) -> list[_Out]:
    return done + [wait() for wait in waits]
