"""The tables that a panel hands to the user's own IO managers."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from wsa_assets._settings.source import TableKind
from wsa_assets._settings.table import TomlTable
from wsa_core import WsaError


class OutputTable(TomlTable):
    """`[outputs.NAME]`: an asset with one table of the current vintage."""

    table: Literal["latest", "revisions", "factors", "forecast", "unusual", "quality"] = "latest"
    io_manager_key: str = "io_manager"
    store_as: TableKind | None = None  # None: the first that the IO manager takes
    weeks: int = Field(default=13, ge=1)  # of a forecast
    metadata: dict[str, Any] = Field(default_factory=dict)  # for the IO manager, such as a schema

    @model_validator(mode="after")
    def _weeks_are_for_a_forecast(self) -> Self:
        if "weeks" in self.model_fields_set and self.table != "forecast":
            raise WsaError('weeks is for table = "forecast". Remove it.')
        return self
