"""The calendar effect of a daily regression, dealt out to the occasions that cause it.

Its blocks overlap: Christmas Day is a holiday, a lost working day and a date at the turn of the
year, and no coefficient is that of Christmas alone. So a holiday gets all the effect of its day.
"""

from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._methods.auto.daily.blocks import Part
from wsa_core._methods.auto.daily.day_types import DayTypes
from wsa_core._methods.auto.daily.holidays import holiday_marks
from wsa_core._methods.auto.daily.terms import REGRESSORS, Columns, DailyTerms, peak_days
from wsa_core._methods.auto.overrules import Overrules
from wsa_core._methods.named_effects import DAYS_AROUND, MONTHLY_PATTERN, added_up

_REACH = 10  # the days on either side of a holiday that are put down to it


def overruled_effects(
    terms: DailyTerms,
    days: DayTypes,
    peaks: Sequence[str],
    columns: Columns,
    coefficients: Floats,
    overrules: Overrules,
) -> dict[Part, Floats]:
    """Return the effect of each part by day, less what the user has dropped or forbidden.

    That was estimated all the same, or the blocks that overlap with it would have taken it up.
    """
    effects = columns.effects(coefficients)
    for part in effects:
        is_forbidden = overrules.seasonal is False and part != "calendar"
        if is_forbidden or (part == "month" and overrules.drops(MONTHLY_PATTERN)):
            effects[part] = np.zeros(len(columns.matrix))
    if overrules.drop:
        for name, effect in by_occasion(terms, days, peaks, columns, coefficients).items():
            if overrules.drops(name):
                effects["calendar"] = effects["calendar"] - effect
    return effects


def by_occasion(
    terms: DailyTerms, days: DayTypes, peaks: Sequence[str], columns: Columns, coefficients: Floats
) -> dict[str, Floats]:
    """Return the effect of each holiday and peak, and of the days around each holiday and feast."""
    if not days.table:
        return {}
    groups = [
        group
        for name, group in columns.groups.items()
        if group.part == "calendar" and name != REGRESSORS
    ]
    left = columns.effect_of(groups, coefficients)
    holidays = holiday_marks(days, terms.left_out)
    for name, dates in days.table.in_lieu_of.items():
        if name in holidays:
            holidays[name] = holidays[name] | days.among(dates)

    effects, is_taken = dict[str, Floats](), np.zeros(len(left), dtype=np.bool_)
    for name, marks in [*holidays.items(), *peak_days(days, peaks).items()]:
        effects = added_up(effects, {name: left * (marks[days.inner] & ~is_taken)})
        is_taken |= marks[days.inner]
    left = left * ~is_taken
    of_feasts = {}
    for feast in dict.fromkeys(group.feast for group in groups if group.feast):
        of_feast = (group for group in groups if group.feast == feast)
        of_feasts[feast + DAYS_AROUND] = columns.effect_of(of_feast, coefficients) * ~is_taken
        left = left - of_feasts[feast + DAYS_AROUND]
    near = {
        name + DAYS_AROUND: left * marks[days.inner] for name, marks in _nearest(holidays).items()
    }
    return added_up(effects, of_feasts, near)


def _nearest(holidays: dict[str, Bools]) -> dict[str, Bools]:
    """Mark, for each holiday, the days within its reach that are nearer to it than to any other."""
    if not holidays:
        return {}
    closeness = _REACH + 1 - np.abs(np.arange(-_REACH, _REACH + 1))
    nearness = np.array([np.convolve(marks, 2.0**closeness, "same") for marks in holidays.values()])
    nearest = np.where(nearness.any(axis=0), nearness.argmax(axis=0), -1)
    return {name: nearest == number for number, name in enumerate(holidays)}
