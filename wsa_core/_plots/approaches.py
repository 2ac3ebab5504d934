"""A total adjusted indirectly, directly and reconciled."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsa_core._plots.style import BLUE, GREEN, GREY, UNITS, VERMILION, legend_above, styled

_COLOURS = {"indirect": GREEN, "direct": VERMILION, "reconciled": BLUE}
_BARS = {
    "max_discrepancy": "Largest gap to its parts, %",
    "weekly_change": "Mean change from week to week, %",
    "p_seasonal": "p-value of seasonality left (low is bad)",
}


def plot_approaches(name: str, adjusted: pl.DataFrame, table: pl.DataFrame) -> Figure:
    """Draw one total's rows of `ApproachComparison.adjusted` and `.table`."""
    dates = adjusted["date"].to_numpy()
    approaches = table["approach"].to_list()
    with styled(f"{name}: three ways to adjust a total", (10, 7), None) as figure:
        above, below = figure.subfigures(2, squeeze=False, height_ratios=[4, 1.1]).flat
        levels, gaps = above.subplots(2, sharex=True, height_ratios=[2, 1])
        levels.plot(dates, adjusted["observed"].to_numpy(), color=GREY, lw=0.7, label="Observed")
        base = adjusted[approaches[0]].to_numpy()
        in_percent = not (base <= 0).any()
        for approach in approaches:
            values = adjusted[approach].to_numpy()
            colour = _COLOURS[approach]
            levels.plot(dates, values, color=colour, label=approach.title())
            gaps.plot(dates, (values - base) * (100 / base if in_percent else 1), color=colour)
        levels.set_ylabel(UNITS)
        legend_above(levels)
        gaps.set_title(f"Difference from the {approaches[0]} total")
        gaps.set_ylabel("Percent" if in_percent else UNITS)
        for axes, column in zip(below.subplots(1, len(_BARS), sharey=True), _BARS, strict=True):
            _draw_bars(axes, approaches, table[column])
    return figure


def _draw_bars(axes: Axes, approaches: list[str], measure: pl.Series) -> None:
    values = np.nan_to_num(measure.to_numpy())
    labels = [approach.title() for approach in approaches]
    bars = axes.barh(labels, values, color=[_COLOURS[approach] for approach in approaches])
    texts = ["unknown" if value is None else f"{value:.3g}" for value in measure]
    axes.bar_label(bars, texts, padding=3)
    longest = 1 if measure.name == "p_seasonal" else values.max()
    axes.set_xlim(0, 1.25 * (longest or 1))
    axes.set_ylim(len(values) - 0.5, -0.5)
    axes.set_xticks([])
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    axes.set_title(_BARS[measure.name])
