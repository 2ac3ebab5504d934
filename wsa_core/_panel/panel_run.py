"""One run over a whole panel in memory, in this process or in several."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from wsa_core._engine.specification import Specification
from wsa_core._errors import WsaError, WsaWarning, quoted
from wsa_core._notices import Notice
from wsa_core._numerics.threads import one_thread
from wsa_core._panel.clusters import Cluster, clusters_of
from wsa_core._panel.driver import Estimating, Estimator
from wsa_core._panel.members import Member
from wsa_core._panel.messages import panel_warnings
from wsa_core._panel.workers import in_workers
from wsa_core._revisions.estimate import Estimate, Estimates
from wsa_core._totals.benchmarks import Benchmarks
from wsa_core._totals.definition import Totals

_T = TypeVar("_T")
# By series of a cluster: what was kept of each result, and the notices.
_Kept: TypeAlias = tuple[dict[str, Any], dict[str, list[Notice]]]


class PanelRun:
    """Adjusts the series of a source and their totals, and collects what there is to say of them.

    With a joint method, all the series of the source share one model. Each total is fitted apart,
    since such a model cannot contain an exact sum beside its parts.

    `spec` is the specification of any total that the source lacks, unless `specs` has its own.
    """

    def __init__(
        self,
        source: Sequence[Member],
        spec: Specification,
        totals: Totals | None = None,
        benchmarks: Benchmarks | None = None,
        specs: Mapping[str, Specification] | None = None,
    ) -> None:
        totals, specs = totals or Totals(), specs or {}
        source = [replace(member, spec=specs.get(member.name, member.spec)) for member in source]
        names = [member.name for member in source]
        joint = [name for name in names if name not in totals] if spec.method.joint else []
        self.names = list(dict.fromkeys([*names, *(total.name for total in totals)]))
        self.notices: dict[str, list[Notice]] = {}
        self.failures: dict[str, Notice] = {}
        self._clusters = clusters_of(
            source, [joint], totals, benchmarks or Benchmarks(), lambda name: specs.get(name, spec)
        )
        self.totals, self._is_balanced = totals, bool(totals or benchmarks)

    @property
    def members(self) -> dict[str, Member]:
        """Return every series and total by name."""
        return {name: each for cluster in self._clusters for name, each in cluster.members.items()}

    def results(
        self,
        keep: Callable[[Estimate], _T],
        *,
        keep_fits: bool = False,
        by_span: bool = True,
        workers: int = 1,
        on_progress: Callable[[int], object] = lambda _: None,
    ) -> Iterator[tuple[str, _T]]:
        """Yield, in the panel's order, each adjusted series' name and what `keep` takes from it.

        Parameters
        ----------
        keep_fits
            Whether each estimate is to have its `fit`.
        by_span
            Whether to fit series of the same span in a row, so that they share a design. That is
            quicker, but what is kept of them may have to wait in memory for its turn.
        on_progress
            It is called with a count whenever so many more series are done.
        """
        clusters = _sorted_by_span(self._clusters, _members) if by_span else self._clusters
        run = _fit_then_settle if self._is_balanced else _run_apart
        due, waiting = deque(self.names), dict[str, _T]()
        with one_thread():
            for kept, notices in run(clusters, keep, keep_fits, workers, on_progress):
                waiting |= kept
                self.notices |= notices
                while due and due[0] in self.notices:
                    name = due.popleft()
                    if name in waiting:
                        yield name, waiting.pop(name)
                    else:
                        self.failures[name] = self.notices[name][-1]

    def require_any(self) -> None:
        """Raise an error, once the results are in, if no series could be adjusted."""
        if len(self.failures) == len(self.names):
            reason = self.failures[self.names[0]]
            names = [name for name, failure in self.failures.items() if failure == reason]
            raise WsaError(f"Series {quoted(names)} cannot be adjusted. {reason}")

    def warnings(self) -> list[WsaWarning]:
        """Return a warning for each distinct cause, once the results are in."""
        return panel_warnings(notice for name in self.names for notice in self.notices[name])


def _run_apart(
    clusters: Sequence[Cluster],
    keep: Callable[[Estimate], Any],
    keep_fits: bool,
    workers: int,
    on_progress: Callable[[int], object],
) -> Iterator[_Kept]:
    """Have the workers run whole clusters, and send back only what is kept."""
    for kept, notices in in_workers(partial(_run_each, keep, keep_fits), clusters, workers):
        on_progress(len(notices))
        yield kept, notices


def _fit_then_settle(
    clusters: Sequence[Cluster],
    keep: Callable[[Estimate], Any],
    keep_fits: bool,
    workers: int,
    on_progress: Callable[[int], object],
) -> Iterator[_Kept]:
    """Have the workers share only the fits, since a total may make one cluster of everything.

    With benchmarks this is quicker too: to fit and benchmark by turns takes a third longer.
    """
    groups = _sorted_by_span((group for cluster in clusters for group in cluster.groups), list)
    outcomes = in_workers(partial(_estimate_each, keep_fits), groups, workers)
    fitted = {}
    for group, outcome in zip(groups, outcomes, strict=True):
        fitted[group[0].name] = outcome
        on_progress(len(group))
    for cluster in clusters:
        yield _run_cluster(cluster, lambda group: fitted.pop(group[0].name), keep)
        on_progress(len(cluster.sums))


def _run_cluster(
    cluster: Cluster, estimating: Estimating, keep: Callable[[Estimate], Any]
) -> _Kept:
    outcome = cluster.run(estimating)
    kept = {name: keep(estimate) for name, estimate in outcome.series.items()}
    return kept, cluster.notices(outcome)


def _run_each(
    keep: Callable[[Estimate], Any], keep_fits: bool, clusters: Iterable[Cluster]
) -> Iterator[_Kept]:
    estimator = Estimator(keep_fits=keep_fits)
    return (_run_cluster(cluster, estimator, keep) for cluster in clusters)


def _estimate_each(keep_fits: bool, groups: Iterable[Sequence[Member]]) -> Iterator[Estimates]:
    return map(Estimator(keep_fits=keep_fits), groups)


def _members(cluster: Cluster) -> Iterable[Member]:
    return cluster.members.values()


def _sorted_by_span(items: Iterable[_T], members_of: Callable[[_T], Iterable[Member]]) -> list[_T]:
    """Put items together whose first members have the same span and the same gaps."""
    alike: dict[Hashable, list[_T]] = defaultdict(list)
    for item in items:
        series = next(iter(members_of(item))).series
        alike[series.timeline, np.isnan(series.values).tobytes()].append(item)
    return [item for items_alike in alike.values() for item in items_alike]
