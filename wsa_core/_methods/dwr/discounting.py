"""One regression per calendar year, in which year j has weight discount^|i - j|."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._errors import WsaError
from wsa_core._methods.dwr.columns import Columns
from wsa_core._numerics.compiled import vectorised


class DiscountedRegression:
    """The factorised yearly systems for one set of outliers; both passes share them."""

    def __init__(self, columns: Columns, discount: float, outliers: Sequence[int]) -> None:
        self._matrix, self._year = columns.matrix, columns.year
        self._outliers = list(outliers)
        grams = columns.yearly_grams
        self._weights = _year_weights(len(grams), float(discount))
        if outliers:
            grams = grams - columns.grams_of(np.sort(outliers))
        self._factors = (self._weights @ grams.reshape(len(grams), -1)).reshape(grams.shape)
        if not _factorise_each(self._factors):
            raise WsaError(
                "The discounted regression has too little data in some year for its terms. "
                "Raise discount, or use fewer harmonics or regressors."
            )

    def coefficients(self, y: Floats) -> Floats:
        """Return a row of coefficients for each year. NaN in `y` marks a week that is not used."""
        response = np.array(y)
        response[self._outliers] = np.nan
        products = self._weights @ _products_by_year(self._matrix, self._year, response)
        return _solve_each(self._factors, products)

    def effect(self, coefficients: Floats, width: int | None = None) -> Floats:
        """Return the fit of the first `width` columns, each week with its year's coefficients."""
        return _fitted(self._matrix, self._year, np.ascontiguousarray(coefficients[:, :width]))


@lru_cache
def _year_weights(count: int, discount: float) -> Floats:
    years = np.arange(count)
    return np.float_power(discount, years)[np.abs(np.subtract.outer(years, years))]


# The systems are so small that a call to LAPACK for each would cost more than its arithmetic.


@vectorised
def _products_by_year(matrix: Floats, year: Ints, y: Floats) -> Floats:
    products = np.zeros((year[-1] + 1, matrix.shape[1]))
    for week in range(len(y)):
        if not np.isnan(y[week]):
            total, row, value = products[year[week]], matrix[week], y[week]
            for column in range(len(row)):
                total[column] += value * row[column]
    return products


@vectorised
def _factorise_each(grams: Floats) -> bool:
    """Turn each lower triangle into its Cholesky factor, and say whether all had one."""
    for gram in grams:
        for j in range(len(gram)):
            inverse = 0.0
            for i in range(j, len(gram)):
                rest = gram[i, j]
                for k in range(j):
                    rest -= gram[i, k] * gram[j, k]
                if i == j:
                    if not rest > 0:
                        return False
                    inverse = 1 / np.sqrt(rest)
                gram[i, j] = rest * inverse
    return True


@vectorised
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


@vectorised
def _fitted(matrix: Floats, year: Ints, coefficients: Floats) -> Floats:
    fitted = np.empty(len(year))
    for week in range(len(year)):
        total, row, year_coefficients = 0.0, matrix[week], coefficients[year[week]]
        for column in range(len(year_coefficients)):
            total += row[column] * year_coefficients[column]
        fitted[week] = total
    return fitted
