"""Signs that the settled figures are about to mislead, whatever made them.

They run on every result, so each rules out the usual case in a few passes over the series.
"""

from collections.abc import Mapping

import numpy as np

from wsa_core._arrays import Bools
from wsa_core._engine.components import Components
from wsa_core._engine.linearised import ROUNDING
from wsa_core._errors import plural
from wsa_core._methods.base import DAMPING, Method
from wsa_core._notices import Notice
from wsa_core._revisions.estimate import Estimate
from wsa_core._timeline import DAILY, WEEKLY, Timeline

# The codes of these cautions. They are worked out afresh each time that the figures change.
FIGURE_CODES = frozenset({"constant", "negative_adjusted", "level_off", "factors_damped"})

# By how much the adjusted total may differ. Logs lose a few percent on any strong season.
_TOTAL_TOLERANCE = 0.05
_MOST_NAMED = 5  # the dates that a notice lists


def constant_series(estimate: Estimate) -> Notice | None:
    """Tell of a series that never changes, which may be a feed that is stuck."""
    observed = estimate.components["observed"]
    value = observed[0]
    if observed[-1] != value or np.fmin.reduce(observed) != np.fmax.reduce(observed):
        return None
    return Notice(
        f"The series is constant at {value:g}, so there is nothing to adjust. If it should vary, "
        "check its source.",
        "constant",
    )


def negative_figures(estimate: Estimate, method: Method | None) -> Notice | None:
    """Tell of adjusted figures below zero in a series that has no such observed one.

    `method` is None for an indirect total.
    """
    observed, adjusted = estimate.components["observed"], estimate.components["adjusted"]
    if not np.fmin.reduce(adjusted) < 0 or (least := np.fmin.reduce(observed)) < 0:
        return None
    negative = adjusted < -ROUNDING * np.fmax.reduce(observed)
    if not negative.any():
        return None
    days = estimate.timeline.dates[negative].tolist()
    latest = f" (the latest is {days[-1]})" if len(days) > _MOST_NAMED else ""
    if method is None:
        remedy, advice = {}, " It is a sum, so change how its parts are adjusted."
    else:
        remedy = remedy_for(method, "log" if least > 0 and not estimate.log else None)
        advice = remedy_in_words(remedy)
    return Notice(
        f"The adjusted series is negative on {estimate.timeline.name_dates(negative)}{latest}, "
        f"though no observed value is.{advice}",
        "negative_adjusted",
        days=days,
        remedy=remedy,
    )


def level_off(estimate: Estimate, usable: Bools, method: Method) -> Notice | None:
    """Tell of an adjusted series that adds up to much more or less than the observed one.

    The sums are over whole years, with the fit in place of any gap, since part of a year has only
    part of a pattern.
    """
    timeline, components, log = estimate.timeline, estimate.components, estimate.log
    years = int(timeline.length / timeline.per_year)
    observed, adjusted = components["observed"], components["adjusted"]
    if not usable.all():
        combine, trend = np.multiply if log else np.add, components["trend"]
        fitted = combine(trend, combine(components["seasonal"], components["calendar"]))
        observed, adjusted = np.where(usable, observed, fitted), np.where(usable, adjusted, trend)
        if timeline.step == DAILY:
            # A weekday that seldom has a value is no gap, and no part of the pattern.
            weekdays = timeline.days % WEEKLY
            seen = np.bincount(weekdays[usable], minlength=WEEKLY)
            in_use = usable | (2 * seen > seen.max())[weekdays]
            observed, adjusted = np.where(in_use, observed, 0), np.where(in_use, adjusted, 0)
    recent = slice(-round(years * timeline.per_year), None)
    total = np.abs(observed[recent]).sum()
    gap = adjusted[recent].sum() - observed[recent].sum()
    is_off = years > 0 and abs(gap) > _TOTAL_TOLERANCE * total > 0
    # A series with both signs has no total to speak of.
    if not is_off or np.fmin.reduce(components["observed"]) < 0:
        return None
    remedy = remedy_for(method, "none" if log else None)
    return Notice(
        f"The adjusted series adds up to {abs(gap) / total:.1%} {'more' if gap > 0 else 'less'} "
        f"than the observed one over {plural(years, 'year')}, so its level is off."
        f"{remedy_in_words(remedy)}",
        "level_off",
        remedy=remedy,
    )


def damped_factors(components: Components, timeline: Timeline, reviewed: int) -> Notice | None:
    """Tell of weeks after the day `reviewed` whose figures are not what their factors give."""
    if DAMPING not in components:
        return None
    damped = (np.abs(components[DAMPING]) > 0) & (timeline.days > reviewed)
    if not damped.any():
        return None
    return Notice(
        f"The series is far above its normal level on {timeline.name_dates(damped)}, as in a "
        "crisis. The projected factors were applied to the normal level only, so the figures "
        "differ from the values over those factors. If the rise is a lasting break, name it as an "
        "outlier of kind 'LS'.",
        "factors_damped",
        days=timeline.dates[damped].tolist(),
    )


def remedy_for(method: Method, transform: str | None = None) -> dict[str, str]:
    """Return the settings to recommend: a safer method if there is one, and any transform given."""
    settings = {"method": method._safer_method, "transform": transform}
    return {setting: value for setting, value in settings.items() if value}


def remedy_in_words(remedy: Mapping[str, str], *others: str) -> str:
    """Return a sentence to append that offers each remedy, or nothing if there is none.

    >>> remedy_in_words({"method": "auto", "transform": "log"})
    " Use method 'auto', or set transform to 'log'."
    """
    wordings = {"method": "use method {!r}", "transform": "set transform to {!r}"}
    text = ", or ".join([*(wordings[key].format(value) for key, value in remedy.items()), *others])
    return f" {text[0].upper()}{text[1:]}." if text else ""
