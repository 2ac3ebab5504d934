"""Forecasts from a vintage's components and projected factors. They are made on request."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import polars as pl

from wsa_assets._store.parts.figures import outliers_frame
from wsa_assets._store.parts.records import Result
from wsa_assets._store.reading.contents import Contents
from wsa_core import WsaError
from wsa_core._engine import WEEKLY, Series, forecast_frame, stack, usable_weeks

_SCHEMA: dict[str, Any] = {"series": pl.String, "date": pl.Date}
_SCHEMA |= dict.fromkeys(("mean", "lower", "upper"), pl.Float64)


def forecast_frames(
    contents: Contents, results: Sequence[Result], weeks: int, level: float
) -> Iterator[pl.DataFrame]:
    """Yield a frame of series, date, mean, lower and upper for each result."""
    if not (isinstance(weeks, Integral) and weeks > 0):
        raise WsaError(f"Forecast a whole number of weeks, 1 or more, not {weeks!r}.")
    shortest = min(results, key=lambda result: result.step.fit.projected)
    if weeks > shortest.step.fit.projected:
        raise WsaError(
            f"{shortest.name!r} has factors for {shortest.step.fit.projected} "
            f"{shortest.timeline.unit}s ahead. Forecast no further, or raise projection_weeks and "
            "extend any regressors of your own."
        )
    for result, estimate in contents.each_estimate(results):
        timeline, spec = result.timeline, contents.spec(estimate.record)
        ahead = {name: values[:weeks] for name, values in estimate.projection.items()}
        frame = forecast_frame(
            timeline,
            estimate.components,
            usable_weeks(Series(result.name, timeline, estimate.components["observed"]), spec),
            estimate.log,
            stack([timeline.following(weeks)], [ahead]),
            outliers_frame(estimate.outliers),
            method=spec.method,
            choices=estimate.record.choices,
            breaks=spec.breaks(timeline),
            country=spec.country,
            columns=contents.calendar(estimate.record.calendar),
            level=level,
        )
        yield frame.select(pl.lit(result.name).alias("series"), pl.all())


def forecasts_within_reach(
    contents: Contents, vintage: int, weeks: int
) -> tuple[pl.DataFrame, list[str]]:
    """Forecast every series for some weeks, or as far as its factors reach.

    Return the forecasts, and the names of the series for which they stop early.
    """
    by_reach, cut_short = defaultdict(list), []
    for result in contents.results(vintage):
        wanted = weeks * WEEKLY // result.timeline.step
        by_reach[min(wanted, result.step.fit.projected)].append(result)
        if result.step.fit.projected < wanted:
            cut_short.append(result.name)
    frames = [
        frame
        for reach, results in by_reach.items()
        if reach
        for frame in forecast_frames(contents, results, reach, 0.95)
    ]
    return pl.concat(frames or [pl.DataFrame(schema=_SCHEMA)]), cut_short
