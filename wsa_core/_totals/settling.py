"""From series that were adjusted one by one to series that add up and meet their benchmarks."""

from collections.abc import Mapping

import numpy as np

from wsa_core._arrays import Bools
from wsa_core._timeline import Series, realigned
from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Total, Totals, quoted
from wsa_core._totals.denton import correction, unmet
from wsa_core._totals.estimate import Estimate, Results
from wsa_core._totals.reconciliation import reconciling_changes
from wsa_core._totals.sums import ROUNDING, discrepancy, indirect, weighted_sum


def settle(
    estimates: Mapping[str, Estimate],
    totals: Totals | None = None,
    raw: Mapping[str, Series] | None = None,
    benchmarks: Benchmarks | None = None,
    frozen: Mapping[str, Bools] | None = None,
) -> Results[Estimate]:
    """Sum, reconcile and benchmark. A series that needs no change comes back as the same object.

    Parameters
    ----------
    estimates
        The parts, the totals that are fitted, and any other series to benchmark. Leave out one
        that failed or is held: no total is ever made of fewer parts than it has.
    raw
        The series of `raw_totals`.
    frozen
        For any of the estimates, the weeks of its timeline that must not move. An indirect total
        always follows its parts.
    """
    work = _Settlement(estimates, raw or {}, frozen or {})
    clusters = [work.admit(cluster) for cluster in (totals or Totals()).clusters()]
    for tied in clusters:
        work.reconcile(tied)
    if benchmarks:
        work.benchmark(benchmarks, clusters)
    for tied in clusters:
        work.check_sums(tied)
    return work.results


class _Settlement:
    def __init__(
        self,
        estimates: Mapping[str, Estimate],
        raw: Mapping[str, Series],
        frozen: Mapping[str, Bools],
    ) -> None:
        self.results = Results(dict(estimates))
        self._estimates = self.results.series
        self._raw, self._frozen = raw, dict(frozen)

    def admit(self, totals: Totals) -> list[Total]:
        """Sum the indirect totals, and return all that can be tied to their parts."""
        tied = []
        for total in (total for total in totals if total.is_tied):
            name = total.name
            lacking = [part for part in total.parts if part not in self._estimates]
            reason = f"There is no adjusted series for its part {quoted(lacking)}."
            if not total.is_fitted:
                self._estimates.pop(name, None)
                self._frozen.pop(name, None)
                if lacking:
                    self.results.failures[name] = reason
                elif name not in self._raw or not self._sum(total):
                    self.results.failures[name] = "It has no date in common with all its parts."
            elif lacking and name in self._estimates:
                self.results.warn(name, f"It is adjusted directly, and not reconciled. {reason}")
            if name in self._estimates and not lacking:
                tied.append(total)
        return tied

    def _sum(self, total: Total) -> bool:
        if summed := indirect(total, self._raw[total.name], self._estimates):
            self._estimates[total.name] = summed
        return summed is not None

    def reconcile(self, tied: list[Total]) -> None:
        following = {total.name: total for total in tied if not total.is_fitted}
        if fitted := [total for total in tied if total.is_fitted]:
            changes = reconciling_changes(fitted, self._estimates, self._frozen, following)
            for name, change in changes.items():
                self._estimates[name] = self._estimates[name].moved(change)
            for total in following.values():
                self._sum(total)

    def benchmark(self, benchmarks: Benchmarks, clusters: list[list[Total]]) -> None:
        """Parts first. A total then follows them, and passes down what its own sums still ask."""
        periods = {
            name: benchmarks.periods(name, x.timeline) for name, x in self._estimates.items()
        }
        bound: dict[str, Bools] = {}  # the weeks that are frozen or belong to a benchmark

        def meet(name: str, fixed: Bools) -> bool:
            bound[name], own = fixed, self._estimates[name]
            if periods[name]:
                change, covered = correction(own, periods[name], fixed)
                self._estimates[name], bound[name] = own.moved(change, smooth=True), fixed | covered
            return self._estimates[name] is not own

        sums = {total.name for tied in clusters for total in tied}
        for name in [name for name in self._estimates if name not in sums]:
            meet(name, self._frozen_weeks(name))
        for tied in clusters:
            has_moved = False
            for total in tied:
                self._follow(total)
                fixed = self._frozen_weeks(total.name) | self._without_free_part(total, bound)
                has_moved |= meet(total.name, fixed)
            if has_moved:
                for name, change in reconciling_changes(tied, self._estimates, bound, {}).items():
                    self._estimates[name] = self._estimates[name].moved(change, smooth=True)
                for total in tied:
                    self._follow(total)
        for name, own in periods.items():
            for notice in unmet(self._estimates[name], own) if own else ():
                self.results.warn(name, notice)
            if not own and benchmarks.names(name):
                self.results.warn(name, "It is not benchmarked: it covers no whole period.")

    def _frozen_weeks(self, name: str) -> Bools:
        return self._frozen.get(name, np.zeros(self._estimates[name].timeline.length, np.bool_))

    def _follow(self, total: Total) -> None:
        """Make a total the sum of its parts again."""
        if total.is_fitted:
            excess = np.nan_to_num(discrepancy(total, self._estimates))
            change = np.where(self._frozen_weeks(total.name), 0, -excess)
            self._estimates[total.name] = self._estimates[total.name].moved(change, smooth=True)
        else:
            self._sum(total)

    def _without_free_part(self, total: Total, bound: Mapping[str, Bools]) -> Bools:
        timelines = {part: self._estimates[part].timeline for part in total.parts}
        signs = {part: np.sign(weight) for part, weight in total.terms}
        span, free = weighted_sum(total, timelines, lambda part: signs[part] * ~bound[part])
        return realigned(free, span, self._estimates[total.name].timeline) == 0

    def check_sums(self, tied: list[Total]) -> None:
        for total in (total for total in tied if total.is_fitted):
            own = self._estimates[total.name]
            allowed = ROUNDING * np.abs(own.level).max()
            if (apart := np.abs(discrepancy(total, self._estimates)) > allowed).any():
                self.results.warn(
                    total.name,
                    f"It differs from the sum of its adjusted parts on "
                    f"{own.timeline.name_dates(apart)}: agreeing would move frozen figures, or "
                    "take a positive series below zero.",
                )
