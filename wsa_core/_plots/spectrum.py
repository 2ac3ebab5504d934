"""Spectra before and after adjustment."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from wsa_core._diagnostics.seasonality import CYCLE_NAMES
from wsa_core._diagnostics.spectrum import cycle_frequencies
from wsa_core._plots.style import BLUE, GREEN, GREY, ORANGE, legend_above
from wsa_core._timeline import Timeline


def draw_spectra(
    axes: Axes, spectra: pl.DataFrame, timeline: Timeline, *, medians: bool = False
) -> None:
    """Draw the spectra before and after adjustment in decibels, marking seasonal frequencies."""
    for name, colour, dashes in (("observed", ORANGE, "--"), ("adjusted", BLUE, "-")):
        power = spectra[name].to_numpy()
        decibels = 10 * np.log10(np.where(power > 0, power, np.nan))
        axes.plot(spectra["frequency"], decibels, dashes, color=colour, lw=1.3, label=name.title())
        if medians and power.all():
            axes.axhline(float(np.median(decibels)), color=colour, ls=dashes, lw=0.7)
    for cycle, frequencies in cycle_frequencies(timeline).items():
        monthly = cycle == "month"
        axes.vlines(
            frequencies,
            0,
            1,
            transform=axes.get_xaxis_transform(),
            color=GREEN if monthly else GREY,
            linestyle=":" if monthly else "-",
            lw=1.5 if monthly else 0.5,
            zorder=1.5 if monthly else 1,
            label=f"{CYCLE_NAMES[cycle].capitalize()} frequencies",
        )
    axes.grid(axis="x", visible=False)
    axes.set(xlim=(0, 0.5), xlabel=f"Cycles a {timeline.unit}", ylabel="Decibels")
    legend_above(axes)
