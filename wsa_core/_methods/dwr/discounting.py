"""One regression per calendar year, in which year j has weight discount^|i - j|."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._errors import WsaError
from wsa_core._methods.dwr.terms import Harmonics, Terms
from wsa_core._numerics.compiled import compiled


class YearlySystems:
    """A model's columns, and the weighted Gram matrix of each year's regression."""

    def __init__(self, terms: Terms, harmonics: Harmonics, discount: float) -> None:
        self.year = terms.year
        years = np.arange(self.year[-1] + 1)
        self.matrix = terms.model_matrix(harmonics)
        self.weights = (float(discount) ** years)[np.abs(np.subtract.outer(years, years))]
        used = self.matrix if terms.used is terms.matrix else self.matrix[terms.rows]
        grams = _grams(used, np.searchsorted(self.year[terms.rows], np.arange(len(years) + 1)))
        self.grams = (self.weights @ grams.reshape(len(years), -1)).reshape(grams.shape)

    @cached_property
    def factors(self) -> Floats:
        """For the series that have no outliers."""
        return _factorise(self.grams)


class DiscountedRegression:
    """The factorised yearly systems for one set of outliers; both passes share them."""

    def __init__(self, systems: YearlySystems, outliers: Sequence[int]) -> None:
        self._systems = systems
        self._outliers = list(outliers)
        if outliers:
            rows = systems.matrix[self._outliers]
            weighted = systems.weights[:, systems.year[self._outliers], None] * rows
            # Plain matmul is slow for one row, where it bypasses BLAS.
            self._factors = _factorise(systems.grams - np.tensordot(weighted, rows, (1, 0)))
        else:
            self._factors = systems.factors

    def coefficients(self, y: Floats) -> Floats:
        """A row for each year. NaN in `y` marks the weeks that are not used."""
        systems = self._systems
        response = np.array(y)
        response[self._outliers] = np.nan
        products = systems.weights @ _products_by_year(systems.matrix, systems.year, response)
        return _solve_each(self._factors, products)

    def effect(self, coefficients: Floats, width: int | None = None) -> Floats:
        """The fit of the first `width` columns, each week with the coefficients of its year."""
        leading = np.ascontiguousarray(coefficients[:, :width])
        return _fitted(self._systems.matrix, self._systems.year, leading)


def _factorise(grams: Floats) -> Floats:
    try:
        return np.linalg.cholesky(grams).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        raise WsaError(
            "The discounted regression has too little data in some year for its terms. "
            "Raise discount, or use fewer harmonics or regressors."
        ) from None


# The systems are so small that a call to LAPACK for each would cost more than its arithmetic.


@compiled
def _grams(matrix: Floats, bounds: Ints) -> Floats:
    grams = np.zeros((len(bounds) - 1, matrix.shape[1], matrix.shape[1]))
    for year in range(len(grams)):
        rows = matrix[bounds[year] : bounds[year + 1]]
        if rows.size:
            np.dot(rows.T, rows, grams[year])
    return grams


@compiled
def _products_by_year(matrix: Floats, year: Ints, y: Floats) -> Floats:
    products = np.zeros((year[-1] + 1, matrix.shape[1]))
    for week in range(len(y)):
        if not np.isnan(y[week]):
            total, row, value = products[year[week]], matrix[week], y[week]
            for column in range(len(row)):
                total[column] += value * row[column]
    return products


@compiled
def _solve_each(factors: Floats, right: Floats) -> Floats:
    solutions = right.copy()
    for system in range(len(factors)):
        lower, x = factors[system], solutions[system]
        for i in range(len(x)):
            rest = x[i]
            for j in range(i):
                rest -= lower[i, j] * x[j]
            x[i] = rest / lower[i, i]
        for i in range(len(x) - 1, -1, -1):
            x[i] = solved = x[i] / lower[i, i]
            for j in range(i):
                x[j] -= lower[i, j] * solved
    return solutions


@compiled
def _fitted(matrix: Floats, year: Ints, coefficients: Floats) -> Floats:
    fitted = np.empty(len(year))
    for week in range(len(year)):
        total, row, own = 0.0, matrix[week], coefficients[year[week]]
        for column in range(len(own)):
            total += row[column] * own[column]
        fitted[week] = total
    return fitted
