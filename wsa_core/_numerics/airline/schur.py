"""The Cholesky factor of an ARMA covariance matrix, column by column, by Schur's recursion.

For phi(B) w = theta(B) e, column t of the factor is a polynomial over phi, and each polynomial
follows from the last in as many operations as it has terms.

An airline model with several periods is so far overdifferenced that its spectrum at frequency zero
is 1e-12 to 1e-24 of its variance, which ordinary floats lose. So the recursion can carry each
number as the sum of two floats, high and low, worth 32 digits. An array of them has those two rows.
"""

from typing import Any

import numpy as np
from numba import float64
from numba.extending import intrinsic

from wsa_core._arrays import Floats
from wsa_core._numerics.compiled import compiled

# Subnormal numbers are slow, and decaying responses would end up among them.
_NEGLIGIBLE = 1e-250
# Once the second generator is this small beside the first, all later columns are the same.
_CONVERGED = 1e-18


def _fused_instruction(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """Define the instruction that computes a * b + c with one rounding."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return float64(float64, float64, float64), emit


_fused: Any = intrinsic(_fused_instruction)


@compiled
def _less(
    a: float, a_low: float, k: float, k_low: float, b: float, b_low: float
) -> tuple[float, float]:
    """Return a - k b, as a high and a low part."""
    product = k * b
    product_low = _fused(k, b_low, _fused(k_low, b, _fused(k, b, -product)))
    high = a - product
    taken = a - high
    low = ((a - (high + taken)) + (taken - product)) + (a_low - product_low)
    total = high + low
    return total, low - (total - high)


@compiled
def _ratio(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    """Return a / b, as a high and a low part."""
    high = a / b
    return high, _less(a, a_low, high, 0.0, b, b_low)[0] / b


@compiled
def _less_reversed(x: Floats, degree: int, k: float, k_low: float) -> None:
    """Subtract from a polynomial k times itself with the coefficients in reverse."""
    for i in range(degree // 2 + 1):
        j = degree - i
        first, first_low, last, last_low = x[0, i], x[1, i], x[0, j], x[1, j]
        x[0, i], x[1, i] = _less(first, first_low, k, k_low, last, last_low)
        x[0, j], x[1, j] = _less(last, last_low, k, k_low, first, first_low)


@compiled
def start_generators(ar: Floats, ma: Floats, u: Floats, v: Floats) -> None:
    """Fill zeroed u and v so that u / ar and v / ar list the autocovariances from lags 0 and 1.

    It solves c(z) ar(1/z) + c(1/z) ar(z) = ma(z) ma(1/z), lowering the degree of `ar` step by step.
    """
    size = len(ar)
    c, lowered, steps = np.zeros((2, size)), np.zeros((2, size)), np.zeros((2, size))
    for i in range(size):
        lowered[0, i] = ar[i]
        if ma[i] != 0:
            for lag in range(size - i):
                c[0, lag], c[1, lag] = _less(c[0, lag], c[1, lag], -ma[i], 0.0, ma[i + lag], 0.0)
    for top in range(size - 1, 0, -1):
        k, k_low = _ratio(lowered[0, top], lowered[1, top], lowered[0, 0], lowered[1, 0])
        steps[0, top], steps[1, top] = k, k_low
        _less_reversed(lowered, top, k, k_low)
        x, x_low = _ratio(c[0, top], c[1, top], lowered[0, 0], lowered[1, 0])
        c[0, top], c[1, top] = x, x_low
        for lag in range(1, top):
            c[0, lag], c[1, lag] = _less(
                c[0, lag], c[1, lag], x, x_low, lowered[0, top - lag], lowered[1, top - lag]
            )
    c[0, 0], c[1, 0] = _ratio(c[0, 0], c[1, 0], 2 * lowered[0, 0], 2 * lowered[1, 0])
    for top in range(1, size):
        _less_reversed(c, top, steps[0, top], steps[1, top])
    for i in range(size):
        u[0, i], u[1, i] = _less(c[0, i], c[1, i], -ar[i], 0.0, c[0, 0], c[1, 0])
        if i:
            v[0, i - 1], v[1, i - 1] = _less(c[0, i], c[1, i], ar[i], 0.0, c[0, 0], c[1, 0])


@compiled
def advance(
    u: Floats, v: Floats, precise: bool, band: Floats, variances: Floats, reflections: Floats
) -> None:
    """Write the next polynomials into the rows of `band`, moving the generators on.

    Each comes with its innovation's variance, and the partial autocorrelation that leads on.
    Unless `precise`, the low parts are ignored, which is several times quicker.
    """
    size = band.shape[1]
    # Each step shifts v by a lag; it is quicker to move a window along it.
    lane = np.zeros((2, size + len(band)))
    converged = True
    for i in range(size):
        lane[0, i], lane[1, i] = v[0, i], v[1, i]
        converged = converged and abs(v[0, i]) < _CONVERGED * u[0, 0]
    u_high, u_low = u[0], u[1]
    for t in range(len(band)):
        variances[t], reflections[t] = u_high[0], 0.0
        for i in range(size):
            band[t, i] = u_high[i]
        if converged:
            continue
        v_high, v_low = lane[0, t:], lane[1, t:]
        if precise:
            k, k_low = _ratio(v_high[0], v_low[0], u_high[0], u_low[0])
            for i in range(size):
                a, a_low, b, b_low = u_high[i], u_low[i], v_high[i], v_low[i]
                u_high[i], u_low[i] = _less(a, a_low, k, k_low, b, b_low)
                v_high[i], v_low[i] = _less(b, b_low, k, k_low, a, a_low)
        else:
            k = v_high[0] / u_high[0]
            for i in range(size):
                u_high[i], v_high[i] = u_high[i] - k * v_high[i], v_high[i] - k * u_high[i]
        reflections[t] = k
    for i in range(size):
        v[0, i], v[1, i] = lane[0, len(band) + i], lane[1, len(band) + i]


@compiled
def substitute_forward(band: Floats, rows: Floats, start: int) -> None:
    """Turn a stretch of each row into innovations, taking their effects off what follows."""
    # Unsigned indices spare the test for negative ones, so that the inner loop is vectorized.
    size = np.uint64(band.shape[1])
    for t in range(len(band)):
        at, inverse = np.uint64(start + t), 1 / band[t, 0]
        for row in range(len(rows)):
            share = rows[row, at] * inverse
            if abs(share) > _NEGLIGIBLE:
                for i in range(np.uint64(1), size):
                    rows[row, at + i] -= share * band[t, i]


@compiled
def substitute_backward(band: Floats, rows: Floats, start: int) -> None:
    """Solve with the transpose of the band, over a stretch whose sequel is solved already."""
    size = band.shape[1]
    for t in range(len(band) - 1, -1, -1):
        at = start + t
        for row in range(len(rows)):
            later = np.dot(band[t, 1:], rows[row, at + 1 : at + size])
            rows[row, at] = (rows[row, at] - later) / band[t, 0]


@compiled
def explained_variances(cross: Floats, variances: Floats, reflections: Floats) -> Floats:
    """Return c' inverse(covariance) c for each reversed window c of `cross` as long as the series.

    The lattice recursion turns covariances with the series into those with its innovations.
    """
    length = len(variances)
    forward, backward = cross.copy(), cross.copy()
    explained = np.zeros(len(cross) - length + 1)
    for t in range(length):
        current, weight = forward[length - 1 - t :], 1 / variances[t]
        for i in range(len(explained)):
            explained[i] += current[i] * current[i] * weight
        k, later = reflections[t], backward[t + 1 :]
        if k != 0:
            for i in range(len(later)):
                forward[i], later[i] = forward[i] - k * later[i], later[i] - k * forward[i]
    return explained
