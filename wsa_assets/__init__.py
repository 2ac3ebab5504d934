"""wsa in production: settings, the DuckDB store and the Dagster definitions.

The names below are the whole public interface. They load on first use, so that commands which
need no Dagster start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wsa_assets._dagster.component import WeeklyAdjustment
    from wsa_assets._dagster.definitions import build_definitions
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Store

__all__ = ["Store", "WeeklyAdjustment", "build_definitions", "load_settings"]

_MODULES = {
    "Store": "_store",
    "WeeklyAdjustment": "_dagster.component",
    "build_definitions": "_dagster.definitions",
    "load_settings": "_settings",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
