"""Small tables on a vintage's manifest, for questions that go through many vintages.

A manifest takes long to parse, and most of it is not needed to find a series' figures.
"""

from typing import Any, NamedTuple

import polars as pl

from wsa_assets._store.parts.files import Parts
from wsa_assets._store.parts.records import Stage, Step, TotalRecord

_PLACES = ("series", "first_date", "step", "length", "data", "load_id", "computed_in", "parts")
_SIZES = ("typical_change", "largest", "severity", "notable_was", "notable_is")
_SUMMARY: dict[str, Any] = {
    "causes": pl.List(pl.String),
    "rows": pl.Int32,
    **dict.fromkeys(_SIZES, pl.Float64),
    **dict.fromkeys(("largest_on", "notable_on"), pl.String),
}


class StepIndex(NamedTuple):
    """How a vintage revised each series that it recomputed, and how it defines its totals.

    Attributes
    ----------
    revisions
        A row for each `series`, with `weeks_revised`, its `causes`, and the `part` with its rows.
        The revision that matters most is `notable`, on `notable_on`, of `revision_severity`.
    totals
        The record of each total, by its name.
    """

    revisions: pl.DataFrame
    totals: dict[str, TotalRecord]


def result_index(parts: Parts, vintage: int) -> pl.DataFrame:
    """Return the data and the parts of each series that a vintage adjusted."""
    return parts.digested("fits", vintage, _index_of_fits)


def step_index(parts: Parts, vintage: int) -> StepIndex:
    """Return a vintage's revisions in brief, and its totals."""
    return parts.digested("steps", vintage, _index_of_steps)


def _index_of_fits(parts: Parts, vintage: int) -> pl.DataFrame:
    rows = pl.DataFrame(parts.table("fits", vintage, columns=[*_PLACES, "position", "failure"]))
    return rows.filter(pl.col("position").is_not_null(), pl.col("failure").is_null()).select(
        _PLACES
    )


def _index_of_steps(parts: Parts, vintage: int) -> StepIndex:
    columns = ["stage", "series", "computed_in", "details", "parts"]
    steps = pl.DataFrame(parts.table("steps", vintage, columns=columns))
    totals = steps.filter(stage=Stage.TOTALS.value).select("series", "details").rows()
    summaries = steps.filter(stage=Stage.REVISIONS.value, computed_in=vintage).select(
        "series",
        pl.col("details").str.json_decode(pl.Struct(_SUMMARY)).struct.unnest(),
        part=pl.col("parts").list.first(),
    )
    # A summary from format 1 knows only its largest revision.
    largest = pl.col("largest")
    revisions = summaries.drop_nulls("causes").select(
        "series",
        "part",
        "causes",
        weeks_revised="rows",
        revision_severity=pl.coalesce("severity", largest.abs() / pl.col("typical_change")),
        notable_on=pl.coalesce("notable_on", "largest_on").str.to_date("%Y-%m-%d"),
        notable=pl.coalesce(pl.col("notable_is") - pl.col("notable_was"), largest),
    )
    # A column of text would keep all the records in memory, since it points into their buffers.
    revisions = pl.DataFrame(
        revisions.fill_nan(None).to_arrow(compat_level=pl.CompatLevel.oldest())
    )
    return StepIndex(
        revisions, {name: Step("", 0, text=text).record(TotalRecord) for name, text in totals}
    )
