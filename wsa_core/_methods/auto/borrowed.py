"""A pattern that a young series takes from longer ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._calendar.defaults import default_columns
from wsa_core._methods.auto.events import events_of
from wsa_core._methods.auto.overrules import Overrules
from wsa_core._methods.auto.scales import Scale
from wsa_core._methods.named_effects import (
    MONTHLY_PATTERN,
    REST_OF_CALENDAR,
    YEARLY_PATTERN,
    NamedEffects,
)
from wsa_core._methods.robust.background import smooth
from wsa_core._methods.robust.terms import LAG, waves_on
from wsa_core._numerics.fourier import Cycle
from wsa_core._numerics.regression import median
from wsa_core._timeline import Timeline

FEWEST_WEEKS = 36
# The prior standard deviation of the pattern's size in the borrower, over that in the lenders.
_SIZE_SPREAD = 0.35
# The variances of level, slope, transient and noise of a usual series, and of a wandering one.
_BACKGROUNDS = np.array([[0.02, 1e-6, 0.1, 1.0], [1.0, 1e-4, 0.1, 0.3]])
_CENTRING_WEEKS = 209
_MOST_LENDERS = 6
_PATTERN_NAMES: dict[Cycle, str] = {"month": MONTHLY_PATTERN, "year": YEARLY_PATTERN}


@dataclass(frozen=True)
class Pattern:
    """Seasonal and calendar coefficients, relative to the level of a series.

    Attributes
    ----------
    waves, terms
        The coefficients by cycle, and by the name of a country's holiday, its lag, or an event.
    error
        How far a series' own pattern is likely to be from this one, as a standard deviation.
    """

    lenders: tuple[str, ...] = ()
    waves: Mapping[str, Sequence[float]] = field(default_factory=dict)
    terms: Mapping[str, float] = field(default_factory=dict)
    error: float = 0.0

    @classmethod
    def mean_of(cls, patterns: Sequence["Pattern"], weights: Floats, error: float) -> Self:
        """Return the weighted mean of patterns, rounded for storage, with all their lenders."""
        waves: dict[str, Any] = {}
        terms: dict[str, Any] = {}
        for pattern, weight in zip(patterns, weights / weights.sum(), strict=True):
            for total, lent in ((waves, pattern.waves), (terms, pattern.terms)):
                for name, coefficients in lent.items():
                    total[name] = total.get(name, 0) + weight * np.asarray(coefficients)
        return cls(
            tuple(name for pattern in patterns for name in pattern.lenders),
            {name: np.round(mean, 6).tolist() for name, mean in waves.items()},
            {name: round(float(mean), 6) for name, mean in terms.items()},
            round(error, 6),
        )

    def overruled(self, overrules: Overrules) -> Self:
        """Return the pattern without what the borrower's settings drop or forbid."""
        waves = {
            str(cycle): self.waves[cycle]
            for cycle, name in _PATTERN_NAMES.items()
            if cycle in self.waves and overrules.seasonal is not False and not overrules.drops(name)
        }
        terms = {name: size for name, size in self.terms.items() if not overrules.drops(name)}
        return replace(self, waves=waves, terms=terms)

    def effects(self, timeline: Timeline, country: str | None, first: int) -> tuple[Floats, Floats]:
        """Return the seasonal effect, and the calendar's centred on four years from day `first`."""
        nothing = np.zeros(timeline.length)
        patterns, calendar = self.named_effects(timeline, country, first)
        return sum(patterns.values(), nothing), sum(calendar.values(), nothing)

    def named_effects(self, timeline: Timeline, country: str | None, first: int) -> NamedEffects:
        """Return the `effects` by term."""
        patterns = {
            name: waves_on(timeline, cycle) @ self.waves[cycle]
            for cycle, name in _PATTERN_NAMES.items()
            if cycle in self.waves
        }
        centring = self._calendar(Timeline(first, timeline.step, _CENTRING_WEEKS), country)
        rest = np.full(timeline.length, -sum(effect.mean() for effect in centring.values()), float)
        return NamedEffects(patterns, self._calendar(timeline, country) | {REST_OF_CALENDAR: rest})

    def _calendar(self, timeline: Timeline, country: str | None) -> dict[str, Floats]:
        if not (country and self.terms):
            return {}
        columns: dict[str, Floats] = {}
        for column in default_columns(country, timeline.part(-1, timeline.length), ()):
            columns |= {column.name: column.values[1:], column.name + LAG: column.values[:-1]}
        for name, event in events_of(country).items():
            if name in self.terms:
                columns[name] = event(timeline)
        return {name: self.terms[name] * columns[name] for name in columns if name in self.terms}


def blend(
    offered: Sequence[Pattern], y: Floats, timeline: Timeline, country: str | None, take_all: bool
) -> Pattern:
    """Return the mean of the patterns that fit a short series best, or an empty one if none fits.

    `y` is on the scale of estimation, in units of a relative effect of 1. With `take_all`, the user
    has named the lenders, and they count alike.
    """
    if not offered:
        return Pattern()
    parts = [pattern.effects(timeline, country, timeline.first) for pattern in offered]
    effects = np.array([seasonal + calendar for seasonal, calendar in parts])
    gains = np.array([fit_size(y, effect)[1] for effect in effects])
    ranked = np.argsort(-gains, kind="stable")
    best = [index for index in ranked[:_MOST_LENDERS] if gains[index] > 0]
    if take_all:
        best, gains = list(ranked), np.ones(len(offered))
    if not best:
        return Pattern()
    weights = gains[best] / gains[best].sum()
    mean = weights @ effects[best]
    error = float(np.sqrt(weights @ (effects[best] - mean).var(axis=1) + mean.var() / 25))
    return Pattern.mean_of([offered[index] for index in best], weights, error)


def unit_of(values: Floats, scale: Scale) -> float:
    """Return what a relative effect of 1 comes to on a scale, at the last two years' level."""
    level = float(np.abs(values[~np.isnan(values)][-104:]).mean()) or 1.0
    return {"log": 1.0, "root": 0.5, "plain": level}[scale]


def fit_size(y: Floats, effect: Floats) -> tuple[float, float]:
    """Return the multiple of an effect that a short series shows, and the log-likelihood gained."""
    present = ~np.isnan(y)
    unit = max(median(np.abs(np.diff(y[present]))), 1e-6 * np.abs(y[present]).max(), 1e-100)
    count = present.sum() - 2
    with_effect, without = [], []
    for variances in _BACKGROUNDS:
        smoothed = smooth((y - y[present][0]) / unit, np.tile(variances, (len(y), 1)))
        x, surprises = smoothed.whiten(effect[:, None] / unit)[:, 0], smoothed.surprises
        determinant = np.log(smoothed.precisions[present]).sum()
        size = 1.0
        for _ in range(3):
            noise = max(((surprises - size * x) ** 2).sum() / count, 1e-12)
            precision = x @ x / noise + _SIZE_SPREAD**-2
            size = max(float((x @ surprises / noise + _SIZE_SPREAD**-2) / precision), 0.0)
        price = ((size - 1) / _SIZE_SPREAD) ** 2 + np.log(precision * _SIZE_SPREAD**2)
        with_effect.append((determinant - (count * np.log(noise) + price) / 2, size))
        without.append(determinant - count / 2 * np.log(max(surprises @ surprises / count, 1e-12)))
    likelihood, size = max(with_effect)
    return float(size), float(likelihood - max(without))
