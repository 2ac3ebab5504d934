"""MoveReg's years, and the weight that each gets in the pattern of another."""

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._calendar.week_numbers import week_numbers
from wsa_core._timeline import Timeline


def year_indices(timeline: Timeline, origin: int) -> Ints:
    """Return each week's year, counted from the one that begins at position `origin`.

    A year begins whenever the origin's week number comes round, so it has 52 or 53 weeks.
    """
    numbers, years = week_numbers(timeline.days), timeline.years
    return years - years[origin] - (numbers < numbers[origin])


def year_weights(count: int, phi: float, nu: float) -> Floats:
    """Return the weights whose row i extracts year i of a signal from white noise.

    The signal's yearly changes are AR(1). `phi` is the autoregressive coefficient, and `nu` the
    variance of the noise over that of the signal's innovations.

    >>> year_weights(3, phi=0.0, nu=1.0).round(3).tolist()
    [[0.625, 0.25, 0.125], [0.25, 0.5, 0.25], [0.125, 0.25, 0.625]]
    """
    changes = np.diff(np.eye(count), axis=0)
    innovations = np.vstack([np.sqrt(1 - phi**2) * changes[:1], changes[1:] - phi * changes[:-1]])
    return np.linalg.inv(np.eye(count) + nu * innovations.T @ innovations).astype(np.float64)
