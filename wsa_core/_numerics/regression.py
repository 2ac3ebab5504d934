"""Least-squares pieces that several methods need."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl
from scipy.linalg import lapack

from wsa_core._arrays import Floats

# A column adds nothing when the earlier ones leave less than this share of its sum of squares.
DEPENDENT = 1e-9
# The standard deviation of a normal variable over its median absolute deviation.
MAD_TO_SD = 1.4826


def leading_cholesky(gram: Floats) -> Floats:
    """Return the lower Cholesky factor of as many leading columns as are linearly independent."""
    if not len(gram):
        return gram
    factor, failed_at = lapack.dpotrf(gram, lower=True)
    rank = failed_at - 1 if failed_at else len(gram)
    weak = factor.diagonal()[:rank] ** 2 <= DEPENDENT * gram.diagonal()[:rank]
    if weak.any():
        rank = int(weak.argmax())
    return factor[:rank, :rank]


def solve_lower(factor: Floats, right: Floats) -> Floats:
    """Solve a lower triangular system, without the overhead of SciPy's checks."""
    return lapack.dtrtrs(factor, right, lower=True)[0] if len(factor) else right


def invert_lower(factor: Floats) -> Floats:
    """Return the inverse of a lower triangular matrix, which may be empty."""
    return solve_lower(factor, np.eye(len(factor)))


def solve_cholesky(factor: Floats, right: Floats) -> Floats:
    """Solve a system of equations, given the lower Cholesky factor of its matrix."""
    return lapack.dpotrs(factor, right, lower=True)[0] if len(factor) else right


class LeastSquares:
    """A regression that passes over each column which the earlier ones already span."""

    def __init__(self, matrix: Floats, y: Floats) -> None:
        gram = matrix.T @ matrix
        self.kept = np.flatnonzero(gram.diagonal() > 0)
        while len(factor := leading_cholesky(gram[np.ix_(self.kept, self.kept)])) < len(self.kept):
            self.kept = np.delete(self.kept, len(factor))
        self._factor = factor
        self.estimates = np.zeros(len(gram))  # zero for a column that was passed over
        self.estimates[self.kept] = solve_cholesky(factor, (y @ matrix)[self.kept])
        self.residuals = y - matrix @ self.estimates
        self.error_sum = float(self.residuals @ self.residuals)
        self.freedom = len(y) - len(self.kept)

    @cached_property
    def whitener(self) -> Floats:
        """Return the matrix that makes the kept columns orthonormal."""
        return invert_lower(self._factor).T

    @cached_property
    def errors(self) -> Floats:
        """Return the standard errors, with NaN for a column that was passed over."""
        errors = np.full(len(self.estimates), np.nan)
        variance = self.error_sum / self.freedom if self.freedom > 0 else np.nan
        errors[self.kept] = np.sqrt(variance * (self.whitener**2).sum(axis=1))
        return errors

    @property
    def t(self) -> Floats:
        """Return each estimate over its standard error."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimates / self.errors


def median(values: Floats) -> float:
    """Return the median of finite values, several times faster than NumPy does at our sizes."""
    middle = len(values) // 2
    ordered = np.partition(values, middle)
    upper = ordered[middle]
    return float(upper if len(values) % 2 else (upper + ordered[:middle].max()) / 2)


def coefficient_table(
    terms: Sequence[str], estimates: Floats, errors: Floats, degrees_of_freedom: float
) -> pl.DataFrame:
    """Return the regression table that every method reports, with two-sided p-values."""
    from scipy.special import stdtr

    with np.errstate(divide="ignore", invalid="ignore"):
        t = estimates / errors
    return pl.DataFrame(
        {
            "term": pl.Series(terms, dtype=pl.String),
            "estimate": estimates,
            "std_error": errors,
            "t": t,
            "p": 2 * stdtr(degrees_of_freedom, -np.abs(t)),
        }
    )
