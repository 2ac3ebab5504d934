"""The size of revisions."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._timeline import WEEKLY, Timeline

_DRIFT_WEEKS = 4


@dataclass(frozen=True, slots=True, kw_only=True)
class RevisionSummary:
    """How far a vintage moved a series. Stores keep it as JSON, so a new field needs a default."""

    causes: Sequence[str]
    typical_change: float
    rows: int = 0  # the weeks that moved
    mean_absolute: float = 0.0
    largest: float = 0.0
    largest_on: date | None = None


def summarise(
    revision: Floats, timeline: Timeline, causes: Sequence[str], typical_change: float
) -> RevisionSummary:
    size = np.nan_to_num(np.abs(revision))
    if not size.any():
        return RevisionSummary(causes=causes, typical_change=typical_change)
    at = int(size.argmax())
    return RevisionSummary(
        causes=causes,
        typical_change=typical_change,
        rows=int(np.count_nonzero(size)),
        mean_absolute=float(size.sum()) / int(np.count_nonzero(~np.isnan(revision))),
        largest=float(revision[at]),
        largest_on=timeline.date_at(at),
    )


def drift(adjusted: Floats, concurrent: Floats, timeline: Timeline) -> float:
    """The mean distance between two estimates of the last weeks."""
    recent = _DRIFT_WEEKS * WEEKLY // timeline.step
    return float(np.nanmean(np.abs(adjusted - concurrent)[-recent:]))


def bias_p_value(t: Floats, weeks: Floats) -> Floats:
    """For a t ratio whose variance has Bartlett weights over five weeks, in a short sample."""
    from scipy.special import stdtr

    # The fixed-bandwidth approximation to the statistic's law.
    share = 5 / np.maximum(weeks, 12)
    return 2 * stdtr(1.5 / share, -np.abs(t) * np.sqrt(1 - share + share**2 / 3))
