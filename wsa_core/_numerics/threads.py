"""A limit on BLAS, whose threads are slower than one at our sizes and change the last digits."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import RLock

from threadpoolctl import ThreadpoolController

_lock = RLock()


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (the controller only sees libraries that are already loaded)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread inside a `with` block.

    The limit may apply to the whole process, and only the thread that set it can lift it. A call
    that finds it set must leave it alone, or it would "restore" 1 after that thread has left.
    """
    limit = ExitStack()
    with _lock:
        if any(library.num_threads != 1 for library in _blas().lib_controllers):
            limit.enter_context(_blas().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            limit.close()
