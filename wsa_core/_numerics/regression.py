"""Least-squares pieces that several methods need."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.linalg import lapack

from wsa_core._arrays import Floats

# A column adds nothing when the earlier ones leave less than this share of its sum of squares.
DEPENDENT = 1e-9


def leading_cholesky(gram: Floats) -> Floats:
    """The lower Cholesky factor of as many leading columns as are linearly independent."""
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


def median(values: Floats) -> float:
    """The median of finite values; several times faster than `numpy.median` at our sizes."""
    middle = len(values) // 2
    ordered = np.partition(values, middle)
    upper = ordered[middle]
    return float(upper if len(values) % 2 else (upper + ordered[:middle].max()) / 2)


def coefficient_table(
    terms: Sequence[str], estimates: Floats, errors: Floats, degrees_of_freedom: float
) -> pl.DataFrame:
    """The regression table that every method reports, with two-sided p-values."""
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
