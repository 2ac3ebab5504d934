"""The plots in the assets' metadata."""

import base64
from typing import TYPE_CHECKING, Any

import dagster as dg
import polars as pl

from wsa_assets._store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def adjustment_preview(store: Store, vintage: int) -> dict[str, Any]:
    """Plot the decomposition of the first series that was recomputed, or else of the first."""
    from matplotlib.figure import Figure

    from wsa_core._plots import plot_decomposition

    sound = store.series(vintage).filter(pl.col("failure").is_null())
    if sound.is_empty():
        return {}
    chosen = sound.sort("recomputed", descending=True, maintain_order=True).row(0, named=True)
    name, log = chosen["series"], chosen["transform"] == "log"
    return _embedded(plot_decomposition(store.export(vintage, series=name), name, log, Figure()))


def revision_preview(store: Store, vintage: int, summary: pl.DataFrame) -> dict[str, Any]:
    """Plot the vintage's revisions of the series that it moved most."""
    from matplotlib.figure import Figure

    from wsa_core._plots import plot_revision_parts

    moved = summary.filter(pl.col("weeks_revised") > 0)
    if moved.is_empty():
        return {}
    name = moved["series"][(moved["largest"].abs() / moved["typical_change"]).arg_max() or 0]
    return _embedded(plot_revision_parts(store.revisions(vintage, series=name), name, Figure()))


def _embedded(figure: "Figure") -> dict[str, Any]:
    from wsa_core._plots import png_bytes

    encoded = base64.b64encode(png_bytes(figure, dpi=72)).decode()
    return {"plot": dg.MetadataValue.md(f"![plot](data:image/png;base64,{encoded})")}
