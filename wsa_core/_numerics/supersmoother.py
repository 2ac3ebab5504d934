"""Friedman's variable span smoother (1984), with the conventions of R's `supsmu`."""

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.compiled import compiled

SHORT, MIDDLE, LONG = 0.05, 0.2, 0.5


def supersmooth(y: Floats, min_window: int = 0) -> Floats:
    """Smooth evenly spaced values; the result crosses each run of NaN in a straight line.

    No running line uses fewer than `min_window` points.
    """
    present = ~np.isnan(y)
    x = np.flatnonzero(present).astype(np.float64)
    if len(x) == len(y):
        return _supersmooth(x, np.array(y), min_window // 2)
    return np.interp(np.arange(len(y)), x, _supersmooth(x, y[present], min_window // 2))


@compiled
def _windows(x: Floats, span: float, min_half: int) -> tuple[int, Floats, Floats]:
    """The half-width; then for each point its window's mean x, and (x - mean) / Σ(x - mean)²."""
    n = len(x)
    half = max(2, min_half, int(span * n / 2 + 0.5))
    size = min(2 * half + 1, n)
    means, reach = np.empty(n), np.empty(n)
    total, squares = x[:size].sum(), (x[:size] ** 2).sum()
    for i in range(n):
        if half < i < n - half:
            entering, leaving = x[i + half], x[i - half - 1]
            total += entering - leaving
            squares += entering * entering - leaving * leaving
        means[i] = total / size
        reach[i] = (x[i] - means[i]) / (squares - total * means[i])
    return half, means, reach


@compiled
def _running_line(x: Floats, y: Floats, windows: tuple[int, Floats, Floats]) -> Floats:
    half, means, reach = windows
    n = len(x)
    size = min(2 * half + 1, n)
    fit = np.empty(n)
    total, products = y[:size].sum(), (x[:size] * y[:size]).sum()
    for i in range(n):
        if half < i < n - half:
            entering, leaving = i + half, i - half - 1
            total += y[entering] - y[leaving]
            products += x[entering] * y[entering] - x[leaving] * y[leaving]
        fit[i] = total / size + reach[i] * (products - means[i] * total)
    return fit


@compiled
def _left_out_error(
    x: Floats, y: Floats, fit: Floats, windows: tuple[int, Floats, Floats]
) -> Floats:
    half, means, reach = windows
    own_share = 1 / min(2 * half + 1, len(x))
    errors = np.empty(len(x))
    for i in range(len(x)):
        errors[i] = abs(y[i] - fit[i]) / (1 - own_share - reach[i] * (x[i] - means[i]))
    return errors


@compiled
def _supersmooth(x: Floats, values: Floats, min_half: int) -> Floats:
    # The running sums lose fewer digits around zero.
    level = values.mean()
    y = values - level
    short = _windows(x, SHORT, min_half)
    middle = _windows(x, MIDDLE, min_half)
    long = _windows(x, LONG, min_half)
    short_fit = _running_line(x, y, short)
    middle_fit = _running_line(x, y, middle)
    long_fit = _running_line(x, y, long)
    short_error = _running_line(x, _left_out_error(x, y, short_fit, short), middle)
    middle_error = _running_line(x, _left_out_error(x, y, middle_fit, middle), middle)
    long_error = _running_line(x, _left_out_error(x, y, long_fit, long), middle)

    best = np.empty(len(x))
    for i in range(len(x)):
        if short_error[i] <= min(middle_error[i], long_error[i]):
            best[i] = SHORT
        else:
            best[i] = MIDDLE if middle_error[i] <= long_error[i] else LONG
    spans = _running_line(x, best, middle)

    blend = np.empty(len(x))
    for i in range(len(x)):
        span = min(max(spans[i], SHORT), LONG)
        if span >= MIDDLE:
            share, other = (span - MIDDLE) / (LONG - MIDDLE), long_fit[i]
        else:
            share, other = (MIDDLE - span) / (MIDDLE - SHORT), short_fit[i]
        blend[i] = middle_fit[i] + share * (other - middle_fit[i])
    return _running_line(x, blend, short) + level
