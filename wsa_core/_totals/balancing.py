"""The steps that make separately adjusted series add up and meet their benchmarks."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._notices import Notice
from wsa_core._revisions.estimate import Estimate
from wsa_core._timeline import Series, realigned
from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Total, Totals
from wsa_core._totals.denton import benchmark_notices, correction
from wsa_core._totals.reconciliation import reconciling_changes
from wsa_core._totals.shifts import moved
from wsa_core._totals.sums import (
    ROUNDING,
    discrepancy,
    indirect,
    raw_parts,
    weighted_sum,
    without_parts,
)


class Balance(NamedTuple):
    """By name, the balanced series, and notices of where they still miss a total or a sum."""

    series: dict[str, Estimate]
    notices: Mapping[str, list[Notice]]


def balance(
    estimates: Mapping[str, Estimate],
    totals: Totals | None = None,
    raw: Mapping[str, Series] | None = None,
    benchmarks: Benchmarks | None = None,
    frozen: Mapping[str, Bools] | None = None,
) -> Balance:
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
    balancer = _Balancer(estimates, raw or {}, frozen or {})
    clusters = [balancer.admit(cluster) for cluster in (totals or Totals()).clusters()]
    for tied in clusters:
        balancer.reconcile(tied)
    if benchmarks:
        balancer.benchmark(benchmarks, clusters)
    for tied in clusters:
        balancer.check_sums(tied)
    return Balance(balancer.estimates, dict(balancer.notices))


class _Balancer:
    """The estimates, as each step of balancing leaves them."""

    def __init__(
        self,
        estimates: Mapping[str, Estimate],
        raw: Mapping[str, Series],
        frozen: Mapping[str, Bools],
    ) -> None:
        self.estimates = dict(estimates)
        self.notices: dict[str, list[Notice]] = defaultdict(list)
        self._raw = raw
        self._frozen = dict(frozen)

    def admit(self, totals: Totals) -> list[Total]:
        """Sum the indirect totals, and return all that can be tied to their parts."""
        tied = []
        for whole in (total for total in totals if total.is_tied):
            name, total = whole.name, whole.of_adjusted(self.estimates)
            obstacle = without_parts(total, self.estimates)
            if not total.is_fitted:
                self.estimates.pop(name, None)
                self._frozen.pop(name, None)
                if name in self._raw and not obstacle:
                    self._sum(total)
            elif obstacle and name in self.estimates:
                text = f"It is adjusted directly, and not reconciled. {obstacle}"
                self.notices[name].append(Notice(text, "not_reconciled"))
            if name in self.estimates and not obstacle:
                tied.append(total)
                if notice := raw_parts(whole, self.estimates):
                    self.notices[name].append(notice)
        return tied

    def reconcile(self, tied: list[Total]) -> None:
        """Move the fitted totals and their parts until they agree."""
        following = {total.name: total for total in tied if not total.is_fitted}
        if fitted := [total for total in tied if total.is_fitted]:
            changes = reconciling_changes(fitted, self.estimates, self._frozen, following)
            for name, change in changes.items():
                self._move(name, change)
            for total in following.values():
                self._sum(total)

    def benchmark(self, benchmarks: Benchmarks, clusters: list[list[Total]]) -> None:
        """Benchmark the parts. A total then follows them, and passes down what its sums ask."""
        bound: dict[str, Bools] = {}  # the weeks that are frozen or belong to a benchmark

        def meet(name: str, fixed: Bools) -> bool:
            """Move a series' open weeks to meet its sums, and say whether it moved."""
            before = self.estimates[name]
            bound[name] = fixed
            if periods := benchmarks.periods(name, before.timeline):
                change, covered = correction(before, periods, fixed)
                self._move(name, change, smooth=True)
                bound[name] = fixed | covered
            return self.estimates[name] is not before

        sums = {total.name for tied in clusters for total in tied}
        for name in [name for name in self.estimates if name not in sums]:
            meet(name, self._frozen_weeks(name))
        for tied in clusters:
            has_moved = False
            for total in tied:
                self._follow(total)
                fixed = self._frozen_weeks(total.name) | self._without_free_part(total, bound)
                has_moved |= meet(total.name, fixed)
            if has_moved:
                for name, change in reconciling_changes(tied, self.estimates, bound, {}).items():
                    self._move(name, change, smooth=True)
                for total in tied:
                    self._follow(total)
        for name, estimate in self.estimates.items():
            if notices := benchmark_notices(name, estimate, benchmarks):
                self.notices[name] += notices

    def check_sums(self, tied: list[Total]) -> None:
        """Tell of each fitted total that could not be made to agree with its parts."""
        for total in (total for total in tied if total.is_fitted):
            estimate = self.estimates[total.name]
            allowed = ROUNDING * np.abs(estimate.level).max()
            apart = np.abs(discrepancy(total, self.estimates)) > allowed
            if apart.any():
                text = (
                    "It differs from the sum of its adjusted parts on "
                    f"{estimate.timeline.name_dates(apart)}: agreeing would move frozen figures, "
                    "or take a positive series below zero."
                )
                self.notices[total.name].append(Notice(text, "total_differs"))

    def _sum(self, total: Total) -> None:
        if summed := indirect(total, self._raw[total.name], self.estimates):
            self.estimates[total.name] = summed

    def _move(self, name: str, change: Floats, *, smooth: bool = False) -> None:
        self.estimates[name] = moved(self.estimates[name], change, smooth=smooth)

    def _frozen_weeks(self, name: str) -> Bools:
        return self._frozen.get(name, np.zeros(self.estimates[name].timeline.length, np.bool_))

    def _follow(self, total: Total) -> None:
        """Make a total the sum of its parts again."""
        if total.is_fitted:
            excess = np.nan_to_num(discrepancy(total, self.estimates))
            change = np.where(self._frozen_weeks(total.name), 0, -excess)
            self._move(total.name, change, smooth=True)
        else:
            self._sum(total)

    def _without_free_part(self, total: Total, bound: Mapping[str, Bools]) -> Bools:
        """Mark the weeks of a total in which none of its parts may move."""
        timelines = {part: self.estimates[part].timeline for part in total.parts}
        signs = {part: np.sign(weight) for part, weight in total.terms}
        span, free = weighted_sum(total, timelines, lambda part: signs[part] * ~bound[part])
        return realigned(free, span, self.estimates[total.name].timeline) == 0
