"""Which columns name the series, and which hold values."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.calendar_columns import restating_the_date
from wsa_core._reading.cells import is_gap, is_number, whole_number
from wsa_core._reading.date_columns import mostly, spelled_kind, steps_like_dates
from wsa_core._reading.findings import Findings
from wsa_core._reading.keys import find_keys, is_fixed_by
from wsa_core._reading.spellings import day_and_month, spelling, year_alone
from wsa_core._reading.table import Coded, Table, as_text
from wsa_core._reading.times import HOUR_COLUMNS
from wsa_core._reading.vocabulary import folded, names_only, words
from wsa_core._reading.wording import quote, quoted

# A helper column restates the date or numbers the rows.
Content = Literal["numbers", "text", "nothing", "helper"]
_CALENDAR_CODE = (
    vocabulary.CALENDAR
    | vocabulary.WEEK
    | vocabulary.MONTH
    | {"period", "dow", "id", "index", "code"}
)
_ROW_NUMBER = {"index", "level", "unnamed", "0", "row", "rownames", "id", "objectid", "no"}


class Roles(NamedTuple):
    keys: list[str]
    values: dict[str, str]  # Column, and the name that it gives to its series.


def find_roles(table: Table, dates: Sequence[str], labels: Coded, findings: Findings) -> Roles:
    hints = findings.hints
    keys = table.require(hints.series_columns or (), "series_columns")
    values = table.require(hints.value_columns or (), "value_columns")
    if len({*dates, *keys, *values}) < len(dates) + len(keys) + len(values):
        raise WsaError(
            "A column can be only one of date_columns, series_columns and value_columns, but they "
            f"are {list(dates)}, {keys} and {values}. Take it out of one."
        )
    ignored = {name: table.find(name) for name in hints.ignore_columns or ()}
    if absent := [name for name, found in ignored.items() if found is None]:
        findings.warn(f"ignore_columns names {quoted(absent)}, but there is no such column.")
    country = table.find(hints.country_column) if hints.country_column else None
    taken = {*dates, *keys, *values, *ignored.values(), *hour_columns(table, dates, findings)}
    if hints.series_columns is not None:  # Or else it may be a key, like any other column.
        taken.add(country)
    free = [name for name in table.names if name not in taken]
    unnamed = {name for name, label in zip(table.names, table.labels, strict=True) if not label}
    free = [name for name in free if name not in unnamed or table.sample(name)]

    if hints.series_columns is not None and hints.ignore_columns is not None and not values:
        # Every column is accounted for, so a new one is a new series.
        values, free = free, []
    contents = {name: _content(table, name, name in unnamed, labels, findings) for name in free}
    numeric = [name for name in free if contents[name] == "numbers"]
    contents |= dict.fromkeys(restating_the_date(table, numeric, labels), "helper")
    if hints.series_columns is None:
        text, numeric = ([n for n in free if contents[n] == kind] for kind in ("text", "numbers"))
        keys = find_keys(table, free, text, numeric, labels, findings)
    contents = {name: content for name, content in contents.items() if name not in (*keys, country)}
    if not values:
        values = _find_values(table, contents, keys, findings)
    read = set(values)
    left_out = [name for name in contents if name not in read]
    if left_out:
        findings.note(f"Not read: {quoted(left_out, 10)}.")

    findings.settle(series_columns=tuple(keys))
    if hints.value_columns:
        new = [name for name in left_out if contents[name] == "numbers"]
        if new and hints.ignore_columns is not None:
            findings.warn(f"Not read: {quoted(new)}. Add to value_columns or to ignore_columns.")
    else:
        # Listing only what is left out lets the series of a wide table come and go.
        is_wide = not keys and (len(values) > 1 or hints.ignore_columns is not None)
        findings.settle(
            value_columns=None if is_wide else tuple(values), ignore_columns=(*ignored, *left_out)
        )
    return Roles(keys, dict(zip(values, hints.value_columns or values, strict=True)))


def hour_columns(table: Table, dates: Sequence[str], findings: Findings) -> list[str]:
    """Return the columns of hours that stand beside the dates, if hours are to become days."""
    found = map(table.find, HOUR_COLUMNS) if findings.hints.to_days else ()
    return [name for name in found if name and name not in dates]


def _content(
    table: Table, name: str, is_unnamed: bool, dates: Coded, findings: Findings
) -> Content:
    column = table.column(name)
    missing = {marker.strip().lower() for marker in findings.hints.missing or ()}
    cells = [c for c in table.sample(name) if not is_gap(c) and c.lower() not in missing]
    if not cells and column.null_count() < len(column):
        distinct = as_text(column.drop_nulls().unique(maintain_order=True).head(200))
        cells = [c for c in distinct if not is_gap(c) and c.strip().lower() not in missing]
    if not cells:
        return "nothing"
    numbers = sum(map(is_number, cells))
    if _is_named_calendar(name, cells, bool(numbers)):
        return "helper"
    if names_only(name, vocabulary.DATE | vocabulary.YEAR) and steps_like_dates(table, name):
        return "helper"
    # Age groups such as 5-9 look like days and months, but are far fewer than the dates.
    is_period = (numbers < len(cells) or spelling(cells[0])) and (
        spelled_kind(table, name)
        or (
            mostly(table, name, day_and_month)
            and 2 * len(table.coded(name).labels) > min(len(dates.labels), 100)
        )
    )
    if is_period and not words(name) & vocabulary.KEY:
        return "helper"
    if _counts_rows(table, name, is_unnamed and findings.settled.header_line != 0):
        return "helper"
    return "numbers" if column.dtype.is_numeric() or 2 * numbers >= len(cells) else "text"


def _is_named_calendar(name: str, cells: Sequence[str], has_numbers: bool) -> bool:
    """Short names such as MO and KW need a qualifier, since they are also a state and a unit."""
    if names_only(name, vocabulary.YEAR) and all(map(year_alone, cells)):
        return True
    if not names_only(name, _CALENDAR_CODE):
        return False
    if not words(name) & (vocabulary.CALENDAR | vocabulary.QUALIFIER | {"period", "dow"}):
        return False
    is_code = words(name) - vocabulary.QUALIFIER <= {"id", "index", "code"}
    counts = (year_alone(cell) or whole_number(cell) in range(367) for cell in cells)
    return not is_code and (not has_numbers or all(counts))


def _counts_rows(table: Table, name: str, is_unnamed: bool) -> bool:
    """Whether a column is the index that pandas or R writes, some rows perhaps filtered out."""
    is_sure = name.startswith("__index") or (is_unnamed and name == table.names[0])
    if not is_sure and not (
        name == table.names[0] and words(name.split(".")[-1] or name) <= _ROW_NUMBER
    ):
        return False
    numbers = as_text(table.column(name)).cast(pl.Int64, strict=False)
    if numbers.has_nulls() or len(numbers) < 3:
        return False
    in_step = np.mean(np.abs(np.diff(numbers.to_numpy())) == 1)
    return bool(in_step > 0.8) or (is_sure and numbers.is_unique().all())


def _find_values(
    table: Table, contents: dict[str, Content], keys: Sequence[str], findings: Findings
) -> list[str]:
    text = [name for name, content in contents.items() if content == "text"]
    numeric = [name for name, content in contents.items() if content == "numbers"]
    if not numeric:
        raise _no_values(table, text)
    if findings.reads_every_number:
        return numeric
    # Among records a constant is a code; among plain columns of numbers it is one more series.
    has_records = bool(keys or text)
    flags = {
        name
        for name in numeric
        if ((has_records or "flag" in words(name)) and _is_flag(table.column(name)))
        or (keys and len(numeric) > 1 and is_fixed_by(table, name, keys))
    }
    plain = [name for name in numeric if folded(name).partition(":")[0] in vocabulary.VALUE]
    if keys and len(plain) == 1:
        values, reason = plain, f"since {quote(plain[0])} holds the values"
    else:
        values = [name for name in numeric if name not in flags] or numeric
        reason = "as codes or flags that are constant or only 0 and 1"
    read = set(values)
    if "OBS_VALUE" in read:  # Nothing is lost with these, so they need no warning.
        numeric, text = (
            [name for name in names if folded(name) not in vocabulary.SDMX_ATTRIBUTES]
            for names in (numeric, text)
        )
    if dropped := [name for name in numeric if name not in read]:
        findings.warn(f"Left out {quoted(dropped)}, {reason}. Set value_columns to read them.")
    varying = [name for name in text if len(set(table.sample(name))) > 1]
    if varying := [name for name in varying if not words(name) & vocabulary.REMARK]:
        findings.warn(
            f"Left out the text in {quoted(varying)}. If it names series, set series_columns; "
            "if it is meant as numbers, set value_columns."
        )
    if has_records:
        return values
    return [name for name in contents if name in read or contents[name] == "nothing"]


def _is_flag(column: pl.Series) -> bool:
    if len(column) < 10 or column.head(100).drop_nulls().n_unique() > 2:
        return False
    cells = {cell.strip() for cell in as_text(column.drop_nulls().unique().head(10))} - {""}
    numbers = {whole_number(cell) for cell in cells}
    return numbers <= {0, 1} or (len(cells) == 1 and not column.has_nulls())


def _no_values(table: Table, text: Sequence[str]) -> WsaError:
    example = f": {quote(text[-1])} has {quote(table.sample(text[-1])[0])}" if text else ""
    return WsaError(
        f"None of the columns {quoted(table.names)} holds numbers{example}. Write the values as "
        "plain numbers in a column beside the dates, or set value_columns or separator."
    )
