"""A crisis has no season: factors apply to the normal level, and not to what a crisis adds."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from wsa_core._arrays import Floats, runs
from wsa_core._numerics.regression import MAD_TO_SD, median
from wsa_core._timeline import WEEKLY, Timeline

_FAR = 3.0  # standard deviations of a year's change
_LEAST_RISE = np.log(1.3)
_SUDDEN, _SHORTEST, _YEAR, _LONGEST = 8, 4, 52, 156  # weeks
# A rise that has kept this share of its height after a year, and to its end, is a new level.
_LASTING = 0.8
# A rise has the usual season if the full factors leave it this much smoother.
_SMOOTHER = 0.8


class Crisis(NamedTuple):
    """A stretch of weeks in which a series is far above its normal level."""

    start: int
    stop: int
    normal: Floats  # the level to which factors apply in each of its weeks


class _Course(NamedTuple):
    """The logs of an adjusted series, as a `level` about a `line` of steady growth and breaks."""

    level: Floats
    line: Floats
    unit: float  # the standard deviation of a year's change

    @classmethod
    def of(cls, logs: Floats, breaks: Sequence[int], week: int) -> Self:
        declared = _declared_shifts(logs, breaks, _SUDDEN * week)
        logs, lag = logs - declared, min(_YEAR * week, len(logs) // 2)
        yearly = logs[lag:] - logs[:-lag]
        growth = median(yearly)
        line = growth / lag * np.arange(len(logs))
        return cls(logs - line, line + declared, MAD_TO_SD * median(np.abs(yearly - growth)))

    def crisis(self, start: int, stop: int, normal: float) -> Crisis:
        """Return the crisis in these weeks, given the normal `level`."""
        return Crisis(start, stop, np.exp(normal + self.unit + self.line[start:stop]))


def stated_crises(
    observed: Floats,
    factors: Floats,
    timeline: Timeline,
    breaks: Sequence[int],
    ranges: Sequence[tuple[date, date]],
) -> list[Crisis]:
    """Return the crises that the user has dated, as far as they lie within the series."""
    week = WEEKLY // timeline.step
    course = _Course.of(np.log(observed / factors), breaks, week)
    inside = np.zeros(timeline.length, dtype=np.bool_)
    for first, last in ranges:
        inside[max(timeline.position(first), 0) : max(timeline.position(last) + 1, 0)] = True
    calm, crises = np.flatnonzero(~inside), []
    for start, stop in runs(inside).tolist():
        # What is normal shows in the year before, or else in the year after.
        before, after = calm[calm < start][-_YEAR * week :], calm[calm >= stop][: _YEAR * week]
        known = before if len(before) >= _SUDDEN * week else np.append(before, after)
        normal = median(course.level[known] if len(known) else course.level)
        crises.append(course.crisis(start, stop, normal))
    return crises


def find_crises(
    observed: Floats, factors: Floats, timeline: Timeline, breaks: Sequence[int] = ()
) -> list[Crisis]:
    """Return the sudden rises far above the year before. Both series are positive, with no gaps.

    At the `breaks`, the user has declared a new level, which is normal from then on.
    """
    week = WEEKLY // timeline.step
    year, sudden = _YEAR * week, _SUDDEN * week
    if len(observed) < 2 * year:
        return []
    course = _Course.of(np.log(observed / factors), breaks, week)
    level, unit = course.level, course.unit
    far = max(_FAR * unit, _LEAST_RISE)
    crises: list[Crisis] = []
    for start in (np.flatnonzero(level[sudden:] - level[:-sudden] > far) + sudden).tolist():
        if start < year // 2 or (crises and start < crises[-1].stop):
            continue
        opening = level[start : start + _SHORTEST * week]
        normal = median(level[max(start - year, 0) : start - _SHORTEST * week])
        # At the very end of a series, a rise that may be a lone spike must be twice as high.
        if opening.min() - normal < far * (1 if len(opening) == _SHORTEST * week else 2):
            continue
        heights = level[start : start + _LONGEST * week] - normal - unit
        stop = start + _first_calm(heights, _SHORTEST * week)
        crisis = course.crisis(start, stop, normal)
        if not _lasts(heights[: stop - start], week) and not _has_season(
            observed[start:stop], factors[start:stop], crisis.normal, week
        ):
            crises.append(crisis)
    return crises


def _declared_shifts(logs: Floats, breaks: Sequence[int], span: int) -> Floats:
    """Return the sum of the shifts at the breaks, each measured over a span on either side."""
    shifts = np.zeros(len(logs))
    edges = [0, *sorted({at for at in breaks if 0 < at < len(logs)}), len(logs)]
    for earlier, at, later in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = logs[max(at - span, earlier) : at], logs[at : min(at + span, later)]
        shifts[at:] += median(after) - median(before)
    return shifts


def _first_calm(heights: Floats, count: int) -> int:
    """Return where `count` heights in a row are first negative, or else the number of heights."""
    calm = np.convolve(heights < 0, np.ones(count))[count - 1 :] == count
    return int(calm.argmax()) if calm.any() else len(heights)


def _lasts(heights: Floats, week: int) -> bool:
    """Say whether a rise keeps most of its height, both after a year and at its end."""
    if len(heights) < _YEAR * week:
        return False
    quarters = np.array_split(heights[: _YEAR * week], 4)
    later = min(median(quarters[-1]), median(heights[-len(quarters[0]) :]))
    return later > _LASTING * median(quarters[0])


def _has_season(observed: Floats, factors: Floats, normal: Floats, week: int) -> bool:
    """Say whether a rise is clearly smoother with factors on all of it than on its normal part."""
    if len(observed) < 3 * _SHORTEST * week:
        return False
    capped = 1 + seasonal_share(observed, factors, normal) * (factors - 1)
    both = np.log(observed / np.array([factors, capped]))[:, _SHORTEST * week :]
    lags = [lag for lag in (1, 4 * week, 13 * week) if 2 * lag <= both.shape[1]]
    full, partial = (_log_roughness(logs, lags) for logs in both)
    return bool(full - partial < np.log(_SMOOTHER))


def _log_roughness(logs: Floats, lags: Sequence[int]) -> float:
    """Return the mean log of the typical change over each lag, less its steady part."""
    changes = (logs[lag:] - logs[:-lag] for lag in lags)
    sizes = [np.abs(change - median(change)).sum() / len(change) + 1e-12 for change in changes]
    return np.log(sizes).sum() / len(lags)


def seasonal_share(observed: Floats, factors: Floats, normal: Floats) -> Floats:
    """Return the part of the adjusted value that is normal, and so has a season."""
    return normal / np.maximum(observed - normal * (factors - 1), normal)
