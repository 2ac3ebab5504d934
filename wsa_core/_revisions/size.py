"""How large a revision is, on the series' own scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._revisions.wording import figure
from wsa_core._timeline import WEEKLY, Timeline

_DRIFT_WEEKS = 4
_ROUNDING = 1e-6
# The mean of a normal variable's absolute value, over its median.
_MEAN_OVER_MEDIAN = 1.183
# A revision counts in full for a quarter, by half back to the week of a year ago, then by less.
_AGES, _WEIGHTS = np.array([13, 53]) * WEEKLY, np.array([1, 1 / 2, 1 / 5])


@dataclass(frozen=True, slots=True, kw_only=True)
class RevisionSummary:
    """How far a vintage moved a series. Stores keep it as JSON, so a new field needs a default."""

    causes: Sequence[str]
    typical_change: float
    part_causes: Sequence[str] = ()  # those of a total's causes that name one of its parts
    main_cause: str | None = None  # the first of the kind that moved the series most
    rows: int = 0  # the weeks that moved
    mean_absolute: float = 0.0
    largest: float = 0.0
    largest_on: date | None = None

    # The revision that matters most, and its size in typical changes, weighted by its age.
    severity: float = 0.0
    notable_on: date | None = None
    notable_was: float = 0.0
    notable_is: float = 0.0

    def sentence(self) -> str:
        """Describe the revision that matters most, against a typical change, with the causes."""
        was, change = self.notable_was, self.notable_is - self.notable_was
        # A week of zero is adjusted to a trace above it, of which no percentage makes sense.
        percent = f"{change / was:+z.1%}, " if was > 1e-4 * abs(change) else ""
        return (
            f"{self.notable_on} is revised by {figure(change, signed=True)} ({percent}to "
            f"{figure(self.notable_is)}), against a typical change of "
            f"{figure(self.typical_change)}. Why: {'; '.join(self.causes)}."
        )


def typical_change(adjusted: Floats, timeline: Timeline, log: bool) -> float:
    """Return the usual change between figures over two years; under logs, at today's level."""
    step, level = _step_and_level(adjusted, timeline, log)
    return step * level if log else step


def summarise(
    previous: Floats, adjusted: Floats, timeline: Timeline, log: bool, causes: Sequence[str]
) -> RevisionSummary:
    """Compare two vintages on the weeks of the earlier one."""
    step, level = _step_and_level(previous, timeline, log)
    typical = step * level if log else step
    revision = adjusted - previous
    size = np.fmax(np.abs(revision), 0)
    if not size.any():
        return RevisionSummary(causes=causes, typical_change=typical)
    # A series that never changes has no scale but its level, of which rounding is a small share.
    scale = 1 if log or not level else level
    severity = size * _weights(timeline) / max(step, _ROUNDING * scale)
    if log:
        # Relative to the mean of the two, which is close to the log ratio but allows a zero.
        severity /= np.fmax((np.abs(adjusted) + np.abs(previous)) / 2, np.finfo(float).tiny)
    largest, notable = int(size.argmax()), int(severity.argmax())
    return RevisionSummary(
        causes=causes,
        typical_change=typical,
        rows=int(np.count_nonzero(size)),
        mean_absolute=float(size.sum()) / int(np.count_nonzero(~np.isnan(revision))),
        largest=float(revision[largest]),
        largest_on=timeline.date_at(largest),
        severity=float(severity[notable]),
        notable_on=timeline.date_at(notable),
        notable_was=float(previous[notable]),
        notable_is=float(adjusted[notable]),
    )


def drift(adjusted: Floats, concurrent: Floats, timeline: Timeline) -> float:
    """Return the mean distance between two estimates of the last weeks."""
    recent = _DRIFT_WEEKS * WEEKLY // timeline.step
    return float(np.nanmean(np.abs(adjusted - concurrent)[-recent:]))


def median(values: Floats) -> float:
    """Return the median, many times more quickly than `np.median` on a hundred values."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def usual_size(values: Floats) -> float:
    """Estimate the mean absolute value from the median, so that a shock does not swell it."""
    if not len(values):
        return 0.0
    size = np.abs(values)
    return _MEAN_OVER_MEDIAN * median(size) or float(size.mean())


def _step_and_level(adjusted: Floats, timeline: Timeline, log: bool) -> tuple[float, float]:
    """Return the usual change, of logs if they are taken, and the size of the latest figures."""
    usable = adjusted > 0 if log else ~np.isnan(adjusted)
    recent = adjusted[usable][-int(2 * timeline.per_year) :]
    if not len(recent):
        return 0.0, 0.0
    scaled = np.log(recent) if log else recent
    return usual_size(scaled[1:] - scaled[:-1]), abs(median(recent[-5:]))


@lru_cache(maxsize=16)
def _weights(timeline: Timeline) -> Floats:
    return _WEIGHTS[np.searchsorted(_AGES, timeline.last - timeline.days, side="right")]
