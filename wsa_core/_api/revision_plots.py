"""The entry point for figures of several vintages."""

from typing import TYPE_CHECKING, Any

import polars as pl

from wsa_core._arrays import as_days, as_floats
from wsa_core._calendar.user_regressors import named_columns
from wsa_core._errors import WsaError, listing, require_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLES = {"triangle": "revisions since the first estimate", "vintages": "successive vintages"}


def plot_revisions(history: Any, kind: str = "triangle") -> "Figure":
    """Draw how one adjusted series was revised.

    Parameters
    ----------
    history
        A frame with columns vintage, date and adjusted: the series as each vintage had it. Filter
        it to the dates that you want to see. A column series gives the title its name.
    kind
        "triangle" for each figure's change since its first estimate, by date and vintage;
        "vintages" for the vintages overlaid.
    """
    from wsa_core._plots.style import WIDE, styled
    from wsa_core._plots.vintages import draw_triangle, draw_vintages

    require_choice("kind", kind, TITLES)
    columns = named_columns(history, "history")
    missing = [name for name in ("vintage", "date", "adjusted") if name not in columns]
    if missing:
        raise WsaError(
            f"history needs the columns vintage, date and adjusted; add {listing(missing)}."
        )
    frame = pl.DataFrame(
        {
            "vintage": pl.Series(columns["vintage"]),
            "date": as_days(columns["date"]).astype("datetime64[D]"),
            "adjusted": pl.Series(as_floats(columns["adjusted"], "adjusted"), nan_to_null=True),
        }
    ).drop_nulls()
    if frame.is_empty() or frame.select("vintage", "date").is_duplicated().any():
        raise WsaError(
            "history must hold one series: a value for each vintage and date. Filter it."
        )
    name = next(iter(columns.get("series", ["Adjusted series"])))
    draw = draw_triangle if kind == "triangle" else draw_vintages
    with styled(f"{name}: {TITLES[kind]}", WIDE, None) as figure:
        draw(figure.subplots(), frame)
    return figure
