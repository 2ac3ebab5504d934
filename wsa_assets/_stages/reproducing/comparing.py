"""A vintage's stored figures beside those that are computed again."""

import datetime
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from wsa_assets._progress import progress
from wsa_assets._stages.reproducing.recomputing import Recomputed, recomputed
from wsa_assets._store import (
    Contents,
    Result,
    Vintage,
    in_batches,
    read_adjusted,
    result_of,
    series_digest,
    settings_of_json,
)
from wsa_core._engine import COMPONENTS, Floats, Series, Timeline
from wsa_core._revisions import Estimate, headline_of
from wsa_core._totals import Totals, connected, is_by_key, listed_totals

# Of a column's largest value. Another processor rounds otherwise, but by far less than this.
TOLERANCE = 1e-8
_IN_THE_RELEASE = ("observed", "adjusted", "previous", "four_week_mean", "year_ago")


@dataclass(frozen=True, slots=True)
class Reproduction:
    """Whether a series' figures came out again, and where they are furthest apart.

    Attributes
    ----------
    difference
        That of the two figures, as a share of the largest value in their column.
    """

    series: str
    outcome: Literal["agrees", "differs", "not checked"]
    column: str | None = None
    date: datetime.date | None = None
    stored: float | None = None
    recomputed: float | None = None
    difference: float | None = None
    note: str | None = None
    changed_methods: Sequence[str] = ()


def reproduce(
    store: Contents, row: Vintage, series: str | None, folder: Path
) -> list[Reproduction]:
    """Compute a vintage, or one series of it, again and compare. Nothing is written.

    The `folder` of the settings is needed only for a file of benchmarks that release 0.2 used.
    """
    results = store.results(row.vintage) if series is None else [result_of(store, row, series)]
    by_name = {result.name: result for result in results}
    outcomes: dict[str, Reproduction] = {}
    clusters = [
        cluster
        for cluster in connected([*([name] for name in by_name), *_links(store, row)])
        if not by_name.keys().isdisjoint(cluster)
    ]
    longest = max(result.timeline.length for result in results)
    with progress("reproduce", len(results)) as advance:
        for batch in in_batches(clusters, (longest * len(cluster) for cluster in clusters)):
            names = {name for cluster in batch for name in cluster}
            chosen = [result for result in results if result.name in names]
            again = recomputed(store, chosen, names, folder)
            outcomes |= {each.series: each for each in _compared(store, row, chosen, again)}
            advance(len(chosen))
    return [outcomes[name] for name in by_name]


def _links(store: Contents, last: Vintage) -> Iterator[list[str]]:
    """Yield the sets of names that some vintage has fitted together, summed or renamed."""
    yield from ([row.former, row.name] for row in store.ledger.renames)
    for settings in {row.settings for row in store.ledger.vintages if row.vintage <= last.vintage}:
        table = json.loads(settings)
        yield from (group["series"] for group in table.get("groups", {}).values())
        totals = Totals.of(listed_totals(table.get("totals", {})))
        yield from ([total.name, *total.parts] for total in totals)
    for row in store.ledger.vintages:
        entries = json.loads(row.settings).get("totals", {}).values()
        if row.vintage <= last.vintage and any(map(is_by_key, entries)):
            totals = store.applied(settings_of_json(row.settings), row.vintage).defined_totals
            yield from ([total.name, *total.parts] for total in totals)


def _compared(
    store: Contents, row: Vintage, results: Sequence[Result], again: Sequence[Recomputed]
) -> Iterator[Reproduction]:
    observed = store.observations.series(result.loaded for result in results)
    if row.trimmed:
        adjusted = read_adjusted(store.parts, results, observed)
        stored = [Estimate(each.timeline, {"adjusted": each.values}) for each in adjusted]
    else:
        stored = store.estimates(results)
    for result, raw, old, new in zip(results, observed, stored, again, strict=True):
        name, changed = result.name, sorted(new.changed_methods)
        if not result.loaded.fingerprint.endswith(series_digest(raw)):
            yield Reproduction(name, "differs", "observed", note="Its raw values were altered.")
        elif new.estimate is None:
            outcome: Literal["differs", "not checked"] = (
                "differs" if new.is_refused else "not checked"
            )
            yield Reproduction(name, outcome, note=new.reason, changed_methods=changed)
        else:
            gaps = [_gap(name, *pair, changed) for pair in _pairs(old, new.estimate, row.trimmed)]
            # A difference in the adjusted figures is told first, as that is what was published.
            differing = (gap for gap in gaps if gap.outcome == "differs")
            yield next(differing, max(gaps, key=lambda gap: gap.difference or 0))


def _pairs(
    old: Estimate, new: Estimate, is_trimmed: bool
) -> Iterator[tuple[str, Timeline, Floats, Floats, float]]:
    """Yield each column's name and dates, its stored and new values, and the scale of both."""
    timeline, level = old.timeline, _largest(new.components["adjusted"])
    if is_trimmed:
        kept = old.components["adjusted"]
        new_values = np.where(np.isnan(kept), np.nan, new.components["adjusted"])
        yield "adjusted", timeline, kept, new_values, level
        return
    for name in COMPONENTS[1:]:
        scale = 1.0 if new.log and name not in ("adjusted", "trend") else level
        yield name, timeline, old.components[name], new.components[name], scale
    for name, values in old.projection.items():
        ahead = timeline.following(len(values))
        again = Series("", timeline.following(len(new.projection[name])), new.projection[name])
        yield f"projected {name}", ahead, values, again.on(ahead), 1.0 if new.log else level
    headlines = (old.headline, headline_of(new.components, timeline, new.log))
    for name in _IN_THE_RELEASE:
        was, now = (np.array([getattr(each, name)], np.float64) for each in headlines)
        yield (
            f"{name} in the headline",
            timeline.part(timeline.length - 1, timeline.length),
            was,
            now,
            level,
        )


def _largest(values: Floats) -> float:
    return float(np.fmax.reduce(np.abs(values), initial=0.0)) or 1.0


def _gap(
    series: str,
    column: str,
    timeline: Timeline,
    stored: Floats,
    again: Floats,
    scale: float,
    changed: Sequence[str],
) -> Reproduction:
    """Find the week in which two columns differ most. A value against a gap is the worst."""
    with np.errstate(invalid="ignore"):
        shares = np.nan_to_num(np.abs(stored - again) / scale, posinf=np.inf)
    shares[np.isnan(stored) != np.isnan(again)] = np.inf
    if not shares.any():
        return Reproduction(series, "agrees", difference=0.0, changed_methods=changed)
    at = int(shares.argmax())
    outcome: Literal["agrees", "differs"] = "agrees" if shares[at] <= TOLERANCE else "differs"
    was, now, share = map(float, (stored[at], again[at], shares[at]))
    return Reproduction(
        series, outcome, column, timeline.date_at(at), was, now, share, None, changed
    )
