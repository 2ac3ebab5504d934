"""The figures that an agency publishes with a series' newest week."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._engine.components import Components
from wsa_core._revisions.size import usual_size
from wsa_core._timeline import WEEKLY, Timeline

_DEVIATION_OVER_MEAN = math.sqrt(math.pi / 2)
# Where more of the changes than this are zero, as in rare counts, their median tells nothing.
_MOST_TIES = 0.25
_FIGURES = ("observed", "adjusted", "standard_error")
_CONTEXT = ("previous_first", "previous", "four_week_mean", "year_ago", "adjustment_error")


@dataclass(frozen=True, slots=True, kw_only=True)
class Headline:
    """The figures that are published with a series' newest week.

    All but `observed` are adjusted figures, and None where a week has no value. Stores keep it as
    JSON, so a new field needs a default.
    """

    day: int
    observed: float | None
    adjusted: float | None
    first: float | None  # the same week, as first published
    previous: float | None
    previous_first: float | None  # None too if it is first published now
    standard_error: float | None  # of the change from the previous week
    four_week_mean: float | None
    year_ago: float | None
    adjustment_error: float | None = None  # the method's own error of that change, without noise


def headline_of(
    components: Components, timeline: Timeline, log: bool, last: Headline | None = None
) -> Headline:
    """Work out the figures of a series' newest week.

    `last` is the series' headline in the vintage before, which knows the first releases.
    """
    adjusted = components["adjusted"]
    week = WEEKLY // timeline.step

    def before(steps: int) -> float | None:
        return _known(steps_back(adjusted, steps))

    first, previous_first = before(0), None
    if last and last.day == timeline.last:
        first, previous_first = last.first, last.previous_first
    elif last and last.day == timeline.last - timeline.step:
        previous_first = last.first
    unit = adjusted[-2] if log else 1
    method_error = _last_known(components["change_se"]) if "change_se" in components else math.nan
    error = np.fmax(_error_of_noise(components, timeline, log), unit * method_error)
    return Headline(
        day=timeline.last,
        observed=_known(components["observed"][-1]),
        adjusted=before(0),
        first=first,
        previous=before(1),
        previous_first=previous_first,
        standard_error=_known(error),
        four_week_mean=_known(four_week_mean(adjusted, timeline.step)),
        year_ago=before(52 * week),
        adjustment_error=_known(unit * method_error),
    )


def steps_back(values: Floats, steps: int) -> float:
    """Return the value so many weeks or days before the last, or NaN if there is none."""
    return values[-1 - steps] if steps < len(values) else math.nan


def four_week_mean(values: Floats, step: int) -> float:
    """Return the mean of the last four weeks. A week without a value leaves none."""
    month = values[-4 * WEEKLY // step :]
    if step != WEEKLY:  # daily data may have closed days
        month = month[~np.isnan(month)]
    return month.sum() / len(month) if len(month) else math.nan


def headline_table(headlines: Mapping[str, Headline]) -> pl.DataFrame:
    """Return a row for each series, with the change and whether it exceeds its standard error."""
    rows = headlines.values()
    table = pl.DataFrame(
        [
            pl.Series("series", list(headlines), pl.String),
            pl.Series("date", [headline.day for headline in rows], pl.Int32).cast(pl.Date),
            *(
                pl.Series(name, [getattr(headline, name) for headline in rows], pl.Float64)
                for name in _FIGURES + _CONTEXT
            ),
        ]
    )
    change = pl.col("adjusted") - pl.col("previous")
    # The change of a constant series is rounding, and so is its standard error.
    limit = pl.col("standard_error") + 1e-9 * pl.col("adjusted").abs()
    # A week of zero is adjusted to a trace above it, and a change from zero has no percentage.
    trace = 1e-9 * pl.col("adjusted").abs() + 0.1 * pl.col("standard_error").fill_null(0)
    percent = pl.when(pl.col("previous") > trace).then(100 * change / pl.col("previous"))
    return table.select(
        "series",
        "date",
        "observed",
        "adjusted",
        change.alias("change"),
        percent.alias("percent"),
        "standard_error",
        (change.abs() > limit).alias("significant"),
        *_CONTEXT,
    )


def _last_known(values: Floats) -> float:
    """Return the last value that is not NaN: weeks under projected factors have no error."""
    known = values[~np.isnan(values)]
    return float(known[-1]) if len(known) else math.nan


def _error_of_noise(components: Components, timeline: Timeline, log: bool) -> float:
    """Return the standard error of a change that is noise alone, in the series' units.

    It is estimated from two years of changes about the trend.
    """
    recent = slice(-int(2 * timeline.per_year), None)
    adjusted, trend = components["adjusted"][recent], components["trend"][recent]
    changes = np.diff(components["observed"][recent])
    if np.count_nonzero(changes == 0) > _MOST_TIES * np.count_nonzero(~np.isnan(changes)):
        return float(np.nanstd(np.diff(adjusted - trend)))
    with np.errstate(divide="ignore", invalid="ignore"):
        noise = np.diff(np.log(adjusted / trend) if log else adjusted - trend)
    noise = noise[np.isfinite(noise)]
    unit = adjusted[-2] if log else 1
    return unit * (_DEVIATION_OVER_MEAN * usual_size(noise)) if len(noise) else math.nan


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
