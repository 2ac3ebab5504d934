"""Where batches are computed: here, in a process per core, or on a Dask cluster."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from typing import Any, Self, TypeVar

from wsa_assets._settings.panel import ComputeTable
from wsa_core._errors import WsaError

_In = TypeVar("_In")
_Out = TypeVar("_Out")

# Less work than this does not repay starting processes.
_WORTH_SPREADING = 2.0  # seconds
# A quicker task costs more to send there and back than to do.
_WORTH_SENDING = 0.0005
_PROBE = 40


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
        function: Callable[[Sequence[_In]], list[_Out]],
        batches: Iterable[Sequence[_In]],
        total: int,
    ) -> Iterator[list[_Out]]:
        """The results of each batch. The next batch is computed while the caller stores one."""
        pending: deque[tuple[list[_Out], list[Any]]] = deque()
        try:
            for number, batch in enumerate(batches):
                done = self._start(function, batch, total) if number == 0 else []
                rest = batch[len(done) :]
                if self._submit is None:
                    yield done + (function(rest) if rest else [])
                    continue
                size = max(1, math.ceil(len(rest) / self._width))
                chunks = (rest[start : start + size] for start in range(0, len(rest), size))
                pending.append((done, [self._submit(function, chunk) for chunk in chunks]))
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
        self, function: Callable[[Sequence[_In]], list[_Out]], batch: Sequence[_In], total: int
    ) -> list[_Out]:
        """Choose where to compute, by timing the first few items, whose results are returned."""
        if self._compute.dask_scheduler:
            self._connect(self._compute.dask_scheduler)
            return []
        from loky import cpu_count

        width = self._compute.workers or cpu_count()
        if width == 1 or total <= 2:
            return []
        # The first call loads compiled code, so its time says nothing.
        done = function(batch[:1])
        probe = batch[1 : 1 + max(1, min(_PROBE, total // 100))]
        started = time.perf_counter()
        done += function(probe) if probe else []
        each = (time.perf_counter() - started) / len(probe) if probe else math.inf
        if each * total >= _WORTH_SPREADING and each >= _WORTH_SENDING:
            self._submit, self._width = _local_pool(width).submit, width
        return done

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
        self._submit = lambda function, chunk: client.submit(
            _run, function, _Sealed(chunk), pure=False
        )


class _Sealed:
    """Keeps Dask from searching a chunk for tasks, which is slow and rebuilds its dataclasses."""

    def __init__(self, chunk: Sequence[Any]) -> None:
        self.chunk = chunk


def _run(function: Callable[[Sequence[Any]], list[Any]], sealed: _Sealed) -> list[Any]:
    return function(sealed.chunk)


def _local_pool(width: int) -> Any:
    from loky import get_reusable_executor

    # The pool outlives a stage, so that the next one finds its processes warm.
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
    return get_reusable_executor(max_workers=width, timeout=30, env=single)


def _gathered(done: list[_Out], futures: list[Any]) -> list[_Out]:
    return done + [result for future in futures for result in future.result()]
