"""Which series move one another, and so must be settled together."""

from collections.abc import Collection, Iterable

from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Total, Totals, connected


def binding_totals(totals: Totals, benchmarks: Benchmarks) -> Totals:
    """Those that can move their parts, and the indirect totals through which they do."""

    def has_own_sums(total: Total) -> bool:
        if benchmarks.is_yearly(total.name):
            return not all(map(benchmarks.is_yearly, total.parts))
        return benchmarks.names(total.name)

    binding: set[str] = set()
    for total in reversed(totals.ordered):
        if total.is_tied and (total.is_fitted or total.name in binding or has_own_sums(total)):
            binding |= {total.name, *total.parts}
    return Totals(tuple(t for t in totals if t.is_tied and t.name in binding))


def tied_sets(
    binding: Totals, benchmarked: Iterable[str], joint: Iterable[Collection[str]]
) -> list[list[str]]:
    """The series of each set, with any that share a joint model with one of them."""
    links: list[Collection[str]] = [[total.name, *total.parts] for total in binding]
    links += [[name] for name in benchmarked]
    moving = {name for link in links for name in link}
    return connected([*links, *(group for group in joint if not moving.isdisjoint(group))])
