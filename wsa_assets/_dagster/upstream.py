"""How `raw_weekly_data` asks an upstream asset's IO manager for its table."""

import importlib
from typing import Any

import dagster as dg

from wsa_assets._dagster.panel import Panel

_TABLES = {
    "polars": ("polars", "DataFrame"),
    "arrow": ("pyarrow", "Table"),
    "pandas": ("pandas", "DataFrame"),
}


def upstream_input(panel: Panel, key: dg.AssetKey) -> dg.AssetIn:
    """Return the input that loads an upstream asset's value as any kind of table."""
    return dg.AssetIn(
        key=key,
        dagster_type=_AnyTable(panel, key),
        # The partition of the current week or year often does not exist yet.
        metadata={"allow_missing_partitions": True},
    )


class _AnyTable(dg.DagsterType):
    """A type that accepts any value, and asks for a kind of table that the IO manager can give.

    No fixed annotation suits all: a warehouse's manager needs one that it has a handler for,
    and those of files do best with none.
    """

    def __init__(self, panel: Panel, upstream: dg.AssetKey) -> None:
        super().__init__(
            lambda _context, _value: True,
            name=panel.name("source_table"),
            description="A Polars, pandas or Arrow table, or a dictionary of them by partition.",
        )
        self._upstream = upstream
        self._load_as = panel.settings.source.load_as

    @property
    def typing_type(self) -> Any:
        if self._load_as:
            library, name = _TABLES[self._load_as]
            return getattr(importlib.import_module(library), name)
        served = {(kind.__module__.split(".")[0], kind.__name__): kind for kind in self._served()}
        return next((served[table] for table in _TABLES.values() if table in served), Any)

    def _served(self) -> list[type]:
        """Return the types that the upstream asset's IO manager has handlers for, if it tells."""
        try:
            context = dg.AssetExecutionContext.get()
        except dg.DagsterInvariantViolationError:  # no step is loading its inputs
            return []
        graph = context.job_def.asset_layer
        if not graph.has(self._upstream):
            return []
        resources = context.get_step_execution_context().resources
        manager = getattr(resources, graph.get(self._upstream).io_manager_key, None)
        # Dagster's DbIOManager has no public list. Without this one, `load_as` still works.
        return list(getattr(manager, "_handlers_by_type", ()))
