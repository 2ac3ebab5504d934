"""The one look that all figures share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"

GREY, INK = "#A6A6A6", "#222222"
UNITS = "Units of the series"
WIDE = (10, 4.2)

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.xmargin": 0.01,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "date.converter": "concise",
    "figure.titleweight": "bold",
    "font.size": 9,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    # Series names are the user's text: a dollar sign must not start a formula.
    "text.parse_math": False,
    "text.usetex": False,
}


@contextmanager
def styled(title: str, size: tuple[float, float], figure: Figure | None) -> Iterator[Figure]:
    """Draw in our look, on `figure` or else on a new one that `pyplot.show` displays.

    Servers pass a bare `Figure()`, which pyplot does not keep alive.
    """
    with matplotlib.rc_context(_STYLE):
        if figure is None:
            from matplotlib import pyplot

            figure = pyplot.figure()
        figure.set_size_inches(size)
        figure.set_layout_engine("constrained")
        figure.suptitle(title, x=0.01, ha="left")
        yield figure
        for axes in figure.axes:
            low, high = axes.get_ylim()
            plain = isinstance(axes.yaxis.get_major_formatter(), ScalarFormatter)
            if plain and high - low > 100 and 1e4 <= max(high, -low) < 1e9:
                axes.yaxis.set_major_formatter("{x:,.0f}")


def effect_label(log: bool) -> str:
    """Return the axis label for a component that is a ratio under logs, and else a difference."""
    return "Ratio" if log else "Series units"


def legend_above(axes: Axes) -> None:
    """Put a legend in one row above the axes, where it cannot hide the data."""
    axes.legend(ncols=8, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def png_bytes(figure: Figure, dpi: int = 100) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()
