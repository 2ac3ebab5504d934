"""What all tables of the settings share: no unknown keys, and errors that name the key."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar, get_type_hints

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError, model_validator

from wsa_assets._secrets import masked
from wsa_core import WsaError
from wsa_core._engine import suggestion

_T = TypeVar("_T")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)
_type_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


class TomlTable(BaseModel):
    """A TOML table. Keys beyond the declared fields are those of `further_keys`."""

    model_config = ConfigDict(
        frozen=True, extra="allow", defer_build=True, hide_input_in_errors=True
    )

    @classmethod
    def further_keys(cls) -> Mapping[str, Any]:
        """Return the type of each key that the table takes beyond its declared fields."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            require_known(data, [*cls.model_fields, *cls.further_keys()])
        return data

    @property
    def further(self) -> dict[str, Any]:
        """Return the keys that were given beyond the declared fields, with their values."""
        return self.model_extra or {}


def field_types(kind: Any) -> dict[str, Any]:
    """Return the type of each argument that a dataclass takes."""
    hints = _type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind) if field.init}


def field_values(settings: Any) -> dict[str, Any]:
    """Return all the arguments of one of the core's settings objects, defaults included."""
    return {name: getattr(settings, name) for name in field_types(type(settings))}


def build(kind: type[_T], table: Any, where: str = "") -> _T:
    """Return one of the core's settings objects, from a table with its fields as keys."""
    prefix = f"{where}: " if where else ""
    try:
        if not isinstance(table, Mapping):
            raise WsaError(f"this must be a table, written [{where}].")
        require_known(table, list(field_types(kind)))
        return _adapter(kind).validate_python(table)
    except (ValidationError, WsaError) as error:
        raise WsaError(prefix + explain(error)) from None


def require_known(table: Mapping[str, Any], known: list[str]) -> None:
    """Refuse a key that is not known, and suggest the nearest."""
    for key in table:
        if key not in known:
            raise WsaError(f"there is no key {key!r}. {suggestion(str(key), known)}")


def explain(error: Exception) -> str:
    """Return the first thing that is wrong, with the path to its key."""
    if not isinstance(error, ValidationError):
        return str(error)
    first = error.errors()[0]
    # Pydantic puts the names of a union's members among the keys.
    keys = [str(key + 1) if isinstance(key, int) else key for key in first["loc"]]
    path = ".".join(key for key in keys if "[" not in key)
    if first["type"] == "value_error":
        message = str(first["ctx"]["error"])
    elif first["type"] == "missing":
        message = "this is required."
    else:
        given = masked(repr(first["input"]))
        message = f"{first['msg'].replace('Input should', 'this should')}, not {given}."
    return f"{path}: {message}" if path else message
