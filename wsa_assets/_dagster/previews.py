"""The plots in the assets' metadata."""

import base64
from typing import TYPE_CHECKING

import dagster as dg
import polars as pl

from wsa_assets._stages.refresh import Refresh
from wsa_assets._stages.running import StageReport
from wsa_assets._store import Store
from wsa_assets._store.export import component_frames
from wsa_assets._store.records import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def adjustment_preview(refresh: Refresh, report: StageReport) -> dict[str, dg.MetadataValue[str]]:
    """The decomposition of the first series that was recomputed, or else of the first."""
    from matplotlib.figure import Figure

    from wsa_core._plots import plot_decomposition

    sound = [m.loaded for m in refresh.plan.members if not report.steps[m.name].failure]
    if not sound:
        return {}
    chosen = max(sound, key=lambda loaded: report.steps[loaded.name].computed_in)
    step = report.steps[chosen.name]
    result = Result(chosen, step)
    (frame,) = component_frames(refresh.store, [result])
    log = step.fit.transform == "log"
    return _embedded(plot_decomposition(frame, chosen.name, log, Figure()))


def revision_preview(refresh: Refresh) -> dict[str, dg.MetadataValue[str]]:
    """The latest vintage's revisions of the series that it moved most."""
    from matplotlib.figure import Figure

    from wsa_core._plots import plot_revision_parts

    store = Store(refresh.path)
    if not store.current_vintage():
        return {}
    moved = store.revision_summary().filter(pl.col("weeks_revised") > 0)
    if moved.is_empty():
        return {}
    name = moved["series"][(moved["largest"].abs() / moved["typical_change"]).arg_max() or 0]
    return _embedded(plot_revision_parts(store.revisions(series=name), name, Figure()))


def _embedded(figure: "Figure") -> dict[str, dg.MetadataValue[str]]:
    from wsa_core._plots import png_bytes

    encoded = base64.b64encode(png_bytes(figure, dpi=72)).decode()
    return {"plot": dg.MetadataValue.md(f"![plot](data:image/png;base64,{encoded})")}
