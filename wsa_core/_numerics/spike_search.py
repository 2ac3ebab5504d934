"""The forward and backward search for additive outliers of Findley et al. (1998).

A dummy for a row is the same as leaving the row out, so each step is a rank-one update and the
t ratios of all candidates come at once. That is true only for spikes in independent errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._numerics.compiled import vectorised
from wsa_core._numerics.outliers import drop_insignificant
from wsa_core._numerics.regression import invert_lower, leading_cholesky, median

MAD_TO_SIGMA = 1.49
# A row with less spare leverage than this is fitted exactly, whatever its value.
EXACT_FIT = 1e-8
# Past this share the "outliers" are the series, and the robust scale collapses.
MAX_SHARE = 0.25


@dataclass(frozen=True, slots=True)
class Basis:
    """Orthonormal columns that span a regression's, and the leverage of each row."""

    columns: Floats
    leverage: Floats

    @classmethod
    def of(cls, matrix: Floats, gram: Floats) -> "Basis":
        """Orthonormalise the leading independent columns of `matrix`, given its cross-products."""
        whitener = invert_lower(leading_cholesky(gram))
        columns = matrix[:, : len(whitener)] @ whitener.T
        return cls(columns, _squares_by_row(columns))


@vectorised
def _squares_by_row(matrix: Floats) -> Floats:
    sums = np.empty(len(matrix))
    for row in range(len(matrix)):
        total = 0.0
        for column in range(matrix.shape[1]):
            total += matrix[row, column] ** 2
        sums[row] = total
    return sums


class _Regression:
    """A least-squares fit whose rows can be left out and put back."""

    def __init__(self, basis: Basis, y: Floats, noise_floor: float) -> None:
        self.columns, self._floor = basis.columns, noise_floor
        self.inverse_gram = np.eye(self.columns.shape[1])
        self.leverage = basis.leverage.copy()
        # For a row that is left out, this is its prediction error: the outlier's effect.
        self.residual = y - self.columns @ (y @ self.columns)
        self.included = np.ones(len(y), dtype=np.bool_)

    def toggle(self, row: int) -> None:
        """Leave a row out if it is in the fit, or else put it back."""
        sign = 1.0 if self.included[row] else -1.0
        direction = self.inverse_gram @ self.columns[row]
        influence = self.columns @ direction
        gain = sign / (1 - sign * self.leverage[row])
        self.residual += influence * (gain * self.residual[row])
        self.leverage += gain * influence**2
        self.inverse_gram += gain * np.outer(direction, direction)
        self.included[row] = sign < 0

    def scale(self) -> float:
        return max(MAD_TO_SIGMA * median(np.abs(self.residual) * self.included), self._floor)

    def t_ratios(self, rows: Sequence[int]) -> Floats:
        """Return the t ratio, as an outlier, of each of some rows that are left out."""
        return self.residual[rows] / np.sqrt(1 + self.leverage[rows]) / self.scale()


def search_spikes(
    basis: Basis,
    y: Floats,
    known: Sequence[int],
    candidates: Bools,
    threshold: float,
    noise_floor: float,
) -> dict[int, tuple[float, float]]:
    """Return the effect and t ratio of each outlier, by row.

    A known row that the regression already fits exactly is not returned. A residual scale under
    `noise_floor` is rounding error, and is raised to it.
    """
    fit = _Regression(basis, y, noise_floor)
    for row in known:
        if 1 - fit.leverage[row] > EXACT_FIT:
            fit.toggle(row)

    spikes: list[int] = []
    least = threshold * fit.scale()
    while len(spikes) < MAX_SHARE * len(y):
        row = _strongest(fit.residual, fit.leverage, candidates & fit.included, least)
        if row < 0:
            break
        fit.toggle(row)
        spikes.append(row)
    drop_insignificant(spikes, fit.t_ratios, threshold, fit.toggle)

    rows = np.flatnonzero(~fit.included).tolist()
    ratios = fit.t_ratios(rows) if rows else ()
    return {row: (float(fit.residual[row]), float(t)) for row, t in zip(rows, ratios, strict=True)}


@vectorised
def _strongest(residual: Floats, leverage: Floats, eligible: Bools, least: float) -> int:
    """Return the row with the largest standardised residual, or -1 if that is under `least`."""
    best, size = -1, least**2
    for row in range(len(residual)):
        spare = 1 - leverage[row]
        if residual[row] ** 2 > size * spare and eligible[row] and spare > EXACT_FIT:
            best, size = row, residual[row] ** 2 / spare
    return best
