"""The components of a joint fit with their uncertainty, and its filters."""

import polars as pl
from matplotlib.figure import Figure

from wsa_core._engine.components import in_units
from wsa_core._plots.style import BLUE, GREY, INK, SKY, styled

# These follow the level of the series; the other components are effects around it.
_LEVELS = ("adjusted", "trend", "trend_cycle")


def plot_bands(components: pl.DataFrame, name: str, log: bool) -> Figure:
    """Draw each column that has a column `_se`; both are transformed, but `observed` is not."""
    panels = [column for column in components.columns if f"{column}_se" in components.columns]
    dates = components["date"].to_numpy()
    title = f"Components of {name}, within two standard errors"
    effect_unit = "Ratio" if log else "Effect"
    with styled(title, (10, 0.8 + 1.7 * len(panels)), None) as figure:
        grid = figure.subplots(len(panels), sharex=True, squeeze=False)
        for axes, column in zip(grid[:, 0], panels, strict=True):
            centre = components[column].to_numpy()
            margin = 2 * components[f"{column}_se"].to_numpy()
            lower, upper = in_units(centre - margin, log), in_units(centre + margin, log)
            heading = column.replace("seasonal_", "seasonal: ").replace("_", "-").capitalize()
            if column in _LEVELS:
                axes.plot(dates, components["observed"].to_numpy(), color=GREY, lw=0.5, zorder=1)
                heading += ", with the observed series in grey"
            axes.fill_between(dates, lower, upper, color=SKY, alpha=0.4, lw=0, zorder=2)
            axes.plot(dates, in_units(centre, log), color=BLUE, lw=0.7, zorder=3)
            axes.set_title(heading)
            axes.set_ylabel("Units" if column in _LEVELS else effect_unit)
    return figure


def plot_responses(responses: pl.DataFrame, component: str, per_year: float) -> Figure:
    """Draw a frame of series, input, frequency and response."""
    by_series = responses.partition_by("series", as_dict=True)
    title = f"Frequency response of the filter for: {component}"
    with styled(title, (10, 1 + 1.6 * len(by_series)), None) as figure:
        grid = figure.subplots(len(by_series), sharex=True, squeeze=False)
        for axes, ((series,), rows) in zip(grid[:, 0], by_series.items(), strict=True):
            inputs = rows.partition_by("input", as_dict=True)
            lines = [
                axes.plot(
                    curve["frequency"].to_numpy() * per_year,
                    curve["response"].to_numpy(),
                    ls="-" if index < 6 else "--",  # the palette has six colours
                    lw=1.6 if source == series else 0.7,
                )[0]
                for index, ((source,), curve) in enumerate(inputs.items())
            ]
            axes.axhline(0, color=INK, lw=0.4)
            axes.set_title(f"Output: {series}")
            axes.set_ylabel("Response")
        axes.set_xlabel("Cycles per year")
        labels = [str(source) for (source,) in inputs]
        figure.legend(lines, labels, title="Input", loc="outside right upper")
    return figure
