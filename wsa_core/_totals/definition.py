"""The definition of totals: which series add up to which."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from numbers import Integral, Real
from typing import Any, Literal, Self, get_args

from wsa_core._errors import WsaError, listing, quoted, require_choice, suggestion

Approach = Literal["indirect", "direct", "reconciled"]
APPROACHES: tuple[Approach, ...] = get_args(Approach)
DEFAULT_APPROACH: Approach = "reconciled"
_KEYS = ("of", "approach", "zero_outside_span")


class ChosenByKey(dict[str, Any]):
    """The table of a total whose parts were not listed by the user, but follow from their keys."""


@dataclass(frozen=True, slots=True)
class Total:
    """A weighted sum of series, some of which may be totals too."""

    name: str
    terms: tuple[tuple[str, float], ...]  # part and weight
    approach: Approach = DEFAULT_APPROACH
    # Parts that opened late or have closed: they count as zero before and after their values.
    zero_outside_span: tuple[str, ...] = ()
    # Whether a part that is not adjusted, as a new store cannot be, counts as it was observed.
    takes_raw_parts: bool = field(default=False, compare=False)

    def of_adjusted(self, adjusted: Collection[str]) -> Self:
        """Return the total without the parts that count as observed.

        They stay in its observed series, of which only the other parts' effects are removed.
        """
        terms = tuple(term for term in self.terms if term[0] in adjusted)
        if not (self.takes_raw_parts and terms):
            return self
        optional = tuple(part for part in self.zero_outside_span if part in adjusted)
        return replace(self, terms=terms, zero_outside_span=optional)

    @property
    def parts(self) -> list[str]:
        return [part for part, _ in self.terms]

    @property
    def description(self) -> str:
        """Name the approach and the first few parts, with any weights other than 1."""
        terms = [part if weight == 1 else f"{weight:g} * {part}" for part, weight in self.terms]
        return f"Total ({self.approach}) of {listing(terms)}"

    @property
    def is_fitted(self) -> bool:
        """Say whether the method runs on the total's own raw series."""
        return self.approach != "indirect"

    @property
    def is_tied(self) -> bool:
        """Say whether the adjusted total must equal the sum of its adjusted parts."""
        return self.approach != "direct"


@dataclass(frozen=True)
class Totals:
    """Checked totals, each after those that it contains."""

    ordered: tuple[Total, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any] | None, approach: Approach = DEFAULT_APPROACH) -> Self:
        """Check and order totals, whose parts are a list, weights, or a table with a key "of".

        >>> totals = Totals.of({"net": {"US": 1, "TX": -1}, "US": ["CA", "TX"]})
        >>> [(total.name, total.parts) for total in totals]
        [('US', ['CA', 'TX']), ('net', ['US', 'TX'])]
        """
        require_choice("approach", approach, APPROACHES)
        if given is None:
            return cls()
        if not isinstance(given, Mapping):
            raise WsaError(
                "totals must give each total's name and its parts, such as "
                f"{{'US': ['CA', 'TX']}}, not a {type(given).__name__}."
            )
        totals = {}
        for name, entry in given.items():
            try:
                totals[_name(name)] = _total(_name(name), entry, approach, given)
            except WsaError as error:
                raise WsaError(f"Total {name!r}: {error}") from None
        return cls(_inner_first(totals))

    @classmethod
    def in_order(cls, totals: Iterable[Total]) -> Self:
        """Put totals that have been checked before into their order."""
        return cls(_inner_first({total.name: total for total in totals}))

    def __iter__(self) -> Iterator[Total]:
        return iter(self.ordered)

    def __len__(self) -> int:
        return len(self.ordered)

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __getitem__(self, name: str) -> Total:
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, Total]:
        return {total.name: total for total in self}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Return the name of every total and every part, each once."""
        return tuple(dict.fromkeys(name for total in self for name in (*total.parts, total.name)))

    def all_by(self, approach: Approach) -> Self:
        """Return the same totals, each under the given approach."""
        return type(self)(tuple(replace(total, approach=approach) for total in self))

    def require_known(self, series: Collection[str]) -> None:
        """Refuse a part that is neither one of these series nor a total."""
        known = {*series, *self._by_name}
        for total in self:
            if unknown := [part for part in total.parts if part not in known]:
                raise WsaError(
                    f"Total {total.name!r}: there is no series {quoted(unknown)}. "
                    + suggestion(unknown[0], sorted(known - {total.name}))
                )

    def clusters(self) -> list["Totals"]:
        """Split the totals into sets that share no series, and so can be settled apart."""
        sets = connected([total.name, *total.parts] for total in self)
        set_of = {name: index for index, linked in enumerate(sets) for name in linked}
        groups: list[list[Total]] = [[] for _ in sets]
        for total in self:
            groups[set_of[total.name]].append(total)
        return [Totals(tuple(group)) for group in groups]


def connected(links: Iterable[Collection[str]]) -> list[list[str]]:
    """Return the sets of names that are linked, directly or through others."""
    leaders: dict[str, str] = {}

    def leader(name: str) -> str:
        while leaders.setdefault(name, name) != name:
            leaders[name] = leaders[leaders[name]]
            name = leaders[name]
        return name

    for link in links:
        first = leader(next(iter(link)))
        for name in link:
            leaders[leader(name)] = first
    sets: dict[str, list[str]] = {}
    for name in leaders:
        sets.setdefault(leader(name), []).append(name)
    return list(sets.values())


def _name(given: object) -> str:
    """Return a series' name as text. One that is numbered, as shops often are, has its number."""
    if isinstance(given, bool) or not isinstance(given, str | Integral) or given == "":
        raise WsaError(f"{given!r} is not the name of a series. Write names as text.")
    return str(given)


def _total(name: str, entry: Any, approach: Approach, totals: Collection[str]) -> Total:
    is_table = isinstance(entry, Mapping) and any(
        isinstance(value, list | tuple | Mapping) or (key in _KEYS and not isinstance(value, Real))
        for key, value in entry.items()
    )
    table = entry if is_table else {"of": entry}
    for key in table:
        if key not in _KEYS:
            raise WsaError(f"there is no key {key!r}. {suggestion(str(key), _KEYS)}")
    approach = table.get("approach", approach)
    require_choice("approach", approach, APPROACHES)
    terms = _terms(table.get("of", ()))
    optional = _names(table.get("zero_outside_span", ()), "zero_outside_span")
    plain_parts = {part for part, _ in terms if part not in totals}
    if strangers := [part for part in optional if part not in plain_parts]:
        raise WsaError(
            f"zero_outside_span names {quoted(strangers)}. Name only series that are parts of this "
            "total, and are not totals themselves."
        )
    return Total(name, terms, approach, tuple(optional), isinstance(entry, ChosenByKey))


def _names(given: Any, key: str) -> list[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise WsaError(f"{key} must be a list of names, such as ['CA', 'TX'], not {given!r}.")
    names = [_name(name) for name in given]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise WsaError(f"{key} names {quoted(repeated)} more than once. Name each part once.")
    return sorted(names) if isinstance(given, set | frozenset) else names


def _terms(given: Any) -> tuple[tuple[str, float], ...]:
    parts = _names(given, "of")
    if not parts:
        raise WsaError("it has no parts. List them, such as of = ['CA', 'TX'].")
    weights = list(given.values()) if isinstance(given, Mapping) else [1.0] * len(parts)
    for part, weight in zip(parts, weights, strict=True):
        is_number = isinstance(weight, Real) and not isinstance(weight, bool)
        if not (is_number and math.isfinite(weight) and weight != 0):
            raise WsaError(
                f"the weight of {part!r} must be a number other than 0, such as 1 or -0.5, "
                f"not {weight!r}."
            )
    return tuple(zip(parts, map(float, weights), strict=True))


def _inner_first(totals: Mapping[str, Total]) -> tuple[Total, ...]:
    inner = {
        name: [part for part in total.parts if part in totals] for name, total in totals.items()
    }
    try:
        return tuple(totals[name] for name in TopologicalSorter(inner).static_order())
    except CycleError as error:
        cycle = " contains ".join(map(repr, reversed(error.args[1])))
        raise WsaError(f"The totals form a cycle: {cycle}. Take one out of the other.") from None
