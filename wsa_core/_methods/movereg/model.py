"""A fitted MoveReg."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._methods import checks
from wsa_core._methods.base import Model
from wsa_core._methods.movereg import statistics
from wsa_core._methods.movereg.factors import Factors
from wsa_core._methods.movereg.layout import TREND_TERMS
from wsa_core._methods.movereg.regression import GROUPS, GlobalFit
from wsa_core._methods.named_effects import NamedEffects, Span
from wsa_core._numerics.fourier import fourier_names, fourier_terms
from wsa_core._numerics.regression import coefficient_table
from wsa_core._timeline import Timeline


@dataclass(frozen=True, eq=False, repr=False)
class MoveRegModel(Model):
    """The global regression with its tests, and the coefficients of each year.

    Attributes
    ----------
    year_weights
        Row i contains the weight of each year in the pattern of year i.
    """

    year_weights: Floats
    _fit: GlobalFit
    _factors: Factors
    _names: Sequence[str]
    _log: bool
    _settings: Sequence[str]

    @property
    def frequencies(self) -> int:
        """Return the number of sine-cosine pairs in use."""
        return self._fit.layout.frequencies

    @property
    def r_squared(self) -> float:
        """Return the share of the weekly changes' variance that the global regression explains."""
        return statistics.r_squared(self._fit)

    @property
    def seasonal_df(self) -> float:
        """Return the degrees of freedom that the moving seasonal pattern uses."""
        return 2 * self.frequencies * float(self.year_weights.trace())

    def anova(self) -> pl.DataFrame:
        """Return an F test of each group of terms, given the others."""
        return statistics.anova(self._fit)

    def frequency_tests(self) -> pl.DataFrame:
        """Return F tests for each further six frequencies, up to six more than are in use."""
        return statistics.frequency_tests(self._fit)

    def ljung_box(self, lags: int | Sequence[int] = (13, 26, 52)) -> pl.DataFrame:
        """Test for autocorrelation in the global regression's residuals, up to each lag."""
        most = len(self._fit.changes) - 1
        checked = [checks.whole("lags", lag, 1, most) for lag in checks.entries(lags) or [lags]]
        return statistics.ljung_box(self._fit, checked)

    def yearly_coefficients(self) -> pl.DataFrame:
        """Return each year's first week as `date`, then its sine and cosine coefficients."""
        layout = self._fit.layout
        columns = zip(self._wave_names, self._factors.coefficients.T, strict=True)
        return pl.DataFrame({"date": layout.timeline.dates[layout.bounds[:-1]], **dict(columns)})

    def coefficients(self) -> pl.DataFrame:
        """Return the global regression, with the one-sided p and the factor that MoveReg prints."""
        fit, solution = self._fit, self._fit.solution
        date_at = fit.layout.timeline.date_at
        dated = [f"{outlier.kind} {date_at(outlier.position)}" for outlier in fit.outliers]
        names = [*TREND_TERMS, *self._wave_names, *self._names, *dated]
        table = coefficient_table(names, solution.estimates, solution.errors, solution.freedom)
        groups = [group for group in GROUPS for _ in fit.columns(group)]
        table = table.with_columns(p_one_sided=pl.col("p") / 2, group=pl.Series(groups))
        if self._log:
            table = table.with_columns(factor=pl.col("estimate").exp())
        waves = np.isin(solution.kept, fit.columns("seasonal"))
        return table[solution.kept[np.argsort(waves, stable=True)]].fill_nan(None)

    def project(self, future: Timeline, regressors: Floats) -> tuple[Floats, Floats]:
        seasonal = fourier_terms(future, "year", self.frequencies) @ self._factors.coefficients[-1]
        return seasonal - self._factors.offset, regressors @ self._fit.estimates("holiday")

    def _named_effects(self, span: Span) -> NamedEffects:
        coefficients = dict(enumerate(self._fit.estimates("holiday")))
        return NamedEffects({}, span.regressor_effects(coefficients))

    def describe(self) -> list[str]:
        lines = [
            f"Frequencies: {self.frequencies}, moving over {len(self.year_weights)} years with "
            f"{self.seasonal_df:.1f} degrees of freedom",
            *self._settings,
        ]
        lags, q, p = self.ljung_box(52).row(0)
        if q is not None:
            lines.append(
                f"Global regression on differences: R-squared {self.r_squared:.3f}, "
                f"Ljung-Box Q({lags}) {q:.1f}, p {p:.4f}"
            )
        return lines

    @property
    def _wave_names(self) -> list[str]:
        return fourier_names("year", self.frequencies)
