"""Results for series that were reconciled, benchmarked or summed after their fit."""

import dataclasses
import itertools
from collections.abc import Iterable

import polars as pl

from wsa_core._engine.components import COMPONENTS, stack
from wsa_core._engine.fitting import Fit
from wsa_core._engine.linearised import additive
from wsa_core._notices import as_notice
from wsa_core._totals.estimate import Estimate

_SERIES_PER_CHUNK = 256


def stacked(estimates: Iterable[tuple[str, Estimate]]) -> pl.DataFrame:
    """The frame of a panel, made in chunks so that the arrays can be freed on the way."""
    remaining, chunks = iter(estimates), []
    while chunk := dict(itertools.islice(remaining, _SERIES_PER_CHUNK)):
        timelines = [estimate.timeline for estimate in chunk.values()]
        columns = [estimate.components for estimate in chunk.values()]
        chunks.append(stack(timelines, columns, pl.Series("series", list(chunk), pl.String)))
    return pl.concat(chunks, how="diagonal") if chunks else pl.DataFrame()


def estimate_of(fit: Fit) -> Estimate:
    return Estimate(fit.start.series.timeline, fit.components, fit.start.transform.log)


def revised(fit: Fit, estimate: Estimate, notices: list[str]) -> tuple[Fit, float]:
    """The fit with its settled components and notices, and the correction to project."""
    new, log = estimate.components, estimate.log
    extras = {
        name: additive(values, log and name.startswith("seasonal_"))
        for name, values in new.items()
        if name not in COMPONENTS
    }
    trend, seasonal = (additive(new[name], log) for name in ("trend", "seasonal"))
    parts = dataclasses.replace(fit.parts, trend=trend, seasonal=seasonal, extras=extras)
    problem = dataclasses.replace(fit.start.problem, notices=list(map(as_notice, notices)))
    # Only a benchmark's correction moves the trend.
    carried = trend[-1] - additive(fit.components["trend"], log)[-1]
    return Fit(dataclasses.replace(fit.start, problem=problem), parts), float(carried)
