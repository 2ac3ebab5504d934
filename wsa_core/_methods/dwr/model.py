"""A fitted discount-weighted regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._methods.base import Model
from wsa_core._methods.dwr.terms import Harmonics, HarmonicTerms
from wsa_core._methods.named_effects import MONTHLY_PATTERN, YEARLY_PATTERN, NamedEffects, Span
from wsa_core._numerics.fourier import fourier_names
from wsa_core._numerics.regression import LeastSquares, coefficient_table
from wsa_core._numerics.waves import Waves
from wsa_core._timeline import Timeline


@dataclass(frozen=True)
class DWRModel(Model):
    """The harmonics in use, and the coefficients behind each year's factors."""

    harmonics: Harmonics
    _chosen_by: str
    _discount: float
    _by_year: Floats
    _terms: HarmonicTerms
    _detrended: Floats
    _outliers: Sequence[int]

    @property
    def choices(self) -> dict[str, Any]:
        return {"harmonics": list(self.harmonics)}

    @property
    def _last_year(self) -> Floats:
        return self._by_year[-1]

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        count = len(self._terms.regressors)
        calendar = regressors[:, self._terms.regressors] @ self._last_year[:count]
        return Waves.of(future, *self.harmonics).matrix @ self._last_year[count:], calendar

    def _named_effects(self, span: Span) -> NamedEffects:
        waves, regressors = Waves.of(span.timeline, *self.harmonics), self._terms.regressors
        by_week = span.continued(self._by_year[waves.year[: span.design.timeline.length]])
        effects = waves.matrix * by_week[:, len(regressors) :]
        monthly, yearly = np.hsplit(effects, [2 * self.harmonics[1]])
        return NamedEffects(
            {MONTHLY_PATTERN: monthly.sum(axis=1), YEARLY_PATTERN: yearly.sum(axis=1)},
            span.regressor_effects(dict(zip(regressors, by_week.T, strict=False))),
        )

    def describe(self) -> list[str]:
        yearly, monthly = self.harmonics
        return [
            f"Harmonics: {yearly} yearly, {monthly} monthly ({self._chosen_by})",
            f"Discount: {self._discount:g} a year",
        ]

    def coefficients(self) -> pl.DataFrame:
        """Tabulate the unweighted fit to the whole span, and the last year's discounted one."""
        terms = self._terms
        rows = np.setdiff1d(terms.rows, self._outliers)
        fit = LeastSquares(terms.columns(self.harmonics).matrix[rows], self._detrended[rows])
        names = [
            *(terms.names[index] for index in terms.regressors),
            *fourier_names("month", self.harmonics[1]),
            *fourier_names("year", self.harmonics[0]),
        ]
        table = coefficient_table(names, fit.estimates, fit.errors, fit.freedom)
        return table.with_columns(last_year=pl.Series(self._last_year))
