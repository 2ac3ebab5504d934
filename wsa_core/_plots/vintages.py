"""How the adjusted series changed from one vintage to the next."""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from wsa_core._arrays import Floats
from wsa_core._plots.style import BLUE, INK, UNITS, VERMILION, legend_above

_DIVERGING = LinearSegmentedColormap.from_list("revision", [BLUE, "#F2F2F2", VERMILION])


def draw_triangle(axes: Axes, history: pl.DataFrame) -> None:
    """Draw each figure less its first estimate as a colour, by date and vintage."""
    dates, vintages, table = _table(history)
    first = table[np.isfinite(table).argmax(axis=0), np.arange(len(dates))]
    revisions = table - first
    reach = float(np.fmax.reduce(np.abs(revisions), axis=None)) or 1.0
    days = dates.to_numpy().astype("datetime64[h]")
    half = np.diff(days).min() // 2 if len(days) > 1 else np.timedelta64(84, "h")
    mesh = axes.pcolormesh(
        np.append(days - half, days[-1] + half),
        np.arange(len(vintages) + 1) - 0.5,
        revisions,
        cmap=_DIVERGING,
        vmin=-reach,
        vmax=reach,
    )
    rows = _few(len(vintages))
    axes.set_yticks(rows, [str(vintages[row]) for row in rows])
    axes.invert_yaxis()
    axes.set_ylabel("Vintage")
    axes.grid(visible=False)
    axes.figure.colorbar(mesh, ax=axes, pad=0.02, label="Revision, in series units")


def draw_vintages(axes: Axes, history: pl.DataFrame) -> None:
    """Draw a line for each vintage. The newest is dark, and the earlier ones end in a dot."""
    dates, vintages, table = _table(history)
    earlier = colormaps["viridis"](np.linspace(0.9, 0.3, len(vintages) - 1))
    for row, colour in zip(table, earlier, strict=False):
        last = int(np.flatnonzero(np.isfinite(row))[-1])
        axes.plot(dates, row, color=colour, lw=0.9)
        axes.plot(dates[last], row[last], "o", color=colour, ms=4, zorder=3)
    axes.plot(dates, table[-1], color=INK, lw=1.4, label=f"Vintage {vintages[-1]}")
    axes.set_ylabel(UNITS)
    legend_above(axes)
    if len(earlier):
        norm = BoundaryNorm(np.arange(len(earlier) + 1) - 0.5, len(earlier))
        scale = ScalarMappable(norm, ListedColormap(earlier))
        bar = axes.figure.colorbar(scale, ax=axes, pad=0.02, label="Earlier vintages")
        rows = _few(len(earlier))
        bar.set_ticks(rows, labels=[str(vintages[row]) for row in rows])
        bar.minorticks_off()


def _table(history: pl.DataFrame) -> tuple[pl.Series, pl.Series, Floats]:
    """Return the dates, the vintages, and the adjusted series with a row per vintage."""
    dates, vintages = (history[name].unique().sort() for name in ("date", "vintage"))
    table = np.full((len(vintages), len(dates)), np.nan)
    rows = vintages.search_sorted(history["vintage"])
    columns = dates.search_sorted(history["date"])
    table[rows.to_numpy(), columns.to_numpy()] = history["adjusted"].to_numpy()
    return dates, vintages, table


def _few(count: int) -> list[int]:
    """Return a few evenly spaced indices below `count`, to be labelled on an axis."""
    ticks = MaxNLocator(8, integer=True).tick_values(0, count)
    return [int(tick) for tick in ticks if 0 <= tick < count]
