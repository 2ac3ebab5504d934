"""Where a panel's observations come from."""

from typing import Literal, Self

from pydantic import model_validator

from wsa_assets._settings.calendar import ReadingTable
from wsa_core import WsaError


class SourceTable(ReadingTable):
    """`[source]`: a file; or a query on a DuckDB database; or an upstream asset's value."""

    database: str | None = None
    query: str | None = None
    asset: str | None = None  # beside a file or a query, it is only a dependency
    mode: Literal["replace", "append"] = "replace"  # "append": only new and corrected weeks come

    @model_validator(mode="after")
    def _is_one_source(self) -> Self:
        if (self.query is None) != (self.database is None):
            raise WsaError("query and database go together. Give both.")
        if self.file and self.query:
            raise WsaError("give a file or a query, not both.")
        if not (self.file or self.query or self.asset):
            raise WsaError("give a file, or a database and a query, or an asset.")
        return self

    @property
    def is_asset_value(self) -> bool:
        return not (self.file or self.query)
