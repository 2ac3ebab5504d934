"""What the user has told `auto` to drop or to keep, and which terms those names stand for.

The survey knows nothing of them. They are laid over its choices, so that all the others stay.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from wsa_core._calendar.tables import country_table
from wsa_core._calendar.us_holidays import spellings
from wsa_core._errors import WsaError, suggestion
from wsa_core._methods.auto.events import events_of
from wsa_core._methods.named_effects import (
    DAYS_AROUND,
    MONTHLY_PATTERN,
    WEEKDAY_PATTERN,
    YEARLY_PATTERN,
)
from wsa_core._methods.robust.terms import LAG
from wsa_core._timeline import DAILY, WEEKLY

HOLIDAYS, LATER_EFFECTS = "public holidays", "effects a week later"
PATTERN_CHANGE, CLOSED_DAYS = "pattern change", "closed days"
_ONLY_TO_DROP = (PATTERN_CHANGE, CLOSED_DAYS)
# What follows the name of an occasion in that of one of its terms.
_DETAIL = re.compile(rf"({LAG}|{DAYS_AROUND}|, day -?\d+)$")
_JOINED = " + "  # between holidays that share a regressor


@dataclass(frozen=True)
class Overrules:
    """The settings `drop`, `keep` and `seasonal`, for a series of a country."""

    country: str | None = None
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    seasonal: bool | None = None

    def drops(self, term: str) -> bool:
        """Say whether a term is to be left out. To keep a term by its own name goes first."""
        is_named = term.casefold() in self._kept
        return bool(self.drop) and not (is_named or self._dropped.isdisjoint(self._names_of(term)))

    def keeps(self, term: str) -> bool:
        """Say whether a term is named in `keep`, by itself or with others, and is not dropped."""
        if term.endswith(LAG):  # To keep a holiday is not to ask for the week after it.
            return not (self._kept.isdisjoint({term.casefold(), LATER_EFFECTS}) or self.drops(term))
        return bool(self.naming(term, self.keep)) and not self.drops(term)

    def naming(self, term: str, names: Iterable[str]) -> list[str]:
        """Return those of the user's names that stand for a term."""
        return [name for name in names if self._names_of(term) & _spellings(name, self.country)]

    def decides(self, term: str, automatic: bool) -> bool:
        """Say whether a term is in the model, given whether `auto` would have it."""
        return self.keeps(term) or (automatic and not self.drops(term))

    def require_known(self, steps: Sequence[int] = (WEEKLY, DAILY)) -> None:
        """Refuse a name that stands for nothing in data of these spacings."""
        for setting, names in (("drop", self.drop), ("keep", self.keep)):
            for name in names:
                if not any(self._is_known(name, step) for step in steps):
                    raise WsaError(f"{setting}: {self._advice(name, steps)}")
        for name in self.keep:
            if name.casefold() in _ONLY_TO_DROP:
                raise WsaError(f"keep: {name!r} can only be dropped. Take it out of keep.")
            if name.casefold() in self._dropped:
                raise WsaError(f"{name!r} is in both drop and keep. Take it out of one.")

    def _is_known(self, name: str, step: int) -> bool:
        known = _folded_names(self.country, step)
        members = name.removesuffix(LAG).split(_JOINED)
        return all(_spellings(member, self.country) & known for member in members)

    def _advice(self, name: str, steps: Sequence[int]) -> str:
        if name.casefold() in (YEARLY_PATTERN, WEEKDAY_PATTERN):
            return f"the {name} is forced or forbidden by the setting seasonal. Use that."
        data = "" if len(steps) > 1 else f" in {'weekly' if WEEKLY in steps else 'daily'} data"
        place = f"for {self.country}" if self.country else "without a country"
        known = [known for step in steps for known in _known_names(self.country, step)]
        hint = suggestion(name, known)
        if not self.country:
            hint = f"Holidays and events need a country. {hint}"
        return f"method 'auto' has nothing called {name!r}{data} {place}. {hint}"

    @cached_property
    def _dropped(self) -> set[str]:
        return {each for name in self.drop for each in _spellings(name, self.country)}

    @cached_property
    def _kept(self) -> set[str]:
        return {each for name in self.keep for each in _spellings(name, self.country)}

    def _names_of(self, term: str) -> frozenset[str]:
        return _names_of(term, self.country)


@lru_cache(maxsize=4096)
def _names_of(term: str, country: str | None) -> frozenset[str]:
    """Return, in folded case, a term's own name and those of the sets that it belongs to."""
    event = events_of(country).get(term)
    occasion = event.occasion if event else _DETAIL.sub("", term)
    names = {term, occasion, *occasion.split(_JOINED)}
    if term.endswith(LAG):
        names.add(LATER_EFFECTS)
    if country and not event and not names.isdisjoint(country_table(country).holidays):
        feasts = {each.occasion for each in events_of(country).values()}
        # So "Easter" takes in Easter Monday.
        names |= {feast for feast in feasts for name in names if name.startswith(f"{feast} ")}
        names.add(HOLIDAYS)
    return frozenset(name.casefold() for name in names)


def _spellings(name: str, country: str | None) -> set[str]:
    """Return a name in folded case, with any other that the same holiday goes by."""
    public = country_table(country).public_name(name) if country else None
    return spellings(name, country) | ({public.casefold()} if public else set())


@lru_cache(maxsize=64)
def _known_names(country: str | None, step: int) -> list[str]:
    """Return all that can be named, the commonest first."""
    # The package `daily` imports this module.
    from wsa_core._methods.auto.daily.peaks import peak_names

    holidays = [*country_table(country).holidays, HOLIDAYS] if country else []
    events = events_of(country)
    if step == WEEKLY:
        occasions = dict.fromkeys(event.occasion for event in events.values())
        return [MONTHLY_PATTERN, PATTERN_CHANGE, LATER_EFFECTS, *holidays, *occasions, *events]
    feasts = ["Christmas"] if country else []
    return [MONTHLY_PATTERN, CLOSED_DAYS, *holidays, *feasts, *peak_names(country)]


@lru_cache(maxsize=64)
def _folded_names(country: str | None, step: int) -> frozenset[str]:
    return frozenset(name.casefold() for name in _known_names(country, step))
