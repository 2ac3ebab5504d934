"""Sharing the fits of one call of the library among processes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from wsa_core._methods.checks import whole
from wsa_core._numerics.threads import one_thread

# Enough pieces for the workers to end together, and few enough for series to share their designs.
_PIECES_PER_WORKER, _LARGEST_PIECE = 4, 200
# The environment of a worker process, which must not start threads of its own.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def worker_count(workers: int) -> int:
    """Check the `workers` option, in which -1 stands for every core."""
    if isinstance(workers, int) and workers == -1:
        from loky import cpu_count

        return cpu_count()
    return whole("workers, unless it is -1 for every core,", workers, 1, 1000)


def in_workers(
    work: Callable[[Sequence[_Item]], Iterable[_Result]], items: Sequence[_Item], workers: int
) -> Iterator[_Result]:
    """Yield in order what `work` makes of the items, which several workers take in pieces."""
    if workers == 1 or not items:
        yield from work(items)
        return
    from loky import ProcessPoolExecutor

    size = min(-(-len(items) // (_PIECES_PER_WORKER * workers)), _LARGEST_PIECE)
    pieces = [items[start : start + size] for start in range(0, len(items), size)]
    pool = ProcessPoolExecutor(min(workers, len(pieces)), env=ONE_THREAD)
    try:
        for results in pool.map(partial(_listed, work), pieces):
            yield from results
    finally:
        pool.shutdown(kill_workers=True)


def _listed(
    work: Callable[[Sequence[_Item]], Iterable[_Result]], piece: Sequence[_Item]
) -> list[_Result]:
    with one_thread():
        return list(work(piece))
