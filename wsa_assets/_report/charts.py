"""Line charts as SVG paths.

Matplotlib would take seconds after every vintage, and its labels would shrink on a phone. Here the
lines stretch to the page while the labels stay HTML text.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wsa_core._engine import DAYS_PER_YEAR, Bools, Floats, Ints, day_number, is_flat, to_date

WIDTH, HEIGHT = 2000, 400
_MOST_POINTS = 1000
Ticks = Sequence[tuple[float, str]]  # a place and its label


@dataclass(frozen=True, slots=True)
class Chart:
    """Paths by name, in a box of WIDTH by HEIGHT; ticks in percent from the left and the top."""

    title: str
    paths: dict[str, str]
    x_ticks: Ticks
    y_ticks: Ticks


def line_chart(
    title: str, x: Floats | Ints, lines: Mapping[str, Floats], x_ticks: Ticks
) -> Chart | None:
    """Chart the lines, or return None if none has values. A value between gaps shows as a dot."""
    drawn = {name: y for name, y in lines.items() if np.isfinite(y).any()}
    if not drawn or len(x) < 2:
        return None
    values = np.concatenate(list(drawn.values()))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    extent = (abs(high) or 1) if is_flat(values) else high - low
    margin = 0.04 * extent
    low, high = low - margin, high + margin
    left, width = float(x[0]), float(x[-1] - x[0])
    across = (x - left) / width * WIDTH
    return Chart(
        title,
        {name: _path(across, (high - y) / (high - low) * HEIGHT) for name, y in drawn.items()},
        [(100 * (at - left) / width, label) for at, label in x_ticks],
        [(100 * (high - at) / (high - low), label) for at, label in round_ticks(low, high)],
    )


def _path(x: Floats, y: Floats) -> str:
    """Write a line as steps from one point to the next, which take half the bytes of places."""
    present = np.isfinite(y)
    drawn = present & _outline(y)
    starts = present & ~np.append(False, present[:-1])
    drawn |= starts | (present & ~np.append(present[1:], False))
    columns, rows = (np.diff(np.rint(each[drawn]).astype(int), prepend=0) for each in (x, y))
    steps = zip(starts[drawn].tolist(), columns.tolist(), rows.tolist(), strict=True)
    text = "".join(f"m{dx} {dy}l0 0" if start else f" {dx} {dy}" for start, dx, dy in steps)
    return text.replace(" -", "-")


def _outline(y: Floats) -> Bools:
    """Mark the points to draw. Of more than a page can show, keep each stretch's two extremes."""
    stretch = -(-2 * len(y) // _MOST_POINTS)
    if stretch <= 2:
        return np.ones(len(y), dtype=np.bool_)
    stretches = np.append(y, np.full(-len(y) % stretch, np.nan)).reshape(-1, stretch)
    offsets, marks = stretch * np.arange(len(stretches)), np.zeros(stretches.size, dtype=np.bool_)
    marks[offsets + np.nan_to_num(stretches, nan=np.inf).argmin(axis=1)] = True
    marks[offsets + np.nan_to_num(stretches, nan=-np.inf).argmax(axis=1)] = True
    return marks[: len(y)]


def round_ticks(low: float, high: float) -> Ticks:
    """Return ticks at no more than six round numbers in a range.

    >>> [label for _, label in round_ticks(-0.03, 0.16)]
    ['0.00', '0.05', '0.10', '0.15']
    """
    step = _round_step((high - low) / 5)
    decimals = max(-math.floor(math.log10(step)), 0)
    spec = f"z,.{decimals}f" if decimals < 7 and step < 1e9 else "z.12g"
    places = [step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(at, format(at, spec)) for at in places]


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * k for k in (1, 2, 5, 10) if power * k >= least)


def date_ticks(days: Ints) -> Ticks:
    """Return ticks at a few firsts of a month or a year, placed by their day numbers."""
    years = (days[-1] - days[0]) / DAYS_PER_YEAR
    if years > 2.5:
        step = 12 * int(_round_step(max(years / 7, 1)))
    elif years > 1:
        step = 6
    else:
        step = 2
    first, last = days[[0, -1]].astype("datetime64[D]").astype("datetime64[M]").astype(int)
    # Months count from January 1970.
    months = [month for month in range(first + 1, last + 1) if (month + 12 * 1970) % step == 0]
    starts = [day_number(np.datetime64(month, "M")) for month in months]
    return [(day, to_date(day).strftime("%Y" if step >= 12 else "%b %Y")) for day in starts]
