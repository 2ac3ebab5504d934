"""One request for a page: what was asked, what may be shown, and the form of the answer."""

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Self, TypeVar
from urllib.parse import quote, urlencode

import polars as pl

from wsa_assets._settings import Labels, Settings
from wsa_assets._store import Contents, Vintage, chosen_vintage, day_of, labels_of, resolve_vintage
from wsa_core import WsaError

_T = TypeVar("_T")
_MOST_REMEMBERED = 8
DRAFT = "draft"  # in an address, it stands for the draft's number


class NothingPublished(WsaError):
    """A page was asked for that needs a vintage, and the store has none that is out."""


@dataclass(frozen=True)
class Page:
    """A template with its context, and the page's data.

    JSON has the `facts` and all the `tables`. CSV has one table, by default the first.
    """

    template: str
    title: str
    context: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    row: Vintage | None = None  # the vintage that it is on, if it is on one
    is_pending: bool = False  # whether it only says that the real page is being computed

    @classmethod
    def saying(cls, title: str, message: str, **facts: object) -> Self:
        """Return a page that has nothing but a message."""
        return cls("message.html", title, {"message": message}, facts=facts)


class Memory:
    """The last few answers on a whole panel, which take seconds when the panel is large."""

    def __init__(self) -> None:
        self._answers: dict[Hashable, Any] = {}
        self._lock = threading.RLock()

    def answer(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Return the answer under a key, and compute it if there is none."""
        with self._lock:
            self._answers[key] = self._answers.pop(key) if key in self._answers else compute()
            for oldest in list(self._answers)[:-_MOST_REMEMBERED]:
                del self._answers[oldest]
            return self._answers[key]

    def forget(self, key: Hashable) -> None:
        """Drop an answer, so that it is computed again."""
        with self._lock:
            self._answers.pop(key, None)


@dataclass(frozen=True)
class Visit:
    """A request, with the store as it is at that moment.

    Attributes
    ----------
    drafts
        Whether a draft, a vintage under embargo and a proposal may be shown.
    answers, slow_answers
        The first are forgotten whenever the store or the settings change. The second are kept
        longer, so their keys must say all that they rest on.
    """

    store: Contents
    settings: Settings
    parameters: Mapping[str, str]
    drafts: bool
    answers: Memory
    slow_answers: Memory

    def given(self, name: str) -> str | None:
        """Return a parameter of the address. One that is empty counts as absent."""
        return self.parameters.get(name) or None

    def day(self, name: str) -> date | None:
        """Return a parameter that is a date."""
        text = self.given(name)
        return day_of(text) if text else None

    def vintage(self, name: str = "as_of") -> Vintage:
        """Return the vintage that a parameter names, or else the current one."""
        ledger, asked = self.store.ledger, self.given(name)
        if asked == DRAFT:
            self.require_drafts("A draft")
            return chosen_vintage(ledger, None, draft=True)
        if self.drafts and ledger.embargoed and asked == str(ledger.embargoed.vintage):
            return ledger.embargoed
        if ledger.current is None and asked is None:
            raise NothingPublished("Nothing has been published yet.")
        return resolve_vintage(ledger, asked)

    def labels(self, row: Vintage) -> Labels:
        """Return the labels that a vintage is shown with."""
        return self.remembered(
            ("labels", row.vintage), lambda: labels_of(self.store, row, self.settings)
        )

    def require_drafts(self, what: str) -> None:
        """Refuse what is not published, unless the server was started to show it."""
        if not self.drafts:
            raise WsaError(f"{what} is shown only by `wsa serve --drafts`.")

    @property
    def shown_vintages(self) -> list[Vintage]:
        """Return the vintages that may be shown, the earliest first."""
        return [row for row in self.store.ledger.vintages if row.is_out or self.drafts]

    def as_of(self, row: Vintage) -> str:
        """Return how an address names a vintage. A draft's number may pass to another."""
        return DRAFT if row == self.store.ledger.draft else str(row.vintage)

    def link_to_series(self, row: Vintage) -> Callable[[str], str]:
        """Return the function that gives a series' address, for a page on some vintage."""
        ending = "" if row == self.store.ledger.current else f"&as_of={self.as_of(row)}"
        return lambda name: f"/series?name={quote(name, safe='')}{ending}"

    def remembered(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Return an answer that stands until the store or the settings change."""
        return self.answers.answer(key, compute)


def address(path: str, /, **parameters: object) -> str:
    """Return a page's address, without the parameters that are None."""
    query = urlencode({name: value for name, value in parameters.items() if value is not None})
    return f"{path}?{query}" if query else path
