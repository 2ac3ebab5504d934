"""The kinds of table that assets exchange, and which of them an IO manager takes."""

import importlib
from typing import Any, get_args

import dagster as dg
import polars as pl

from wsa_assets._settings import TableKind
from wsa_core import WsaError

# By library and class, so that pandas is imported only by those who ask for it.
_CLASSES: dict[TableKind, tuple[str, str]] = {
    "polars": ("polars", "DataFrame"),
    "arrow": ("pyarrow", "Table"),
    "pandas": ("pandas", "DataFrame"),
}


def class_of(kind: TableKind) -> type:
    """Return the class of a kind of table."""
    library, name = _CLASSES[kind]
    try:
        return getattr(importlib.import_module(library), name)
    except ImportError:
        raise WsaError(f"A table for {library} is asked for. Install {library}.") from None


def kind_among(classes: list[Any]) -> TableKind | None:
    """Return the first kind of table that has one of these classes."""
    names = {_name_of(each) for each in classes}
    return next((kind for kind, name in _CLASSES.items() if name in names), None)


def _name_of(given: Any) -> tuple[str, str]:
    return getattr(given, "__module__", "").split(".")[0], getattr(given, "__name__", "")


def io_manager(context: dg.AssetExecutionContext, key: dg.AssetKey) -> Any:
    """Return the IO manager of an asset that the running step reads or writes, or else None."""
    graph = context.job_def.asset_layer
    if not graph.has(key):
        return None
    resources = context.get_step_execution_context().resources
    return getattr(resources, graph.get(key).io_manager_key, None)


def kind_served(manager: Any) -> TableKind | None:
    """Return the first kind of table that an IO manager has a handler for, if it tells."""
    # Dagster's DbIOManager has no public list. Without this one, `load_as` and `store_as` work.
    return kind_among(list(getattr(manager, "_handlers_by_type", ())))


def as_annotated(table: pl.DataFrame, annotation: Any) -> Any:
    """Return a table as the class that an argument is annotated with."""
    classes = list(get_args(annotation) or [annotation])
    if pl.LazyFrame in classes and pl.DataFrame not in classes:
        return table.lazy()
    return as_kind(table, kind_among(classes))


def as_kind(table: pl.DataFrame, kind: TableKind | None, *, plain_dates: bool = False) -> Any:
    """Return a table as one of the kinds. In pandas, `plain_dates` keeps days from being times."""
    if kind == "arrow":
        return table.to_arrow()
    if kind != "pandas":
        return table
    class_of(kind)
    frame = table.to_pandas(date_as_object=plain_dates)
    for column in table:  # A key that totals lack would become a float, or an object.
        if column.has_nulls() and (column.dtype.is_integer() or column.dtype == pl.Boolean):
            dtype = "boolean" if column.dtype == pl.Boolean else str(column.dtype)
            frame[column.name] = column.to_pandas(use_pyarrow_extension_array=True).astype(dtype)
    return frame
