"""The split of a total's revision among the parts that caused it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._timeline import Series, Timeline
from wsa_core._totals.definition import Total


class PartRevisions(NamedTuple):
    """A total's revision by part. With the `remainder` they sum to it, or are NaN where it is."""

    timeline: Timeline
    revision: Floats
    parts: dict[str, Floats]
    remainder: Floats  # a direct total's own estimate, or a source total's excess over its parts


def revision_by_parts(
    total: Total,
    before: Mapping[str, Series],
    after: Mapping[str, Series],
    earlier: Total | None = None,
) -> PartRevisions:
    """Split the change in a total's adjusted series, on the timeline that it had before.

    `before` and `after` contain the adjusted series of the total and its parts. `earlier` is its
    definition before, if that differed: a part that came or went then counts in full.
    """
    timeline = before[total.name].timeline
    revision = after[total.name].on(timeline) - before[total.name].values
    old, new = dict((earlier or total).terms), dict(total.terms)
    # A part that counted as observed, then or now, did not come or go.
    raw = (old.keys() & new) - (before.keys() & after) if total.takes_raw_parts else set()

    def share(name: str, weights: Mapping[str, float], adjusted: Mapping[str, Series]) -> Floats:
        if name not in weights or name not in adjusted or name in raw:
            return np.zeros(timeline.length)
        values = weights[name] * adjusted[name].on(timeline)
        # A gap is not a zero: what the part would have been is left to the remainder.
        span = adjusted[name].timeline
        outside = (timeline.days < span.first) | (timeline.days > span.last)
        return np.where(outside & (name in total.zero_outside_span), 0, values)

    # Adding 0 * revision makes each part NaN where the revision is.
    parts = {
        name: np.nan_to_num(share(name, new, after) - share(name, old, before)) + 0 * revision
        for name in new | old
    }
    return PartRevisions(timeline, revision, parts, revision - sum(parts.values()))
