"""Compilation of the loops that NumPy cannot do fast."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk if there is a place for it."""
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # a read-only installation with no home folder
        return cast(_Function, numba.njit(error_model="numpy")(function))
