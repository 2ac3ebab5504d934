"""The series that reconciling or benchmarking makes one unit of work."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from wsa_assets._hashing import fingerprint
from wsa_assets._settings import Settings
from wsa_assets._store.records import SUM_MARK
from wsa_core._totals import Benchmarks, Total, Totals, binding_totals, tied_sets

# Raise it when the results of reconciling, benchmarking or summing change.
VERSION = 1


@dataclass(frozen=True)
class Tie:
    """What some series must satisfy together."""

    totals: Totals
    benchmarks: Benchmarks

    @cached_property
    def digest(self) -> str:
        totals = sorted(map(definition_digest, self.totals))
        return fingerprint(VERSION, *totals, self.benchmarks.description)


def definition_digest(total: Total) -> str:
    return fingerprint(VERSION, total.name, total.approach, total.terms, total.zero_outside_span)


def sum_mark(total: Total) -> str:
    """How the fingerprint of a loaded series starts, if it is the sum of this total's parts."""
    return f"{SUM_MARK}{fingerprint(total.terms, total.zero_outside_span)}:"


def ties_of(settings: Settings, names: Collection[str]) -> dict[str, Tie]:
    """By series, for those that have one."""
    totals, benchmarks = settings.defined_totals, settings.benchmarks(names)
    if not (totals or benchmarks):
        return {}
    binding, groups = binding_totals(totals, benchmarks), defaultdict(list)
    for name, group in settings.assignments()[1].items():
        groups[group].append(name)
    fitted = (name for name in names if name not in totals or totals[name].is_fitted)
    sets = tied_sets(binding, filter(benchmarks.names, fitted), groups.values())
    order = {total.name: at for at, total in enumerate(binding)}
    ties: dict[str, Tie] = {}
    for own in sets:
        inside = sorted((name for name in own if name in order), key=order.__getitem__)
        tie = Tie(Totals(tuple(binding[name] for name in inside)), benchmarks.only(own))
        ties |= dict.fromkeys(own, tie)
    return ties
