"""A simulated history: plain adjustments of today's data, cut at each of its last weeks."""

import functools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from wsa_assets._progress import progress
from wsa_assets._settings import Settings
from wsa_assets._stages.computing.executor import Workers, estimated_seconds, in_order
from wsa_assets._stages.loading.regressors import Regressors
from wsa_assets._store import KEPT_WEEKS, in_batches
from wsa_core import WsaError, WsaWarning
from wsa_core._engine import WEEKLY, Keys, Notice, Series, Specification, one_thread, stack, to_date
from wsa_core._panel import Cluster, Estimator, Member, clusters_of, panel_warnings
from wsa_core._totals import connected

if TYPE_CHECKING:  # Workers import this module, and need no DuckDB.
    from wsa_assets._store import Contents


class _Cut(NamedTuple):
    """A cluster of the panel, as it stood at one release."""

    release: int
    cluster: Cluster


class _Replayed(NamedTuple):
    """The last weeks of the adjusted series of a cut, and the notices about them."""

    release: int
    adjusted: list[Series]
    notices: list[Notice]


def replay(
    store: "Contents",
    source: list[Series],
    keys: Keys,
    settings: Settings,
    workers: Workers,
    weeks: int,
) -> tuple[list[pl.DataFrame], list[WsaWarning]]:
    """Return the rows of so many releases, with warnings on what was left out and on the last."""
    if weeks < 1:
        raise WsaError(f"Replay at least one week, not {weeks}.")
    longest = max(series.timeline.length * series.timeline.step for series in source)
    if weeks > longest // WEEKLY:
        raise WsaError(f"The data span {longest // WEEKLY} weeks. Replay fewer than that.")
    by_name = {series.name: series for series in source}
    settings = settings.for_keys(keys.only([each.name for each in source if each.timeline.length]))
    names = [*by_name, *(total.name for total in settings.defined_totals)]
    options = {name: settings.options_of(name) for name in names}
    keys = keys.followed_by(settings.series_keys)
    regressors = Regressors(store, settings, options, keys, lambda: by_name)
    cuts = list(_cuts(settings, source, functools.cache(regressors.spec), weeks))
    calls = functools.partial(_calls, max(KEPT_WEEKS, weeks + 1))
    executor = workers.executor(lambda: estimated_seconds(calls, cuts))
    frames: list[pl.DataFrame] = []
    failures: list[Notice] = []
    of_last: list[Notice] = []
    with progress("replay", len(cuts)) as advance:
        for batch in in_order(executor, calls(cuts, executor.width)):
            if bands := [(cut.release, series) for cut in batch for series in cut.adjusted]:
                frames.append(release_rows(bands))
            for cut in batch:
                for notice in cut.notices:
                    if notice.code == "not_adjusted":
                        failures.append(notice)
                    elif cut.release == weeks:
                        of_last.append(notice)
            advance(len(batch))
    return frames, [*_left_out(failures, weeks), *panel_warnings(of_last)]


def _left_out(failures: Sequence[Notice], weeks: int) -> Iterator[WsaWarning]:
    """Yield a warning for each series that failed at any release, with its latest reason."""
    counts = Counter(failure.series for failure in failures)
    for name, reason in {failure.series: failure for failure in failures}.items():
        text = (
            f"{name!r} could not be adjusted at {counts[name]} of the {weeks} weeks, which are "
            f"left out. {reason}"
        )
        yield WsaWarning(text, notices=[reason])


def _cuts(
    settings: Settings, source: list[Series], spec_of: Callable[[str], Specification], weeks: int
) -> Iterator[_Cut]:
    """Yield the clusters of the panel at each release, the earliest first."""
    totals, ends = settings.defined_totals, _last_days(settings, source)
    benchmarks = settings.benchmarks([*ends, *totals.names])
    for release in range(1, weeks + 1):
        back = WEEKLY * (weeks - release)
        members = [
            Member(_until(series, ends[series.name] - back), spec_of(series.name))
            for series in source
        ]
        for cluster in clusters_of(members, settings.joint_groups, totals, benchmarks, spec_of):
            yield _Cut(release, cluster)


def _last_days(settings: Settings, source: Sequence[Series]) -> dict[str, int]:
    """Return the day to count back from: a series' last, or that of its group or its totals."""
    links = [[series.name] for series in source]
    links += settings.joint_groups
    links += [[total.name, *total.parts] for total in settings.defined_totals]
    last = {series.name: series.timeline.last for series in source if series.timeline.length}
    ends: dict[str, int] = {}
    for names in connected(links):
        ends |= dict.fromkeys(names, max((last[name] for name in names if name in last), default=0))
    return ends


def _until(series: Series, day: int) -> Series:
    stop = series.timeline.position(to_date(day)) + 1
    return series.part(0, min(max(stop, 0), series.timeline.length)).trimmed()


def _calls(
    kept_weeks: int, cuts: Sequence[_Cut], width: int = 1
) -> Iterator[Callable[[], list[_Replayed]]]:
    def rows(cut: _Cut) -> int:
        return sum(member.series.timeline.length for member in cut.cluster.members.values())

    for batch in in_batches(cuts, map(rows, cuts), width):
        yield functools.partial(_adjust, batch, kept_weeks)


def _adjust(cuts: Sequence[_Cut], kept_weeks: int) -> list[_Replayed]:
    """Do a worker's job: run some cuts, and keep the last weeks of each adjusted series."""
    estimator, replayed = Estimator(), []
    for release, cluster in cuts:
        with one_thread():
            outcome = cluster.run(estimator)
        bands = []
        for name, estimate in outcome.series.items():
            timeline = estimate.timeline
            start = max(timeline.length - kept_weeks * WEEKLY // timeline.step, 0)
            adjusted = Series(name, timeline, estimate.components["adjusted"])
            bands.append(adjusted.part(start, timeline.length))
        notices = [notice for listed in cluster.notices(outcome).values() for notice in listed]
        replayed.append(_Replayed(release, bands, notices))
    return replayed


def release_rows(bands: list[tuple[int, Series]]) -> pl.DataFrame:
    """Return adjusted weeks, each with the number of its release, as the rows of a history."""
    timelines = [series.timeline for _, series in bands]
    rows = stack(timelines, [{"adjusted": series.values} for _, series in bands])
    about = pl.DataFrame(
        {
            "series": [series.name for _, series in bands],
            "release": [release for release, _ in bands],
            "step": [timeline.step for timeline in timelines],
            "last_date": [to_date(timeline.last) for timeline in timelines],
        }
    )
    lengths = [timeline.length for timeline in timelines]
    return about[np.repeat(np.arange(len(bands)), lengths)].hstack(rows)
