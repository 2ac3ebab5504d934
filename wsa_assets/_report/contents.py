"""What a report says, whether it comes from a store or from fits in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from wsa_core._engine import Bools, Components, Timeline

DETAILED = 10
# An outlier this close to the end bears on today's figure.
RECENT_DAYS = 91

# A row per series. `before` is the adjusted figure of the week before `date`.
FIGURES: dict[str, Any] = {
    "series": pl.String,
    "date": pl.Date,
    **dict.fromkeys(("observed", "adjusted", "before", "typical_change"), pl.Float64),
}
FINDINGS: dict[str, Any] = dict.fromkeys(("check", "series", "message"), pl.String)
OUTLIERS: dict[str, Any] = {
    "series": pl.String,
    "date": pl.Date,
    "kind": pl.String,
    "change": pl.String,
    "effect": pl.Float64,
    "log": pl.Boolean,
}
REVISIONS: dict[str, Any] = {
    "series": pl.String,
    "weeks_revised": pl.Int32,
    "mean_absolute": pl.Float64,
    "largest": pl.Float64,
    "largest_on": pl.Date,
    "causes": pl.String,
}


@dataclass(frozen=True, slots=True)
class Detail:
    """One series in full."""

    name: str
    timeline: Timeline
    components: Components
    usable: Bools
    log: bool
    outliers: pl.DataFrame  # date, kind, effect, t
    model: Sequence[str]
    notices: Sequence[str]
    revisions: pl.DataFrame = field(default_factory=pl.DataFrame)  # of revision_tracking
    history: pl.DataFrame = field(default_factory=pl.DataFrame)  # vintage, date, adjusted


@dataclass(frozen=True, slots=True)
class Contents:
    title: str
    origin: str  # a line on where the figures come from
    overview: pl.DataFrame  # of `ranked`
    findings: pl.DataFrame
    outliers: pl.DataFrame
    details: Sequence[Detail]
    # Without an earlier vintage nothing is revised or new, and `outliers` are the recent ones.
    follows_a_vintage: bool = False


def ranked(
    figures: pl.DataFrame,
    findings: pl.DataFrame,
    outliers: pl.DataFrame,
    revisions: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The overview, with the series that need attention first.

    The order is: not adjusted, most failed checks, a recent outlier, then the largest move, be it
    a revision or the newest change, measured in the series' own typical changes.
    """
    checks = findings.group_by("series").agg(checks=pl.col("check").unique().sort())
    added = outliers.filter(change="added").group_by("series").agg(outlier_on=pl.col("date").max())
    revised = pl.DataFrame(schema=REVISIONS) if revisions is None else revisions.select(*REVISIONS)
    for table in (checks, added, revised):
        figures = figures.join(table, on="series", how="left", maintain_order="left")
    change = pl.col("adjusted") - pl.col("before")
    move = pl.max_horizontal(change.abs(), pl.col("largest").abs()) / pl.col("typical_change")
    return (
        figures.with_columns(
            pl.col("checks").fill_null([]),
            change=change,
            percent=pl.when(pl.col("before") > 0).then(100 * change / pl.col("before")),
            skipped=pl.col("adjusted").is_null(),
            recent_outlier=_is_recent(pl.col("outlier_on")).fill_null(False),
            move=move.fill_nan(0).fill_null(0),
        )
        .with_columns(failed=pl.col("checks").list.len())
        .with_columns(
            attention=pl.col("skipped") | (pl.col("failed") > 0) | pl.col("recent_outlier")
        )
        .sort("skipped", "failed", "recent_outlier", "move", descending=True, maintain_order=True)
    )


def _is_recent(day: pl.Expr) -> pl.Expr:
    return (pl.col("date") - day).dt.total_days() < RECENT_DAYS


def to_detail(overview: pl.DataFrame) -> list[str]:
    """The names of the series that get a section of their own."""
    return overview.filter(~pl.col("skipped"))["series"].head(DETAILED).to_list()
