"""A fitted fractional airline regression, as users see it."""

import math

import numpy as np
import polars as pl

from wsa_core._arrays import Floats, as_floats
from wsa_core._calendar.user_regressors import RegressorsLike, named_columns
from wsa_core._errors import WsaError, listing
from wsa_core._methods.checks import whole
from wsa_core._numerics.airline.fitting import Linearization
from wsa_core._numerics.airline.outliers import shock_rows
from wsa_core._numerics.regression import coefficient_table


def regressor_matrix(regressors: RegressorsLike | None, length: int) -> tuple[list[str], Floats]:
    """Return the regressors' names and columns, refusing any that lacks a value somewhere."""
    given = named_columns(regressors, "regressors")
    matrix = np.empty((length, len(given)))
    for index, (name, column) in enumerate(given.items()):
        values = as_floats(column, f"Regressor {name!r}")
        usable = np.count_nonzero(np.abs(values) < 1e100)
        if not usable == len(values) == length:
            raise WsaError(
                f"Regressor {name!r} has {usable} finite values in {len(values)} rows. Supply one "
                f"for each of the {length} positions (0 for no effect)."
            )
        matrix[:, index] = values
    return list(given), matrix


class AirlineFit:
    """A regression with fractional airline errors, as `fractional_airline` returns it.

    Attributes
    ----------
    periods, theta
        `theta` has a parameter for lag 1, then one for each period.
    variance
        The variance of the innovations.
    log_likelihood, aic, aicc, bic
        They are those of the differenced series, so compare only models with the same differencing.
    """

    def __init__(self, fit: Linearization, names: list[str]) -> None:
        self._fit, self._names = fit, names
        regression = fit.regression
        self.periods: tuple[float, ...] = regression.process.form.periods
        self.theta: Floats = regression.process.theta.copy()
        self.variance: float = regression.variance
        self.log_likelihood: float = regression.log_likelihood
        count = regression.sample.count
        estimated = len(regression.columns) + len(self.theta) + 1
        self._freedom = count - estimated + 1
        deviance = -2 * self.log_likelihood
        self.aic: float = deviance + 2 * estimated
        self.aicc: float = deviance + 2 * estimated * count / max(count - estimated - 1, 1)
        self.bic: float = deviance + estimated * math.log(count)

    def __repr__(self) -> str:
        return (
            f"<AirlineFit: periods {listing([f'{period:g}' for period in self.periods])}; "
            f"theta {listing([f'{value:.3f}' for value in self.theta])}; "
            f"log-likelihood {self.log_likelihood:.2f}>"
        )

    @property
    def theta_se(self) -> Floats:
        """Return the standard errors of `theta`, or NaN if the likelihood has no peak there."""
        return self._fit.regression.theta_errors()

    @property
    def coefficients(self) -> pl.DataFrame:
        """Return the term, estimate, standard error, t ratio and p-value of each regressor."""
        fit, count = self._fit, len(self._fit.kept)
        names = [self._names[index] for index in fit.kept]
        estimates = fit.regression.coefficients[:count]
        return coefficient_table(names, estimates, fit.errors[:count], self._freedom)

    @property
    def outliers(self) -> pl.DataFrame:
        """Return each outlier's position, kind, effect, standard error and t ratio.

        The known ones come first, then the others in the order in which they were found.
        """
        fit = self._fit
        errors = fit.errors[len(fit.kept) :]
        return pl.DataFrame(
            {
                "position": pl.Series([shock.position for shock in fit.shocks], dtype=pl.Int64),
                "kind": pl.Series([shock.kind for shock in fit.shocks], dtype=pl.String),
                "effect": fit.sizes,
                "std_error": errors,
                "t": fit.sizes / errors,
            }
        )

    @property
    def linearized(self) -> Floats:
        """Return the series less regression and outlier effects, with gaps filled by the model."""
        return self._fit.linearized.copy()

    @property
    def residuals(self) -> Floats:
        """Return the innovations, scaled to one variance.

        They are NaN in gaps, and where differencing leaves none.
        """
        regression, span = self._fit.regression, self._fit.span
        residuals = np.full(len(self._fit.regressors), np.nan)
        residuals[span.start + regression.sample.form.lost : span.stop] = regression.residuals
        residuals[span.start + regression.sample.gaps] = np.nan
        return residuals

    def forecast(self, count: int, *, regressors: RegressorsLike | None = None) -> Floats:
        """Return the expected next values of the series. Give `regressors` the new rows only."""
        fit = self._fit
        count = whole("The number of forecasts", count, 1)
        names, matrix = regressor_matrix(regressors, count)
        if sorted(names) != sorted(self._names):
            wanted = listing([repr(name) for name in self._names], most=25) or "none"
            raise WsaError(f"Pass new values for just the regressors that the model had: {wanted}.")
        matrix = matrix[:, [names.index(name) for name in self._names]]
        shocks = fit.sizes @ shock_rows(fit.shocks, len(fit.regressors) + count)[:, -count:]
        rest = fit.regression.process.forecast(fit.linearized, count)
        return rest + fit.effect_of(matrix) + shocks
