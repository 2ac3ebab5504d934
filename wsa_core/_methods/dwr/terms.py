"""The candidate models of a design, and the choice among them."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._methods.design import Design
from wsa_core._methods.dwr.columns import Columns
from wsa_core._numerics.compiled import vectorised
from wsa_core._numerics.regression import DEPENDENT, leading_cholesky
from wsa_core._numerics.waves import Waves

Criterion = Literal["aic", "aicc", "bic"]
Harmonics = tuple[int, int]  # yearly, monthly


@dataclass(frozen=True, slots=True)
class HarmonicsGrid:
    """The numbers of harmonics to choose among."""

    yearly: tuple[int, ...]
    monthly: tuple[int, ...]
    # By how much the criterion must prefer a seasonal model to none.
    margin: float = 0.0


class HarmonicTerms:
    """The regressors that are in use, with any harmonics up to the `largest`."""

    def __init__(self, design: Design, largest: Harmonics) -> None:
        # Not the design itself, which caches these terms: a cycle would keep megabytes alive.
        self.timeline, self.names, self._offered = design.timeline, design.names, design.regressors
        self.rows = np.flatnonzero(design.usable)
        self.largest = largest
        self.regressors = np.arange(len(design.names))  # those of the design's that are in use
        self._models: dict[Harmonics, Columns] = {}
        self._last_choice: dict[Hashable, Harmonics] = {}
        full = self.columns(largest)
        if design.names and len(leading_cholesky(full.gram)) < len(full.gram):
            self.regressors = self._not_seasonal(full)
            self._models = {}

    def _not_seasonal(self, full: Columns) -> Ints:
        regressors, waves = np.hsplit(full.used, [len(self.names)])
        if np.linalg.matrix_rank(waves) >= len(self.rows):
            return self.regressors
        left = regressors - waves @ np.linalg.lstsq(waves, regressors)[0]
        return np.flatnonzero((left**2).sum(axis=0) > DEPENDENT * (regressors**2).sum(axis=0))

    def columns(self, harmonics: Harmonics) -> Columns:
        """Return the columns of the model with these harmonics, building them only once."""
        if harmonics not in self._models:
            waves = Waves.of(self.timeline, *harmonics)
            self._models[harmonics] = Columns(self._offered[:, self.regressors], waves, self.rows)
        return self._models[harmonics]

    def _scores(
        self, y: Floats, left_out: Sequence[int], grid: HarmonicsGrid, criterion: Criterion
    ) -> dict[Harmonics, float]:
        """Return the criterion of each model on the grid that the data can carry."""
        full = self.columns(self.largest)
        y = y.copy()
        gram, count = full.gram, len(self.regressors)
        if len(left_out):
            y[left_out] = 0
            rows = full.used[left_out]
            gram = gram - np.dot(rows.T, rows)
        n, total = len(y), float(y @ y)
        widths = count + 2 * np.array(sorted(grid.yearly))
        sums = _residual_sums(gram, y @ full.used, total, count, 2 * self.largest[1], widths)
        scores = {}
        for monthly in grid.monthly:
            for yearly in grid.yearly:
                width = count + 2 * (monthly + yearly)
                p = width + len(left_out)
                rss = sums.item(count + 2 * yearly, 2 * monthly)
                if not math.isnan(rss) and 2 * width <= n and p < n - 1:
                    # The floor keeps rounding errors from deciding between exact fits.
                    rss = max(rss, 1e-13 * total, 1e-300)
                    scores[yearly, monthly] = n * math.log(rss) + _penalty(criterion, n, p)
        return scores

    def choose(
        self, y: Floats, left_out: Sequence[int], grid: HarmonicsGrid, criterion: Criterion
    ) -> Harmonics:
        """Return the best model for the usable rows `y`, with dummies for the rows `left_out`."""
        # Where the search finds no outlier, the last step asks what the search has just asked.
        question = (y.tobytes(), tuple(left_out), grid, criterion)
        if question not in self._last_choice:
            scores = self._scores(y, left_out, grid, criterion)
            if (0, 0) in scores:
                scores[0, 0] -= grid.margin
            self._last_choice = {question: min(scores, key=scores.__getitem__, default=(0, 0))}
        return self._last_choice[question]

    def nearest_feasible(self, harmonics: Harmonics, left_out: Sequence[int]) -> Harmonics:
        """Return `harmonics`, or the largest model inside it that the data can carry."""
        blank = np.zeros(len(self.rows))
        exact = HarmonicsGrid((harmonics[0],), (harmonics[1],))
        if self._scores(blank, left_out, exact, "aic"):
            return harmonics
        inside = HarmonicsGrid(tuple(range(harmonics[0] + 1)), tuple(range(harmonics[1] + 1)))
        return max(self._scores(blank, left_out, inside, "aic"), default=(0, 0))


def _penalty(criterion: Criterion, n: int, p: int) -> float:
    if criterion == "bic":
        return p * math.log(n)
    return 2 * p + (2 * p * (p + 1) / (n - p - 1) if criterion == "aicc" else 0)


@vectorised
def _residual_sums(
    gram: Floats, products: Floats, total: float, regressors: int, monthly: int, widths: Ints
) -> Floats:
    """Return what is left of `total`, by number of other and of monthly columns; NaN if collinear.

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
        if _eliminate(work, floors, done, width) < width:
            break
        done = width
        corner = work[others:, others:].copy()
        for i in range(monthly + 1):
            sums[width, i] = corner[monthly, monthly]
            if i == monthly or _eliminate(corner, floors[others:], i, i + 1) == i:
                break
    return sums


@vectorised
def _eliminate(work: Floats, floors: Floats, first: int, stop: int) -> int:
    """Take columns out of the later ones, in the upper triangle of their cross-products.

    Returns `stop`, or the first column of which no more than its floor is left.
    """
    size, pivot = np.uint64(len(work)), first
    while pivot < stop:
        if not work[pivot, pivot] > floors[pivot]:
            return pivot
        # A sine and its cosine go together, which halves the traffic to memory.
        pair = pivot + 1 < stop
        a, b = work[pivot], work[pivot + pair]
        inverse, second = 1 / a[pivot], 0.0
        if pair:
            share = a[pivot + 1] * inverse
            for j in range(np.uint64(pivot + 1), size):
                b[j] -= share * a[j]
            if not b[pivot + 1] > floors[pivot + 1]:
                return pivot + 1
            second = 1 / b[pivot + 1]
        pivot += 1 + pair
        for i in range(np.uint64(pivot), size):
            of_a, of_b = a[i] * inverse, b[i] * second
            for j in range(i, size):
                work[i, j] -= of_a * a[j] + of_b * b[j]
    return stop
