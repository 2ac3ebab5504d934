"""Warnings that hold for every method: signs that a result is about to mislead.

They run on every fit, so each rules out the usual case in a few passes over the series.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._calendar.tables import IN_LIEU, country_table
from wsa_core._calendar.terms import sum_by_week
from wsa_core._calendar.week_starts import acting_early
from wsa_core._engine.components import in_units
from wsa_core._engine.linearised import ROUNDING
from wsa_core._engine.specification import Specification
from wsa_core._errors import listing
from wsa_core._methods.base import Decomposition, Problem
from wsa_core._methods.design import MIN_OCCURRENCES, Design
from wsa_core._timeline import DAILY, WEEKLY

# By how much the adjusted total may differ. Logs lose a few percent on any strong season.
_TOTAL_TOLERANCE = 0.05
# How many times the usual irregular a day off in lieu must leave.
_STANDS_OUT = 4
_LEVEL_IS_OFF = "so its level is off"


def warn_if_misleading(problem: Problem, parts: Decomposition, spec: Specification) -> None:
    """Add a notice to the problem for each fault of its result, with the remedy."""
    try_auto = "Use method 'auto'" if spec.method._safer_method else ""
    effect = parts.seasonal + parts.calendar
    # "auto" centres regressors itself. One that is not centred explains a total that is off.
    uncentred = try_auto and _uncentred_regressors(problem.design, try_auto)
    notices = [
        _negative_values(problem, effect, try_auto),
        uncentred or _total_is_off(problem, parts, effect, try_auto),
    ]
    if spec.country and problem.timeline.step == DAILY:
        notices.append(_days_in_lieu(problem, effect, spec.country))
    elif spec.country:
        notices.append(_week_starts(problem, spec.country))
    for notice in filter(None, notices):
        problem.warn(notice)


def despite_benchmarks(notices: Iterable[str]) -> list[str]:
    """The notices that still hold once benchmarks have set the level of the adjusted series."""
    return [notice for notice in notices if _LEVEL_IS_OFF not in notice]


def _negative_values(problem: Problem, effect: Floats, try_auto: str) -> str | None:
    observed = problem.observed
    if problem.log or not (observed < effect).any() or (least := np.fmin.reduce(observed)) < 0:
        return None
    negative = observed - effect < -ROUNDING * np.fmax.reduce(observed)
    if not negative.any():
        return None
    remedies = [try_auto, "set transform to 'log'" if least > 0 else ""]
    return (
        f"The adjusted series is negative on {problem.timeline.name_dates(negative)}, though no "
        f"observed value is. {_either(remedies)}"
    ).strip()


def _total_is_off(
    problem: Problem, parts: Decomposition, effect: Floats, try_auto: str
) -> str | None:
    """Over whole years, with the fit in place of any gap: part of a year has part of a pattern."""
    timeline = problem.timeline
    years = int(timeline.length / timeline.per_year)
    recent = slice(-round(years * timeline.per_year), None)
    observed = problem.observed
    if problem.design.count < timeline.length:
        fitted = in_units(parts.trend + effect, problem.log)
        observed = np.where(problem.design.usable, observed, fitted)
        if timeline.step == DAILY:
            # A weekday that never has a value is no gap, and no part of the pattern.
            weekdays = timeline.days % WEEKLY
            in_use = np.isin(weekdays, weekdays[problem.design.usable])
            observed, effect = observed * in_use, effect * in_use
    observed, effect = observed[recent], effect[recent]
    if problem.log:
        total = observed.sum()
        gap = observed @ np.exp(-effect) - total
    else:
        total, gap = np.abs(observed).sum(), -effect.sum()
    # A series with both signs has no total to speak of.
    if not years or abs(gap) <= _TOTAL_TOLERANCE * total or np.fmin.reduce(problem.observed) < 0:
        return None
    remedies = [try_auto, "set transform to 'none'" if problem.log else ""]
    return (
        f"The adjusted series adds up to {abs(gap) / total:.1%} {'more' if gap > 0 else 'less'} "
        f"than the observed one over {years} year{'s' * (years > 1)}, {_LEVEL_IS_OFF}. "
        f"{_either(remedies)}"
    ).strip()


def _uncentred_regressors(design: Design, try_auto: str) -> str | None:
    far = design.shared(_far_from_zero, partial(_far_from_zero, design))
    if not far:
        return None
    return (
        f"Not centred: regressor {listing(far)}. That shifts the level of the adjusted series, or "
        f"leaves the regressor's effect in it. {_either([try_auto, 'subtract the mean'])}"
    )


def _far_from_zero(design: Design) -> list[str]:
    """One that is often zero, such as a promotion, is meant to be removed down to zero."""
    if not design.names:
        return []
    used = design.regressors[design.usable]
    means = used.mean(axis=0)
    return [
        f"{name!r} (mean {mean:.4g})"
        for name, centre, mean, values in zip(
            design.names, design.centres, means, used.T, strict=True
        )
        if not centre and abs(mean) > 0.5 * values.std() and np.mean(values == 0) < 0.25
    ]


def _week_starts(problem: Problem, country: str) -> str | None:
    early = acting_early(country, problem.timeline, problem.y)
    if not early:
        return None
    return (
        f"The dates look like the first day of each week: {listing(early, most=3)} act a week "
        "before they fall. A date is taken as the last day of its week; if yours are the first, "
        "set dates_mark to 'start'."
    )


def _days_in_lieu(problem: Problem, effect: Floats, country: str) -> str | None:
    design = problem.design
    if IN_LIEU.casefold() in map(str.casefold, design.names):
        return None
    in_lieu = sum_by_week(design.timeline, country_table(country).days_in_lieu) > 0
    # Against the days around, since a search takes such days out of the irregular as outliers.
    left = problem.y - effect
    beside = np.pad(left, 3, constant_values=np.nan)
    jumps = left - (beside[:-6] + beside[6:]) / 2
    on_those_days, usual = jumps[in_lieu], np.abs(jumps[np.isfinite(jumps)])
    on_those_days = on_those_days[np.isfinite(on_those_days)]
    if len(on_those_days) < MIN_OCCURRENCES:
        return None
    floor = ROUNDING * np.fmax.reduce(np.abs(left))
    if abs(np.median(on_those_days)) <= max(_STANDS_OUT * np.median(usual), floor):
        return None
    latest = design.timeline.dates[in_lieu & design.usable][-1]
    return (
        f"Days off in lieu of a holiday, such as {latest}, stand out in the adjusted series. "
        f"Add the holiday {IN_LIEU!r}."
    )


def _either(remedies: list[str]) -> str:
    text = ", or ".join(filter(None, remedies))
    return f"{text[0].upper()}{text[1:]}." if text else ""
