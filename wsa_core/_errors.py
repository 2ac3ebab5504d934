"""The one error and the one warning that users meet, and help with wording them."""

import dataclasses
import difflib
import reprlib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 60
_BRIEF.maxtuple = _BRIEF.maxlist = _BRIEF.maxdict = 3
_BRIEF.maxlevel = 1


class WsaError(ValueError):
    """The data or the settings cannot be used. The message names the cause and the remedy."""


class WsaWarning(UserWarning):
    """There is a result, but it is not quite the one that was asked for."""


def listing(items: Sequence[object], most: int = 5) -> str:
    """Name the first few items and count the rest.

    >>> listing([1, 2, 3, 4], most=2)
    '1, 2 and 2 more'
    """
    shown = ", ".join(str(item) for item in items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists the known ones.

    >>> suggestion("discont", ["discount", "harmonics"])
    "Did you mean 'discount'?"
    """
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Choose from {listing([repr(name) for name in by_folded.values()], most=25)}."


def require_choice(setting: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of a setting's choices."""
    known = list(choices)
    if not (isinstance(value, Hashable) and value in known):
        raise WsaError(f"{setting} cannot be {value!r}. {suggestion(str(value), known)}")


def require_flag(setting: str, value: object) -> None:
    """Refuse all but True and False: to Python, the text "false" is true."""
    if not (isinstance(value, Hashable) and value in (True, False)):
        raise WsaError(f"{setting} must be True or False (true or false in TOML), not {value!r}.")


def require_text(setting: str, value: object) -> None:
    if not isinstance(value, str):
        raise WsaError(f"{setting} must be text, in quotes, not {_BRIEF.repr(value)}.")


def settings_repr(settings: Any) -> str:
    """A dataclass with only the fields that differ from their defaults, and long ones cut."""
    values = {own: getattr(settings, own.name) for own in dataclasses.fields(settings) if own.repr}
    given = [
        f"{own.name}={_BRIEF.repr(x)}" for own, x in values.items() if repr(x) != repr(own.default)
    ]
    kind = next(kind for kind in type(settings).__mro__ if not kind.__name__.startswith("_"))
    return f"{kind.__name__}({', '.join(given)})"
