"""Friedman's variable span smoother (1984), with the conventions of R's `supsmu`."""

from functools import lru_cache

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._numerics.compiled import compiled

SHORT, MIDDLE, LONG = 0.05, 0.2, 0.5

# The half-width. Then for each point: its window's mean x; (x - mean) / Σ(x - mean)²; and
# 1 / (1 - leverage).
Windows = tuple[int, Floats, Floats, Floats]


def supersmooth(y: Floats, min_window: int = 0) -> Floats:
    """Smooth evenly spaced values; the result crosses each run of NaN in a straight line.

    No running line uses fewer than `min_window` points.
    """
    missing = np.isnan(y)
    x, windows = _layout(missing.tobytes(), min_window // 2)
    if len(x) == len(y):
        return _supersmooth(x, np.array(y), windows)
    return np.interp(np.arange(len(y)), x, _supersmooth(x, y[~missing], windows))


@lru_cache(maxsize=8)
def _layout(missing: bytes, min_half: int) -> tuple[Floats, tuple[Windows, ...]]:
    """Return the positions and their windows, which every pass over a series has in common."""
    x = np.flatnonzero(~np.frombuffer(missing, np.bool_)).astype(np.float64)
    return x, tuple(_windows(x, span, min_half) for span in (SHORT, MIDDLE, LONG))


@compiled
def _windows(x: Floats, span: float, min_half: int) -> Windows:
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
    return half, means, reach, 1 / (1 - 1 / size - reach * (x - means))


@compiled
def _running_line(x: Floats, y: Floats, windows: Windows) -> Floats:
    half, means, reach, _ = windows
    n = len(x)
    size = min(2 * half + 1, n)
    share = 1 / size
    fit = np.empty(n)
    total = products = 0.0
    for i in range(size):
        total += y[i]
        products += x[i] * y[i]
    for i in range(n):
        if half < i < n - half:
            # Unsigned, so that no check for a negative index is compiled in.
            entering, leaving = np.uint64(i + half), np.uint64(i - half - 1)
            total += y[entering] - y[leaving]
            products += x[entering] * y[entering] - x[leaving] * y[leaving]
        fit[i] = total * share + reach[i] * (products - means[i] * total)
    return fit


@compiled
def _left_out_error(y: Floats, fit: Floats, windows: Windows) -> Floats:
    return np.abs(y - fit) * windows[3]


@compiled
def _supersmooth(x: Floats, values: Floats, windows: tuple[Windows, ...]) -> Floats:
    # The running sums lose fewer digits around zero.
    level = values.mean()
    y = values - level
    short, middle, long = windows
    short_fit = _running_line(x, y, short)
    middle_fit = _running_line(x, y, middle)
    long_fit = _running_line(x, y, long)
    short_error = _running_line(x, _left_out_error(y, short_fit, short), middle)
    middle_error = _running_line(x, _left_out_error(y, middle_fit, middle), middle)
    long_error = _running_line(x, _left_out_error(y, long_fit, long), middle)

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
            share, other = (span - MIDDLE) * (1 / (LONG - MIDDLE)), long_fit[i]
        else:
            share, other = (MIDDLE - span) * (1 / (MIDDLE - SHORT)), short_fit[i]
        blend[i] = middle_fit[i] + share * (other - middle_fit[i])
    return _running_line(x, blend, short) + level
