"""The one error and the one warning that users meet, and help with wording them."""

import dataclasses
import difflib
import reprlib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from wsa_core._notices import Notice, as_notice

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 60
_BRIEF.maxtuple = _BRIEF.maxlist = _BRIEF.maxdict = 3
_BRIEF.maxlevel = 1


class WsaError(ValueError):
    """The data or the settings cannot be used. The message names the cause and the remedy."""


def reason_of(error: WsaError) -> str:
    """Return an error's message, which is a `Notice` if the error was raised with one."""
    return error.args[0] if error.args and isinstance(error.args[0], Notice) else str(error)


class WsaWarning(UserWarning):
    """There is a result, but it is not quite the one that was asked for.

    Attributes
    ----------
    code
        What kind of warning it is. `docs/warnings.md` lists the codes.
    notices
        The `Notice` that it gives. A warning about a panel has one for each series.
    """

    def __init__(self, *message: object, notices: Iterable[Notice] = ()) -> None:
        super().__init__(*message)
        text = message[0] if message and isinstance(message[0], str) else str(self)
        self.notices = tuple(notices) or (text if isinstance(text, Notice) else as_notice(text),)
        self.code = self.notices[0].code


def listing(items: Sequence[object], most: int = 5) -> str:
    """Name the first few items and count the rest.

    >>> listing([1, 2, 3, 4], most=2)
    '1, 2 and 2 more'
    """
    shown = ", ".join(str(item) for item in items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def quoted(names: Iterable[str]) -> str:
    """Name the first few series, each in quotes, and count the rest."""
    return listing([repr(name) for name in names])


def plural(count: int, noun: str) -> str:
    """Give a count with its noun, which takes an "s" unless there is exactly one.

    >>> plural(1, "new week"), plural(1200, "new week")
    ('1 new week', '1,200 new weeks')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else lists the known ones.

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
    """Refuse a value that is not a string."""
    if not isinstance(value, str):
        raise WsaError(f"{setting} must be text, in quotes, not {_BRIEF.repr(value)}.")


def settings_repr(settings: Any) -> str:
    """Show a dataclass with only the fields that differ from their defaults, long ones cut."""
    given = [
        f"{field.name}={_BRIEF.repr(getattr(settings, field.name))}"
        for field in dataclasses.fields(settings)
        if field.repr and repr(getattr(settings, field.name)) != repr(field.default)
    ]
    kind = next(kind for kind in type(settings).__mro__ if not kind.__name__.startswith("_"))
    return f"{kind.__name__}({', '.join(given)})"
