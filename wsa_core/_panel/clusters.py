"""A panel that is in memory, divided into pieces that can be run apart."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from wsa_core._engine.specification import Specification
from wsa_core._notices import Notice, as_notice
from wsa_core._panel.borrowing import borrowed_choices, require_known_lenders
from wsa_core._panel.driver import Estimating, run_sum, run_units
from wsa_core._panel.members import Member
from wsa_core._panel.units import Unit, units_of
from wsa_core._revisions.estimate import Estimates
from wsa_core._timeline import Series
from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Totals, connected
from wsa_core._totals.sums import raw_totals


@dataclass(frozen=True, slots=True)
class Cluster:
    """Some units, and the indirect totals that are summed from them.

    Attributes
    ----------
    sums
        The indirect totals, each after those that it contains.
    doubts
        By total, the notices about its raw parts.
    """

    members: Mapping[str, Member]
    units: Sequence[Unit]
    sums: Sequence[str]
    benchmarks: Benchmarks
    doubts: Mapping[str, Sequence[Notice]]

    @property
    def groups(self) -> list[list[Member]]:
        """Return the series to fit, divided into the sets that share a model."""
        groups = (group for unit in self.units for group in unit.groups)
        return [[self.members[name] for name in group] for group in groups]

    def run(self, estimating: Estimating) -> Estimates:
        """Run the units, and then sum the indirect totals."""
        outcome = run_units(self.units, self.members, estimating)
        for name in self.sums:
            outcome.update(run_sum(self.members[name], outcome.series, self.benchmarks))
        return outcome

    def notices(self, outcome: Estimates) -> dict[str, list[Notice]]:
        """Return all that is to be said of each series, once the cluster has been run."""
        notices = {}
        for name in self.members:
            of_series = [as_notice(doubt, name) for doubt in self.doubts.get(name, ())]
            if name in outcome.series:
                of_series += outcome.series[name].record.coded_notices(name)
            else:
                of_series.append(outcome.failures[name])
            notices[name] = of_series
        return notices


def clusters_of(
    source: Sequence[Member],
    groups: Sequence[list[str]],
    totals: Totals,
    benchmarks: Benchmarks,
    spec_of_total: Callable[[str], Specification],
) -> list[Cluster]:
    """Add the totals to the series of a source, let the young ones borrow, and divide them up."""
    members = {member.name: member for member in source}
    raw = raw_totals(totals, {name: member.series for name, member in members.items()})
    for total in totals:
        name = total.name
        spec = members[name].spec if name in members else spec_of_total(name)
        series = raw.series.get(name) or Series.empty(name)
        members[name] = Member(series, spec, total, failure=raw.failures.get(name))
    require_known_lenders({member.spec for member in members.values()}, members)
    for name, choices in borrowed_choices(members.values(), members.values).items():
        spec = members[name].spec
        spec = dataclasses.replace(spec, method=spec.method.with_choices(choices))
        members[name] = dataclasses.replace(members[name], spec=spec)

    units = units_of(members, groups, totals, benchmarks)
    sums = [total for total in totals if not total.is_fitted]
    links = [unit.names for unit in units]
    links += [(total.name, *(part for part in total.parts if part in members)) for total in sums]
    sets = connected(links)
    number_of = {name: number for number, names in enumerate(sets) for name in names}
    units_in, sums_in = defaultdict(list), defaultdict(list)
    for unit in units:
        units_in[number_of[unit.names[0]]].append(unit)
    for total in sums:
        sums_in[number_of[total.name]].append(total.name)
    return [
        Cluster(
            {name: members[name] for name in names},
            units_in[number],
            sums_in[number],
            benchmarks.only(sums_in[number]),
            {name: raw.notices[name] for name in names if name in raw.notices},
        )
        for number, names in enumerate(sets)
    ]
