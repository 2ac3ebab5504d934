"""The observed and adjusted series over time, and what is expected of them."""

import polars as pl
from matplotlib.axes import Axes

from wsa_core._plots.style import BLUE, GREY, INK, SKY, UNITS, VERMILION, legend_above


def draw_series(axes: Axes, components: pl.DataFrame, outliers: pl.DataFrame) -> None:
    """Draw the observed and the adjusted series, with a ring around each outlier."""
    axes.plot(components["date"], components["observed"], color=GREY, lw=0.8, label="Observed")
    axes.plot(components["date"], components["adjusted"], color=BLUE, label="Adjusted")
    draw_outliers(axes, components, outliers)
    axes.set_ylabel(UNITS)
    legend_above(axes)


def draw_outliers(axes: Axes, components: pl.DataFrame, outliers: pl.DataFrame) -> None:
    marked = components.join(outliers, on="date", how="semi")
    if len(marked):
        axes.plot(
            marked["date"], marked["adjusted"], "o", mfc="none", mec=VERMILION, label="Outlier"
        )


def draw_revised(axes: Axes, last_year: pl.DataFrame) -> None:
    """Draw a year's columns observed, `initial` (adjusted by projected factors) and adjusted."""
    dates = last_year["date"]
    axes.plot(dates, last_year["observed"], color=GREY, label="Observed")
    axes.plot(
        dates, last_year["initial"], "--", color=VERMILION, label="Initial (projected factors)"
    )
    axes.plot(dates, last_year["adjusted"], color=BLUE, label="Revised")
    axes.set_ylabel(UNITS)
    legend_above(axes)


def draw_forecast(axes: Axes, components: pl.DataFrame, forecast: pl.DataFrame) -> None:
    """Draw the observed series, then its forecast with a 95% interval."""
    dates, lower, upper = (forecast[name].to_numpy() for name in ("date", "lower", "upper"))
    axes.plot(components["date"], components["observed"], color=INK, label="Observed")
    axes.plot(dates, forecast["mean"], color=BLUE, lw=1.5, label="Forecast")
    axes.fill_between(dates, lower, upper, color=SKY, alpha=0.35, lw=0, label="95% interval")
    axes.set_ylabel(UNITS)
    legend_above(axes)
