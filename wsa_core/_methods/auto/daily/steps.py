"""The steps for a daily series: a first regression, a survey, and the final estimate."""

import copy
import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wsa_core._methods.auto.choices import Choices
from wsa_core._methods.auto.daily.background import Background
from wsa_core._methods.auto.daily.components import decomposition
from wsa_core._methods.auto.daily.peaks import candidates, find_peaks, without_peaks
from wsa_core._methods.auto.daily.preparation import prepare
from wsa_core._methods.auto.daily.regression import Regression
from wsa_core._methods.auto.daily.terms import PEAK_BLOCKS, Columns, regressor_block
from wsa_core._methods.auto.overrules import Overrules
from wsa_core._methods.base import Decomposition, Outlier, Problem
from wsa_core._methods.robust.shocks import marks_of
from wsa_core._numerics.allocation import keep_freed_memory

_ALL_PARTS = ("week", "month", "year")
# The least t ratio of an outlier. A year has seven times as many days as weeks, and longer tails.
_OUTLIER_LIMIT = 5.0
# The log Bayes factor that one of the leading blocks needs, for a series to be adjusted.
_ANY_PATTERN = 5.0
_CONFIRMED = 3.0  # the t ratio that keeps a peak
_FINAL_ROUNDS = 2


class _Survey(NamedTuple):
    outliers: Sequence[Outlier]
    peaks: tuple[str, ...]
    has_pattern: bool


class Daily:
    """The steps for one series, whose `y` is on the scale of estimation."""

    loan = None

    def __init__(
        self, problem: Problem, fixed: Choices, overrules: Overrules, searches: bool
    ) -> None:
        keep_freed_memory()
        self._problem, self._fixed, self._searches = problem, fixed, searches
        self._overrules, self._series = overrules, prepare(problem, overrules)
        self.in_use = self._series.in_use

    def outliers(self) -> Sequence[Outlier]:
        return self._survey.outliers

    @cached_property
    def choices(self) -> Choices:
        """Return the fixed choices, completed by the survey if they leave the parts open."""
        if self._fixed.parts is not None:
            return self._fixed
        parts = _ALL_PARTS if self._survey.has_pattern else ()
        return dataclasses.replace(self._fixed, parts=parts, events=self._survey.peaks)

    @cached_property
    def applied(self) -> Choices:
        """Return the choices that are in force: those of `auto`, with the overrules on top."""
        chosen, overrules = self.choices, self._overrules
        named = {name.casefold() for name in overrules.keep}
        known = candidates(self._series.days) if named else {}
        kept = [name for name, days in known.items() if name.casefold() in named and len(days)]
        peaks = [name for name in (*chosen.events, *kept) if not overrules.drops(name)]
        parts = _ALL_PARTS if overrules.seasonal or named else chosen.parts
        return dataclasses.replace(chosen, parts=parts, events=tuple(dict.fromkeys(peaks)))

    def decompose(self, outliers: Sequence[Outlier]) -> Decomposition:
        peaks = self.applied.events
        regression, background = self._restart(outliers, peaks)
        columns = self._with_peaks(peaks) if self.applied.parts else self._user_regressors
        for _ in range(_FINAL_ROUNDS):
            regression.teach(background)
            regression = Regression.fit(self._series.y, columns, background, regression)
        series, overrules = self._series, self._overrules
        return decomposition(self._problem, series, peaks, overrules, regression, background)

    @cached_property
    def _user_regressors(self) -> Columns:
        series = self._series
        scaled = series.regressors.scaled(self._problem.design.regressors)
        block = regressor_block(series.days, scaled)
        nothing = Columns(np.empty((len(series.y), 0)), {})
        return nothing.extended([block], series.days.inner, series.usable)

    @cached_property
    def _first_fit(self) -> tuple[Regression, Background]:
        """Fit with no outliers or choices, so that the survey and the estimate can share it."""
        series = self._series
        blocks = series.terms.usual_blocks(series.days)
        columns = self._user_regressors.extended(blocks, series.days.inner, series.usable)
        background = Background(series.y - series.weekday_pattern, series.rare)
        return Regression.fit(series.y, columns, background, None), background

    def _restart(
        self, outliers: Sequence[Outlier], peaks: Sequence[str] = ()
    ) -> tuple[Regression, Background]:
        """Return the first fit, with the outliers marked and the peaks roughly taken out.

        Left in the residual, a peak would cost its days their weight, and so never be learnt.
        """
        regression, first_background = self._first_fit
        background = copy.copy(first_background)
        background.marks = marks_of(outliers, len(self._series.y))
        if peaks:
            known = candidates(self._series.days)
            days = [known[name] for name in peaks if name in known]
            residual = without_peaks(regression.residual, days)
            regression = dataclasses.replace(regression, residual=residual)
        return regression, background

    def _with_peaks(self, peaks: Sequence[str]) -> Columns:
        series = self._series
        blocks = series.terms.peak_blocks(series.days, peaks)
        return self._first_fit[0].columns.extended(blocks, series.days.inner, series.usable)

    def _is_confirmed(self, peak: str, regression: Regression) -> bool:
        """Say whether a peak holds beside the others. The days next to a large one seem low."""
        days = candidates(self._series.days)[peak]
        effect, error = regression.estimate(regression.columns.mean_row(days, PEAK_BLOCKS))
        return abs(effect) > _CONFIRMED * error

    @cached_property
    def _survey(self) -> _Survey:
        """Survey the series without the fixed choices, so that fixing them changes no outlier.

        Peaks are picked before outliers, or else each would be taken for a spike every year.
        """
        problem, series = self._problem, self._series
        regression, background = self._restart(problem.known_outliers)
        regression.teach(background)
        peaks: tuple[str, ...] = ()
        if series.terms.yearly:
            peaks = find_peaks(regression.residual, background, candidates(series.days))
        if peaks:
            regression, background = self._restart(problem.known_outliers, peaks)
            regression.teach(background)
        regression = Regression.fit(series.y, self._with_peaks(peaks), background, regression)
        peaks = tuple(name for name in peaks if self._is_confirmed(name, regression))
        has_pattern = bool(peaks) or regression.greatest_evidence() > _ANY_PATTERN
        if self._searches:
            regression.teach(background)
            background.search(regression.residual, problem.searchable, _OUTLIER_LIMIT)
        outliers = [
            dataclasses.replace(outlier, effect=series.scale * outlier.effect)
            for outlier in background.measure(regression.residual)[0]
        ]
        return _Survey(outliers, peaks, has_pattern)
