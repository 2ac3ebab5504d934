"""The keys of `wsa.toml` as a JSON schema, made from the classes that check them.

Editors and `dg check yaml` use it. It leaves the finer rules to `load_settings`, which has better
words for them, and it accepts no less than that does.
"""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from wsa_assets._settings.labels import SeriesLabels
from wsa_assets._settings.options import Options
from wsa_assets._settings.panel import Settings
from wsa_assets._settings.table import TomlTable, field_types
from wsa_core import WsaError
from wsa_core._reading import ReadOptions
from wsa_core._totals import Approach

Schema = dict[str, Any]

_TEMPLATE = r"\{\{"  # Dagster fills in {{ env.NAME }} after the check.
_NUMBER = rf"{_TEMPLATE}|^\s*[-+]?[0-9.]"
_ANY: Schema = {}


def settings_schema() -> Schema:
    """Return the schema of a panel's settings, or of the path of a file that has them."""
    schema = _of_table(Settings)
    names, where = _of_type(list[str]), {"type": "object", "description": "Keys and their values."}
    options = _of_table(Options)["properties"] | _of_table(SeriesLabels)["properties"]
    options["code"] = {"type": ["string", "integer", "null"]}
    total = {"of": _ANY, "by": names, "where": where, "zero_outside_span": names}
    series = options | {"formerly": names}
    schema["properties"] |= {
        "select": {"type": "array", "items": _with_keys(options | {"where": where})},
        "groups": _by_name(_with_keys(options | {"series": names})),
        "series": _by_name(_with_keys(series)),
        # A total may also be a list of its parts, or their names with weights.
        "totals": _by_name(
            {
                "type": ["object", "array"],
                "properties": total | {"approach": _of_type(Approach)},
                "additionalProperties": {"type": "number"},
            }
        ),
    }
    del schema["description"]
    return schema | {"type": ["object", "string"]}


def _of_table(table: type[TomlTable]) -> Schema:
    keys = {name: _of_type(field.annotation) for name, field in table.model_fields.items()}
    for name in table.further_keys():
        keys[name] = _ANY
        with suppress(WsaError):  # A method of another package may fail to load.
            keys[name] = _of_type(table.further_keys()[name])
    for option in dataclasses.fields(ReadOptions):
        if option.name in table.further_keys() and option.name != "country":
            keys[option.name] = keys[option.name] | {"description": option.metadata["help"]}
    required = [name for name, each in table.model_fields.items() if each.is_required()]
    return _with_keys(keys) | {"description": (table.__doc__ or "").strip(), "required": required}


def _with_keys(keys: Mapping[str, Schema]) -> Schema:
    return {"type": ["object", "null"], "properties": dict(keys), "additionalProperties": False}


def _by_name(entry: Schema) -> Schema:
    return {"type": "object", "additionalProperties": entry}


def _of_type(kind: Any) -> Schema:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _ANY  # It has a rule of its own, which may take other forms.
    if origin in (Union, UnionType):
        members = [member for member in arguments if member is not NoneType]
        return _of_type(members[0]) if len(members) == 1 else _ANY
    if origin is Literal:
        # The reader takes its choices in any letter case.
        words = [re.sub("[a-z]", _either_case, re.escape(str(each))) for each in arguments]
        pattern = f"{_TEMPLATE}|^({'|'.join(words)})$"
        return {"anyOf": [{"enum": [*arguments, None]}, {"type": "string", "pattern": pattern}]}
    if origin in (dict, Mapping):
        return _by_name(_of_type(arguments[1]))
    if origin in (list, tuple, Sequence):
        item = _of_type(arguments[0]) if len(set(arguments) - {...}) == 1 else _ANY
        if "properties" in item:
            return {"type": "array", "items": item}
        return {"type": ["array", "string", "number", "null"]}  # One name may stand for a list.
    if isinstance(kind, type) and issubclass(kind, TomlTable):
        return _of_table(kind)
    if dataclasses.is_dataclass(kind):
        return _with_keys({name: _of_type(each) for name, each in field_types(kind).items()})
    if kind in (int, float):
        return {"type": ["number", "string", "null"], "pattern": _NUMBER}
    return {str: {"type": ["string", "null"]}, bool: {"type": ["boolean", "string", "null"]}}.get(
        kind, _ANY
    )


def _either_case(letter: re.Match[str]) -> str:
    return f"[{letter[0]}{letter[0].upper()}]"
