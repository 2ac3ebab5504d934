"""Sines and cosines of a date's place in its year or month."""

from typing import Literal

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._timeline import Timeline

Cycle = Literal["year", "month"]


def fourier_terms(timeline: Timeline, cycle: Cycle, count: int) -> Floats:
    """Columns sin 1, cos 1, sin 2, ... of 2πk (day of the cycle, from 1) / (its days)."""
    dates = timeline.dates
    cycles = dates.astype("datetime64[Y]" if cycle == "year" else "datetime64[M]")
    starts, ends = cycles.astype(dates.dtype), (cycles + 1).astype(dates.dtype)
    phase = ((dates - starts).astype(np.int64) + 1) / (ends - starts).astype(np.int64)
    # Powers of sin + i cos cost far less than a sine and a cosine per entry.
    turn = np.exp(-2j * np.pi * phase)
    powers = np.empty((count, timeline.length), dtype=np.complex128)
    previous = np.full(timeline.length, 1j)
    for row in powers:
        previous = np.multiply(previous, turn, out=row)
    return np.ascontiguousarray(powers.T).view(np.float64)


def fourier_names(cycle: Cycle, count: int) -> list[str]:
    """The names of the columns of `fourier_terms`."""
    return [f"{cycle} {wave} {k}" for k in range(1, count + 1) for wave in ("sin", "cos")]
