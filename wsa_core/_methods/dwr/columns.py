"""The columns of one model, and their cross-products."""

from functools import cached_property

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._numerics.compiled import compiled
from wsa_core._numerics.spike_search import Basis
from wsa_core._numerics.waves import Waves


class Columns:
    """A model's columns: regressors, then monthly, then yearly harmonics.

    `matrix` has every week, and `used` only the usable `rows`.
    """

    def __init__(self, regressors: Floats, waves: Waves, rows: Ints) -> None:
        self._waves = waves
        self._count = regressors.shape[1]
        self.rows = rows
        self.year = waves.year
        self.matrix = np.hstack([regressors, waves.matrix]) if self._count else waves.matrix
        self.used = self.matrix if len(rows) == len(self.matrix) else self.matrix[rows]

    @cached_property
    def gram(self) -> Floats:
        gram = self._waves.gram(self.rows)
        if not self._count:
            return gram
        border = self.used[:, : self._count].T @ self.used
        return np.block([[border], [border[:, self._count :].T, gram]])

    @cached_property
    def basis(self) -> Basis:
        return Basis.of(self.used, self.gram)

    @cached_property
    def yearly_grams(self) -> Floats:
        if self._count:
            return self.grams_of(self.rows)
        whole = self._waves.whole_years(self.rows)
        grams = self.grams_of(self.rows[~whole[self.year[self.rows]]])
        grams[whole] = self._waves.grams[self._waves.kinds[whole]]
        return grams

    def grams_of(self, rows: Ints) -> Floats:
        """Return each year's cross-products over some rows, which must be in rising order."""
        bounds = self.year[rows].searchsorted(np.arange(self.year[-1] + 2))
        return _grams(self.matrix[rows], bounds)


@compiled
def _grams(matrix: Floats, bounds: Ints) -> Floats:
    grams = np.zeros((len(bounds) - 1, matrix.shape[1], matrix.shape[1]))
    for year in range(len(grams)):
        rows = matrix[bounds[year] : bounds[year + 1]]
        if rows.size:
            np.dot(rows.T, rows, grams[year])
    return grams
