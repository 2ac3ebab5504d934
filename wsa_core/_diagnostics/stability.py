"""How the adjustment moves when it is repeated on part of the data."""

import math

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._diagnostics.measures import percent_of_level
from wsa_core._engine.components import stack
from wsa_core._engine.fitting import Fit, Fitter
from wsa_core._engine.refitting import Recipe
from wsa_core._errors import WsaError
from wsa_core._numerics.threads import one_thread

SPANS = 4
UNSTABLE_PERCENT = 3


def sliding_spans(fit: Fit) -> pl.DataFrame:
    """Return how far spans that start a year apart disagree on each week that two of them cover.

    `factor` is the range of the seasonal and calendar effect, and `change` that of the adjusted
    series' change from the week before, both in percent of the level.
    """
    timeline = fit.start.series.timeline
    log = fit.start.transform.log
    with one_thread():
        effects = span_effects(Recipe.of(fit), Fitter())
    ranges = {
        "factor": column_ranges(effects),
        "change": column_ranges(np.diff(effects, axis=1, prepend=np.nan)),
    }
    level = fit.parts.trend + fit.parts.outlier
    percents = {name: percent_of_level(values, level, log) for name, values in ranges.items()}
    return stack([timeline], [percents]).drop_nulls("factor")


def span_effects(recipe: Recipe, fitter: Fitter) -> Floats:
    """Return the seasonal and calendar effect, in a row for each span that the method can adjust.

    A short series has fewer spans. The other rows are NaN.
    """
    timeline = recipe.series.timeline
    year = math.ceil(timeline.per_year)
    shortest = max(recipe.spec.method.minimum_length(timeline), 3 * year)
    count = min(SPANS, (timeline.length - shortest) // year + 1)
    effects = np.full((SPANS, timeline.length), np.nan)
    for index in range(count if count > 1 else 0):
        try:
            span = recipe.refit(fitter, index * year, timeline.length - (count - 1 - index) * year)
        except WsaError:  # gaps leave this span too little to learn from
            continue
        positions = timeline.positions(span.start.series.timeline.days)
        effects[index, positions] = span.parts.seasonal + span.parts.calendar
    return effects


def column_ranges(rows: Floats) -> Floats:
    """Return the range of each column, or NaN where fewer than two rows have a value."""
    covered = np.isfinite(rows).sum(axis=0) >= 2
    return np.where(covered, np.fmax.reduce(rows) - np.fmin.reduce(rows), np.nan)


def adjusted_by_projection(fit: Fit, count: int) -> Floats:
    """Return the last `count` weeks, adjusted with the factors that the earlier ones project."""
    with one_thread():
        return Recipe.of(fit).adjusted_by_projection(Fitter(), count)
