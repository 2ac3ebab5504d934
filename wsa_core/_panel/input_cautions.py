"""Signs that a fit was given the wrong regressors or dates, whatever its method.

They run on every fit, so each rules out the usual case in a few passes over the series.
"""

from functools import partial

import numpy as np

from wsa_core._calendar.tables import IN_LIEU, country_table
from wsa_core._calendar.terms import sum_by_week
from wsa_core._calendar.week_starts import acting_early
from wsa_core._engine.fitting import Fit
from wsa_core._engine.linearised import ROUNDING
from wsa_core._errors import listing
from wsa_core._methods.base import Method, Problem
from wsa_core._methods.design import MIN_OCCURRENCES, Design
from wsa_core._notices import Notice
from wsa_core._panel.cautions import remedy_for, remedy_in_words
from wsa_core._timeline import DAILY

# How many times the usual irregular a day off in lieu must leave.
_STANDS_OUT = 4


def input_cautions(fit: Fit) -> list[Notice]:
    """Return a notice, with its remedy, for each fault of a fit's regressors and dates."""
    problem, spec = fit.start.problem, fit.start.spec
    notices = [_uncentred_regressors(problem.design, spec.method)]
    if spec.country and problem.timeline.step == DAILY:
        notices.append(_days_in_lieu(fit, spec.country))
    elif spec.country:
        notices.append(_week_starts(problem, spec.country))
    return [notice for notice in notices if notice]


def _uncentred_regressors(design: Design, method: Method) -> Notice | None:
    if method._centres_regressors:
        return None
    means = design.shared(_far_from_zero, partial(_far_from_zero, design))
    if not means:
        return None
    remedy = remedy_for(method)
    named = listing([f"{name!r} (mean {mean:.4g})" for name, mean in means.items()])
    return Notice(
        f"Not centred: regressor {named}. That shifts the level of the adjusted series, or leaves "
        f"the regressor's effect in it.{remedy_in_words(remedy, 'subtract the mean')}",
        "regressor_not_centred",
        subject=", ".join(means),
        remedy=remedy,
    )


def _far_from_zero(design: Design) -> dict[str, float]:
    """Return the mean of each regressor that should be centred, and is not.

    One that is often zero, such as a promotion, is meant to be removed down to zero.
    """
    if not design.names:
        return {}
    used = design.regressors[design.usable]
    columns = zip(design.names, design.centres, used.mean(axis=0), used.T, strict=True)
    return {
        name: mean
        for name, centre, mean, values in columns
        if not centre and abs(mean) > 0.5 * values.std() and np.mean(values == 0) < 0.25
    }


def _week_starts(problem: Problem, country: str) -> Notice | None:
    early = acting_early(country, problem.timeline, problem.y)
    if not early:
        return None
    return Notice(
        f"The dates look like the first day of each week: {listing(early, most=3)} act a week "
        "before they fall. A date is taken as the last day of its week; if yours are the first, "
        "set dates_mark to 'start'.",
        "dates_look_like_starts",
        remedy={"dates_mark": "start"},
    )


def _days_in_lieu(fit: Fit, country: str) -> Notice | None:
    design = fit.start.problem.design
    if IN_LIEU.casefold() in map(str.casefold, design.names):
        return None
    in_lieu = sum_by_week(design.timeline, country_table(country).days_in_lieu) > 0
    # Against the days around, since a search takes such days out of the irregular as outliers.
    left = fit.start.problem.y - (fit.parts.seasonal + fit.parts.calendar)
    beside = np.pad(left, 3, constant_values=np.nan)
    jumps = left - (beside[:-6] + beside[6:]) / 2
    usual = np.abs(jumps[np.isfinite(jumps)])
    on_those_days = jumps[in_lieu & np.isfinite(jumps)]
    if len(on_those_days) < MIN_OCCURRENCES:
        return None
    floor = ROUNDING * np.fmax.reduce(np.abs(left))
    if abs(np.median(on_those_days)) <= max(_STANDS_OUT * np.median(usual), floor):
        return None
    latest = design.timeline.dates[in_lieu & design.usable][-1]
    return Notice(
        f"Days off in lieu of a holiday, such as {latest}, stand out in the adjusted series. "
        f"Add the holiday {IN_LIEU!r}.",
        "days_in_lieu",
        remedy={"holidays": IN_LIEU},
    )
