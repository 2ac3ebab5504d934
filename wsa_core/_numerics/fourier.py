"""Sines and cosines of a date's place in its year or month."""

from typing import Literal

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._numerics.compiled import compiled
from wsa_core._timeline import Timeline

Cycle = Literal["year", "month"]


def fourier_terms(timeline: Timeline, cycle: Cycle, count: int) -> Floats:
    """Return columns sin 1, cos 1, sin 2, ... of 2πk (day of the cycle, from 1) / (its days)."""
    terms = np.empty((timeline.length, 2 * count))
    if count and timeline.length:
        unit = "datetime64[Y]" if cycle == "year" else "datetime64[M]"
        first, last = np.array([timeline.first, timeline.last], "datetime64[D]").astype(unit)
        starts = np.arange(first, last + 2).astype("datetime64[D]").astype(np.int64)
        _fill(terms, timeline.days, starts)
    return terms


@compiled
def _fill(matrix: Floats, days: Ints, cycle_starts: Ints) -> None:
    cycle = 0
    for row in range(len(days)):
        while days[row] >= cycle_starts[cycle + 1]:
            cycle += 1
        begins, ends = cycle_starts[cycle], cycle_starts[cycle + 1]
        angle = 2 * np.pi * (days[row] - begins + 1) / (ends - begins)
        # Adding the angle again and again costs far less than a sine and a cosine per entry.
        turn_sin, turn_cos, sin, cos = np.sin(angle), np.cos(angle), 0.0, 1.0
        for column in range(0, matrix.shape[1], 2):
            sin, cos = sin * turn_cos + cos * turn_sin, cos * turn_cos - sin * turn_sin
            matrix[row, column], matrix[row, column + 1] = sin, cos


def fourier_names(cycle: Cycle, count: int) -> list[str]:
    """Return the names of the columns of `fourier_terms`, such as "year sin 1"."""
    return [f"{cycle} {wave} {k}" for k in range(1, count + 1) for wave in ("sin", "cos")]
