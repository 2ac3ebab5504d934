"""Autocorrelation of the irregular, smoothness and yearly totals."""

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats
from wsa_core._engine.components import Components
from wsa_core._engine.linearised import ROUNDING, additive
from wsa_core._numerics.autocorrelation import autocovariances, ljung_box_q
from wsa_core._timeline import DAILY, Timeline


def ljung_box(timeline: Timeline, components: Components, usable: Bools, log: bool) -> pl.DataFrame:
    """Return the Ljung-Box test of the irregular, up to several lags."""
    from scipy.special import chdtrc

    irregular = np.where(usable, additive(components["irregular"], log), np.nan)
    count = np.count_nonzero(np.isfinite(irregular))
    lags = np.array((7, 14, 31, 365) if timeline.step == DAILY else (4, 13, 26, 52, 104))
    lags = lags[lags <= count / 2]
    covariances = autocovariances(irregular, lags.max(initial=0))
    statistics = np.zeros(len(lags))
    if np.sqrt(covariances[0]) > ROUNDING * np.abs(additive(components["trend"], log)).max():
        statistics = ljung_box_q(covariances, int(count), lags)
    return pl.DataFrame({"lag": lags, "statistic": statistics, "p": chdtrc(lags, statistics)})


def smoothness(components: Components, usable: Bools, log: bool) -> pl.DataFrame:
    """Return the size of the changes from one usable week to the next; in percent under logs."""
    rows = []
    for name in ("observed", "adjusted", "trend"):
        changes = np.diff(np.where(usable, additive(components[name], log), np.nan))
        sizes = np.abs(changes[np.isfinite(changes)]) * (100 if log else 1)
        if len(sizes):
            rows.append((name, sizes.mean(), np.sqrt(np.mean(sizes**2))))
    schema = {"series": pl.String, "mean_absolute_change": pl.Float64, "rms_change": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row")


def complete_years(timeline: Timeline) -> Bools:
    """Mark the weeks of the calendar years that lie wholly within the timeline."""
    before, after = timeline.part(-1, timeline.length + 1).years[[0, -1]]
    years = timeline.years
    return (years > before) & (years < after)


def yearly_totals(timeline: Timeline, components: Components) -> pl.DataFrame:
    """Return the sums of the observed and the adjusted series over each complete calendar year."""
    columns = {name: components[name] for name in ("observed", "adjusted")}
    kept = complete_years(timeline) & np.isfinite(components["observed"])
    observed, adjusted = pl.col("observed"), pl.col("adjusted")
    return (
        pl.DataFrame({"year": timeline.years, **columns})
        .filter(kept)
        .group_by("year", maintain_order=True)
        .agg(pl.len().cast(pl.Int64).alias("count"), observed.sum(), adjusted.sum())
        .with_columns(
            difference_percent=pl.when(observed != 0).then(
                100 * (adjusted - observed) / observed.abs()
            )
        )
    )


def percent_of_level(change: Floats, level: Floats, log: bool) -> Floats:
    """Express a change on the additive scale in percent of the level.

    A series that is not positive throughout is measured against its mean absolute level.
    """
    if log:
        return 100 * np.expm1(change)
    if (level > 0).all():
        return 100 * change / level
    return 100 * change / (np.abs(level).mean() or 1)
