"""Compilation of the loops that NumPy cannot do fast."""

import logging
import multiprocessing
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, **options: Any) -> _Function:
    """Compile on first use, and keep the machine code on disk if there is a place for it."""
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # a read-only installation with no home folder
        return cast(_Function, numba.njit(error_model="numpy", **options)(function))


def vectorised(function: _Function) -> _Function:
    """Compile like `compiled`, but allow sums in any order, as BLAS does. NaN keeps its meaning."""
    return compiled(function, fastmath={"reassoc", "contract"})


class _FirstUseNotice(event.Listener):
    """A listener that explains the wait, once. Numba has no event for code loaded from disk."""

    told = False

    def on_start(self, event: Any) -> None:
        ours = str(event.data["dispatcher"].__module__).startswith("wsa_core.")
        if ours and not self.told and multiprocessing.parent_process() is None:
            self.told = True
            # Not a warning, which many programs turn into an error.
            logging.getLogger("wsa").warning(
                "wsa is compiling its numerical code for first use, which takes a few seconds."
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _FirstUseNotice())
