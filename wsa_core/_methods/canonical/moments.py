"""The method of moments, and the repair that makes its matrices positive definite."""

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.canonical.components import Components
from wsa_core._numerics.convolution import product

# A pivot under this share of its variance is rounding error.
ZERO_PIVOT = 1e-12


def autocovariance_weights(components: Components) -> Floats:
    """Return, by component and lag, the differenced data's autocovariance per unit of a matrix."""
    rows = []
    for part in components:
        others = [other.delta for other in components if other is not part]
        polynomial = product([np.array(part.ma), *others])
        rows.append(np.correlate(polynomial, polynomial, "full")[len(polynomial) - 1 :])
    return np.array(rows)


def moment_estimates(components: Components, y: Floats) -> Floats:
    """Fit the matrices to the sample autocovariances by least squares. They may be indefinite.

    `y` (date, series) is daily, so that the components' differences multiply to 1 - B^7.
    """
    weights = autocovariance_weights(components)
    degree = weights.shape[1] - 1
    changes = y[degree:] - y[:-degree]
    seen = (~np.isnan(changes)).astype(np.float64)
    changes = np.nan_to_num(changes - np.nansum(changes, axis=0) / np.maximum(seen.sum(axis=0), 1))
    sample = np.empty((degree + 1, y.shape[1], y.shape[1]))
    for lag in range(degree + 1):
        end = len(changes) - lag
        # Without gaps the divisor is the number of changes, at every lag.
        sample[lag] = (
            changes[lag:].T @ changes[:end] / np.maximum(seen[lag:].T @ seen[:end] + lag, 1)
        )
    both_ways = weights * np.append(1, np.full(degree, 2))
    symmetric = (sample + sample.transpose(0, 2, 1)) / 2
    return np.tensordot(np.linalg.solve(both_ways @ weights.T, both_ways), symmetric, 1)


def clipped(matrix: Floats) -> Floats:
    """Return the matrix with its negative eigenvalues set to zero."""
    sizes, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(sizes, 0)) @ axes.T


def _factors(matrix: Floats) -> tuple[Floats, Floats]:
    """Return L and d of L diag(d) L', with no pivoting and with zeros below a zero pivot."""
    lower, pivots = np.eye(len(matrix)), np.zeros(len(matrix))
    for j in range(len(matrix)):
        column = matrix[j:, j] - lower[j:, :j] @ (lower[j, :j] * pivots[:j])
        if column[0] > ZERO_PIVOT * matrix[j, j]:
            pivots[j], lower[j:, j] = column[0], column / column[0]
    return lower, pivots


def condition_numbers(matrix: Floats) -> Floats:
    """Return log(1 - R^2) of each series on the earlier ones; minus infinity where singular."""
    pivots = _factors(matrix)[1]
    numbers = np.full(len(matrix), -np.inf)
    positive = pivots > 0
    numbers[positive] = np.log(pivots[positive] / matrix.diagonal()[positive])
    return numbers


def repaired(matrix: Floats, least: float) -> Floats:
    """Clip the matrix, and raise partial variances until no condition number is under `least`."""
    lower, pivots = _factors(clipped(matrix))
    for j in range(1, len(pivots)):
        pivots[j] = max(pivots[j], lower[j, :j] ** 2 @ pivots[:j] / np.expm1(-least))
    return (lower * pivots) @ lower.T
