"""A series above its components."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsa_core._plots.style import (
    BLUE,
    GREY,
    INK,
    UNITS,
    VERMILION,
    effect_label,
    legend_above,
    styled,
)


def draw_adjusted(axes: Axes, components: pl.DataFrame) -> None:
    """Draw the observed series, the adjusted one and the trend, if the frame has it."""
    dates = components["date"].to_numpy()
    for name, colour, width in (
        ("observed", GREY, 0.7),
        ("adjusted", BLUE, 0.9),
        ("trend", INK, 1.2),
    ):
        if name in components:
            axes.plot(dates, components[name].to_numpy(), c=colour, lw=width, label=name.title())
    axes.set_ylabel(UNITS)
    legend_above(axes)


def plot_decomposition(
    components: pl.DataFrame, name: str, log: bool, figure: Figure | None = None
) -> Figure:
    """Draw a frame of dates and components; one that is absent throughout gets no panel."""
    neutral = float(log)
    parts = [column for column in components.columns if column.startswith("seasonal_")]
    panels = [
        column
        for column in (*(parts or ["seasonal"]), "calendar", "outlier", "irregular")
        if column in ("seasonal", "irregular") or (components[column] != neutral).any()
    ]
    dates = components["date"].to_numpy()
    with styled(f"Seasonal adjustment of {name}", (10, 3.2 + 1.3 * len(panels)), figure) as figure:
        top, *rest = figure.subplots(
            1 + len(panels), sharex=True, height_ratios=[2.6] + [1] * len(panels)
        )
        draw_adjusted(top, components)
        for axes, column in zip(rest, panels, strict=True):
            values = components[column].to_numpy()
            colour = VERMILION if column == "outlier" else BLUE
            axes.plot(dates, values, color=colour, lw=0.7)
            axes.set_title(column.replace("seasonal_", "seasonal: ").replace("_", " ").capitalize())
            axes.set_ylabel(effect_label(log))
    return figure
