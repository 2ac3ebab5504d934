"""How much a whole panel's first releases are revised, in a few rows and in bounded memory.

Sizes are in percent of a series' mean absolute first release, so that series can be compared.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from wsa_assets._store.catalogue.file import monitoring_views
from wsa_assets._store.ledger.lifecycle import State
from wsa_assets._store.ledger.rows import Vintage
from wsa_assets._store.parts.indexes import result_index, step_index
from wsa_assets._store.parts.records import in_batches
from wsa_assets._store.reading.contents import Contents
from wsa_assets._store.reading.versions import Version, versions_of
from wsa_core._engine import WEEKLY
from wsa_core._revisions import bias_p_value, revision_tests

MOST_VINTAGES = 105
_LEVEL = 0.05
_VERSIONS_AT_ONCE = 4  # as a multiple of a usual batch's values
_BY_VINTAGE: dict[str, Any] = {
    "vintage": pl.Int32,
    "published_at": pl.Datetime("us"),
    "last_date": pl.Date,
    "series_revised": pl.Int32,
    "median": pl.Float64,
    "largest": pl.Float64,
    "most_revised": pl.String,
}


class PanelRevisions(NamedTuple):
    """The revisions of all series: summed up in three ways, and tested series by series."""

    by_horizon: pl.DataFrame
    by_week: pl.DataFrame
    tests: pl.DataFrame
    by_series: pl.DataFrame


def panel_revisions(store: Contents, origin: str) -> PanelRevisions | None:
    """Sum up the published, the replayed or an imported history, if any week came out twice."""
    batches = _published(store) if origin == "published" else _stored(store, origin)
    measured = [tables for releases in batches if (tables := _measured(releases, origin))]
    if not measured:
        return None
    horizons, weeks, tests, by_series = map(pl.concat, zip(*measured, strict=True))
    spread = _spread(pl.col("revision"), pl.col("revision").abs())
    return PanelRevisions(
        _by_horizon(horizons),
        weeks.group_by("date").agg(pl.len().alias("series"), *spread).sort("date"),
        _rejections(tests),
        by_series.sort("mean_absolute", "series", descending=[True, False], nulls_last=True),
    )


def _measured(releases: pl.DataFrame, origin: str) -> list[pl.DataFrame]:
    """Return some series' rows by horizon, week, test and series, if a week came out twice."""
    watched = releases.with_columns(
        origin=pl.lit(origin), watched_from=pl.col("last_date").min().over("series")
    ).filter(pl.col("date") >= pl.col("watched_from") - pl.duration(days="step"))
    horizons, weeks = monitoring_views(watched, ["revisions_by_horizon", "first_and_latest"])
    if horizons.is_empty():
        return []
    level = pl.col("first_release").abs().mean().replace(0, None)
    scales, percent = weeks.group_by("series").agg(percent=100 / level), pl.col("percent")
    horizons = horizons.join(scales, on="series").select(
        "horizon", "weeks", pl.col("mean", "mean_absolute") * percent, "sign_flips", "bias_t"
    )
    weeks = _revised_weeks(weeks, watched).join(scales, on="series")
    weeks = weeks.select("series", "date", pl.col("revision") * percent)
    tests = revision_tests(watched)
    return [horizons, weeks.drop("series"), tests, _by_series(weeks, tests)]


def _published(store: Contents) -> Iterator[pl.DataFrame]:
    """Yield the releases of the current series, a few series at a time."""
    rows = store.ledger.in_state(State.PUBLISHED)[-MOST_VINTAGES:]
    index = result_index(store.parts, rows[-1].vintage)
    sizes = index["length"] * len(rows) // _VERSIONS_AT_ONCE
    for names in in_batches(index["series"], sizes):
        versions = versions_of(store, names, rows)
        store.observations.forget()
        pa.default_memory_pool().release_unused()
        yield pl.concat(releases_of(name, versions[name], weeks_before=1) for name in names)


def releases_of(name: str, versions: Sequence[Version], weeks_before: int) -> pl.DataFrame:
    """Return a series' revision triangle, from some weeks before its first version ends.

    The columns are series, release, step, last_date, date and adjusted.
    """
    timelines = [version.adjusted.timeline for version in versions]
    start = timelines[0].last - WEEKLY * weeks_before
    kept = [timeline.days >= start for timeline in timelines]
    counts = [np.count_nonzero(weeks) for weeks in kept]
    columns = {
        "release": np.repeat([version.row.vintage for version in versions], counts),
        "step": np.repeat([timeline.step for timeline in timelines], counts),
        "last_date": np.repeat([timeline.last for timeline in timelines], counts),
        "date": np.concatenate(
            [span.days[weeks] for span, weeks in zip(timelines, kept, strict=True)]
        ),
        "adjusted": np.concatenate(
            [each.adjusted.values[weeks] for each, weeks in zip(versions, kept, strict=True)]
        ),
    }
    return pl.DataFrame(columns, nan_to_null=True).select(
        pl.lit(name).alias("series"),
        pl.col("release", "step").cast(pl.Int32),
        pl.col("last_date", "date").cast(pl.Date),
        "adjusted",
    )


def _stored(store: Contents, origin: str) -> Iterator[pl.DataFrame]:
    """Yield the releases of a replayed or imported history, a few series at a time."""
    parts = [file.part for file in store.parts.of_kind("histories") if file.origin == origin]
    counts: Counter[str] = Counter()
    for part in parts:
        names = pl.Series(store.parts.table("histories", part, columns=["series"])["series"])
        counts.update(dict(names.value_counts().rows()))
    for batch in in_batches(counts, counts.values()):
        yield pl.concat(pl.DataFrame(store.parts.table("histories", part, batch)) for part in parts)


def _revised_weeks(by_week: pl.DataFrame, releases: pl.DataFrame) -> pl.DataFrame:
    """Keep the weeks that came out more than once, as the others cannot have been revised."""
    again = (
        releases.drop_nulls("adjusted").group_by("series", "date").len().filter(pl.col("len") > 1)
    )
    return by_week.join(again, on=["series", "date"], how="semi").select(
        "series", "date", "revision"
    )


def _spread(signed: pl.Expr, size: pl.Expr) -> list[pl.Expr]:
    return [
        size.median().alias("median_size"),
        size.quantile(0.9, "linear").alias("upper_decile"),
        signed.median().alias("median_revision"),
    ]


def _by_horizon(horizons: pl.DataFrame) -> pl.DataFrame:
    p_values = bias_p_value(horizons["bias_t"].to_numpy(), horizons["weeks"].to_numpy())
    horizons = horizons.with_columns(bias_p=pl.Series(p_values, nan_to_null=True))
    return (
        horizons.group_by("horizon")
        .agg(
            pl.len().alias("series"),
            pl.col("weeks").max(),
            *_spread(pl.col("mean"), pl.col("mean_absolute")),
            sign_flips=100 * pl.col("sign_flips").mean(),
            biased=100 * (pl.col("bias_p") < _LEVEL).mean(),
        )
        .sort("horizon")
    )


def _rejections(tests: pl.DataFrame) -> pl.DataFrame:
    """Count, for each test, the series that had weeks enough for it, and those that it rejects."""
    return tests.group_by("test", maintain_order=True).agg(
        tested=pl.col("p").count(),
        rejected=pl.col("finding").count(),
        percent=100 * (pl.col("p") < _LEVEL).mean(),
        finding=pl.col("finding").drop_nulls().first(),
    )


def _by_series(by_week: pl.DataFrame, tests: pl.DataFrame) -> pl.DataFrame:
    revision = pl.col("revision")
    sizes = by_week.group_by("series").agg(
        weeks=pl.len(), mean=revision.mean(), mean_absolute=revision.abs().mean()
    )
    bias = tests.filter(test="bias").select("series", bias_t="t", bias_p="p")
    rejected = (
        tests.drop_nulls("finding").group_by("series").agg(rejected=pl.col("test").str.join(", "))
    )
    return sizes.join(bias, on="series", how="left").join(rejected, on="series", how="left")


def revisions_by_vintage(store: Contents, rows: Sequence[Vintage]) -> pl.DataFrame:
    """Return how many series each vintage revised, and by how many of their typical changes."""
    table = []
    for row in rows:
        moved = step_index(store.parts, row.vintage).revisions.filter(pl.col("weeks_revised") > 0)
        sizes = moved["revision_severity"]
        most = None if (at := sizes.arg_max()) is None else moved["series"][at]
        dates = (row.published_at, row.last_date)
        table.append((row.vintage, *dates, len(moved), sizes.median(), sizes.max(), most))
    return pl.DataFrame(table, _BY_VINTAGE, orient="row")
