"""The keys of a panel's series, such as a store and a department, with their types."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import polars as pl

from wsa_core._errors import WsaError, suggestion

SERIES = "series"
MEASURE = "measure"  # the key that tells the value columns of a long table apart
_SEPARATOR = ", "

# The values of some key columns as text, so that 7 in a warehouse is "7" in a CSV file.
Key: TypeAlias = tuple[str | None, ...]


@dataclass(frozen=True, eq=False)
class Keys:
    """A row for each series, with its name in `series` and then its key columns.

    `attribute` is a column that describes each series, but has no part in its name.
    """

    frame: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema={SERIES: pl.String}))
    attribute: str | None = None

    @classmethod
    def of_names(cls, names: Iterable[str]) -> Self:
        """Return the keys of series that have only their names."""
        return cls(pl.Series(SERIES, list(names), pl.String).to_frame())

    @cached_property
    def names(self) -> list[str]:
        return self.frame[SERIES].to_list()

    @property
    def columns(self) -> list[str]:
        """Return the key columns."""
        return self.frame.columns[1:]

    def find(self, column: str) -> str | None:
        """Return the column of this name in any letter case, or None. `series` is one too."""
        folded = {name.casefold(): name for name in self.frame.columns}
        return column if column in self.frame.columns else folded.get(column.casefold())

    def require(self, column: object) -> str:
        """Return the column of this name, or raise an error that offers the nearest."""
        if (found := self.find(str(column))) is None:
            raise WsaError(
                f"the series have no key {column!r}. {suggestion(str(column), self.frame.columns)} "
                "To make a column of the source a key, list it in series_columns."
            )
        return found

    def texts(self, columns: Sequence[str]) -> list[Key]:
        """Return each series' values in some columns."""
        return key_texts(self.frame, columns)

    def only(self, names: Collection[str]) -> Self:
        """Return the keys of some of the series."""
        return replace(self, frame=self.frame.filter(self.frame[SERIES].is_in(list(names))))

    def for_each(self, names: Collection[str]) -> Self:
        """Return a row for each of these series and no other, with nulls if it has no keys."""
        return self.only(names).followed_by(Keys.of_names(names))

    def where(self, wanted: Mapping[str, Any]) -> Self:
        """Return the series that have, in each column named, the value or one of the values.

        >>> keys = Keys(pl.DataFrame({"series": ["a", "b", "c"], "store": [7, 12, 30]}))
        >>> keys.where({"store": [7, "30"]}).names
        ['a', 'c']
        """
        frame = self.frame
        for column, given in wanted.items():
            values = given if isinstance(given, list | tuple | set) else [given]
            texts = [as_text(pl.Series([value]))[0] for value in values]
            frame = frame.filter(as_text(frame[self.require(column)]).is_in(texts))
        return replace(self, frame=frame)

    def added_to(self, table: pl.DataFrame) -> pl.DataFrame:
        """Return a table of series with the key columns after its own.

        A key that has the name of one of the table's columns gets the ending "_key".
        """
        taken = {name.casefold() for name in table.columns}
        places = pl.Series(range(len(self.frame)), dtype=pl.UInt32)
        rows = table[SERIES].replace_strict(
            self.frame[SERIES], places, default=None, return_dtype=pl.UInt32
        )
        return table.hstack(
            [
                self.frame[name].alias("").gather(rows).alias(free_name(name, taken))
                for name in self.columns
            ]
        )

    def named_as_in(self, earlier: "Keys") -> Self:
        """Return these keys under the names that they had earlier, and under no other key's."""
        naming = [name for name in self.columns if name != self.attribute]
        if not naming or naming != [name for name in earlier.columns if name != self.attribute]:
            return self
        name_of = {
            key: name
            for key, name in zip(earlier.texts(naming), earlier.names, strict=True)
            if name == plain_name(key) or '"' in name  # A total has keys too, but another name.
        }
        keys = self.texts(naming)
        taken = set(name_of.values())
        fresh = [
            (name, key) for name, key in zip(self.names, keys, strict=True) if key not in name_of
        ]
        if fresh:
            names, new_keys = zip(*fresh, strict=True)
            name_of |= zip(new_keys, distinct_names(names, new_keys, taken), strict=True)
        names_now = pl.Series(SERIES, [name_of[key] for key in keys], pl.String)
        return replace(self, frame=self.frame.with_columns(names_now))

    def followed_by(self, others: "Keys") -> Self:
        """Return these keys, and in the same columns those of any other series of `others`."""
        rest = others.frame.filter(~others.frame[SERIES].is_in(self.names))
        if rest.is_empty():
            return self
        columns = [
            _stacked(column, rest.get_column(column.name, default=pl.Series([None] * len(rest))))
            for column in self.frame
        ]
        return replace(self, frame=pl.DataFrame(columns))


def as_text(column: pl.Series) -> pl.Series:
    """Return a column as text with no name, and a whole number without its decimal point."""
    column = column.alias("")  # Polars takes a name such as * for a pattern.
    if column.dtype == pl.String:
        return column
    if column.dtype.is_float():
        return column.cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def from_text(texts: pl.Series, dtype: pl.DataType) -> pl.Series:
    """Undo `as_text`. Whatever is no value of that type becomes null."""
    texts = texts.alias("")
    if dtype == pl.Boolean:
        return texts.replace_strict({"true": True, "false": False}, default=None)
    if dtype == pl.Date:
        return texts.str.to_date("%Y-%m-%d", strict=False)
    return texts.cast(dtype, strict=False) if dtype.is_numeric() else texts


def key_texts(frame: pl.DataFrame, columns: Sequence[str]) -> list[Key]:
    """Return each row's values in some columns, as text."""
    texts = [as_text(frame[name]).to_list() for name in columns]
    return list(zip(*texts, strict=True)) if texts else [()] * len(frame)


def free_name(column: str, taken: set[str]) -> str:
    """Return a name for a key column that is not `taken` in any letter case, and take it."""
    while column.casefold() in taken:
        column += "_key"
    taken.add(column.casefold())
    return column


def plain_name(key: Key) -> str:
    """Join a key's values, as a series is named unless that would confuse it with another."""
    return _SEPARATOR.join(filter(None, key))


def distinct_names(
    names: Sequence[str], keys: Sequence[Key], taken: Collection[str] = ()
) -> list[str]:
    """Return the names of distinct keys, with quotes in those that are shared or `taken`.

    >>> distinct_names(["a, b, c", "a, b, c", "d"], [("a, b", "c"), ("a", "b, c"), ("d", None)])
    ['"a, b", "c"', '"a", "b, c"', 'd']
    """
    names, quoted = list(names), set[int]()
    while True:  # A name with quotes can in turn be the plain name of a key that contains quotes.
        counts = Counter(names)
        clashing = [at for at, name in enumerate(names) if counts[name] > 1 or name in taken]
        if not clashing:
            return names
        plain = [at for at in clashing if at not in quoted]
        for at in plain:
            names[at] = _SEPARATOR.join(map(_in_quotes, keys[at]))
        quoted.update(plain)
        if not plain:
            names[clashing[-1]] += "'"


def _in_quotes(text: str | None) -> str:
    return "null" if text is None else '"' + text.replace('"', '""') + '"'


def _stacked(first: pl.Series, second: pl.Series) -> pl.Series:
    """Put one key column under another: in the first one's type if that loses nothing."""
    texts = as_text(second)
    second = from_text(texts, first.dtype)
    if as_text(second).equals(texts):
        return pl.concat([first.alias(""), second.cast(first.dtype)]).alias(first.name)
    return pl.concat([as_text(first), texts]).alias(first.name)
