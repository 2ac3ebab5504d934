"""Convolution, and the reading of a series between its points."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from wsa_core._arrays import Floats

# From this many terms on, the Fourier transform is quicker than the plain sum.
_LONG = 1000


def convolve(first: Floats, second: Floats) -> Floats:
    """Return the full convolution, by the Fourier transform if both arrays are long."""
    if min(len(first), len(second)) < _LONG:
        return np.convolve(first, second)
    length = len(first) + len(second) - 1
    size = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]


def product(polynomials: Iterable[Floats]) -> Floats:
    """Multiply polynomials that are given by their coefficients. The product of none is 1."""
    return reduce(np.convolve, list(polynomials) or [np.ones(1)])


def repeat_last_cycle(pattern: Floats, period: float, count: int) -> Floats:
    """Return the next values of a pattern that repeats itself, read from its last cycle.

    >>> repeat_last_cycle(np.array([0.0, 1.0, 2.0, 4.0]), 2.5, 3).tolist()
    [1.5, 3.0, 1.0]
    """
    ahead = np.arange(1, count + 1)
    places = len(pattern) - 1 + ahead - np.ceil(ahead / period) * period
    return np.interp(places, np.arange(len(pattern)), pattern)
