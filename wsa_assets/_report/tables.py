"""The tables of every page. Each cell is formatted here, and a script only arranges them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from wsa_core._engine import decimals_for, to_decimals

# The address of a series' own page or section, if it has one.
LinkTo = Callable[[str], str | None]

_PLAIN_NUMBERS = (1e-6, 1e15)  # beyond these, a column gets exponents
_MORE_FOR_THE_SMALLEST = 3
_ROWS_IN_HTML = 200


class Column(NamedTuple):
    """How a column of a frame is shown.

    Attributes
    ----------
    decimals, digits
        The number of decimals; or else the significant digits of the column's middle value.
    wraps
        Whether it is text that may run over several lines.
    rank, link
        The frame's columns with the numbers to sort it by, and with each cell's address.
    is_figure
        Whether it is in the series' units, so that a frame's column `decimals` counts first.
    """

    key: str
    heading: str
    decimals: int | None = None
    digits: int = 5
    signed: bool = False
    wraps: bool = False
    rank: str | None = None
    link: str | None = None
    is_figure: bool = False


SERIES = Column("series", "Series", wraps=True, link="link")


@dataclass(frozen=True)
class Table:
    """Some columns of a frame. A column `row_class`, if there is one, styles each row.

    A table with a `name` can be sorted and filtered, and shows `page` rows at first. The main table
    of a page has the name "".
    """

    frame: pl.DataFrame
    columns: Sequence[Column]
    name: str | None = None
    noun: str = "rows"
    page: int = 25
    hint: str = "Filter"

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        """Return each column with its texts, in the form that the template and the script take."""
        frame = self.frame
        return [
            {
                "key": column.key,
                "heading": column.heading,
                "kind": _kind(frame[column.key], column),
                "texts": _figures(frame, column)
                if column.is_figure
                else _texts(frame[column.key], column),
                "ranks": frame[column.rank].to_list() if column.rank else None,
                "links": frame[column.link].to_list() if column.link else None,
            }
            for column in self.columns
        ]

    @cached_property
    def row_classes(self) -> list[str] | None:
        return self.frame["row_class"].to_list() if "row_class" in self.frame else None

    @property
    def stacks(self) -> bool:
        """Say whether it is too wide for a phone, where each row then becomes a card."""
        return len(self.columns) > 4 or sum(column.wraps for column in self.columns) > 1

    @property
    def rows_in_html(self) -> int:
        """Return how many rows show without the script."""
        return len(self.frame) if self.name is None else min(len(self.frame), _ROWS_IN_HTML)


def with_links(frame: pl.DataFrame, link_to: LinkTo) -> pl.DataFrame:
    """Add the column `link`, with the address of each row's series."""
    return frame.with_columns(
        link=pl.Series(map(link_to, frame["series"].to_list()), dtype=pl.String)
    )


def label_columns(frame: pl.DataFrame) -> list[Column]:
    """Return a column for the series' titles if any has one, and for their units if they differ."""
    titles = [Column("title", "Title", wraps=True)] if "title" in frame else []
    has_units = "unit" in frame and frame.drop_nulls("date")["unit"].n_unique() > 1
    return [*titles, Column("unit", "Unit", wraps=True)] if has_units else titles


def shared_decimals(frame: pl.DataFrame, keys: Sequence[str], digits: int = 5) -> int:
    """Return the decimals for some columns of levels, so that a small one keeps two digits too."""
    sizes = pl.concat([frame[key].cast(pl.Float64) for key in keys]).abs().drop_nulls().drop_nans()
    sizes = sizes.filter(sizes > 0).sort()
    if sizes.is_empty():
        return 0
    middle = sizes[(len(sizes) - 1) // 2]
    usual = decimals_for([middle], digits) if middle < 1000 else 0
    return max(usual, min(decimals_for([sizes[0]], 2), usual + _MORE_FOR_THE_SMALLEST))


def _kind(values: pl.Series, column: Column) -> str:
    if values.dtype.is_numeric():
        return "number"
    return "text" if column.wraps else "label"


def _figures(frame: pl.DataFrame, column: Column) -> list[str]:
    texts, sign = _texts(frame[column.key], column), "+" if column.signed else ""
    if "decimals" not in frame:
        return texts
    return [
        text if value is None or decimals is None else to_decimals(value, decimals, sign)
        for text, value, decimals in zip(texts, frame[column.key], frame["decimals"], strict=True)
    ]


def _texts(values: pl.Series, column: Column) -> list[str]:
    if values.dtype.is_float():
        spec = _number_format(values, column)
        zero = {format(0.0, spec): format(0.0, spec.lstrip("+"))}  # It has no sign.
        known = values.fill_nan(None).to_list()
        texts = ("" if each is None or math.isinf(each) else format(each, spec) for each in known)
        return [zero.get(text, text) for text in texts]
    if values.dtype.is_integer():
        return ["" if count is None else f"{count:,}" for count in values.to_list()]
    if values.dtype == pl.Boolean:
        return ["yes" if flag else "" for flag in values]
    if values.dtype == pl.Datetime:
        values = values.dt.strftime("%Y-%m-%d %H:%M")
    return values.cast(pl.String).fill_null("").to_list()


def _number_format(values: pl.Series, column: Column) -> str:
    """Return the one format of a column's numbers."""
    sign, sizes = "+" if column.signed else "", values.filter(values.is_finite()).abs().to_list()
    largest, (least, most) = max(sizes, default=0), _PLAIN_NUMBERS
    if largest >= most or (column.decimals is None and 0 < largest < least):
        return f"{sign}z.{column.digits - 1}e"
    decimals = column.decimals
    if decimals is None:
        # Rounding error beside real values must not lengthen them.
        decimals = decimals_for((size for size in sizes if size > least * largest), column.digits)
    return f"{sign}z,.{decimals}f"
