"""The global regression: fixed coefficients, by least squares on first differences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from scipy.linalg import cho_solve

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._methods.base import Outlier
from wsa_core._methods.movereg.layout import TREND_TERMS, Layout
from wsa_core._numerics.outliers import outlier_columns
from wsa_core._numerics.regression import leading_cholesky, solve_lower

Group = Literal["trend", "seasonal", "holiday", "outlier"]
GROUPS: tuple[Group, ...] = get_args(Group)
DECAY = 0.7 ** (12 / 52.18)  # a temporary change keeps 70% a month


class LeastSquares:
    """A regression that passes over each column which the earlier ones already span."""

    def __init__(self, matrix: Floats, y: Floats) -> None:
        gram = matrix.T @ matrix
        self.kept = np.flatnonzero(gram.diagonal() > 0)
        while len(factor := leading_cholesky(gram[np.ix_(self.kept, self.kept)])) < len(self.kept):
            self.kept = np.delete(self.kept, len(factor))
        self._factor = factor
        self.estimates = np.zeros(len(gram))  # zero for a column that was passed over
        self.estimates[self.kept] = cho_solve((factor, True), (y @ matrix)[self.kept])
        self.residuals = y - matrix @ self.estimates
        self.error_sum = float(self.residuals @ self.residuals)
        self.freedom = len(y) - len(self.kept)

    @cached_property
    def whitener(self) -> Floats:
        """The matrix that makes the kept columns orthonormal."""
        return solve_lower(self._factor, np.eye(len(self.kept))).T

    @cached_property
    def errors(self) -> Floats:
        """Standard errors; NaN for a column that was passed over."""
        errors = np.full(len(self.estimates), np.nan)
        if self.freedom > 0:
            errors[self.kept] = np.sqrt(
                self.error_sum / self.freedom * (self.whitener**2).sum(axis=1)
            )
        return errors

    @property
    def t(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimates / self.errors


@dataclass(frozen=True, eq=False)
class GlobalFit:
    """One series on the trend, seasonal, holiday and outlier columns, in that order."""

    layout: Layout
    y: Floats
    regressors: Floats
    outliers: Sequence[Outlier]

    @cached_property
    def levels(self) -> dict[Group, Floats]:
        """The columns of each group, before differencing."""
        return {
            "trend": self.layout.trend,
            "seasonal": self.layout.seen_waves,
            "holiday": self.regressors,
            "outlier": outlier_columns(self.outliers, len(self.y), DECAY),
        }

    @cached_property
    def matrix(self) -> Floats:
        return self.layout.changes(np.hstack(list(self.levels.values())))

    @cached_property
    def changes(self) -> Floats:
        return self.layout.changes(self.y)

    @cached_property
    def solution(self) -> LeastSquares:
        return LeastSquares(self.matrix, self.changes)

    def columns(self, group: Group) -> Ints:
        """Where a group lies in `matrix`."""
        sizes = [self.levels[name].shape[1] for name in GROUPS]
        index = GROUPS.index(group)
        return sum(sizes[:index]) + np.arange(sizes[index])

    def estimates(self, group: Group) -> Floats:
        return self.solution.estimates[self.columns(group)]

    def estimable(self, group: Group) -> Bools:
        return np.isin(self.columns(group), self.solution.kept)

    def effect(self, group: Group) -> Floats:
        """A group's part of the series, in every week."""
        return self.levels[group] @ self.estimates(group)


def affordable_frequencies(changes: int, other_terms: int) -> int:
    """The most frequencies that leave a quarter of the changes to measure the noise."""
    return max((3 * changes // 4 - len(TREND_TERMS) - other_terms) // 2, 0)
