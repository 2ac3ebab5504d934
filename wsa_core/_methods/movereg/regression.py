"""The global regression: fixed coefficients, by least squares on first differences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._methods.base import Outlier
from wsa_core._methods.movereg.layout import TREND_TERMS, WeekLayout
from wsa_core._numerics.outliers import outlier_columns
from wsa_core._numerics.regression import LeastSquares

Group = Literal["trend", "seasonal", "holiday", "outlier"]
GROUPS: tuple[Group, ...] = get_args(Group)
DECAY = 0.7 ** (12 / 52.18)  # a temporary change keeps 70% a month


@dataclass(frozen=True, eq=False)
class GlobalFit:
    """A series' regression on the trend, seasonal, holiday and outlier columns, in that order."""

    layout: WeekLayout
    y: Floats
    regressors: Floats
    outliers: Sequence[Outlier]

    @cached_property
    def levels(self) -> dict[Group, Floats]:
        """Return the columns of each group, before differencing."""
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
        """Return the indices of a group's columns in `matrix`."""
        sizes = [self.levels[name].shape[1] for name in GROUPS]
        index = GROUPS.index(group)
        return sum(sizes[:index]) + np.arange(sizes[index])

    def estimates(self, group: Group) -> Floats:
        return self.solution.estimates[self.columns(group)]

    def estimable(self, group: Group) -> Bools:
        """Say, for each of a group's columns, whether the regression could keep it."""
        return np.isin(self.columns(group), self.solution.kept)

    def effect(self, group: Group) -> Floats:
        """Return a group's part of the series, in every week."""
        return self.levels[group] @ self.estimates(group)


def max_frequencies(changes: int, other_terms: int) -> int:
    """Return the most frequencies that leave a quarter of the changes to measure the noise."""
    return max((3 * changes // 4 - len(TREND_TERMS) - other_terms) // 2, 0)
