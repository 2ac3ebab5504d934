"""The candidate columns of a design, their cross-products, and the choice of harmonics."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._methods.design import Design
from wsa_core._numerics.compiled import compiled
from wsa_core._numerics.regression import DEPENDENT, leading_cholesky
from wsa_core._numerics.spike_search import Basis
from wsa_core._numerics.waves import Waves

Criterion = Literal["aic", "aicc", "bic"]
Harmonics = tuple[int, int]  # yearly, monthly


@dataclass(frozen=True, slots=True)
class Grid:
    """The numbers of harmonics to choose among."""

    yearly: tuple[int, ...]
    monthly: tuple[int, ...]
    # By how much the criterion must prefer a seasonal model to none.
    margin: float = 0.0


class Terms:
    """Regressors, then monthly, then yearly harmonics, up to the largest candidate model."""

    def __init__(self, design: Design, largest: Harmonics) -> None:
        # Not the design itself, which holds these terms: a cycle would keep megabytes alive.
        self.timeline, self.names, self._offered = design.timeline, design.names, design.regressors
        self.rows = np.flatnonzero(design.usable)
        self.largest = largest
        self._assemble(np.arange(len(design.names)))
        self._matrices: dict[Harmonics, Floats] = {}
        self._last_choice: dict[Hashable, Harmonics] = {}
        self._bases: dict[Harmonics, Basis] = {}
        if design.names and len(leading_cholesky(self.gram)) < len(self.gram):
            self._assemble(self._not_seasonal())

    def _assemble(self, regressors: Ints) -> None:
        self.regressors = regressors  # those of the design's that are in use
        waves = Waves.of(self.timeline, *self.largest)
        self.matrix, self.gram, count = waves.matrix, waves.gram(self.rows), len(regressors)
        self.year = waves.year
        if count:
            self.matrix = np.hstack([self._offered[:, regressors], waves.matrix])
        complete = len(self.rows) == len(self.matrix)
        self.used = self.matrix if complete else self.matrix[self.rows]
        if count:
            border = self.used[:, :count].T @ self.used
            self.gram = np.block([[border], [border[:, count:].T, self.gram]])
        self._columns: dict[Harmonics, Ints] = {}

    def _not_seasonal(self) -> Ints:
        count = len(self.regressors)
        regressors, waves = self.used[:, :count], self.used[:, count:]
        if np.linalg.matrix_rank(waves) >= len(self.rows):
            return self.regressors
        left = regressors - waves @ np.linalg.lstsq(waves, regressors)[0]
        return np.flatnonzero((left**2).sum(axis=0) > DEPENDENT * self.gram.diagonal()[:count])

    def columns(self, harmonics: Harmonics) -> Ints:
        """Where one model's columns lie in `matrix`."""
        if harmonics not in self._columns:
            count = len(self.regressors)
            yearly = count + 2 * self.largest[1] + np.arange(2 * harmonics[0])
            self._columns[harmonics] = np.concatenate([np.arange(count + 2 * harmonics[1]), yearly])
        return self._columns[harmonics]

    def model_matrix(self, harmonics: Harmonics) -> Floats:
        """Those columns, side by side."""
        if harmonics not in self._matrices:
            monthly, yearly = (len(self.regressors) + 2 * h[1] for h in (harmonics, self.largest))
            parts = self.matrix[:, :monthly], self.matrix[:, yearly : yearly + 2 * harmonics[0]]
            self._matrices[harmonics] = np.hstack(parts)
        return self._matrices[harmonics]

    def basis(self, harmonics: Harmonics) -> Basis:
        if harmonics not in self._bases:
            columns, matrix = self.columns(harmonics), self.model_matrix(harmonics)
            used = matrix if self.used is self.matrix else matrix[self.rows]
            self._bases[harmonics] = Basis.of(used, self.gram.take(columns, 0).take(columns, 1))
        return self._bases[harmonics]

    def _scores(
        self, y: Floats, left_out: Sequence[int], grid: Grid, criterion: Criterion
    ) -> dict[Harmonics, float]:
        """The criterion of each model on the grid that the data can carry."""
        y, gram, count = y.copy(), self.gram, len(self.regressors)
        if len(left_out):
            y[left_out] = 0
            rows = self.used[left_out]
            gram = gram - np.dot(rows.T, rows)
        n, total = len(y), float(y @ y)
        widths = count + 2 * np.array(sorted(grid.yearly))
        sums = _residual_sums(gram, y @ self.used, total, count, 2 * self.largest[1], widths)
        scores = {}
        for monthly in grid.monthly:
            for yearly in grid.yearly:
                width = count + 2 * (monthly + yearly)
                p, rss = width + len(left_out), sums.item(count + 2 * yearly, 2 * monthly)
                if not math.isnan(rss) and 2 * width <= n and p < n - 1:
                    # The floor keeps rounding errors from deciding between exact fits.
                    rss = max(rss, 1e-13 * total, 1e-300)
                    scores[yearly, monthly] = n * math.log(rss) + _penalty(criterion, n, p)
        return scores

    def choose(
        self, y: Floats, left_out: Sequence[int], grid: Grid, criterion: Criterion
    ) -> Harmonics:
        """The best model for the usable rows `y`, given dummies for the rows `left_out`."""
        # Where the search finds no outlier, the last step asks what the search has just asked.
        question = (y.tobytes(), tuple(left_out), grid, criterion)
        if question not in self._last_choice:
            scores = self._scores(y, left_out, grid, criterion)
            if (0, 0) in scores:
                scores[0, 0] -= grid.margin
            self._last_choice = {question: min(scores, key=scores.__getitem__, default=(0, 0))}
        return self._last_choice[question]

    def nearest_feasible(self, harmonics: Harmonics, left_out: Sequence[int]) -> Harmonics:
        """`harmonics`, or the largest model inside it that the data can carry."""
        blank = np.zeros(len(self.rows))
        exact = Grid((harmonics[0],), (harmonics[1],))
        if self._scores(blank, left_out, exact, "aic"):
            return harmonics
        inside = Grid(tuple(range(harmonics[0] + 1)), tuple(range(harmonics[1] + 1)))
        return max(self._scores(blank, left_out, inside, "aic"), default=(0, 0))


def _penalty(criterion: Criterion, n: int, p: int) -> float:
    if criterion == "bic":
        return p * math.log(n)
    return 2 * p + (2 * p * (p + 1) / (n - p - 1) if criterion == "aicc" else 0)


@compiled
def _residual_sums(
    gram: Floats, products: Floats, total: float, regressors: int, monthly: int, widths: Ints
) -> Floats:
    """What is left of `total`, by number of other and of monthly columns; NaN if collinear.

    Gaussian elimination takes the monthly columns last, afresh at each of the rising `widths`.
    """
    size, others = len(gram), len(gram) - monthly
    order = np.arange(size)
    for i in range(regressors, size):
        order[i] += monthly if i < others else regressors - others
    work, floors = np.empty((size + 1, size + 1)), np.empty(size)
    for i in range(size):
        for j in range(i, size):
            work[i, j] = gram[order[i], order[j]]
        work[i, size], floors[i] = products[order[i]], DEPENDENT * work[i, i]
    work[size, size] = total
    sums, done = np.full((others + 1, monthly + 1), np.nan), 0
    for width in widths:
        while done < width and work[done, done] > floors[done]:
            _eliminate(work, done)
            done += 1
        if done < width:
            break
        corner = work[others:, others:].copy()
        for i in range(monthly + 1):
            sums[width, i] = corner[monthly, monthly]
            if i == monthly or corner[i, i] <= floors[others + i]:
                break
            _eliminate(corner, i)
    return sums


@compiled
def _eliminate(work: Floats, pivot: int) -> None:
    """Take one column out of the later ones, in the upper triangle of their cross-products."""
    size, inverse = np.uint64(len(work)), 1 / work[pivot, pivot]
    for i in range(np.uint64(pivot + 1), size):
        share = work[pivot, i] * inverse
        for j in range(i, size):
            work[i, j] -= share * work[pivot, j]
