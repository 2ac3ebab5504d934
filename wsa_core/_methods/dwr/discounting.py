"""One regression per calendar year, in which year j has weight discount^|i - j|."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError
from wsa_core._methods.dwr.terms import Harmonics, Terms


class YearlyBlocks:
    """A model's columns cut into calendar years, each padded to 53 rows, with their Grams."""

    def __init__(self, terms: Terms, harmonics: Harmonics, discount: float) -> None:
        years = terms.design.timeline.years
        self.year = years - years[0]
        count = int(self.year[-1]) + 1
        self.week = np.arange(len(years)) - np.searchsorted(self.year, self.year)
        self.matrix = terms.matrix[:, terms.columns(harmonics)]
        self.blocks = self.stack(self.matrix)
        distance = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        self.weights = discount**distance
        used = terms.used[:, terms.columns(harmonics)]
        bounds = np.searchsorted(self.year[terms.rows], np.arange(count + 1))
        grams = np.array([used[a:b].T @ used[a:b] for a, b in pairwise(bounds)])
        self.grams = np.tensordot(self.weights, grams, axes=1)

    def stack(self, values: Floats) -> Floats:
        stacked = np.zeros((self.year[-1] + 1, 53, *values.shape[1:]))
        stacked[self.year, self.week] = values
        return stacked


class DiscountedRegression:
    """The factorised yearly systems for one set of outliers; both passes share them."""

    def __init__(self, blocks: YearlyBlocks, outliers: Sequence[int]) -> None:
        self._blocks = blocks
        self._outliers = list(outliers)
        grams = blocks.grams
        if outliers:
            rows = blocks.matrix[self._outliers]
            weights = blocks.weights[:, blocks.year[self._outliers]]
            grams = grams - (weights[:, None, :] * rows.T) @ rows
        self._factors = [_factorise(gram) for gram in grams] if grams.size else []

    def coefficients(self, y: Floats) -> Floats:
        """A row for each year. NaN in `y` marks the weeks that are not used."""
        blocks = self._blocks
        response = np.where(np.isnan(y), 0, y)
        response[self._outliers] = 0
        products = blocks.weights @ (blocks.stack(response)[:, None, :] @ blocks.blocks)[:, 0]
        for row, factor in zip(products, self._factors, strict=False):
            row[:] = lapack.dpotrs(factor, row, lower=True)[0]
        return products

    def effect(self, coefficients: Floats, columns: slice = slice(None)) -> Floats:
        """The fitted values of some columns, each week with the coefficients of its year."""
        blocks = self._blocks
        fitted = blocks.blocks[:, :, columns] @ coefficients[:, columns, None]
        return fitted[blocks.year, blocks.week, 0]


def _factorise(gram: Floats) -> Floats:
    # The transpose is the same matrix in the memory order that LAPACK wants.
    factor, failed = lapack.dpotrf(gram.T, lower=True, clean=False)
    if failed:
        raise WsaError(
            "The discounted regression has too little data in some year for its terms. "
            "Raise discount, or use fewer harmonics or regressors."
        )
    return factor
