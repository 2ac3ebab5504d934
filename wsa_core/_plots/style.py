"""The one look that all figures share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
)
GREY, INK = "#A6A6A6", "#222222"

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


def png_bytes(figure: Figure, dpi: int = 100) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()
