"""The driver: it runs the series of a unit, and decides what a failure means.

A series that cannot be adjusted is left out with its reason, and the others go on. The members of
a joint group fail together only in the step that they share.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from wsa_core._engine.fitting import Fit, Fitter, Started, finish
from wsa_core._errors import WsaError, reason_of
from wsa_core._notices import not_adjusted
from wsa_core._panel.estimating import from_fit, from_old_factors, from_parts
from wsa_core._panel.members import Member
from wsa_core._panel.settling import settle
from wsa_core._panel.units import Unit, units_of
from wsa_core._revisions.estimate import Estimate, Estimates
from wsa_core._revisions.old_factors import FactorsRunOut
from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Totals

# What estimates a joint group, or a single series: an `Estimator`, or a record of its results.
Estimating = Callable[[Sequence[Member]], Estimates]


def run_units(
    units: Sequence[Unit], members: Mapping[str, Member], estimating: Estimating
) -> Estimates:
    """Estimate the series of some units, but for their indirect totals, and settle each unit."""
    outcome = Estimates()
    for group in (group for unit in units for group in unit.groups):
        outcome.update(estimating([members[name] for name in group]))
    fitter = Fitter()
    for unit in units:
        estimates = {name: outcome.series[name] for name in unit.names if name in outcome.series}
        of_unit = {name: members[name] for name in unit.names}
        outcome.series |= settle(estimates, of_unit, unit.tie, fitter)
    return outcome


def run_sum(member: Member, parts: Mapping[str, Estimate], benchmarks: Benchmarks) -> Estimates:
    """Sum and settle an indirect total, once its parts have been run."""
    name = member.name
    try:
        summed = from_parts(member, parts, benchmarks)
    except WsaError as error:
        return Estimates(failures={name: not_adjusted(name, reason_of(error))})
    return Estimates(settle({name: summed}, {name: member}))


def run_alone(member: Member, benchmarks: Benchmarks | None = None) -> Estimate:
    """Run one series as a panel of its own, and keep its fit. A failure is raised as it came."""
    units = units_of([member.name], [], Totals(), benchmarks or Benchmarks())
    estimator = Estimator(keep_fits=True, raises=True)
    return run_units(units, {member.name: member}, estimator).series[member.name]


class Estimator:
    """Estimates one group of series after another, sharing their designs."""

    def __init__(self, *, keep_fits: bool = False, raises: bool = False) -> None:
        self.fitter = Fitter()
        self._keep_fits, self._raises = keep_fits, raises

    def __call__(self, group: Sequence[Member]) -> Estimates:
        """Estimate a joint group or a single series, by a new fit or with old factors."""
        outcome = Estimates()
        to_fit, with_old_factors = [], []
        for member in group:
            if member.failure:
                outcome.failures[member.name] = not_adjusted(member.name, member.failure)
            elif member.applies_old_factors:
                with_old_factors.append(member)
            else:
                to_fit.append(member)
        if with_old_factors:
            self._apply_old_factors(with_old_factors, outcome)
        if to_fit:
            self._fit(to_fit, outcome)
        return outcome

    def _fit(self, group: Sequence[Member], outcome: Estimates) -> None:
        members, started = [], []
        for member in group:
            try:
                started.append(self._start(member))
                members.append(member)
            except WsaError as error:
                self._leave_out([member], error, outcome)
        try:
            fits = zip(members, finish(started) if started else [], strict=True)
            outcome.series |= {
                member.name: from_fit(member, fit, self._keep_fits) for member, fit in fits
            }
        except WsaError as error:
            self._leave_out(members, error, outcome)

    def _apply_old_factors(self, group: Sequence[Member], outcome: Estimates) -> None:
        concurrent: Sequence[Fit | None] = [None] * len(group)
        if not group[0].figures_only:
            with suppress(WsaError):  # A full re-estimation is only for comparison, so it may fail.
                concurrent = finish([self._start(member) for member in group])
        for member, fit in zip(group, concurrent, strict=True):
            try:
                outcome.series[member.name] = from_old_factors(member, fit)
            except WsaError as error:
                self._leave_out([member], error, outcome)

    def _start(self, member: Member) -> Started:
        return self.fitter.start(
            member.series, member.spec, member.columns, member.first_step, member.outliers
        )

    def _leave_out(self, members: Sequence[Member], error: WsaError, outcome: Estimates) -> None:
        if self._raises or isinstance(error, FactorsRunOut):
            raise error
        for member in members:
            outcome.failures[member.name] = not_adjusted(member.name, reason_of(error))
