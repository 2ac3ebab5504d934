"""Which series of a panel are fitted together, and which are settled together."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass

from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Total, Totals, connected


@dataclass(frozen=True)
class Tie:
    """The totals and benchmarks that some series must satisfy together."""

    totals: Totals
    benchmarks: Benchmarks


@dataclass(frozen=True, slots=True)
class Unit:
    """The series that are computed together: those of a tie, a joint group, or a single one.

    Attributes
    ----------
    names
        All its series, in the panel's order.
    groups
        Those that a method is run on, divided into the sets that share a model. An indirect total
        is in no group, since it is summed once its parts are settled.
    """

    names: tuple[str, ...]
    groups: tuple[tuple[str, ...], ...]
    tie: Tie | None = None


def units_of(
    names: Collection[str],
    group_of: Mapping[str, str],
    totals: Totals,
    benchmarks: Benchmarks,
    unbound: Collection[str] = (),
) -> list[Unit]:
    """Divide the series of a panel, totals included, into units.

    `group_of` gives the joint group of each series that has one. The indirect totals in `unbound`
    only follow their parts, even where their own benchmarks would move those.
    """
    tie_of = _ties(names, group_of, totals, benchmarks, unbound) if totals or benchmarks else {}
    summed = {total.name for total in totals if not total.is_fitted}
    by_unit: dict[Hashable, list[str]] = defaultdict(list)
    for name in names:
        by_unit[id(tie_of[name]) if name in tie_of else _group_key(name, group_of)].append(name)
    units = []
    for members in by_unit.values():
        groups = defaultdict(list)
        for name in members:
            if name not in summed:
                groups[_group_key(name, group_of)].append(name)
        tie = tie_of.get(members[0])
        units.append(Unit(tuple(members), tuple(map(tuple, groups.values())), tie))
    return units


def _group_key(name: str, group_of: Mapping[str, str]) -> Hashable:
    # The tuple keeps a group apart from a series of the same name.
    return (group_of[name],) if name in group_of else name


def _ties(
    names: Collection[str],
    group_of: Mapping[str, str],
    totals: Totals,
    benchmarks: Benchmarks,
    unbound: Collection[str],
) -> dict[str, Tie]:
    """Return the tie of each series that a total or a benchmark can move."""
    binding = _binding_totals(totals, benchmarks, unbound)
    links = [[total.name, *total.parts] for total in binding]
    links += [
        [name]
        for name in names
        if benchmarks.names(name) and (name not in totals or totals[name].is_fitted)
    ]
    moving = {name for link in links for name in link}
    groups = defaultdict(list)
    for name, group in group_of.items():
        groups[group].append(name)
    links += [group for group in groups.values() if not moving.isdisjoint(group)]

    place = {total.name: index for index, total in enumerate(binding)}
    ties: dict[str, Tie] = {}
    for linked in connected(links):
        inside = sorted((name for name in linked if name in place), key=place.__getitem__)
        tie = Tie(Totals(tuple(binding[name] for name in inside)), benchmarks.only(linked))
        ties |= dict.fromkeys(linked, tie)
    return ties


def _binding_totals(totals: Totals, benchmarks: Benchmarks, unbound: Collection[str]) -> Totals:
    """Return the totals that can move their parts, and the indirect ones through which they do."""

    def has_sums_to_pass_down(total: Total) -> bool:
        if not benchmarks.is_yearly(total.name):
            return benchmarks.names(total.name)
        # A part that opens or closes has no benchmark in that year, but its total has.
        has_broken_years = bool(total.zero_outside_span) and total.name not in unbound
        return has_broken_years or not all(map(benchmarks.is_yearly, total.parts))

    binding: set[str] = set()
    for total in reversed(totals.ordered):
        moves_parts = total.is_fitted or total.name in binding or has_sums_to_pass_down(total)
        if total.is_tied and moves_parts:
            binding |= {total.name, *total.parts}
    return Totals(tuple(total for total in totals if total.is_tied and total.name in binding))
