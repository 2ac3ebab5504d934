"""The checks of settings that the methods, and the options around them, have in common."""

import math
from collections.abc import Iterable
from datetime import date
from numbers import Integral, Real
from operator import gt, le, lt
from typing import Any, cast

from wsa_core._arrays import as_date
from wsa_core._errors import WsaError, require_choice, require_flag as require_flag

_LIMITS = {"above": gt, "below": lt, "at_most": le}


def is_number(value: object) -> bool:
    """Say whether a value is a finite real number. True and False do not count."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def entries(given: Any) -> tuple[Any, ...]:
    """Return a single value, or a list of them, as a tuple."""
    try:
        return (given,) if isinstance(given, str) else tuple(given)
    except TypeError:
        return (given,)


def whole(setting: str, value: Any, least: int, most: int = 10**6) -> int:
    """Return a setting as an int, or refuse it if it is not a whole number within the limits."""
    if not (isinstance(value, Integral) and is_number(value) and least <= int(value) <= most):
        raise WsaError(f"{setting} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def require_number(setting: str, value: object, **limits: float) -> None:
    """Refuse all but a number within the limits: `above`, `below`, `at_most`."""
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_real and all(_LIMITS[key](cast(float, value), limits[key]) for key in limits)):
        wanted = " and ".join(f"{key.replace('_', ' ')} {limit:g}" for key, limit in limits.items())
        raise WsaError(f"{setting} must be {wanted}, not {value!r}.")


def checked_kinds(given: Any, kinds: tuple[str, ...]) -> tuple[str, ...]:
    """Check the kinds of outlier to search for, and return them in the order of `kinds`."""
    for kind in entries(given):
        require_choice("search_kinds: a kind", kind, kinds)
    return tuple(kind for kind in kinds if kind in entries(given))


def listed(given: Iterable[object] | None, setting: str) -> list[object]:
    """Return the entries of a setting that must be a list. None counts as an empty list."""
    if isinstance(given, str) or not isinstance(given, Iterable | None):
        raise WsaError(f"{setting} must be a list, not {given!r}. Put it in square brackets.")
    return [] if given is None else list(given)


def date_ranges(given: Iterable[object] | None, setting: str) -> tuple[tuple[date, date], ...]:
    """Check a setting that lists pairs of first and last date, and return the pairs."""
    ranges = []
    for entry in listed(given, setting):
        if not (isinstance(entry, tuple | list) and len(entry) == 2):
            raise WsaError(f"{setting} must list pairs (first date, last date), not {entry!r}.")
        first, last = as_date(entry[0], setting), as_date(entry[1], setting)
        if first > last:
            raise WsaError(f"{setting}: {first} is after {last}. Put the earlier date first.")
        ranges.append((first, last))
    return tuple(ranges)


def names(setting: str, given: object) -> tuple[str, ...]:
    """Check a setting that is a list of names, and return them sorted, each once."""
    named = listed(cast(Iterable[object], given), setting)
    if not all(isinstance(name, str) and name.strip() for name in named):
        raise WsaError(f"{setting} must be a list of names, each in quotes, not {given!r}.")
    return tuple(sorted(set(map(str, named))))
