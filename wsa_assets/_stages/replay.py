"""A simulated history: plain adjustments of today's data, cut at each of its last weeks."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wsa_assets._progress import progress
from wsa_assets._settings import Settings
from wsa_assets._stages.executor import Workers, in_order
from wsa_assets._stages.running import compute_each, estimated_seconds
from wsa_assets._store.records import in_batches
from wsa_assets._store.retention import KEPT_WEEKS
from wsa_core import WsaError
from wsa_core._engine import WEEKLY, Fitter, Series, Specification, finish, stack, to_date


@dataclass(frozen=True, slots=True)
class _Cut:
    """A series, or a joint group, as it stood at one release."""

    release: int
    members: list[tuple[Series, Specification]]
    kept_weeks: int


def replay(
    source: list[Series], settings: Settings, workers: Workers, weeks: int
) -> tuple[list[pl.DataFrame], list[str]]:
    """The rows of `weeks` releases, and what had to be left out."""
    if weeks < 1:
        raise WsaError(f"Replay at least one week, not {weeks}.")
    longest = max(series.timeline.length * series.timeline.step for series in source)
    if weeks > longest // WEEKLY:
        raise WsaError(f"The data span {longest // WEEKLY} weeks. Replay fewer than that.")
    cuts = list(_cuts(settings, source, weeks))
    frames: list[pl.DataFrame] = []
    failures: dict[str, int] = defaultdict(int)
    executor = workers.executor(lambda: estimated_seconds(_calls, cuts))
    with progress("replay", len(cuts)) as advance:
        for results in in_order(executor, _calls(cuts, executor.width)):
            bands = [band for result in results if isinstance(result, list) for band in result]
            frames += [release_rows(bands)] if bands else []
            for name in (result for result in results if isinstance(result, str)):
                failures[name] += 1
            advance(len(results))
    return frames, [
        f"{name!r} could not be adjusted at {count} of the {weeks} weeks, which are left out."
        for name, count in failures.items()
    ]


def _calls(
    cuts: Sequence[_Cut], parts: int = 1
) -> Iterator[Callable[[], list[list[tuple[int, Series]] | str]]]:
    sizes = (sum(series.timeline.length for series, _ in cut.members) for cut in cuts)
    for batch in in_batches(cuts, sizes, parts):
        yield functools.partial(compute_each, _adjust, batch)


def _cuts(settings: Settings, source: list[Series], weeks: int) -> Iterator[_Cut]:
    options, group_of = settings.assignments()
    specs = {key: own.with_calendar(settings.folder) for key, own in options.items()}
    units: dict[tuple[bool, str], list[Series]] = defaultdict(list)
    for series in source:
        if series.timeline.length:
            units[series.name in group_of, group_of.get(series.name, series.name)].append(series)
    for release in range(1, weeks + 1):
        for unit in units.values():
            last = to_date(max(one.timeline.last for one in unit) - WEEKLY * (weeks - release))
            members = [
                (_until(one, one.timeline.position(last) + 1), specs.get(one.name, specs[None]))
                for one in unit
            ]
            yield _Cut(release, members, max(KEPT_WEEKS, weeks + 1))


def _until(series: Series, stop: int) -> Series:
    return series.part(0, min(max(stop, 0), series.timeline.length)).trimmed()


def _adjust(fitter: Fitter, cut: _Cut) -> list[tuple[int, Series]] | str:
    """The release and last adjusted weeks of each member, or the first's name on a failure."""
    try:
        fits = finish([fitter.start(series, spec) for series, spec in cut.members])
    except WsaError:
        return cut.members[0][0].name
    bands = []
    for fit in fits:
        adjusted = dataclasses.replace(fit.start.series, values=fit.components["adjusted"])
        length, step = adjusted.timeline.length, adjusted.timeline.step
        start = max(length - cut.kept_weeks * WEEKLY // step, 0)
        bands.append((cut.release, adjusted.part(start, length)))
    return bands


def release_rows(bands: list[tuple[int, Series]]) -> pl.DataFrame:
    """Adjusted weeks, each with the number of their release, as a history holds them."""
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
    return about[np.repeat(np.arange(len(bands)), [t.length for t in timelines])].hstack(rows)
