"""wsa in production. The names below are the whole public interface."""

from typing import TYPE_CHECKING

from wsa_core._lazy import Lazy

if TYPE_CHECKING:
    from wsa_assets._dagster.component import WeeklyAdjustment
    from wsa_assets._dagster.definitions import build_definitions
    from wsa_assets._settings import load_settings
    from wsa_assets._store import Store
else:
    __getattr__ = Lazy(
        __name__,
        {
            "Store": "_store",
            "WeeklyAdjustment": "_dagster.component",
            "build_definitions": "_dagster.definitions",
            "load_settings": "_settings",
        },
    ).attribute

__all__ = ["Store", "WeeklyAdjustment", "build_definitions", "load_settings"]


def __dir__() -> list[str]:
    return __all__
