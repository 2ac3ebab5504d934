"""What a report says, whether it comes from a store or from fits in memory."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from wsa_assets._alarms import ALARMS
from wsa_assets._settings import Labels
from wsa_assets._store import Corrections, Finding
from wsa_core._engine import Bools, Components, Notice, Timeline

CHARTED, IN_FULL = 200, 10  # so many series get a chart and their model, and so many all else
# An outlier this close to the end bears on today's figure.
RECENT_DAYS = 91

FINDINGS: dict[str, Any] = {
    **dict.fromkeys(("check", "series", "message"), pl.String),
    "severity": pl.Float64,
    "standing": pl.Boolean,
}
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
    "revision_severity": pl.Float64,
    "notable_on": pl.Date,
    "notable": pl.Float64,
    "causes": pl.String,
}


@dataclass(frozen=True, slots=True)
class Detail:
    """One series' own section. One that is not `in_full` has just a chart and the model."""

    name: str
    timeline: Timeline
    components: Components
    usable: Bools
    log: bool
    outliers: pl.DataFrame  # date, kind, effect, t
    model: Sequence[str]
    in_full: bool
    parts: Sequence[str] = ()  # of a total
    revisions: pl.DataFrame = field(default_factory=pl.DataFrame)  # of revision_tracking
    triangle: pl.DataFrame = field(default_factory=pl.DataFrame)  # date, then each vintage's label


@dataclass(frozen=True, slots=True)
class SignOff:
    """What whoever decides on an unreleased vintage must know, beside its report."""

    is_draft: bool  # or else it is approved, and under embargo
    why: str
    draft_id: str
    approved_by: Sequence[str]
    beside: pl.DataFrame  # each series' latest published figure, and what it would become


@dataclass(frozen=True, slots=True)
class ReportContents:
    """All that a report's page is made from."""

    title: str  # for a panel whose labels have none
    origin: str  # a line on where the figures come from
    overview: pl.DataFrame  # of `ranked`
    findings: pl.DataFrame  # of `gravest_first`
    outliers: pl.DataFrame
    details: Sequence[Detail] = ()
    # Without an earlier vintage nothing is revised or new, and `outliers` are the recent ones.
    follows_a_vintage: bool = False
    withdrawals: Sequence[str] = ()  # a sentence on each that bears on the vintage
    waiting: Sequence[tuple[str, str]] = ()  # a heading and some words on each unreleased vintage
    corrections: Corrections | None = None
    sign_off: SignOff | None = None  # if the report is on an unreleased vintage
    labels: Labels = field(default_factory=Labels)
    unusual: pl.DataFrame | None = None  # of `Store.unusual`


def warning_finding(series: str, notice: Notice, is_new: bool) -> Finding:
    """Return a method's warning as something that needs attention."""
    check = notice.code if notice.code == "negative_adjusted" else "method_warning"
    return Finding(check, series, str(notice), ALARMS[check].severity, standing=not is_new)


def findings_frame(findings: Iterable[Finding]) -> pl.DataFrame:
    """Return findings as a frame with their fields as its columns."""
    return pl.DataFrame(list(map(tuple, findings)), FINDINGS, orient="row")


def with_skipped(headlines: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """Return the headline table with a row for each name, which is null for a skipped series."""
    every = pl.DataFrame({"series": list(names)}, {"series": pl.String})
    return every.join(headlines, on="series", how="left", maintain_order="left")


def gravest_first(
    findings: pl.DataFrame, outliers: pl.DataFrame, figures: pl.DataFrame
) -> pl.DataFrame:
    """Sort findings by severity, with news before those that stand.

    A new recent outlier is added as a finding, if its series has no graver news.
    """
    severity = ALARMS["new_outlier"].severity
    graver = findings.filter(pl.col("severity") > severity, standing=False)
    newest = figures.select("series", newest="date")
    recent = outliers.filter(change="added").join(newest, on="series", maintain_order="left")
    recent = recent.filter((pl.col("newest") - pl.col("date")).dt.total_days() < RECENT_DAYS)
    recent = recent.join(graver, on="series", how="anti")
    noted = recent.group_by("series", maintain_order=True).agg(pl.col("date").max())
    noted = noted.sort("date", descending=True, maintain_order=True).select(
        check=pl.lit("new_outlier"),
        series="series",
        message=pl.format("{} is treated as an outlier.", "date"),
        severity=pl.lit(severity),
        standing=pl.lit(False),
    )
    return pl.concat([findings, noted]).sort(
        "standing", "severity", descending=[False, True], maintain_order=True
    )


def ranked(
    figures: pl.DataFrame, findings: pl.DataFrame, revisions: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Return the overview, from the headline table with a row for each skipped series too.

    Series with news come first, by its severity. The rest follow by their largest move, be it a
    revision or the newest change, on the series' own scale.
    """
    check, is_news = pl.col("check"), ~pl.col("standing")
    by_series = findings.group_by("series").agg(
        news=check.filter(is_news).unique(maintain_order=True),
        standing=check.filter(~is_news).unique(maintain_order=True),
        severity=pl.col("severity").filter(is_news).max(),
    )
    for table in (by_series, pl.DataFrame(schema=REVISIONS) if revisions is None else revisions):
        figures = figures.join(table, on="series", how="left", maintain_order="left")
    change = (pl.col("change").abs() / pl.col("standard_error")).fill_nan(0)
    return figures.with_columns(
        pl.col("news", "standing").fill_null([]),
        attention=pl.col("severity").is_not_null(),
        skipped=pl.col("date").is_null(),
        move=pl.max_horizontal(change, "revision_severity"),
    ).sort("severity", "move", descending=True, nulls_last=True, maintain_order=True)


def to_detail(overview: pl.DataFrame) -> list[str]:
    """Return the names of the series that get a section of their own."""
    return overview.filter(~pl.col("skipped"))["series"].head(CHARTED).to_list()
