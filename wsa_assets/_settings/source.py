"""Where a panel's observations come from."""

import re
from typing import Literal, Self

from pydantic import field_validator, model_validator

from wsa_assets._secrets import VARIABLE
from wsa_assets._settings.calendar import ReadingTable
from wsa_assets._settings.schedule import TimeZone
from wsa_core import WsaError

# A password stands after the user's name, or among the address's parameters.
_SECRET = re.compile(
    r"://[^:/]*:(.*)@|(?:password|passwd|pwd|passphrase|secret|token|_key)(?:=|%3D)([^&;]*)", re.I
)


class SourceTable(ReadingTable):
    """`[source]`: a file; or a query on a database; or an upstream asset's value."""

    database: str | None = None  # a DuckDB file, or an address
    query: str | None = None
    watch_query: str | None = None  # a cheaper one for the sensor
    timezone: TimeZone | None = None
    asset: str | None = None  # beside a file or a query, it is only a dependency
    load_as: Literal["polars", "pandas", "arrow"] | None = None
    mode: Literal["replace", "append"] = "replace"  # "append": only new and corrected weeks come

    @field_validator("database")
    @classmethod
    def _contains_no_secret(cls, database: str | None) -> str | None:
        if database and "://" in database:
            secrets = (match[1] or match[2] for match in _SECRET.finditer(database))
            if any(secret and not VARIABLE.fullmatch(secret) for secret in secrets):
                raise WsaError(
                    "the address holds a secret, and the settings are stored with each vintage. "
                    "Put it in an environment variable, and write ${ITS_NAME} in its place."
                )
        return database

    @model_validator(mode="after")
    def _is_one_source(self) -> Self:
        if (self.query is None) != (self.database is None):
            raise WsaError("query and database go together. Give both.")
        if self.file and self.query:
            raise WsaError("give a file or a query, not both.")
        if not (self.file or self.query or self.asset):
            raise WsaError("give a file, or a database and a query, or an asset.")
        if self.watch_query and not self.query:
            raise WsaError("watch_query goes with a database and a query. Give those too.")
        if self.timezone and self.file:
            raise WsaError("timezone is for a query or an asset's value, not a file. Remove it.")
        if self.load_as and not self.is_asset_value:
            raise WsaError("load_as is for an asset's value, not a file or a query. Remove it.")
        return self

    @property
    def is_asset_value(self) -> bool:
        """Say whether the observations are an upstream asset's value, not a file or a query."""
        return not (self.file or self.query)

    @property
    def is_address(self) -> bool:
        """Say whether the database is given by an address, not as a DuckDB file."""
        database = self.database or ""
        return "://" in database or bool(VARIABLE.fullmatch(database))
