"""What a vintage says of each series in a few numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from wsa_assets._store.parts.indexes import step_index
from wsa_assets._store.parts.records import Result
from wsa_assets._store.reading.contents import Contents
from wsa_core._revisions import Headline, headline_table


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


def notable_revisions(store: Contents, vintage: int) -> pl.DataFrame:
    """Return the revision that matters most in each recomputed series, the gravest first."""
    revisions = step_index(store.parts, vintage).revisions.drop("part")
    return revisions.with_columns(pl.col("causes").list.join("; ")).sort(
        "revision_severity", "series", descending=[True, False], nulls_last=True
    )
