"""Where a table comes from: a file, a query or an upstream asset."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from wsa_assets._hashing import canonical_json
from wsa_assets._secrets import VARIABLE, masked, settings_without_secrets
from wsa_assets._settings.table import TomlTable, build, field_types
from wsa_core import WsaError
from wsa_core._reading import ReadOptions

TableKind = Literal["polars", "pandas", "arrow"]

# A password stands after the user's name, or among the address's parameters.
_SECRET = re.compile(
    r"://[^:/]*:(.*)@|(?:password|passwd|pwd|passphrase|secret|token|_key)(?:=|%3D)([^&;]*)", re.I
)


class ReadingTable(TomlTable):
    """A table that may name a file, with any of the reader's hints beside it."""

    file: str | None = None

    @classmethod
    def further_keys(cls) -> Mapping[str, Any]:
        return field_types(ReadOptions)

    @cached_property
    def read_options(self) -> ReadOptions:
        """Return the reader's hints that stand in this table."""
        hints = field_types(ReadOptions)
        given = {key: value for key, value in self.further.items() if key in hints}
        return build(ReadOptions, given)

    @cached_property
    def identity(self) -> str:
        """Return the same text for equal tables, also if one has had its secrets masked."""
        given = self.model_dump(mode="json", exclude_defaults=True)
        return canonical_json([type(self).__name__, settings_without_secrets(given)])

    @model_validator(mode="after")
    def _hints_are_valid(self) -> Self:
        _ = self.read_options
        return self


class InputTable(ReadingTable):
    """A table that may name a file, or a query on a database, or an upstream asset's value."""

    needs_origin: ClassVar[bool] = True

    database: str | None = None  # a DuckDB file, or an address
    query: str | None = None
    watch_query: str | None = None  # a cheaper one for the sensor
    asset: str | None = None  # beside a file or a query, it is only a dependency
    load_as: TableKind | None = None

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
    def _has_one_origin(self) -> Self:
        if (self.query is None) != (self.database is None):
            raise WsaError("query and database go together. Give both.")
        if self.file and self.query:
            raise WsaError("give a file or a query, not both.")
        if self.needs_origin and not self.has_origin:
            raise WsaError("give a file, or a database and a query, or an asset.")
        if self.watch_query and not self.query:
            raise WsaError("watch_query goes with a database and a query. Give those too.")
        if self.load_as and not self.is_asset_value:
            raise WsaError("load_as is for an asset's value, not a file or a query. Remove it.")
        return self

    @property
    def has_origin(self) -> bool:
        """Say whether it names anything to read."""
        return bool(self.file or self.query or self.asset)

    @property
    def is_asset_value(self) -> bool:
        """Say whether the rows are an upstream asset's value, not a file or a query."""
        return bool(self.asset) and not (self.file or self.query)

    @property
    def is_address(self) -> bool:
        """Say whether the database is given by an address, not as a DuckDB file."""
        database = self.database or ""
        return "://" in database or bool(VARIABLE.fullmatch(database))

    @property
    def label(self) -> str:
        """Name the origin of the rows, for a message or the ledger."""
        if self.query:
            return f"the query on {masked(self.database or '')}"
        return self.file or f"asset {self.asset}"


class SourceTable(InputTable):
    """`[source]`: where a panel's observations come from."""

    mode: Literal["replace", "append"] = "replace"  # "append": only new and corrected weeks come
