"""Forecasts from a vintage's components and projected factors. They are made on request."""

from collections.abc import Iterator, Sequence
from numbers import Integral

import polars as pl

from wsa_assets._store.database import Database
from wsa_assets._store.records import Result, in_batches, result_components, stage_rows
from wsa_assets._store.specifications import stored_specs
from wsa_core import WsaError
from wsa_core._engine import COMPONENTS, Series, forecast_frame, usable_weeks


def forecast_frames(
    database: Database, results: Sequence[Result], weeks: int, level: float
) -> Iterator[pl.DataFrame]:
    """A frame of series, date, mean, lower and upper for each result."""
    if not (isinstance(weeks, Integral) and weeks > 0):
        raise WsaError(f"Forecast a whole number of weeks, 1 or more, not {weeks!r}.")
    shortest = min(results, key=lambda result: result.step.fit.projected)
    if weeks > shortest.step.fit.projected:
        raise WsaError(
            f"{shortest.name!r} has factors for {shortest.step.fit.projected} "
            f"{shortest.timeline.unit}s ahead. Forecast no further, or raise projection_weeks and "
            "extend any regressors of your own."
        )
    for batch in in_batches(results, (result.timeline.length for result in results)):
        rows_in = {result.series_id: result.step.rows_in for result in batch}
        with database.reading() as session:
            arrays = result_components(session, batch, COMPONENTS)
            specs = stored_specs(session, batch)
            projected = stage_rows(session, "projections", ["seasonal", "calendar"], rows_in)
            outliers = stage_rows(session, "outliers", ["kind", "effect"], rows_in)
        for result in batch:
            key, timeline = result.series_id, result.timeline
            series = Series(result.name, timeline, arrays[key]["observed"])
            frame = forecast_frame(
                timeline,
                arrays[key],
                usable_weeks(series, specs[key]),
                result.step.fit.transform == "log",
                projected.filter(series_id=key).sort("date").head(weeks),
                outliers.filter(series_id=key).sort("date"),
                transient_decay=specs[key].method.transient_decay,
                level=level,
            )
            yield frame.select(pl.lit(result.name).alias("series"), pl.all())
