"""How a step asks an upstream asset's IO manager for its table."""

from typing import Any

import dagster as dg
from dagster._core.types.dagster_type import DagsterTypeKind

from wsa_assets._dagster.panel import RAW, Panel
from wsa_assets._dagster.tables import class_of, io_manager, kind_served
from wsa_assets._settings import InputTable

# The partition of the current week or year often does not exist yet.
INPUT_METADATA = {"allow_missing_partitions": True}


class AnyTable(dg.DagsterType):
    """A type that accepts any value, and asks for a kind of table that the IO manager can give.

    No fixed annotation suits all: a warehouse's manager needs one that it has a handler for,
    and those of files do best with none.
    """

    def __init__(self, name: str, asset: dg.AssetKey, table: InputTable) -> None:
        self.asset, self.table = asset, table
        super().__init__(
            lambda _context, _value: True,
            name=name,
            description="A Polars, pandas or Arrow table, or a dictionary of them by partition.",
        )

    def as_input(self) -> dg.AssetIn:
        """Return the input that loads the asset's value as this type."""
        return dg.AssetIn(key=self.asset, dagster_type=self, metadata=INPUT_METADATA)

    @property
    def typing_type(self) -> Any:
        context = _running_step()
        kind = self.table.load_as or (context and kind_served(io_manager(context, self.asset)))
        return class_of(kind) if kind else Any


class SourceValue(AnyTable):
    """The type of the observations. Where only new partitions are wanted, the step loads those."""

    def __init__(self, panel: Panel, asset: dg.AssetKey) -> None:
        self._panel = panel
        super().__init__(panel.name("source_table"), asset, panel.settings.source)

    @property
    def loads_by_partition(self) -> bool:
        """Say whether the running step appends to its panel from a time-partitioned asset."""
        source, context = self._panel.settings.source, _running_step()
        # A day or a week that is summed may lie in several partitions.
        if source.mode != "append" or source.read_options.to_days or source.read_options.to_weeks:
            return False
        if context is None or self._panel.key(RAW) not in context.assets_def.keys:
            return False
        graph = context.job_def.asset_layer
        partitions = graph.get(self.asset).partitions_def if graph.has(self.asset) else None
        return isinstance(partitions, dg.TimeWindowPartitionsDefinition)

    # Only a running step can see how the asset is partitioned. By then Dagster has set up its IO
    # manager, and would load every partition, unless the input is of the kind that has no value.
    @property
    def kind(self) -> DagsterTypeKind:
        return DagsterTypeKind.NOTHING if self.loads_by_partition else self._kind

    @kind.setter
    def kind(self, kind: DagsterTypeKind) -> None:
        self._kind = kind


def _running_step() -> dg.AssetExecutionContext | None:
    try:
        return dg.AssetExecutionContext.get()
    except dg.DagsterError:
        return None
