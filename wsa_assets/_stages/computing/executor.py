"""Where batches are computed: in this process, in a process per core, or on a Dask cluster."""

import os
import pickle
import secrets
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar

from wsa_assets._secrets import masked, without_secrets_of
from wsa_assets._settings.panel import ComputeTable
from wsa_core import WsaError
from wsa_core._panel import ONE_THREAD

_T = TypeVar("_T")
_Item = TypeVar("_Item")
_FEWEST_FOR_A_TRIAL = 8


class Executor(Protocol):
    """A place where calls can run."""

    width: int  # how many calls it runs at once

    def submit(self, call: Callable[[], _T]) -> Callable[[], _T]:
        """Start a call, and return what waits for its result."""

    def reaches(self, folder: Path) -> bool:
        """Say whether its workers see the same folder under that path."""

    def close(self) -> None: ...


class InProcess:
    """Runs each call in this process, when its result is asked for."""

    width = 1

    def submit(self, call: Callable[[], _T]) -> Callable[[], _T]:
        return call

    def reaches(self, folder: Path) -> bool:
        return True

    def close(self) -> None:
        pass


class Processes:
    """Runs calls in processes on this machine."""

    def __init__(self, width: int) -> None:
        from loky import ProcessPoolExecutor

        self.width = width
        self._pool = ProcessPoolExecutor(
            width, initializer=_end_with, initargs=(os.getpid(),), env=ONE_THREAD
        )
        # Only the parent should react to Ctrl-C, so they start with it ignored.
        with _ignoring_interrupts():
            self._pool.submit(int)

    def submit(self, call: Callable[[], _T]) -> Callable[[], _T]:
        return self._pool.submit(call).result

    def reaches(self, folder: Path) -> bool:
        return True

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _end_with(parent: int) -> None:
    """End this worker with its parent, or it could write into the store under the next run."""

    def watch() -> None:
        if sys.platform == "win32":  # there, a process keeps the number of a parent that has died
            import psutil

            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
        else:
            while os.getppid() == parent:
                time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class DaskCluster:
    """Runs calls on the workers of a Dask scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise WsaError(
                "dask_scheduler is set, but Dask is not installed. Install wsa with its "
                "extra: pip install '.[dask]'."
            ) from None
        try:
            self._client = Client(address, set_as_default=False)
            self._client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise WsaError(
                f"The Dask cluster at {masked(address)} cannot be used: "
                f"{without_secrets_of(address, str(error))}. Start it with at least one worker, "
                "or remove dask_scheduler."
            ) from None
        self.width = sum(self._client.nthreads().values())

    def submit(self, call: Callable[[], _T]) -> Callable[[], _T]:
        # As bytes, a batch is safe from Dask's slow search for tasks inside it.
        future = self._client.submit(_call_pickled, pickle.dumps(call), pure=False)
        return lambda: future.result()

    def reaches(self, folder: Path) -> bool:
        mark = folder / f"{secrets.token_hex(8)}.unfinished"
        mark.touch()
        try:
            seen = self._client.run(os.access, mark, os.W_OK, on_error="return")
        finally:
            mark.unlink()
        return all(answer is True for answer in seen.values())

    def close(self) -> None:
        self._client.close()


def _call_pickled(call: bytes) -> Any:
    return pickle.loads(call)()


class Workers:
    """A run's executor. Processes start once some work repays them, and last until `close`."""

    worth_starting = 6.0  # seconds of work

    def __init__(self, compute: ComputeTable) -> None:
        self._compute = compute
        self._executor: Executor = InProcess()

    def executor(self, seconds: Callable[[], float]) -> Executor:
        """Return the executor for work that would take so many seconds in this process."""
        if isinstance(self._executor, InProcess):
            from loky import cpu_count

            width = self._compute.workers or cpu_count()
            if self._compute.dask_scheduler:
                self._executor = DaskCluster(self._compute.dask_scheduler)
            elif width > 1 and seconds() >= self.worth_starting:
                self._executor = Processes(width)
        return self._executor

    def close(self) -> None:
        executor, self._executor = self._executor, InProcess()
        executor.close()


def in_order(executor: Executor, calls: Iterable[Callable[[], _T]]) -> Iterator[_T]:
    """Yield the calls' results, with only enough of them under way to keep every worker busy."""
    waiting: deque[Callable[[], _T]] = deque()
    try:
        for call in calls:
            waiting.append(executor.submit(call))
            if len(waiting) >= 3 * executor.width - 2:
                yield waiting.popleft()()
        yield from (wait() for wait in waiting)
    except BrokenExecutor:
        raise WsaError(
            "A worker process died, perhaps for lack of memory. Nothing was published. "
            "Refresh again, with fewer workers under [compute] if it recurs."
        ) from None


def estimated_seconds(
    calls: Callable[[Sequence[_Item]], Iterable[Callable[[], object]]], items: Sequence[_Item]
) -> float:
    """Estimate how long the calls for all the items would take, from a trial on a few."""
    if len(items) < _FEWEST_FOR_A_TRIAL:
        return 0.0
    sample = items[: min(len(items) // _FEWEST_FOR_A_TRIAL, 20)]
    for _ in range(2):  # The first round loads compiled code.
        prepared, started = list(calls(sample)), time.perf_counter()
        for call in prepared:
            call()
    return (time.perf_counter() - started) * len(items) / len(sample)
