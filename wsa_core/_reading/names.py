"""The name and the keys of each series."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from wsa_core._arrays import Bools
from wsa_core._errors import WsaError
from wsa_core._keys import (
    MEASURE,
    SERIES,
    Keys,
    as_text,
    distinct_names,
    free_name,
    from_text,
    key_texts,
)
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_ROWS, require_at_most
from wsa_core._reading.table import Codes, Table, nameless
from wsa_core._reading.wording import quote, quoted
from wsa_core._writing.tables import FORMULA_START

BLANK = "(blank)"
_EMPTY = '""'  # stands for empty text in a column that has nulls too, as those are other keys


class Naming(NamedTuple):
    """The series of a table: one for each key and each value column, the column varying faster.

    Attributes
    ----------
    keys
        The typed values of each distinct key, under the names of the table's columns.
    countries
        The cell of each key in the country column, if one was asked for.
    """

    names: pl.Series
    keys: pl.DataFrame
    columns: list[str]
    countries: pl.Series | None = None

    def as_keys(self) -> Keys:
        """Return a row for each series, with its key columns."""
        count, width = len(self.names), len(self.columns)
        columns = [nameless(column).gather(np.arange(count) // width) for column in self.keys]
        headings = list(self.keys.columns)
        if columns and width > 1:
            columns.append(
                pl.Series(self.columns, dtype=pl.String).gather(np.arange(count) % width)
            )
            headings.append(MEASURE)
        if [name.casefold() for name in headings] == [SERIES] and columns[0].dtype == pl.String:
            columns, headings = [], []  # It only repeats the name.
        if self.countries is not None:
            columns.append(nameless(self.countries).gather(np.arange(count) // width))
            headings.append(self.countries.name)
        # The columns that the reader makes itself have a mark before their names.
        taken = {SERIES}
        headings = [free_name(name.lstrip("\0"), taken) for name in headings]
        frame = pl.DataFrame([self.names.alias(SERIES), *map(pl.Series.alias, columns, headings)])
        return Keys(frame, None if self.countries is None else headings[-1])


def name_series(
    table: Table, keys: Sequence[str], columns: Sequence[str], has_values: Bools, findings: Findings
) -> tuple[Codes, Naming]:
    """Return the number of each row's key, and the series that the keys and columns make."""
    suffixes = _unguarded(pl.Series(columns, dtype=pl.String), table)
    if keys:
        codes, names, typed = _name_keys(table, keys, has_values, findings)
        names = _for_each_column(names, typed, suffixes)
    else:
        codes, names, typed = np.zeros(table.frame.height, np.int32), suffixes, pl.DataFrame()
    naming = Naming(_distinct(names, findings), typed, suffixes.to_list())
    for wanted in filter(None, [findings.hints.country_column]):
        (column,) = table.require([wanted], "country_column")
        if column not in keys:
            naming = naming._replace(countries=_countries(table, column, codes, has_values, naming))
    return codes, naming


def _name_keys(
    table: Table, keys: Sequence[str], has_values: Bools, findings: Findings
) -> tuple[Codes, pl.Series, pl.DataFrame]:
    """Return the number of each row's key, and the plain name and typed values of each key."""
    for key in keys:
        column = table.column(key)
        if table.typed and column.dtype == pl.String and column.has_nulls():
            table = table.with_column(key, column.replace("", _EMPTY))
    codes, parts = table.combined(keys)
    cells = pl.DataFrame({str(at): _unguarded(part, table) for at, part in enumerate(parts)})
    names = cells.select(
        pl.concat_str(pl.all().replace("", None), separator=", ", ignore_nulls=True)
    ).to_series()
    typed = pl.DataFrame(map(partial(_typed, table), keys, cells))
    if (blank := (names == "").to_numpy()).any():
        nameless = blank[codes] & has_values
        first = table.where(int(nameless.argmax()))
        if 2 * nameless.sum() >= max(np.median(np.bincount(codes)), 8):
            findings.warn(
                f"The rows that are blank in {quoted(keys)}, first {first}, "
                f"were taken as a series of their own, {BLANK!r}."
            )
            names, blank = names.replace("", BLANK), np.zeros_like(blank)
        elif nameless.any():
            raise WsaError(
                f"There is a value but no series name in {quoted(keys)} on "
                f"{first}. Fill it in, or set series_columns."
            )
        codes = (np.cumsum(~blank, dtype=np.int32) - 1)[codes]
        names, typed = names.filter(~blank), typed.filter(~blank)
    return codes, names, typed


def _typed(table: Table, column: str, labels: pl.Series) -> pl.Series:
    """Give a key's texts the type of their column. In a text file, whole numbers are integers."""
    texts = nameless(labels)
    dtype = table.types.get(column)
    if dtype != pl.String or table.column(column).has_nulls():
        texts = texts.replace({"": None, _EMPTY: ""} if table.typed else {"": None})
    if dtype is None:
        numbers = texts.cast(pl.Int64, strict=False)
        is_whole = as_text(numbers).equals(texts) and not table.typed
        return (numbers if is_whole else texts).alias(column)
    return from_text(texts, pl.Date() if dtype == pl.Datetime else dtype).alias(column)


def _for_each_column(names: pl.Series, keys: pl.DataFrame, suffixes: pl.Series) -> pl.Series:
    """Return a name for each key and value column, and never the same for two of them."""
    width = len(suffixes)
    if width > 1:
        require_at_most(len(names) * width, MAX_ROWS, "series")
        pairs = np.arange(len(names) * width)
        names = names.gather(pairs // width) + ", " + suffixes.gather(pairs % width)
    if names.is_unique().all() or not suffixes.is_unique().all():
        return names
    endings = [(suffix,) for suffix in suffixes] if width > 1 else [()]
    texts = [(*key, *ending) for key in key_texts(keys, keys.columns) for ending in endings]
    return pl.Series(distinct_names(names.to_list(), texts))


def _countries(
    table: Table, column: str, series: Codes, has_values: Bools, naming: Naming
) -> pl.Series:
    """Return each key's cell in a column that must not vary within a series."""
    codes, labels = table.coded(column)
    filled = has_values & (labels != "").to_numpy()[codes]
    series, codes, width = series[filled], codes[filled], len(naming.columns)
    chosen = np.full(len(naming.names) // width, len(labels))
    chosen[series] = codes
    if (differs := chosen[series] != codes).any():
        row = int(differs.argmax())
        both = labels.gather([codes[row], chosen[series[row]]])
        raise WsaError(
            f"Series {quote(naming.names[int(series[row]) * width])} has {quoted(both)} in "
            f"{quote(column)}. Give it one country, or add that column to series_columns."
        )
    return pl.Series(column, [*labels, None], pl.String).gather(chosen)


def _unguarded(names: pl.Series, table: Table) -> pl.Series:
    """Take off the apostrophe that keeps a spreadsheet from running a name in a CSV file."""
    if table.separator is None:
        return names
    is_guarded = names.str.contains(FORMULA_START) & names.str.starts_with("'")
    return names.str.slice(1).zip_with(is_guarded, names)


def _distinct(names: pl.Series, findings: Findings) -> pl.Series:
    if (repeated := names.is_duplicated()).any():
        raise WsaError(
            f"Two series would both be named {quote(names.filter(repeated)[0])}. Rename one."
        )
    if (alike := names.str.to_lowercase().is_duplicated()).any():
        findings.warn(
            f"{quoted(names.filter(alike))} differ only in letter case, and were kept as separate "
            "series. If they are one, spell it in one way."
        )
    return names
