"""A daily series made ready for its regression."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._calendar.tables import country_table
from wsa_core._methods.auto.daily.blocks import Circumstances
from wsa_core._methods.auto.daily.day_types import SUNDAY, DayTypes, usual_weekend
from wsa_core._methods.auto.daily.model import UserRegressors
from wsa_core._methods.auto.daily.terms import DailyTerms
from wsa_core._methods.auto.daily.weekdays import (
    days_in_use,
    gap_to_weekday,
    open_days,
    rough_pattern,
)
from wsa_core._methods.auto.overrules import CLOSED_DAYS, Overrules
from wsa_core._methods.base import Problem
from wsa_core._methods.robust.estimation import MOSTLY_ZERO, line_and_scale
from wsa_core._notices import Notice
from wsa_core._numerics.gaps import bridged
from wsa_core._numerics.regression import median
from wsa_core._timeline import WEEKLY, weekday_of

FEWEST_DAYS = 65
# A yearly pattern takes two years, less a closed weekend at either end, with few days missing.
_FEWEST_FOR_A_YEAR, _PRESENT = 726, 0.9
_LEVEL_DAYS = 57


@dataclass(frozen=True)
class DailySeries:
    """The values to learn from, less `origin` and over `scale`, so that their noise is about 1.

    Attributes
    ----------
    in_use
        The days that make up the week at the time: those over which the patterns are centred.
    closed_weekdays
        Those that were zero or missing in most of the last weeks.
    weekday_pattern
        A first estimate, in the units of `y`.
    rare
        Whether most of the open days are zero.
    """

    y: Floats
    origin: float
    scale: float
    in_use: Bools
    closed_weekdays: tuple[int, ...]
    weekday_pattern: Floats
    rare: bool
    terms: DailyTerms
    days: DayTypes
    regressors: UserRegressors

    @property
    def usable(self) -> Bools:
        return ~np.isnan(self.y)


def prepare(problem: Problem, overrules: Overrules) -> DailySeries:
    """Find the days on which a series is closed, its rough weekday pattern, and its terms."""
    timeline, y = problem.timeline, problem.y
    present, weekdays = ~np.isnan(y), weekday_of(timeline.days)
    in_use, is_open = days_in_use(present), open_days(present, problem.observed == 0)
    if overrules.drops(CLOSED_DAYS):
        is_open = np.ones_like(is_open)
    has_opened = np.logical_or.accumulate(problem.observed > 0)
    closure = ~(is_open & has_opened) & (problem.observed == 0)
    if problem.log and np.count_nonzero(present & ~closure) >= FEWEST_DAYS:
        # No ratio can adjust a zero. The other days keep the factors that they had before it.
        y = np.where(closure, np.nan, y)
        in_use &= np.isin(weekdays, weekdays[is_open])
    usable = ~np.isnan(y)
    pattern = rough_pattern(y, in_use)
    # Where there is next to no noise, the pattern must still be within the reach of its prior.
    scale = max(line_and_scale(y - pattern, usable)[1], 0.01 * pattern.std())
    origin = median((y - pattern)[usable][: 4 * WEEKLY])
    y, pattern = (y - origin) / scale, pattern / scale

    weekend = usual_weekend(problem.country, timeline.last)
    gap = gap_to_weekday(pattern, weekdays == _day_of_rest(pattern, weekdays, weekend))
    level = uniform_filter1d(bridged(y - pattern), _LEVEL_DAYS)
    closed = (in_use & ~is_open & (not problem.log)).astype(np.float64)
    regressors = UserRegressors.of(problem.design)
    terms = DailyTerms(
        timeline,
        problem.country,
        weekend,
        tuple(np.unique(weekdays[in_use]).tolist()),
        _holidays_of_the_user(problem, regressors),
        _shows_a_year(problem, in_use),
        Circumstances(gap, level - level[-1], closed),
    )
    # No holiday is too rare here, since each takes after the others.
    problem.notices[:] = [each for each in problem.notices if each.code != "holidays_too_rare"]
    closed_now = tuple(sorted(weekdays[-WEEKLY:][~is_open[-WEEKLY:]].tolist()))
    days, open_values = terms.day_types(timeline), problem.observed[is_open & present]
    rare = bool(np.count_nonzero(open_values == 0) > MOSTLY_ZERO * len(open_values))
    return DailySeries(y, origin, scale, in_use, closed_now, pattern, rare, terms, days, regressors)


def _day_of_rest(pattern: Floats, weekdays: Ints, weekend: tuple[int, ...]) -> int:
    """Return the weekday that a holiday is most like: Sunday, or else the weekend's oddest day."""
    if SUNDAY in weekend:
        return SUNDAY
    return max(weekend, key=lambda weekday: abs(pattern[weekdays == weekday].mean()))


def _holidays_of_the_user(problem: Problem, regressors: UserRegressors) -> frozenset[str]:
    if not problem.country:
        return frozenset()
    table = country_table(problem.country)
    names = (table.public_name(problem.design.names[index]) for index in regressors.indices)
    return frozenset(filter(None, names))


def _shows_a_year(problem: Problem, in_use: Bools) -> bool:
    """Say whether the series is long enough for a yearly pattern, and warn if it is not."""
    count, length = problem.design.count, len(in_use)
    if length >= _FEWEST_FOR_A_YEAR and count >= _PRESENT * _FEWEST_FOR_A_YEAR * in_use.mean():
        return True
    text = (
        f"With values on {count} days, the series is too short for a day-of-year pattern, which "
        "takes two years: only those of the week and the month are removed."
    )
    problem.warn(Notice(text, "short_series", subject="yearly pattern"))
    return False
