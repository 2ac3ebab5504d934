"""The records in a JSON document, however deep they lie."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading.cells import is_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats.cubes import json_stat_table
from wsa_core._reading.formats.typed import frame_table
from wsa_core._reading.limits import MAX_COLUMNS, require_at_most, require_dense
from wsa_core._reading.spellings import any_spelling
from wsa_core._reading.table import Table

Record = dict[str, Any]
_SPACE = re.compile(r"\s*")


def json_table(text: str, findings: Findings) -> Table:
    if re.search(r"\\u[dD][89a-fA-F]", text):
        # Half of a surrogate pair is valid JSON, but cannot be stored as text.
        pair = r"(\\\\|\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w)|\\u[dD][89a-fA-F]\w\w"
        text = re.sub(pair, lambda found: found[1] or "?", text)
    try:
        documents = list(_documents(text))
        document = documents[0] if len(documents) == 1 else documents
        inside = document.values() if isinstance(document, dict) else ()
        for dataset in (document, *inside):
            if isinstance(dataset, dict) and {"dimension", "value"} <= dataset.keys():
                return json_stat_table(dataset, findings)
        records = _records(document)
    except json.JSONDecodeError as error:
        raise WsaError(
            f"The JSON is not valid on line {error.lineno:,}, at character {error.colno:,}. "
            "It may be cut off; download it again."
        ) from None
    except RecursionError:
        raise WsaError("The JSON is nested too deeply to be a table. Convert it to CSV.") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) < 2:
        raise WsaError(
            f"The JSON holds no list of records, and begins {text.strip()[:80]!r}. "
            "If that is the reply to a failed request, download the data again."
        )
    require_at_most(len(names), MAX_COLUMNS, "columns")
    require_dense(len(records) * len(names), sum(map(len, records)))
    findings.note(f"The file is JSON with {len(records):,} records.")
    columns = {name: _column([record.get(name) for record in records]) for name in names}
    table = frame_table(pl.DataFrame(columns), findings)
    return Table(table.frame, table.lines, table.labels, printed=True)


def _documents(text: str) -> Iterator[Any]:
    """One document, or one on each line."""
    decoder, at = json.JSONDecoder(parse_int=_number), 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        document, at = decoder.raw_decode(text, at)
        yield document


def _number(digits: str) -> int | float:
    return int(digits) if len(digits) < 16 else float(digits)


def _column(cells: Sequence[Any]) -> pl.Series:
    if all(cell is None or type(cell) in (int, float) for cell in cells):
        return pl.Series(cells, dtype=pl.Float64, strict=False).fill_nan(None)
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)


def _records(node: Any, names: Sequence[Any] = ()) -> list[Record]:
    """The longest table in a node. `names` may be those of its columns, if it is a matrix."""
    if isinstance(node, list):
        return _of_list(node, names)
    if not isinstance(node, dict) or not node:
        return []
    if len(node) > 1 and all(map(any_spelling, node)):
        return [
            {"date": key} | (_fields(entry) if isinstance(entry, dict) else {"value": entry})
            for key, entry in node.items()
        ]
    lists = {key: entry for key, entry in node.items() if _is_flat(entry) and len(entry)}
    named = [
        list(map(_column_name, entry))
        for key, entry in node.items()
        if isinstance(entry, list) and re.search("(?i)col|field|head", key)
    ]
    tables = {key: _records(entry, named[0] if named else ()) for key, entry in node.items()}
    longest = max(tables.values(), key=len)
    alike = [key for key, table in tables.items() if table and table[0].keys() == longest[0].keys()]
    if len(alike) > 1:  # A table under the name of each series.
        longest = [{"series": key} | record for key in alike for record in tables[key]]
    elif isinstance(index := node.get("index"), list) and len(index) == len(longest):
        longest = [{"date": day} | row for day, row in zip(index, longest, strict=True)]
    return max(longest, _of_columns(lists), key=len)


def _column_name(column: Any) -> Any:
    """A column is given by its name, or by a description that holds it."""
    known = ("name", "text", "label", "id") if isinstance(column, dict) else ()
    return next((column[key] for key in known if key in column), column)


def _of_list(items: list[Any], names: Sequence[Any]) -> list[Record]:
    if all(isinstance(item, dict) and item.keys() >= {"key", "values"} for item in items) and names:
        # PX-Web gives each row as its labels and its values. As in PX, a dash is nil.
        items = [
            [*item["key"], *("0" if value == "-" else value for value in item["values"])]
            if _is_flat(item["key"]) and _is_flat(item["values"])
            else item
            for item in items
        ]
    if items and all(isinstance(item, list) and _is_flat(item) for item in items):
        if len(names) != len(items[0]):
            has_header = all(isinstance(c, str) and not any_spelling(c) for c in items[0])
            numbered = [f"column {at + 1}" for at in range(max(map(len, items)))]
            names, items = (items[0], items[1:]) if has_header else (numbered, items)
        return [dict(zip(map(str, names), item, strict=False)) for item in items]
    entries = [item for item in items if isinstance(item, dict)]
    fields = [_fields(entry) for entry in entries]
    cells = [cell for own in fields[:3] for cell in own.values()]
    is_dated = any(isinstance(cell, str) and any_spelling(cell) for cell in cells)
    has_values = any(is_number(str(cell)) for cell in cells)
    if not (is_dated and has_values) or len(entries) < len(_records(entries[0])):
        # An entry may be a whole series or week, whose own fields go with each of its records.
        tables = [_records(entry) for entry in entries]
        if sum(map(len, tables)) > (3 if has_values else 1) * len(entries):
            pairs = list(zip(fields, tables, strict=True))
            require_dense(sum(len(own) * len(table) for own, table in pairs), sum(map(len, tables)))
            return [own | record for own, table in pairs for record in table]
    return max([fields, *(_records(item) for item in items if isinstance(item, list))], key=len)


def _of_columns(columns: dict[str, Any]) -> list[Record]:
    """Lists of one length, or mappings from row numbers, as the columns of a table."""
    height = max(map(len, columns.values()), default=0)
    full = {
        name: cells.values() if isinstance(cells, dict) else cells
        for name, cells in columns.items()
        if len(cells) == height
    }
    rows = zip(*full.values(), strict=True) if len(full) > 1 else ()
    return [dict(zip(full, row, strict=True)) for row in rows]


def _is_flat(node: Any) -> bool:
    if isinstance(node, dict) and all(key.isdecimal() and len(key) < 8 for key in node):
        node = list(node.values())
    return isinstance(node, list) and not any(isinstance(cell, dict | list) for cell in node)


def _fields(record: Record, prefix: str = "") -> Record:
    """The plain values of a record, with those of the small records inside it."""
    fields: Record = {}
    for key, entry in record.items():
        if isinstance(entry, dict):
            is_table = len(entry) > 1 and all(map(any_spelling, entry))
            fields |= {} if is_table else _fields(entry, f"{prefix}{key}.")
        elif not isinstance(entry, list):
            fields[prefix + key] = entry
    return fields
