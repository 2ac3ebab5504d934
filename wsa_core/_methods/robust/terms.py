"""The columns of the seasonal and calendar effects."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.design import Design
from wsa_core._methods.named_effects import Span
from wsa_core._numerics.fourier import Cycle, fourier_terms
from wsa_core._timeline import Timeline

# Sampled weekly, yearly harmonics near the 52nd look like a trend.
YEARLY, MONTHLY = 40, 8
_HARMONICS: dict[Cycle, int] = {"year": YEARLY, "month": MONTHLY}
CYCLES = tuple(_HARMONICS)
LAG = ", a week later"


class Terms:
    """Seasonal waves, then calendar columns, which are centred and have a range of 1.

    Parameters
    ----------
    regressors, lagged
        The design's columns that enter in their own week, and in the week after.
    dated
        Further calendar columns, each a function of the dates.
    changed_at
        The position before which the yearly pattern was another.

    Attributes
    ----------
    parts
        The columns of "year", "month", "former year", "regressors", "lags" and "dated", as far as
        there are any.
    groups
        For each part, its family of priors and its columns, which share one curve of that family.
    """

    def __init__(
        self,
        design: Design,
        regressors: Sequence[int],
        lagged: Sequence[int],
        *,
        cycles: Sequence[Cycle] = CYCLES,
        dated: Mapping[str, Callable[[Timeline], Floats]] | None = None,
        changed_at: int | None = None,
    ) -> None:
        timeline, usable = design.timeline, design.usable
        self._regressors, self._lagged = list(regressors), list(lagged)
        self._cycles = cycles
        self._dated = dict(dated or {})
        self._last_week = design.regressors[-1]
        self.names = [
            *(design.names[index] for index in regressors),
            *(design.names[index] + LAG for index in lagged),
            *self._dated,
        ]

        by_cycle = _waves_by_cycle(timeline)
        waves = [(str(cycle), cycle, by_cycle[cycle]) for cycle in cycles]
        if changed_at is not None:
            before = np.arange(timeline.length)[:, None] < changed_at
            waves.append(("former year", "year", by_cycle["year"] * before))
        sizes = [(name, str(family), columns.shape[1]) for name, family, columns in waves]
        self.waves = sum(size for _, _, size in sizes)
        counts = {"regressors": len(regressors), "lags": len(lagged), "dated": len(self._dated)}
        sizes += [(name, "regressor", count) for name, count in counts.items() if count]
        self.parts: dict[str, slice] = {}
        self.groups: list[tuple[str, slice]] = []
        self.count = 0
        for name, family, size in sizes:
            self.parts[name] = slice(self.count, self.count + size)
            self.groups.append((family, self.parts[name]))
            self.count += size

        week_before = design.shared(_week_before, lambda: _week_before(design))
        calendar = self._calendar(timeline, design.regressors, week_before)
        spans = np.ptp(calendar[usable], axis=0)
        self.ranges = np.where(spans > 0, spans, 1.0)
        self.centres = calendar[usable].mean(axis=0) / self.ranges
        centred = calendar / self.ranges - self.centres
        self.matrix = np.hstack([*(columns for _, _, columns in waves), centred])

        # A moving coefficient on a slow regressor would take up the trend.
        brief = 2 * (centred[4:] * centred[:-4]).sum(axis=0) < (centred**2).sum(axis=0)
        self.drifting = np.concatenate([np.ones(self.waves, dtype=np.bool_), brief])
        for fixed in ("former year", "dated"):
            self.drifting[self.parts.get(fixed, slice(0))] = False
        self.frequencies = np.zeros(self.waves)
        self.first_priors = np.ones(self.count)
        for name, family, _ in waves:
            k = np.arange(1, _HARMONICS[family] + 1).repeat(2)
            per_week = (k if family == "year" else 12 * k) / timeline.per_year
            self.frequencies[self.parts[name]] = np.abs(per_week - np.rint(per_week))
            self.first_priors[self.parts[name]] = 20 / k**2 if family == "year" else 0.05

    @classmethod
    def of(cls, design: Design, lagged: bool = True) -> "Terms":
        """Return terms with both cycles and all regressors, built once for a shared design."""
        every = range(len(design.names))
        return design.shared(("terms", lagged), lambda: cls(design, every, every if lagged else ()))

    def _calendar(self, timeline: Timeline, regressors: Floats, week_before: Floats) -> Floats:
        dated = [column(timeline) for column in self._dated.values()]
        from_design = [regressors[:, self._regressors], week_before[:, self._lagged]]
        return np.column_stack([*from_design, *dated])

    def calendar_columns(self, span: Span) -> Floats:
        """Return the calendar's columns over a span, each less its baseline instead of its mean."""
        centred = np.vstack([self.matrix, self.following(span.future, span.ahead)])[:, self.waves :]
        baselines = [span.baselines[self._regressors], span.baselines[self._lagged]]
        baselines.append(np.zeros(len(self._dated)))
        return centred + (self.centres - np.concatenate(baselines) / self.ranges)

    def following(self, future: Timeline, regressors: Floats) -> Floats:
        """Return the matrix of the weeks directly after the series."""
        week_before = np.vstack([self._last_week, regressors])[:-1]
        matrix = np.zeros((future.length, self.count))
        for cycle in self._cycles:
            matrix[:, self.parts[cycle]] = waves_on(future, cycle)
        calendar = self._calendar(future, regressors, week_before)
        matrix[:, self.waves :] = calendar / self.ranges - self.centres
        return matrix


def waves_on(timeline: Timeline, cycle: Cycle) -> Floats:
    """Return the sines and cosines of all the harmonics that the model has for a cycle."""
    return fourier_terms(timeline, cycle, _HARMONICS[cycle])


@lru_cache(maxsize=4)
def _waves_by_cycle(timeline: Timeline) -> dict[Cycle, Floats]:
    """Return the waves of both cycles. Series share them even if their gaps differ."""
    return {cycle: waves_on(timeline, cycle) for cycle in CYCLES}


def _week_before(design: Design) -> Floats:
    """Return the regressors of the week before each week.

    A regressor has no value in a gap, which the week after it must not take for a signal.
    """
    usual = np.median(design.regressors[design.usable], axis=0)
    unknown = ~design.usable[:, None] & (design.regressors == 0)
    return np.vstack([usual, np.where(unknown, usual, design.regressors)])[:-1]
