"""The look of the workbook's sheets, which are written from the top down."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from wsa_core._writing import cell_text

_INK, _PALE, _ALARM = "#1F3864", "#E9EDF4", "#C00000"
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "font_color": _INK},
    "remark": {"font_color": "#595959"},
    "warning": {"bold": True, "font_color": _ALARM},
    "heading": {"bold": True, "font_color": "white", "bg_color": _INK, "text_wrap": True},
    "above": {"bg_color": _PALE, "font_color": "#404040", "text_wrap": True},
    "cell": {"valign": "top"},
    "strong": {"valign": "top", "bold": True},
}
_TITLE_HEIGHT, _LINE_HEIGHT, _MOST_LINES = 22, 15, 27  # A row is at most 409 points high.
_WIDEST_ON_A_PAGE = 240  # characters; a wider table would print too small to read
DAY = "yyyy-mm-dd"


class Column(NamedTuple):
    """A column of a table: its heading, its width in characters, and how its cells look."""

    heading: str
    width: float
    number_format: str | None = None  # None for text
    wraps: bool = False

    @property
    def align(self) -> str:
        return "left" if self.number_format in (None, DAY) else "right"


def figure_format(decimals: int, signed: bool = False) -> str:
    """Return the number format that shows a figure as it is printed."""
    digits = "#,##0" + ("." + "0" * decimals if decimals > 0 else "")
    return f"+{digits};-{digits};{digits}" if signed else digits


def _lines(text: str, width: int) -> int:
    if len(text) <= width and "\n" not in text:
        return 1
    return sum(len(textwrap.wrap(line, width)) or 1 for line in text.splitlines())


class Book:
    """A workbook in which every sheet has the same title, and any warning, at its top."""

    def __init__(self, workbook: Any, title: str, warning: str | None) -> None:
        self.workbook, self.title, self.warning = workbook, title, warning
        self._formats: dict[tuple[Any, ...], Any] = {}

    def format(
        self, style: str, number_format: str | None = None, align: str = "left", wraps: bool = False
    ) -> Any:
        """Return a cell format, which is made only once."""
        key = (style, number_format, align, wraps)
        if key not in self._formats:
            look = {"align": align, "num_format": number_format or "General", "text_wrap": wraps}
            # An indent keeps text clear of a number to its left.
            indent = {"indent": 1} if wraps else {}
            self._formats[key] = self.workbook.add_format(look | indent | _STYLES[style])
        return self._formats[key]


class Sheet:
    """One sheet, with some remarks under its title and then a table."""

    def __init__(self, book: Book, name: str, remarks: Iterable[str] = ()) -> None:
        self._book, self._sheet = book, book.workbook.add_worksheet(name)
        self._row = 0
        self._columns: Sequence[Column] = ()
        self._wrapping: Sequence[int] = ()
        self._first_of_body = 0
        self._sheet.set_row(0, _TITLE_HEIGHT)
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.set_footer("&L&A&RPage &P of &N")
        self._line(book.title, "title")
        if book.warning:
            self._line(book.warning, "warning")
            self._sheet.set_header(f"&C&B{book.warning}")
            self._sheet.set_tab_color(_ALARM)
        for remark in remarks:
            self._line(remark, "remark")
        self._row += 1

    def _line(self, text: str, style: str) -> None:
        self._sheet.write_string(self._row, 0, cell_text(text), self._book.format(style))
        self._row += 1

    def set_columns(self, columns: Sequence[Column]) -> None:
        """Give the table its columns, without a row of headings."""
        self._columns = columns
        self._wrapping = [at for at, column in enumerate(columns) if column.wraps]
        for at, column in enumerate(columns):
            self._sheet.set_column(at, at, column.width)
        if sum(column.width for column in columns) < _WIDEST_ON_A_PAGE:
            self._sheet.fit_to_pages(1, 0)

    def start_table(
        self, columns: Sequence[Column], above: Sequence[Sequence[Any]] = (), scroll: int = 0
    ) -> None:
        """Write the headings, under any rows `above` them, and keep all those in view.

        The sheet opens with so many rows of the table scrolled away.
        """
        self.set_columns(columns)
        first, self._first_of_body = self._row, self._row + len(above) + 1
        headings = [column.heading for column in columns]
        for cells, style in (*((cells, "above") for cells in above), (headings, "heading")):
            self._make_room(cells, range(len(cells)))
            self.add_row(
                cells, [self._book.format(style, DAY, each.align, each.wraps) for each in columns]
            )
        self._sheet.freeze_panes(self._row, 1, self._row + max(scroll, 0), 1)
        self._sheet.repeat_rows(first, self._row - 1)
        self._sheet.repeat_columns(0)

    def _make_room(self, cells: Sequence[Any], wrapping: Iterable[int]) -> None:
        """Make the next row as high as its text, since not every program does so by itself."""
        texts = ((str(cells[at] or ""), int(self._columns[at].width)) for at in wrapping)
        lines = max((_lines(text, width) for text, width in texts), default=1)
        if lines > 1:
            self._sheet.set_row(self._row, _LINE_HEIGHT * min(lines, _MOST_LINES))

    def formats(self, style: str = "cell", number_formats: Sequence[str | None] = ()) -> list[Any]:
        """Return the formats of a row. Any `number_formats` stand in for the columns' own."""
        given = number_formats or [None] * len(self._columns)
        return [
            self._book.format(style, special or column.number_format, column.align, column.wraps)
            for column, special in zip(self._columns, given, strict=True)
        ]

    def add_row(self, cells: Sequence[Any], formats: Sequence[Any]) -> None:
        """Write the next row. Text stays text, and None and NaN leave a cell empty."""
        sheet, row = self._sheet, self._row
        if self._wrapping and row >= self._first_of_body:
            self._make_room(cells, self._wrapping)
        for at, (cell, look) in enumerate(zip(cells, formats, strict=True)):
            if isinstance(cell, float | int):
                if math.isfinite(cell):
                    sheet.write_number(row, at, cell, look)
            elif isinstance(cell, date) and cell.year >= 1900:  # A sheet has no earlier.
                sheet.write_datetime(row, at, cell, look)
            elif cell:
                sheet.write_string(row, at, cell_text(str(cell)), look)
            else:
                sheet.write_blank(row, at, None, look)
        self._row += 1

    def filter_last(self, rows: int) -> None:
        """Let readers sort and filter the table, which has so many rows."""
        self._sheet.autofilter(self._row - rows - 1, 0, self._row - 1, len(self._columns) - 1)
