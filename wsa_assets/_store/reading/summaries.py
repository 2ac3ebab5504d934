"""What a vintage says of each series in a few numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from wsa_assets._store.parts.records import Result
from wsa_assets._store.reading.contents import Contents, Snapshot
from wsa_core._revisions import Headline, headline_table

# A summary from format 1 knows only its largest revision.
_NOTABLE = """
    SELECT series, (details ->> 'rows')::INTEGER AS weeks_revised,
        coalesce(severity, abs(largest) / typical_change) AS revision_severity,
        coalesce((details ->> 'notable_on')::DATE, largest_on) AS notable_on,
        CASE WHEN severity IS NULL THEN largest
            ELSE (details ->> 'notable_is')::DOUBLE - (details ->> 'notable_was')::DOUBLE
        END AS notable,
        causes
    FROM (
        SELECT series, details, (details ->> 'severity')::DOUBLE AS severity,
            (details ->> 'largest')::DOUBLE AS largest,
            (details ->> 'largest_on')::DATE AS largest_on,
            (details ->> 'typical_change')::DOUBLE AS typical_change,
            array_to_string(details ->> '$.causes[*]', '; ') AS causes
        FROM stored.published_steps
        WHERE vintage = $1 AND computed_in = $1 AND stage = 'revision_tracking' AND details <> '{}'
    ) ORDER BY revision_severity DESC, series
"""


@dataclass(frozen=True, slots=True)
class _Brief:
    """A part of a `FitRecord`, which is much quicker to parse than the whole."""

    headline: Headline | None = None


def headlines(store: Contents, results: Sequence[Result]) -> pl.DataFrame:
    """Return the release table. Only results from format 1 have their figures read for it."""
    stored = ((result.name, result.step.record(_Brief).headline) for result in results)
    known = {name: headline for name, headline in stored if headline}
    others = [result for result in results if result.name not in known]
    for result, estimate in store.each_estimate(others):
        known[result.name] = estimate.headline
    return headline_table({result.name: known[result.name] for result in results})


def notable_revisions(store: Snapshot, vintage: int) -> pl.DataFrame:
    """Return the revision that matters most in each recomputed series, the gravest first."""
    return store.sql.frame(_NOTABLE, [vintage])
