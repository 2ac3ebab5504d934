"""Named columns of cells that remember where in the file they stood."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wsa_core._arrays import Bools
from wsa_core._errors import WsaError, suggestion
from wsa_core._keys import as_text as as_text
from wsa_core._reading.vocabulary import folded
from wsa_core._reading.wording import quote

Codes = NDArray[np.int32]
_In = TypeVar("_In")
_Out = TypeVar("_Out")
_SAMPLE = 60
_STRIDE = 1 << 16  # Rows that fit in the processor's cache.


class Coded(NamedTuple):
    """A column as its distinct texts, in order of first appearance, and an index into them."""

    codes: Codes
    labels: pl.Series

    def first_row(self, label: int) -> int:
        return int(np.argmax(self.codes == label))


@dataclass(frozen=True)
class Table:
    frame: pl.DataFrame
    lines: Codes | range
    labels: Sequence[str]  # The column names as written, which may be blank or repeated.
    separator: str | None = None  # None unless the table comes from a text file.
    stored: pl.DataFrame | None = None  # The cells that a workbook holds as numbers.
    typed: bool = False  # From Parquet or a frame, where text is exactly what was meant.
    headings: pl.Series | None = None  # For an unfolded table, the column that each row was.
    above: Sequence[Sequence[str]] = ()  # The titles and headers that stand above the first row.
    printed: bool = False  # Laid out for the eye, where thousands are usually set apart.
    types: Mapping[str, pl.DataType] = field(default_factory=dict)  # Of a typed table, as given.
    _coded: dict[str, Coded] = field(default_factory=dict, init=False)
    _samples: dict[str, list[str]] = field(default_factory=dict, init=False)

    @cached_property
    def names(self) -> list[str]:
        return self.frame.columns

    @cached_property
    def _by_folded_name(self) -> dict[str, str]:
        return {folded(name): name for name in reversed(self.names)}

    def column(self, name: str) -> pl.Series:
        return nameless(self.frame[name])

    def where(self, row: int, column: str | None = None) -> str:
        place = f"{'line' if self.separator else 'row'} {self.lines[row]:,}"
        if self.headings is not None:
            column = self.headings[int(row)]
        return place if column is None else f"{place}, column {quote(column)}"

    def find(self, wanted: str) -> str | None:
        """The column of that name, in whatever letter case and spacing."""
        if self.frame.get_column(wanted, default=None) is not None:
            return wanted
        return self._by_folded_name.get(folded(wanted))

    def require(self, wanted: Sequence[str], option: str) -> list[str]:
        names = []
        for name in wanted:
            if (found := self.find(name)) is None:
                raise WsaError(
                    f"There is no column {quote(name)}, which {option} names. "
                    f"{suggestion(name, self.names)} If the file has changed, change {option}."
                )
            names.append(found)
        return names

    def sample(self, name: str) -> list[str]:
        """Some of a column's filled cells as text, from all along its length."""
        if name not in self._samples:
            # Most steps of Polars have a fixed cost, which adds up over thousands of columns.
            column = self.frame[name]
            column = nameless(column).drop_nulls() if column.null_count() else column
            if len(column) > _SAMPLE:
                column = nameless(column).gather(
                    np.linspace(0, len(column) - 1, _SAMPLE).astype(int)
                )
            texts = (column if column.dtype == pl.String else as_text(column)).to_list()
            self._samples[name] = [cell for text in texts if (cell := text.strip())]
        return self._samples[name]

    def code_ahead(self) -> None:
        """Code at once the columns that are sure to be needed so: a large file's labels."""
        schema = self.frame.schema
        in_threads(self.coded, [n for n in schema if isinstance(schema[n], pl.Categorical)])

    def coded(self, name: str) -> Coded:
        if name not in self._coded:
            codes, distinct = encode(self.column(name))
            labels = as_text(distinct).fill_null("")
            if not self.typed:
                labels = labels.str.strip_chars()
            # Texts that look the same are the same, and go by their first spelling.
            looks = labels if self.typed else labels.str.normalize().str.replace_all(r"\s", " ")
            if looks.n_unique() < len(looks):
                codes, labels = encode(looks)[0][codes], labels.filter(looks.is_first_distinct())
            self._coded[name] = Coded(codes, labels)
        return self._coded[name]

    def combined(self, names: Sequence[str]) -> tuple[Codes, list[pl.Series]]:
        """Number the distinct combinations of some columns, and give each column's text in them."""
        codes, first = self.coded(names[0])
        parts = [first]
        for name in names[1:]:
            more, labels = self.coded(name)
            codes, distinct = encode(pl.Series(codes.astype(np.int64) * len(labels) + more))
            parts = [part.gather(distinct // len(labels)) for part in parts]
            parts.append(labels.gather(distinct % len(labels)))
        return codes, parts

    def lines_of(self, rows: Bools | Codes) -> Codes:
        if isinstance(self.lines, range):
            return np.arange(self.lines.start, self.lines.stop, dtype=np.int32)[rows]
        return self.lines[rows]

    def with_column(self, name: str, cells: pl.Series) -> "Table":
        """Return the table with other cells in one of its columns."""
        columns = [cells.alias(name) if column.name == name else column for column in self.frame]
        changed = replace(self, frame=pl.DataFrame(columns))
        changed._coded.update({other: self._coded[other] for other in self._coded.keys() - {name}})
        return changed

    def keeping(self, rows: Bools) -> "Table":
        return replace(
            self,
            frame=self.frame.filter(rows),
            lines=self.lines_of(rows),
            stored=None if self.stored is None else self.stored.filter(rows),
            headings=None if self.headings is None else self.headings.filter(pl.Series(rows)),
        )


def in_threads(work: Callable[[_In], _Out], items: Sequence[_In]) -> list[_Out]:
    """Work on long arrays with as many threads as Polars is allowed."""
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        return list(pool.map(work, items))


def nameless(column: pl.Series) -> pl.Series:
    """Polars takes a name such as * or ^a$ for a pattern, even within one column's methods."""
    return column.alias("")


def categorical() -> pl.Categorical:
    """A type with categories of its own, so that its codes stay few and are freed with it."""
    return pl.Categorical(pl.Categories.random())


def encode(column: pl.Series) -> tuple[Codes, pl.Series]:
    """Each row's place among the distinct cells, and those cells in order of first appearance."""
    if column.dtype == pl.String:
        column = column.cast(categorical())
    if not isinstance(column.dtype, pl.Categorical | pl.Enum | pl.Date):
        distinct = column.unique(maintain_order=True)
        places = pl.int_range(len(distinct), dtype=pl.Int32, eager=True)
        return column.replace_strict(distinct, places).to_numpy(), distinct
    # These are small whole numbers underneath, for which a look-up table beats hashing.
    physical = column.to_physical()
    if physical.has_nulls():
        physical = physical.cast(pl.Int64)
    lowest, highest = (cast(int, end or 0) for end in (physical.min(), physical.max()))
    lookup = np.full(highest - lowest + 2, -1, np.int32)
    codes = np.empty(len(column), np.int32)
    first_rows: list[int] = []
    start = 0
    for chunk in physical.fill_null(highest + 1).get_chunks():
        for piece in np.array_split(chunk.to_numpy(), len(chunk) // _STRIDE + 1):
            slots = np.subtract(piece, lowest, dtype=np.intp)
            found = codes[start : start + len(slots)]
            if lookup.take(slots, out=found, mode="clip").min(initial=0) < 0:
                fresh = found < 0
                fresh[1:] &= slots[1:] != slots[:-1]
                rows = np.flatnonzero(fresh)
                rows = np.sort(rows[np.unique(slots[rows], return_index=True)[1]])
                lookup[slots[rows]] = len(first_rows) + np.arange(len(rows))
                first_rows += (start + rows).tolist()
                lookup.take(slots, out=found, mode="clip")
            start += len(slots)
    return codes, column.gather(first_rows)
