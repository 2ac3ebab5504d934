"""Measuring the quality of an adjustment, on the figures as they are published."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints, runs
from wsa_core._calendar.columns import Column
from wsa_core._calendar.terms import sum_by_week
from wsa_core._calendar.us_holidays import built_in_days
from wsa_core._diagnostics.grading import Indicators
from wsa_core._diagnostics.holidays import leftovers
from wsa_core._diagnostics.measures import complete_years
from wsa_core._diagnostics.seasonality import LEVEL, least_p_value, p_values_of
from wsa_core._diagnostics.stability import column_ranges, span_effects
from wsa_core._engine.components import Components
from wsa_core._engine.fitting import Fitter
from wsa_core._engine.linearised import ROUNDING, additive, linearised
from wsa_core._engine.refitting import Recipe
from wsa_core._errors import WsaError
from wsa_core._methods.base import DAMPING, TURBULENCE
from wsa_core._numerics.crisis import crisis_start
from wsa_core._numerics.regression import median
from wsa_core._timeline import WEEKLY, Timeline

# A pattern that came two years ago is not fixed over three, and so hides from that test.
_RECENT_YEARS = (3, 2)
_MONTH, _QUARTER = 4, 13  # weeks
_TURBULENT, _GRAVE_TURBULENCE = 2.0, 4.0  # times the noise of calm weeks
_MOST_CRISES = 3
_GRAVE_RISE = 2.0  # times the highest figure of the year before
# Where more of the changes than this are zero, as in rare counts, their median tells nothing.
_MOST_TIES = 0.25
# The mean of a normal variable's absolute value, over its median.
_MEAN_OVER_MEDIAN = 1.183


@dataclass(frozen=True)
class Figures:
    """A series' components, with the weeks that its method could learn from."""

    timeline: Timeline
    components: Components
    usable: Bools
    log: bool

    @cached_property
    def in_crisis(self) -> Bools:
        """Mark the weeks that the method took for a crisis, or else the year after a shock."""
        components, week = self.components, WEEKLY // self.timeline.step
        marks = np.zeros(self.timeline.length, dtype=np.bool_)
        if TURBULENCE in components:
            for start, stop in runs(components[TURBULENCE] > _TURBULENT).tolist():
                shortest = _MONTH if stop == len(marks) else _QUARTER  # It may have just begun.
                marks[start:stop] = stop - start >= shortest * week
            return marks | (np.abs(components.get(DAMPING, 0.0)) > 0)
        if week == 1:
            observed = np.where(self.usable, additive(components["observed"], self.log), np.nan)
            if (start := crisis_start(observed)) is not None:
                marks[start : start + 4 * _QUARTER] = True
        return marks

    @cached_property
    def calm(self) -> Bools:
        """Mark the usable weeks outside the quarters that a grave crisis touches.

        With whole quarters, many series have the same marks, and so can share their tests.
        """
        grave = self._grave_crises
        if not grave:
            return self.usable
        quarters = self.timeline.days // (_QUARTER * WEEKLY)
        touched = np.concatenate([quarters[start:stop] for start, stop in grave])
        return self.usable & ~np.isin(quarters, touched)

    @property
    def crisis_is_open(self) -> bool:
        """Say whether the last four weeks are damped, or lie in a grave crisis."""
        month = self.timeline.length - _MONTH * WEEKLY // self.timeline.step
        if DAMPING in self.components and np.nan_to_num(self.components[DAMPING][month:]).any():
            return True
        return any(stop > month for _, stop in self._grave_crises)

    @cached_property
    def _grave_crises(self) -> list[list[int]]:
        """Return the start and stop of each. Many of them are a season that was left in."""
        grave = [run for run in runs(self.in_crisis).tolist() if self._is_grave(*run)]
        weeks = sum(stop - start for start, stop in grave)
        return grave if len(grave) <= _MOST_CRISES and 2 * weeks < len(self.usable) else []

    def _is_grave(self, start: int, stop: int) -> bool:
        """Say whether a crisis is beyond doubt. Factors that no longer fit look like a mild one."""
        if TURBULENCE not in self.components:
            return True
        adjusted = self.components["adjusted"]
        before = adjusted[max(start - round(self.timeline.per_year), 0) : start]
        height, turbulence, usual = (
            np.fmax.reduce(values, initial=0)
            for values in (adjusted[start:stop], self.components[TURBULENCE][start:stop], before)
        )
        return bool(turbulence > _GRAVE_TURBULENCE or 0 < _GRAVE_RISE * usual < height)

    @cached_property
    def to_test(self) -> tuple[Floats, float]:
        """Return the calm weeks' adjusted figures less outliers, and the size of the series."""
        values = linearised(self.components, "adjusted", self.log, self.calm)
        adjusted = self.components["adjusted"]
        return values, 1 if self.log else np.fmax.reduce(np.abs(adjusted), initial=0)

    @cached_property
    def typical_change(self) -> float:
        """Return the usual change of the last two calm years, in logs if they are taken."""
        recent = np.flatnonzero(self.calm)[-int(2 * self.timeline.per_year) :]
        changes = np.abs(np.diff(additive(self.components["adjusted"][recent], self.log)))
        changes = changes[np.isfinite(changes)]
        if not len(changes):
            return math.nan
        ties = np.mean(np.diff(self.components["observed"][recent]) == 0)
        size = changes.mean() if ties > _MOST_TIES else _MEAN_OVER_MEDIAN * median(changes)
        level = 1 if self.log else np.abs(self.components["adjusted"][recent]).max()
        return max(float(size), ROUNDING * level, np.finfo(float).tiny)


def weekly_indicators(
    figures: Figures, outlier_days: Sequence[int], p_values: dict[str, float] | None = None
) -> Indicators:
    """Measure what is quick. `p_values` are those of all usable weeks, if they are known."""
    timeline, calm = figures.timeline, figures.calm
    if p_values is None or calm is not figures.usable:
        p_values = p_values_of(timeline, *figures.to_test)
    positions = {(day - timeline.first) // timeline.step for day in outlier_days}
    outliers = sum(0 <= at < timeline.length and bool(calm[at]) for at in positions)
    count = int(np.count_nonzero(calm))
    return Indicators(
        seasonality_p=_rounded(least_p_value(p_values)),
        quarterly_swings=_rounded(_quarterly_swings(figures), 3),
        outlier_weeks=_rounded(outliers / count if count else None),
        yearly_gap=_rounded(_yearly_gap(figures)),
        crisis_weeks=(int(np.count_nonzero(figures.usable)) - count) * timeline.step // WEEKLY,
    )


def with_tests(
    indicators: Indicators, figures: Figures, columns: Sequence[Column], country: str | None
) -> Indicators:
    """Add the tests for seasonality in the last years, and for what is left of the holidays."""
    timeline, (values, size) = figures.timeline, figures.to_test
    recent: dict[str, float] = {}
    for years in _RECENT_YEARS:
        start = timeline.length - round(years * timeline.per_year)
        if start > timeline.per_year / 2:  # or else it would be the first test again
            by_cycle = p_values_of(timeline.part(start, timeline.length), values[start:], size)
            recent |= {f"{cycle} in {years} years": p for cycle, p in by_cycle.items()}

    holidays_p, holiday = None, None
    easter = _easter(timeline) if country else ()
    if found := leftovers(timeline, values, [*columns, *easter]):
        least = int(found.p.argmin())
        holidays_p = min(found.p[least] * len(found.p), 1)
        holiday = str(found.terms[least]) if holidays_p < LEVEL else None
    return replace(
        indicators,
        recent_seasonality_p=_rounded(least_p_value(recent)),
        holidays_p=_rounded(holidays_p),
        holiday=holiday,
    )


@lru_cache(maxsize=16)
def _easter(timeline: Timeline) -> tuple[Column]:
    """Return a column for Easter, which moves many series in countries where it is no holiday."""
    return (Column("Easter", sum_by_week(timeline, built_in_days("Easter", timeline))),)


def _quarterly_swings(figures: Figures) -> float | None:
    """Return how the last year's changes over a quarter vary, in the adjusted over the raw series.

    Factors that no longer fit put a slow wave in, which hardly shows from one week to the next, and
    which one year is too short to test for.
    """
    week = WEEKLY // figures.timeline.step
    lag, weeks = _QUARTER * week, slice(-5 * _QUARTER * week, None)
    both = np.array([figures.components[name][weeks] for name in ("observed", "adjusted")])
    both = np.where(figures.calm[weeks], additive(both, figures.log), np.nan)
    changes = both[:, lag:] - both[:, :-lag]
    changes = changes[:, np.isfinite(changes).all(axis=0)]
    if changes.shape[1] < 2 * lag:
        return None
    raw, adjusted = np.abs(changes - changes.mean(axis=1, keepdims=True)).sum(axis=1)
    return adjusted / raw if raw > ROUNDING * np.abs(changes).sum() else None


def _yearly_gap(figures: Figures) -> float | None:
    """Return the largest share by which adjustment moves the sum of a whole year without crisis."""
    years, is_complete = _years_of(figures.timeline)
    observed, adjusted = figures.components["observed"], figures.components["adjusted"]
    known = ~np.isnan(adjusted)
    sizes = np.bincount(years, np.where(known, np.abs(observed), 0))
    gaps = np.bincount(years, np.where(known, adjusted - observed, 0))
    counted = is_complete & (sizes > 0)
    counted[years[known & ~figures.calm]] = False
    # A year with long gaps has lost a part of its season, and with it the balance.
    counts = np.bincount(years, known)
    counted &= counts > 0.9 * counts.max()
    return float(np.abs(gaps[counted] / sizes[counted]).max()) if counted.any() else None


@lru_cache(maxsize=16)
def _years_of(timeline: Timeline) -> tuple[Ints, Bools]:
    """Return each week's year, counted from 0, and for each year whether it is complete."""
    years = timeline.years - timeline.years[0]
    return years, np.bincount(years, complete_years(timeline)) > 0


def with_old_factors(
    indicators: Indicators, figures: Figures, by_old: Floats, by_new: Floats
) -> Indicators:
    """Add how the last weeks fare under old factors, given them adjusted by old and by new."""
    if len(by_old) * figures.timeline.step < _QUARTER * WEEKLY:
        return indicators
    weeks = slice(-len(by_old), None)
    rows = additive(np.array([figures.components["observed"][weeks], by_old, by_new]), figures.log)
    rows = np.where(figures.calm[weeks], rows, np.nan)
    raw_changes, changes = np.abs(rows[:2, 1:] - rows[:2, :-1])
    known = np.isfinite(raw_changes + changes)
    if np.count_nonzero(known) * figures.timeline.step < (_QUARTER - 1) * WEEKLY:
        return indicators
    raw = raw_changes[known].sum()
    return replace(
        indicators,
        roughness=_rounded(changes[known].sum() / raw if raw else None, 3),
        factor_move=_rounded(np.nanmean(np.abs(rows[2] - rows[1])) / figures.typical_change),
    )


def with_refits(
    indicators: Indicators, figures: Figures, recipe: Recipe, fitter: Fitter
) -> Indicators:
    """Add the indicators that take five more fits: of a year before, and of the sliding spans."""
    count, components = round(figures.timeline.per_year), figures.components
    try:
        by_old = recipe.adjusted_by_projection(fitter, count)
    except WsaError:  # The series is too short to do without its last year.
        pass
    else:
        indicators = with_old_factors(indicators, figures, by_old, components["adjusted"][-count:])
    ranges = column_ranges(span_effects(recipe, fitter))[figures.calm]
    ranges = ranges[np.isfinite(ranges)]
    unstable = float(np.mean(ranges > figures.typical_change)) if len(ranges) else None
    return replace(indicators, unstable_weeks=_rounded(unstable))


def _rounded(value: float | None, digits: int = 2) -> float | None:
    """Keep the digits that a limit needs, since a store has every indicator of every vintage."""
    return float(f"{value:.{digits}g}") if value is not None and math.isfinite(value) else None
