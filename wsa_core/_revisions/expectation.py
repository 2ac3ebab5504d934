"""What the last published result expects of a value, and how far off a real one can be."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._calendar.columns import Column
from wsa_core._revisions.estimate import Estimate
from wsa_core._timeline import WEEKLY, Series, Timeline, realigned

_YEAR = 364  # days, so that a year ago is the same weekday
_HISTORY = 156  # the values that show how much a series usually surprises
_LEVEL = np.arange(1, 6)  # the lags whose median is the level
_SMALL_COUNT = 5.0

# Limits are on log ratios, and "usual" is the error that nine values in ten stay within.
# `benchmarks/gate.py` measures what they catch and what they let through.
_SMOOTH, _ORDINARY, _NOISY, _AFTER_SHOCK = np.log([1.2, 3.0, 4.0, 6.0]).tolist()
# A value so far from the expected gets no more room than this, however noisy its series is.
_GROSS, _GROSS_LIMIT = np.log([4.0, 2.0]).tolist()
_CLOSE = 1 - float(np.exp(-_SMOOTH))
_ALIKE = float(np.log(1.5))
_RECENT = 4

# About one calm week in a hundred lies beyond this many errors; see `benchmarks/unusual.py`.
UNUSUAL_LIMIT = 4.0
_NINE_IN_TEN = 1.645  # the standard deviations that nine normal errors in ten stay within
_LEAST_ERROR = 1e-4  # so that a series that never moved has a finite z


@dataclass(frozen=True, slots=True)
class Latest:
    """A series' latest value beside the expected one. `z` is their distance, in usual errors."""

    day: date
    observed: float
    expected: float | None
    z: float | None


@dataclass(frozen=True, slots=True)
class Surprises:
    """What was expected of each value that was judged, and how far off it is."""

    expected: Floats
    excess: Floats  # its distance from what is plausible; 1 is the limit, NaN is unknown


@dataclass(frozen=True, slots=True)
class _Ruler:
    """A scale of log ratios, which is even near zero and for a series that changes sign."""

    unit: float
    even: bool

    @classmethod
    def of(cls, values: Floats) -> "_Ruler":
        size = np.abs(values)
        typical = float(size.sum()) / len(size) or 1.0
        if values.min() < 0 < values.max():
            return cls(typical, even=True)
        if (values == np.rint(values)).all():
            return cls(2 * _SMALL_COUNT, even=False)
        return cls(_quantile(size, 0.1) / 10 or typical, even=False)

    def __call__(self, values: Floats) -> Floats:
        return values / self.unit if self.even else np.arcsinh(values / self.unit)

    def gives_ratios(self, values: Floats) -> Bools:
        """Mark the values so far from zero, as counts of 100 are, that ratios mean much."""
        return (np.abs(values) >= 10 * self.unit) & (not self.even)


def are_close(values: Floats, known: Floats) -> bool:
    """Say whether all values lie within the narrowest limit there is of the known ones.

    Most deliveries do, and so need no expectation.
    """
    return bool((np.abs(values - known) <= _CLOSE * np.abs(known)).all())


def regressors_differ(
    delivered: Timeline, now: Sequence[Column], last: Timeline, before: Sequence[Column]
) -> bool:
    """Say whether a delivery's weeks have regressors that the last result did not know so."""
    if [column.name for column in now] != [column.name for column in before]:
        return True
    start = max((last.first - delivered.first) // delivered.step, 0)
    return not all(
        np.array_equal(
            new.values[start : delivered.length],
            realigned(old.values, last.part(0, len(old.values)), delivered)[start:],
            equal_nan=True,
        )
        for new, old in zip(now, before, strict=True)
    )


class Expectation:
    """The published factors, laid over a new delivery of the series.

    A promotion may become known only with its week, or be corrected later. The calendar effects
    are then those of the `refit`, which is the new result.
    """

    def __init__(self, delivered: Series, last: Estimate, refit: Estimate | None = None) -> None:
        self._combine: np.ufunc = np.multiply if last.log else np.add
        remove = np.divide if last.log else np.subtract
        self._delivered, self._last = delivered, last
        timeline = delivered.timeline
        if refit and refit.log == last.log:
            calendar = realigned(refit.components["calendar"], refit.timeline, timeline)
        else:
            calendar = self._effects_on(timeline, "calendar")
        self._factors = self._combine(self._effects_on(timeline, "seasonal"), calendar)
        self._adjusted = remove(delivered.values, self._factors)
        self._recent = np.flatnonzero(np.isfinite(last.components["adjusted"]))[-_HISTORY:]
        self._ruler = _Ruler.of(last.components["observed"][self._recent])
        self._week = WEEKLY // timeline.step

    @cached_property
    def _errors(self) -> Floats:
        """Return how far each recent value lay from the one before, apart from the factors."""
        recent = {name: values[self._recent] for name, values in self._last.components.items()}
        factors = self._combine(recent["seasonal"], recent["calendar"])
        measured = self._ruler(recent["observed"])
        carried_on = self._ruler(self._combine(recent["adjusted"][:-1], factors[1:]))
        errors = np.abs(measured[1:] - carried_on)
        # Factors that a crisis has distorted must not make the series look wilder than it is.
        unadjusted = np.abs(measured[self._week :] - measured[: -self._week])
        return np.minimum(errors[self._week - 1 :], unadjusted)

    def _before(self, positions: Ints) -> Floats:
        """Return, for each position, the last few adjusted values before it, the latest first."""
        known = np.flatnonzero(np.isfinite(self._adjusted))
        known = known if len(known) else positions
        before = known[np.maximum(np.searchsorted(known, positions)[:, None] - _LEVEL, 0)]
        return self._adjusted[before]

    def _expected(self, positions: Ints, before: Floats) -> Floats:
        return self._combine(np.sort(before)[:, len(_LEVEL) // 2], self._factors[positions])

    def of_latest(self) -> Latest:
        """Measure the latest value's distance from the expected, in the errors of those before."""
        timeline, values = self._delivered.timeline, self._delivered.values
        day, observed = timeline.date_at(timeline.length - 1), float(values[-1])
        known = np.flatnonzero(np.isfinite(self._adjusted))[len(_LEVEL) :][-_HISTORY - 1 :]
        if len(known) < 2 * len(_LEVEL) or known[-1] != timeline.length - 1:
            return Latest(day, observed, None, None)
        expected = self._expected(known, self._before(known))
        errors = self._ruler(values[known]) - self._ruler(expected)
        sizes = np.abs(errors[:-1])
        usual = max(_quantile(sizes, 0.9) / _NINE_IN_TEN, float(sizes.mean()), _LEAST_ERROR)
        return Latest(day, observed, float(expected[-1]), float(errors[-1] / usual))

    def of_new(self, positions: Ints) -> Surprises:
        """Judge new values. One may stay where the last was, or go back to the level before it."""
        values = self._delivered.values
        recent, factors = self._before(positions), self._factors[positions]
        expected = self._expected(positions, recent)
        week_ago = values[np.maximum(positions - self._week, 0)]
        plausible = [expected, self._combine(recent[:, 0], factors), week_ago]
        excess = self._excess(values[positions], plausible)
        for at in np.flatnonzero(excess > 1):
            if self._has_precedent(int(positions[at])):
                excess[at] = 0
        return Surprises(expected, excess)

    def _has_precedent(self, position: int) -> bool:
        """Say whether the series made the same leap a year ago, as at an unmodelled shutdown."""
        year = _YEAR // self._delivered.timeline.step
        # A fixed date falls one or two days later in the week each year, and so at times a week.
        ends = position - np.array([0, year, year + 1, year + 2 if self._week > 1 else year - 1])
        ends = ends[ends >= _LEVEL[-1]]
        if len(ends) < 2:
            return False
        values = self._delivered.values
        levels = np.sort(values[ends[:, None] - _LEVEL])[:, len(_LEVEL) // 2]
        leaps = self._ruler(values[ends]) - self._ruler(levels)
        alike = np.abs(leaps[1:] - leaps[0]) < min(_ALIKE, abs(leaps[0]) / 4)
        return bool(alike.any())

    def of_corrected(self, positions: Ints, published: Floats) -> Surprises:
        """Judge corrections. One may lie anywhere between the published value and the model's."""
        last, timeline = self._last, self._delivered.timeline
        trend = realigned(last.components["trend"], last.timeline, timeline)[positions]
        fitted = self._combine(trend, self._factors[positions])
        excess = self._excess(self._delivered.values[positions], [fitted, published])
        return Surprises(np.where(np.isnan(published), fitted, published), excess)

    def _excess(self, values: Floats, plausible: list[Floats]) -> Floats:
        offsets = self._ruler(values) - self._ruler(np.array(plausible))
        distance = np.maximum(np.fmin.reduce(offsets), -np.fmax.reduce(offsets))
        return distance / self._limits(self._ruler.gives_ratios(plausible[0]), np.abs(offsets[0]))

    def _limits(self, in_ratios: Bools, from_expected: Floats) -> Floats:
        usual = _quantile(self._errors, 0.9)
        recent = float(self._errors[-_RECENT * self._week :].max())
        limit = min(max(_SMOOTH, 5 * usual, 2 * recent), _ORDINARY)
        limit = max(limit, min(recent, _AFTER_SHOCK))
        # A noisy series gets more room, but if it can be helped not enough for a tenfold error.
        room = 2.5 * usual
        capped = max(min(room, _NOISY), 1.5 * usual)
        limits = np.maximum(limit, np.where(in_ratios, capped, room))
        if_gross = _ORDINARY if recent > _ORDINARY else _GROSS_LIMIT  # a shock may still be growing
        return np.where(in_ratios & (from_expected > _GROSS), np.minimum(limits, if_gross), limits)

    def _effects_on(self, timeline: Timeline, name: str) -> Floats:
        """Return a component on a timeline: as published, then projected, then as a year ago."""
        last = self._last
        factors = np.concatenate([last.components[name], last.projection.get(name, ())])
        lacking = (timeline.last - last.timeline.first) // last.timeline.step + 1 - len(factors)
        if lacking > 0:
            year = factors[-(_YEAR // last.timeline.step) :]
            factors = np.concatenate([factors, np.resize(year, lacking)])
        return realigned(factors, last.timeline.part(0, len(factors)), timeline)


def _quantile(values: Floats, share: float) -> float:
    # Many times quicker than np.quantile on so few values.
    return float(np.sort(values)[int(share * (len(values) - 1))])
