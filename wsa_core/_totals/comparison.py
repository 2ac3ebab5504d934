"""The three approaches to the same totals, measured alike."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats, day_number
from wsa_core._diagnostics.seasonality import seasonality, significant
from wsa_core._engine.components import stack
from wsa_core._engine.linearised import linearised
from wsa_core._revisions.estimate import Estimate
from wsa_core._timeline import Series, Timeline
from wsa_core._totals.balancing import balance
from wsa_core._totals.definition import APPROACHES, Total, Totals
from wsa_core._totals.sums import discrepancy

_MEASURES = ("mean_discrepancy", "max_discrepancy", "weekly_change", "parts_moved", "p_seasonal")
_SCHEMA: dict[str, Any] = {
    "total": pl.String,
    "approach": pl.String,
    **dict.fromkeys(_MEASURES, pl.Float64),
    "seasonality_left": pl.Boolean,
}


def compare(
    estimates: Mapping[str, Estimate],
    totals: Totals,
    raw: Mapping[str, Series],
    exclude: Sequence[tuple[date, date]],
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the table of measures, and each total's observed and three adjusted series."""
    settled = {way: balance(estimates, totals.all_by(way), raw).series for way in APPROACHES}
    rows, timelines, columns = [], {}, []
    for total in totals:
        by_way = {way: panel[total.name] for way, panel in settled.items() if total.name in panel}
        if not by_way:
            continue
        series = raw[total.name]
        timelines[total.name] = series.timeline
        adjusted: dict[str, Floats] = {
            way: _adjusted(estimate).on(series.timeline) for way, estimate in by_way.items()
        }
        columns.append({"observed": series.values, **adjusted})
        # The same weeks for all: an indirect total may cover fewer than a total in the source.
        common = np.isfinite(list(adjusted.values())).all(axis=0)
        days = series.timeline.days[common & _learnt(series.timeline, exclude)]
        for way, estimate in by_way.items():
            usable = np.isin(estimate.timeline.days, days)
            measures = _measures(total, settled[way], estimates, usable)
            rows.append({"total": total.name, "approach": way, **dict(measures)})
    labels = pl.Series("total", list(timelines), pl.String)
    frame = stack(list(timelines.values()), columns, labels) if columns else pl.DataFrame()
    return pl.DataFrame(rows, _SCHEMA).fill_nan(None), frame


def _adjusted(estimate: Estimate) -> Series:
    return Series("", estimate.timeline, estimate.components["adjusted"])


def _learnt(timeline: Timeline, exclude: Sequence[tuple[date, date]]) -> Bools:
    learnt = np.ones(timeline.length, dtype=np.bool_)
    for first, last in exclude:
        learnt &= (timeline.days < day_number(first)) | (
            timeline.days - timeline.step >= day_number(last)
        )
    return learnt


def _measures(
    total: Total, settled: Mapping[str, Estimate], fitted: Mapping[str, Estimate], usable: Bools
) -> Iterator[tuple[str, Any]]:
    estimate = settled[total.name]
    adjusted = np.where(usable, estimate.components["adjusted"], np.nan)
    if not _size(adjusted) > 0:
        return
    # A total that comes near zero, such as a balance, is measured against its mean size.
    size = adjusted if (adjusted[usable] > 0).all() else np.full_like(adjusted, _size(adjusted))
    if all(part in settled for part in total.parts):
        apart = 100 * np.abs(np.where(usable, discrepancy(total, settled), np.nan)) / size
        yield "mean_discrepancy", round(_size(apart), 9)
        yield "max_discrepancy", round(np.fmax.reduce(apart), 9)
    yield "weekly_change", 100 * _size(np.diff(adjusted) / size[:-1])
    parts = [
        (_adjusted(settled[part]), _adjusted(fitted[part]))
        for part in total.parts
        if part in fitted
    ]
    moves = [
        _size(new.on(old.timeline) - old.values) / (_size(old.values) or 1) for new, old in parts
    ]
    yield "parts_moved", 100 * max(moves, default=0.0)
    without_outliers = linearised(estimate.components, "adjusted", estimate.log, usable)
    p_values = seasonality(estimate.timeline, without_outliers)
    if p_values:
        yield "p_seasonal", min(p_values.values())
        yield "seasonality_left", bool(significant(p_values))


def _size(values: Floats) -> float:
    """Return the mean absolute value, gaps aside."""
    present = values[np.isfinite(values)]
    return float(np.abs(present).mean()) if len(present) else np.nan
