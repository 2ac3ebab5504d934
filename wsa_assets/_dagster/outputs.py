"""The outputs: assets with a table of the current vintage, which the user's IO managers store."""

from collections.abc import Callable, Iterator
from typing import Any

import dagster as dg
import polars as pl

from wsa_assets._dagster.events import Announcement
from wsa_assets._dagster.panel import PUBLISHED, RAW, Panel, as_failure
from wsa_assets._dagster.resource import store_of
from wsa_assets._dagster.tables import as_kind, io_manager, kind_served
from wsa_assets._settings import OutputTable
from wsa_assets._store import Stage, Store, forecasts_within_reach, opened
from wsa_core import WsaError
from wsa_core._engine import COMPONENTS, quoted

_DESCRIPTIONS = {
    "latest": "The adjusted series and their components, as now published.",
    "revisions": "How the current vintage moved each past week, and why.",
    "factors": "The seasonal and calendar factors of the weeks to come.",
    "forecast": "Forecasts of the observed series, with 95% intervals.",
    "unusual": "Each series' latest value beside the expected one, the furthest first.",
    "quality": "A grade for each series, worst first.",
}


def output_assets(panel: Panel) -> list[dg.AssetsDefinition]:
    """Return an asset for each table `[outputs.NAME]`."""
    return [_output(panel, name, output) for name, output in panel.settings.outputs.items()]


def _output(panel: Panel, name: str, output: OutputTable) -> dg.AssetsDefinition:
    if name in (RAW, *PUBLISHED, *Stage) or panel.delivered_keys.count(panel.key(name)) > 1:
        raise WsaError(f"outputs.{name}: wsa has an asset of that name. Choose another.")
    parent = Stage.REVISIONS if output.table == "revisions" else Stage.FINAL
    arguments = panel.asset_arguments(name, [parent])
    arguments["io_manager_key"] = output.io_manager_key

    def _asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        store = store_of(panel, context)
        with as_failure():
            # With the lock, no other run can write a later vintage before this one is stored.
            store.writer(context)
            current = Announcement.required(store.reader)
            table = _table(store.reader, output, current.vintage, context.log.warning)
            table = table.drop("vintage", strict=False)
            table = table.insert_column(
                0, pl.repeat(current.vintage, pl.len(), dtype=pl.Int32).alias("vintage")
            )
            table = store.reader._keys(current.vintage).added_to(table)
            kind = output.store_as or kind_served(io_manager(context, panel.key(name)))
            value = as_kind(table, kind, plain_dates=True)
        metadata = current.metadata(store.path) | {"rows": len(table)}
        if output.table == "unusual":
            metadata["unusual_series"] = int(table["unusual"].sum())
        version = current.version_of(panel, panel.key(name))
        yield dg.MaterializeResult(
            value=value, data_version=dg.DataVersion(version), metadata=metadata
        )

    description = _DESCRIPTIONS[output.table]
    return dg.asset(**arguments, description=description, metadata=output.metadata)(_asset)


def _table(
    store: Store, output: OutputTable, vintage: int, warn: Callable[[str], None]
) -> pl.DataFrame:
    if output.table == "latest":
        # A method's own columns come and go, and a warehouse's table must keep its shape.
        return store.export(vintage).select("series", "date", *COMPONENTS)
    if output.table == "forecast":
        with opened(store._database) as contents:
            table, cut_short = forecasts_within_reach(contents, vintage, output.weeks)
        if cut_short:
            warn(
                f"The forecasts of {quoted(cut_short)} stop early, where their factors do. Give "
                "the regressors values for the weeks to come, or raise projection_weeks."
            )
        return table
    questions = {
        "revisions": store.revisions,
        "factors": store.projected_factors,
        "unusual": store.unusual,
        "quality": store.quality,
    }
    return questions[output.table](vintage)
