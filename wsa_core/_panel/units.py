"""Which series of a panel are fitted together, and which are settled together."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Total, Totals, connected


@dataclass(frozen=True)
class Tie:
    """The totals and benchmarks that some series must satisfy together."""

    totals: Totals
    benchmarks: Benchmarks


class Unit(NamedTuple):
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
    groups: Sequence[list[str]],
    totals: Totals,
    benchmarks: Benchmarks,
    unbound: Collection[str] = (),
) -> list[Unit]:
    """Divide the series of a panel, totals included, into units.

    `groups` lists the series that share each joint model. The indirect totals in `unbound` only
    follow their parts, even where their own benchmarks would move those.
    """
    tie_of = _ties(names, groups, totals, benchmarks, unbound) if totals or benchmarks else {}
    summed = {total.name for total in totals if not total.is_fitted}
    group_of = {name: number for number, group in enumerate(groups) for name in group}
    by_unit: dict[Hashable, list[str]] = defaultdict(list)
    for name in names:
        tie = tie_of.get(name)
        by_unit[("tie", id(tie)) if tie else group_of.get(name, name)].append(name)
    units = []
    for members in by_unit.values():
        by_model: dict[Hashable, list[str]] = defaultdict(list)
        for name in members:
            if name not in summed:
                by_model[group_of.get(name, name)].append(name)
        fitted_together = tuple(map(tuple, by_model.values()))
        units.append(Unit(tuple(members), fitted_together, tie_of.get(members[0])))
    return units


def _ties(
    names: Collection[str],
    groups: Sequence[list[str]],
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
    links += [group for group in groups if not moving.isdisjoint(group)]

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
