"""How the adjustment moves when it is repeated on part of the data."""

import dataclasses
import math

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._diagnostics.measures import percent_of_level
from wsa_core._engine.components import stack
from wsa_core._engine.fitting import Fit, Fitter, finish
from wsa_core._errors import WsaError
from wsa_core._numerics.threads import one_thread

SPANS = 4
UNSTABLE_PERCENT = 3


def refit(fit: Fit, start: int, stop: int) -> Fit:
    """Adjust positions `start` to `stop - 1` with the same transform, choices and outlier dates."""
    before = fit.start
    series = before.series.part(start, stop).trimmed()
    timeline = before.series.timeline
    outliers = [
        (timeline.date_at(outlier.position), outlier.kind) for outlier in fit.parts.outliers
    ]
    first, last = series.timeline.date_at(0), series.timeline.date_at(series.timeline.length - 1)
    spec = dataclasses.replace(
        before.spec,
        method=before.spec.method.with_choices(fit.parts.model.choices),
        transform=before.transform.name,
    )
    # Only an additive outlier can be estimated in a span's first or last week.
    kept = [(day, kind) for day, kind in outliers if kind == "AO" or first < day < last]
    spec = spec.with_fixed_outliers(kept, timeline)
    with one_thread():
        return finish([Fitter().start(series, spec)])[0]


def sliding_spans(fit: Fit) -> pl.DataFrame:
    """Return how far spans that start a year apart disagree on each week that two of them cover.

    `factor` is the range of the seasonal and calendar effect, and `change` that of the adjusted
    series' change from the week before, both in percent of the level.
    """
    timeline = fit.start.series.timeline
    log = fit.start.transform.log
    effects = _span_effects(fit)
    ranges = {
        "factor": _range(effects),
        "change": _range(np.diff(effects, axis=1, prepend=np.nan)),
    }
    level = fit.parts.trend + fit.parts.outlier
    percents = {name: percent_of_level(values, level, log) for name, values in ranges.items()}
    return stack([timeline], [percents]).drop_nulls("factor")


def _span_effects(fit: Fit) -> Floats:
    """Return the seasonal and calendar effect, in a row for each span that the method can adjust.

    A short series has fewer spans. The other rows are NaN.
    """
    timeline = fit.start.series.timeline
    year = math.ceil(timeline.per_year)
    shortest = max(fit.start.spec.method.minimum_length(timeline), 3 * year)
    count = min(SPANS, (timeline.length - shortest) // year + 1)
    effects = np.full((SPANS, timeline.length), np.nan)
    for index in range(count if count > 1 else 0):
        try:
            span = refit(fit, index * year, timeline.length - (count - 1 - index) * year)
        except WsaError:  # gaps leave this span too little to learn from
            continue
        positions = timeline.positions(span.start.series.timeline.days)
        effects[index, positions] = span.parts.seasonal + span.parts.calendar
    return effects


def _range(rows: Floats) -> Floats:
    """Return the range of each column, or NaN where fewer than two rows have a value."""
    covered = np.isfinite(rows).sum(axis=0) >= 2
    return np.where(covered, np.fmax.reduce(rows) - np.fmin.reduce(rows), np.nan)


def adjusted_by_projection(fit: Fit, count: int) -> Floats:
    """Return the last `count` weeks, adjusted with the factors that the earlier ones project."""
    series = fit.start.series
    timeline = series.timeline
    try:
        earlier = refit(fit, 0, max(timeline.length - count, 0))
    except WsaError as error:
        raise WsaError(
            f"The last year cannot be left out to project its factors. {error}"
        ) from None
    fitted = earlier.start.series.timeline
    future = fitted.following(timeline.length - fitted.length)
    columns = fit.start.spec.columns(timeline)
    regressors = earlier.start.problem.design.future_regressors(columns, future.length)
    effect = np.add(*earlier.parts.model.project(future, np.nan_to_num(regressors)))[-count:]
    observed = series.values[-count:]
    return observed / np.exp(effect) if fit.start.transform.log else observed - effect
