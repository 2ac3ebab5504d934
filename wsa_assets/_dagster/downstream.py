"""What a user's asset gets when it names one of the panel's as an argument."""

from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from wsa_assets._dagster.panel import PUBLICATION, PUBLISHED, RAW, REPORT, Panel
from wsa_assets._dagster.tables import as_annotated
from wsa_assets._store import Stage, Store
from wsa_core import WsaError


def load_asset(panel: Panel, store: Store, report: Path, context: dg.InputContext) -> Any:
    """Return the asset's rows in the current vintage, as the kind of table that is annotated."""
    asset = context.asset_key.path[-1]
    if asset == REPORT:
        return report
    if asset == PUBLICATION:
        return panel.settings.publication.folder
    if asset not in PUBLISHED:
        _require_publication_first(panel, asset)
    vintage = store.current_vintage()
    if vintage is None:
        raise WsaError(f"Nothing is published yet. Run the job {panel.name('refresh')} first.")
    if asset == Stage.FINAL:
        table = store.export(vintage).select(pl.lit(vintage, pl.Int32).alias("vintage"), pl.all())
    elif asset == RAW:
        table = store.query(f"FROM {RAW} ORDER BY load_id, series, date")
    else:
        table = store.query(f"FROM {Stage(asset)} WHERE vintage = ? ORDER BY ALL", [vintage])
    if context.definition_metadata.get("keys"):
        table = store._keys(vintage).added_to(table)
    if columns := context.definition_metadata.get("columns"):
        table = table.select(columns)
    return as_annotated(table, context.dagster_type.typing_type)


def _require_publication_first(panel: Panel, asset: str) -> None:
    """Refuse a user's asset that could run before the new vintage is out, and get the old one."""
    try:
        parents = dg.AssetExecutionContext.get().assets_def.dependency_keys
    except dg.DagsterError:  # loaded by no asset, as in a notebook
        return
    if set(parents).isdisjoint(panel.published_keys):
        final = panel.key(Stage.FINAL).to_user_string()
        raise WsaError(
            f"The new rows of {asset} are readable once {final} has published them. Add "
            f'deps=["{final}"] to the asset that reads them.'
        )
