"""The one error and the one warning that users meet, and help with wording them."""

import difflib
from collections.abc import Iterable, Sequence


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
    if value not in known:
        raise WsaError(f"{setting} cannot be {value!r}. {suggestion(str(value), known)}")
