"""Revisions, by cause."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsa_core._plots.style import BLUE, GREEN, INK, VERMILION, styled

_PARTS = {
    "due_to_new_weeks": ("New weeks", BLUE),
    "due_to_data": ("Corrected data", VERMILION),
    "due_to_model": ("Model or settings", GREEN),
}


def draw_revision_parts(axes: Axes, revisions: pl.DataFrame) -> None:
    """Draw a line for each cause that moved a week."""
    dates = revisions["date"].to_numpy()
    axes.axhline(0, color=INK, lw=0.5)
    # The largest goes first, so that it hides no other.
    for column in sorted(_PARTS, key=lambda part: -float(revisions[part].abs().sum())):
        label, colour = _PARTS[column]
        if (revisions[column] != 0).any():
            marker = "o" if len(revisions) < 30 else ""
            axes.plot(dates, revisions[column].to_numpy(), color=colour, marker=marker, label=label)
    axes.set_ylabel("Revision, in units of the series")
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def plot_revision_parts(revisions: pl.DataFrame, name: str, figure: Figure | None = None) -> Figure:
    """Draw one series' revisions by cause, on `figure` or else on a new one."""
    with styled(f"Why {name} was revised", (10, 3.4), figure) as figure:
        draw_revision_parts(figure.subplots(), revisions)
    return figure
