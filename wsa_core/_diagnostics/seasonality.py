"""The test behind the verdict: is there a fixed pattern of the year, the month or the week?

The series is regressed on a line, its own past, and the sines and cosines of every cycle. With its
past in the regression, an F test of the waves keeps its level in white noise and random walks.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._diagnostics.autoregression import Autoregression
from wsa_core._engine.components import Components
from wsa_core._engine.linearised import ROUNDING, is_flat, linearised
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._numerics.regression import leading_cholesky
from wsa_core._timeline import DAILY, DAYS_PER_YEAR, Timeline

LEVEL = 0.05
MIN_ROWS = 40
CYCLE_NAMES = {"year": "yearly", "month": "monthly", "week": "day-of-week"}

# The year's harmonics are tested in bands, so that a smooth pattern is not drowned by fifty terms,
# and a sharp one not hidden by the low harmonics that an adjustment has emptied.
_BAND_STARTS = (3, 13)
_YEARLY_HARMONICS = 26
_MONTHLY_HARMONICS = 4
_ROWS_PER_HARMONIC = 10
_LONGEST_CLOSURE = 75  # days
# Without noise any ripple is significant. A pattern counts only if its changes from one value to
# the next reach these shares of the series' level and of its steady growth.
_LEAST_OF_LEVEL, _LEAST_OF_GROWTH = 1e-6, 0.1


def residual_seasonality(
    timeline: Timeline, components: Components, usable: Bools, log: bool
) -> str | None:
    """Return, in words, any seasonality that is left in the adjusted series, outliers aside."""
    return finding(residual_p_values(timeline, components, usable, log))


def residual_p_values(
    timeline: Timeline, components: Components, usable: Bools, log: bool
) -> dict[str, float]:
    """Test the adjusted series for each cycle, outliers aside, and return the p-values."""
    return _of_component(timeline, components, "adjusted", usable, log)


@dataclass(frozen=True, slots=True)
class Seasonality:
    """Each cycle's p-value before and after adjustment."""

    before: dict[str, float]
    after: dict[str, float]

    @classmethod
    def of(cls, timeline: Timeline, components: Components, usable: Bools, log: bool) -> Self:
        """Test the observed and the adjusted series for each cycle, outliers aside."""
        return cls(
            _of_component(timeline, components, "observed", usable, log),
            _of_component(timeline, components, "adjusted", usable, log),
        )

    @property
    def passed(self) -> bool:
        """Say whether the adjusted series has no significant cycle."""
        return not significant(self.after)

    @property
    def verdict(self) -> str:
        """Say in a sentence whether there was seasonality, and whether any remains."""
        if not self.after:
            return "Too few observations follow one another to test for seasonality."
        if not self.passed:
            return f"Seasonality remains in the adjusted series: {finding(self.after)}."
        if cycles := ", ".join(CYCLE_NAMES[cycle] for cycle in significant(self.before)):
            return f"Seasonality ({cycles}) is found before adjustment, and none after."
        return "No seasonality is found, before or after adjustment."

    def frame(self) -> pl.DataFrame:
        """Return a row for each cycle, with its p-value before and after adjustment."""
        rows = [(cycle, self.before.get(cycle), p) for cycle, p in self.after.items()]
        schema = {"cycle": pl.String, "p_before": pl.Float64, "p_after": pl.Float64}
        return pl.DataFrame(rows, schema=schema, orient="row")


def finding(p_values: Mapping[str, float]) -> str | None:
    """Put the significant cycles in words, such as "yearly cycle (p = 0.003)", or return None."""
    phrases = [
        f"{CYCLE_NAMES[cycle]} cycle ({p_text(p_values[cycle])})" for cycle in significant(p_values)
    ]
    return ", ".join(phrases) or None


def significant(p_values: Mapping[str, float]) -> list[str]:
    """Name the cycles found, with a chance of `LEVEL` that any is in a series that has none."""
    return [cycle for cycle, p in p_values.items() if _least_of(p, len(p_values)) < LEVEL]


def p_text(p: float) -> str:
    """Write a p-value to two significant digits, or as a bound if it is tiny."""
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def seasonality(timeline: Timeline, values: Floats) -> dict[str, float]:
    """Return the p-value of each cycle that the series is long enough to be tested for."""
    test = _test_for(timeline, np.isfinite(values).tobytes())
    return test.p_values(values) if test else {}


def _of_component(
    timeline: Timeline, components: Components, name: str, usable: Bools, log: bool
) -> dict[str, float]:
    values = linearised(components, name, log, usable)
    size = 1 if log else np.fmax.reduce(np.abs(components[name][usable]), initial=0)
    return p_values_of(timeline, values, size)


def p_values_of(timeline: Timeline, values: Floats, size: float) -> dict[str, float]:
    """Test what is left of a series of some `size`, which may be no more than rounding error."""
    flat = np.fmax.reduce(values) - np.fmin.reduce(values) <= ROUNDING * size
    return seasonality(timeline, values * 0 if flat else values)


def least_p_value(p_values: Mapping[str, float]) -> float | None:
    """Return the p-value of the hypothesis that none of the cycles is there, if any was tested."""
    return _least_of(min(p_values.values()), len(p_values)) if p_values else None


def _least_of(p: float, count: int) -> float:
    """Return the chance that the least of `count` independent p-values is at most `p` (Šidák)."""
    return 1 - (1 - p) ** count if p > 1e-8 else p * count


class _Band(NamedTuple):
    """Waves of one cycle that are tested together."""

    cycle: str
    waves: Floats
    frequencies: Floats  # of each column, in cycles per observation


class _Test:
    """All of the regression that does not depend on the values."""

    def __init__(self, timeline: Timeline, past: Autoregression) -> None:
        self._past = past
        bands = [_Band("line", past.line(), np.zeros(2)), *_bands(timeline, past.rows)]
        matrix = np.hstack([band.waves for band in bands])
        gram = matrix.T @ matrix
        kept = _independent(gram)
        self._line_weights = 1 / gram.diagonal()[:2]
        self._terms = np.ascontiguousarray(matrix.T[kept])
        band_of = np.repeat(np.arange(len(bands)), [len(band.frequencies) for band in bands])[kept]
        tested = np.unique(band_of)[1:]
        self._cycles = [bands[index].cycle for index in tested]
        self._sizes = np.bincount(band_of)[tested]
        self._freedom = len(past.rows) - len(kept) - past.lags
        # The inverse Gram matrix of the full regression, then of those that lack one band each.
        full = np.linalg.inv(gram[np.ix_(kept, kept)])
        inverses = [full]
        for index in tested:
            part = full[band_of == index]
            inverses.append(full - part.T @ np.linalg.solve(part[:, band_of == index], part))
        self._inverses = np.array(inverses)
        # The waves leave dips in the spectrum, which the lags then fit. That inflates F, by much
        # on a short series, so it is divided by its value for typical white noise.
        frequencies = np.concatenate([band.frequencies for band in bands])[kept]
        total, parts = past.white_moments(frequencies)
        removed = [parts[band_of != index].sum(axis=0) for index in (-1, *tested)]
        self._inflation = self._f_ratios(total - np.array(removed))

    def _f_ratios(self, moments: Floats) -> Floats:
        """Return each band's F, from the cross products that each regression's waves leave."""
        squares = np.linalg.cholesky(moments)[:, -1, -1] ** 2
        return np.maximum(squares[1:] / squares[0] - 1, 0) * self._freedom / self._sizes

    def _is_negligible(self, with_changes: Floats) -> bool:
        """Say whether the waves are too small to count.

        `with_changes` has the terms' cross products with the changes of a series whose level is 1.
        """
        by_line = with_changes[:2] ** 2 @ self._line_weights
        by_waves = with_changes @ self._inverses[0] @ with_changes - by_line
        least = max(len(self._past.rows) * _LEAST_OF_LEVEL**2, _LEAST_OF_GROWTH**2 * by_line)
        return bool(by_waves < least)

    def p_values(self, values: Floats) -> dict[str, float]:
        from scipy.special import fdtrc

        if is_flat(values):
            return dict.fromkeys(self._cycles, 1.0)
        variables = self._past.variables(values / np.fmax.reduce(np.abs(values)))
        moments = variables @ variables.T
        cross = self._terms @ variables.T
        # A trace of noise keeps an exact line or wave from making the lags collinear.
        noise = 1e-12 * moments.trace() + len(self._past.rows) * ROUNDING**2
        left = moments + noise * np.eye(len(moments)) - cross.T @ (self._inverses @ cross)
        p_values = fdtrc(self._sizes, self._freedom, self._f_ratios(left) / self._inflation)
        if p_values.min() < LEVEL and self._is_negligible(cross[:, -1] - cross[:, 0]):
            return dict.fromkeys(self._cycles, 1.0)
        by_cycle: dict[str, list[float]] = {}
        for cycle, p in zip(self._cycles, p_values.tolist(), strict=True):
            by_cycle.setdefault(cycle, []).append(p)
        return {cycle: _least_of(min(ps), len(ps)) for cycle, ps in by_cycle.items()}


@lru_cache(maxsize=64)
def _test_for(timeline: Timeline, present: bytes) -> _Test | None:
    past = Autoregression(timeline, np.frombuffer(present, dtype=np.bool_))
    return _Test(timeline, past) if len(past.rows) >= MIN_ROWS else None


def _bands(timeline: Timeline, rows: Ints) -> list[_Band]:
    """Return the waves to test. A short series gets fewer harmonics."""
    most = len(rows) // _ROWS_PER_HARMONIC
    bands = []
    if len(rows) >= 1.5 * timeline.per_year and _covers_the_year(timeline, rows):
        waves = fourier_terms(timeline, "year", min(most, _YEARLY_HARMONICS))[rows]
        harmonic = np.arange(waves.shape[1]) // 2 + 1
        # Every twelfth harmonic of the year is one of the month.
        band_of = np.where(harmonic % 12, np.searchsorted(_BAND_STARTS, harmonic, "right"), -1)
        for index in range(band_of.max() + 1):
            in_band = band_of == index
            bands.append(_Band("year", waves[:, in_band], harmonic[in_band] / timeline.per_year))
    if len(rows) >= timeline.per_year / 3:
        waves = fourier_terms(timeline, "month", min(max(most // 6, 1), _MONTHLY_HARMONICS))[rows]
        harmonic = np.arange(waves.shape[1]) // 2 + 1
        bands.append(_Band("month", waves, 12 * harmonic / timeline.per_year))
    if timeline.step == DAILY:
        weekdays = np.eye(7)[timeline.days[rows] % 7, 1:]
        bands.append(_Band("week", weekdays, np.arange(1, 7) / 7))
    return bands


def _covers_the_year(timeline: Timeline, rows: Ints) -> bool:
    """Say whether no long season is missing in every year, where yearly waves would coincide."""
    phases = np.unique(timeline.days[rows] % DAYS_PER_YEAR)
    return bool(np.diff(phases, append=phases[0] + DAYS_PER_YEAR).max() <= _LONGEST_CLOSURE)


def _independent(gram: Floats) -> list[int]:
    """Return the columns to keep when gaps, such as every weekend, make some redundant."""
    kept = list(range(len(gram)))
    while (rank := len(leading_cholesky(gram[np.ix_(kept, kept)]))) < len(kept):
        del kept[rank]
    return kept
