"""Threaded BLAS is slower than one thread at our sizes, and changes the last digits."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (the controller only sees libraries that are already loaded)

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread inside a `with` block."""
    return _controller().limit(limits=1, user_api="blas")
