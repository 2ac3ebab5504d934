"""The sum of raw parts, and the sum of adjusted ones: the indirect approach."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from wsa_core._arrays import Floats, to_date
from wsa_core._engine.components import complete
from wsa_core._errors import WsaError, quoted
from wsa_core._methods.base import DAMPING, TURBULENCE
from wsa_core._notices import Notice
from wsa_core._revisions.estimate import Estimate
from wsa_core._revisions.records import FitRecord
from wsa_core._timeline import WEEKLY, Series, Timeline, realigned
from wsa_core._totals.definition import Total, Totals
from wsa_core._totals.shifts import factors_from_units, factors_in_units

# A difference below this share of the figures is rounding error.
ROUNDING = 1e-9
_DOUBTFUL_DAYS = 28


class RawTotals(NamedTuple):
    """By name, each total's observed series or why it has none, and doubts about its parts."""

    series: dict[str, Series]
    failures: dict[str, Notice]
    notices: dict[str, list[Notice]]


def raw_totals(totals: Totals, source: Mapping[str, Series]) -> RawTotals:
    """Find each total's observed series: the source's own if it has one, or else its parts' sum.

    A week in which a part has no value is a gap in the sum.
    """
    raw = RawTotals({}, {}, {})
    known = {name: source[name].trimmed() for name in totals.names if name in source}
    known = {name: series for name, series in known.items() if series.timeline.length}
    for total in totals:
        name = total.name
        _require_same_weeks(total, known)
        if lacking := [part for part in total.parts if part not in known]:
            reason = Notice(f"There are no values for its part {quoted(lacking)}.", "part_missing")
        elif (summed := _raw_sum(total, known)).trimmed().timeline.length == 0:
            reason = Notice(
                f"Its parts never all have a value in the same {summed.timeline.unit}. List those "
                "that open or close in zero_outside_span.",
                "no_common_dates",
            )
        else:
            doubts = (
                _mismatch(known[name], summed) if name in known else None,
                _incomplete(total, known, summed),
                _just_closed(total, known, summed),
            )
            raw.notices[name] = [doubt for doubt in doubts if doubt]
            known.setdefault(name, summed.trimmed())
        if name in known:
            raw.series[name] = known[name]
        else:
            raw.failures[name] = reason
    return raw


def without_parts(total: Total, adjusted: Collection[str]) -> Notice | None:
    """Return the reason why a total cannot be summed, if it has a part that is not adjusted."""
    lacking = [part for part in total.of_adjusted(adjusted).parts if part not in adjusted]
    if not lacking:
        return None
    return Notice(f"There is no adjusted series for its part {quoted(lacking)}.", "part_missing")


def raw_parts(total: Total, adjusted: Collection[str]) -> Notice | None:
    """Tell of any parts that count in a total as they were observed."""
    raw = [part for part in total.parts if part not in adjusted]
    if not raw:
        return None
    text = f"Its part {quoted(raw)} is not adjusted, and counts as it was observed."
    return Notice(text, "part_not_adjusted", subject=", ".join(raw))


def _require_same_weeks(total: Total, known: Mapping[str, Series]) -> None:
    timelines = {name: known[name].timeline for name in (*total.parts, total.name) if name in known}
    examples = {
        (timeline.step, timeline.first % timeline.step): name
        for name, timeline in reversed(timelines.items())
    }
    if len(examples) > 1:
        grids = [f"{name!r} {_grid(timelines[name])}" for name in examples.values()]
        raise WsaError(
            f"Total {total.name!r} cannot be summed: {', but '.join(grids[:2])}. Give all of its "
            "series the same weeks."
        )


def _grid(timeline: Timeline) -> str:
    weekly = timeline.step == WEEKLY
    return f"has weeks that end on {to_date(timeline.first):%A}" if weekly else "is daily"


def spanning(timelines: Collection[Timeline]) -> Timeline:
    """Return the timeline from the first date of any of these to the last of any."""
    first = min(timeline.first for timeline in timelines)
    last = max(timeline.last for timeline in timelines)
    step = next(iter(timelines)).step
    return Timeline(first, step, (last - first) // step + 1)


def place(inner: Timeline, outer: Timeline) -> slice:
    """Return the positions at which one timeline lies in another that covers it."""
    start = (inner.first - outer.first) // outer.step
    return slice(start, start + inner.length)


def weighted_sum(
    total: Total, timelines: Mapping[str, Timeline], values_of: Callable[[str], Floats]
) -> tuple[Timeline, Floats]:
    """Sum the parts' arrays, which end in an axis of time; NaN beyond a required part's span."""
    span = spanning([timelines[part] for part in total.parts])
    optional = set(total.zero_outside_span)
    summed = np.empty(0)
    start, stop = 0, span.length
    for part, weight in total.terms:
        values, where = values_of(part), place(timelines[part], span)
        if not summed.size:
            summed = np.zeros((*values.shape[:-1], span.length))
        summed[..., where] += values if weight == 1 else weight * values
        if part not in optional:
            start, stop = max(start, where.start), min(stop, where.stop)
    summed[..., :start] = summed[..., stop:] = np.nan
    return span, summed


def _raw_sum(total: Total, known: Mapping[str, Series]) -> Series:
    timelines = {part: known[part].timeline for part in total.parts}
    return Series(total.name, *weighted_sum(total, timelines, lambda part: known[part].values))


def _mismatch(delivered: Series, summed: Series) -> Notice | None:
    """Tell of a total in the source that is not the sum of its parts."""
    timeline, values = delivered.timeline, delivered.values
    difference = values - summed.on(timeline)
    differs = np.abs(difference) > ROUNDING * np.nanmax(np.abs(values))
    if not differs.any():
        return None
    worst = int(np.nanargmax(np.abs(difference)))
    return Notice(
        f"Its raw parts do not sum to it in {np.count_nonzero(differs):,} of {timeline.length:,} "
        f"{timeline.unit}s; on {timeline.date_at(worst)} it is {values[worst]:,.10g} and they "
        f"make {values[worst] - difference[worst]:,.10g}. The difference stays in the adjusted "
        "total. Check its list of parts.",
        "parts_do_not_sum",
    )


def _incomplete(total: Total, known: Mapping[str, Series], summed: Series) -> Notice | None:
    """Tell of the weeks in which a part has no value, so that there is no sum."""
    span, gaps = summed.timeline, np.isnan(summed.values)
    if not gaps.any():
        return None
    required = set(total.parts) - set(total.zero_outside_span)
    shorter = {part for part in required if known[part].timeline != span}
    lacking = [
        part for part in total.parts if part in shorter or np.isnan(known[part].values).any()
    ]
    text = (
        f"Its parts have no sum in {np.count_nonzero(gaps):,} of {span.length:,} {span.unit}s, "
        f"the latest on {span.dates[gaps][-1]}, for lack of {quoted(lacking)}."
    )
    if shorter:
        text += " If a part opened late or has closed, list it in zero_outside_span."
    return Notice(text, "parts_incomplete", subject=", ".join(lacking))


def _just_closed(total: Total, known: Mapping[str, Series], summed: Series) -> Notice | None:
    """Tell of a part that counts as zero after its last value, but may only be late."""
    last = summed.trimmed().timeline.last
    ends = {part: known[part].timeline.last for part in total.zero_outside_span}
    closed = [part for part, end in ends.items() if 0 < last - end <= _DOUBTFUL_DAYS]
    if not closed:
        return None
    return Notice(
        f"It counts {quoted(closed)} as zero after {to_date(max(ends[part] for part in closed))}. "
        "If that part is late and has not closed, the total is too small: wait for its values.",
        "part_may_be_late",
        subject=", ".join(closed),
    )


def indirect(total: Total, observed: Series, estimates: Mapping[str, Estimate]) -> Estimate | None:
    """Sum the parts' components, or return None if they share no week with `observed`.

    They are ratios if those of every part are, and no part is subtracted.
    """
    parts = {part: estimates[part] for part in total.parts}
    timelines = {part: estimate.timeline for part, estimate in parts.items()}
    span, summed = weighted_sum(total, timelines, lambda part: _in_units(parts[part]))
    covered = np.where(np.isnan(summed[0]), np.nan, observed.on(span))
    series = Series(total.name, span, covered).trimmed()
    if not series.timeline.length:
        return None
    summed = summed[:, place(series.timeline, span)]
    trend, outlier, effects = summed[0], summed[1], summed[2:]
    level = np.where(np.isnan(series.values), trend + outlier, series.values - effects.sum(axis=0))
    log = all(parts[part].log and weight > 0 for part, weight in total.terms)
    log = log and all(
        (values > 0).all() for values in (level, level + effects[0], level + effects.sum(0))
    )
    estimated = {
        "trend": trend,
        "outlier": 1 + outlier / trend if log else outlier,
        **factors_from_units(level, effects, log),
    }
    if all(TURBULENCE in part.components for part in parts.values()):
        estimated[TURBULENCE] = _turbulence(total, parts)[place(series.timeline, span)]
    if log and all(DAMPING in part.components for part in parts.values()):
        _, withheld = weighted_sum(total, timelines, lambda part: _withheld(parts[part]))
        whole = level + effects.sum(axis=0)
        estimated[DAMPING] = np.log(whole / (whole + withheld[place(series.timeline, span)]))
    components = complete(series.values, estimated, log)
    projection = projected_sum(total, parts, series.timeline, log)
    record = FitRecord(transform="log" if log else "none")
    return Estimate(series.timeline, components, record, projection=projection)


def _turbulence(total: Total, parts: Mapping[str, Estimate]) -> Floats:
    """Return the mean of the parts' turbulence, in which each counts by its size."""
    weights = dict(total.terms)

    def rows(name: str) -> Floats:
        size = np.sign(weights[name]) * np.abs(parts[name].level)
        return np.array([size, size * parts[name].components[TURBULENCE]])

    timelines = {name: part.timeline for name, part in parts.items()}
    _, (sizes, weighted) = weighted_sum(total, timelines, rows)
    return np.maximum(weighted / np.maximum(sizes, 1e-300), 1)


def _withheld(estimate: Estimate) -> Floats:
    """Return how much more the full factors would have removed than the damped ones did."""
    return (estimate.level + estimate.removed) * np.expm1(-estimate.components[DAMPING])


def _in_units(estimate: Estimate) -> Floats:
    """Return four rows in the units of the series: trend, outlier, seasonal and calendar."""
    trend, outlier = estimate.components["trend"], estimate.components["outlier"]
    effects = factors_in_units(estimate.level, estimate.components, estimate.log)
    return np.array([trend, trend * (outlier - 1) if estimate.log else outlier, *effects])


def projected_sum(
    total: Total, parts: Mapping[str, Estimate], timeline: Timeline, log: bool
) -> dict[str, Floats]:
    """Sum the parts' projected factors, each weighted by its recent level, as far as all reach."""
    closed = {name for name in total.zero_outside_span if parts[name].timeline.last < timeline.last}
    level, sums = 0.0, []
    for name, weight in total.terms:
        part = parts[name]
        if not part.projection:
            return {}
        if name not in closed:
            # A part may have run ahead of the total, which waits for the slowest.
            factors = {
                key: np.append(part.components[key], part.projection[key])
                for key in ("seasonal", "calendar")
            }
            start = (timeline.last - part.timeline.first) // timeline.step + 1
            recent = part.recent_level
            ahead = {key: values[max(start, 0) :] for key, values in factors.items()}
            if start >= 0:
                level += weight * recent
                sums.append(weight * factors_in_units(recent, ahead, part.log))
    reach = min(effects.shape[1] for effects in sums)
    return factors_from_units(level, np.sum([effects[:, :reach] for effects in sums], axis=0), log)


def discrepancy(total: Total, estimates: Mapping[str, Estimate]) -> Floats:
    """Return the adjusted total less its adjusted parts, beyond any difference in raw figures."""
    timelines = {part: estimates[part].timeline for part in total.parts}
    span, removed = weighted_sum(total, timelines, lambda part: estimates[part].removed)
    estimate = estimates[total.name]
    difference = realigned(removed, span, estimate.timeline) - estimate.removed
    return np.where(np.isnan(estimate.components["observed"]), np.nan, difference)
