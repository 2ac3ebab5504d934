"""The table of a web page, or of Excel's XML format. Both are often saved as .xls."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

from wsa_core._errors import WsaError
from wsa_core._reading.cells import is_number, whole_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats.rows import printed_table
from wsa_core._reading.header import HEAD_COLUMNS, Row
from wsa_core._reading.limits import MAX_COLUMNS, require_at_most, require_dense
from wsa_core._reading.spellings import spelling
from wsa_core._reading.table import Table

_ROWS, _CELLS = {"tr", "row"}, {"td", "th", "cell"}
_TITLES = {"caption", "h1", "h2", "h3", "h4", "h5", "h6"}
# A raised figure is a footnote, and would otherwise become one more digit.
_UNREAD = {"script", "style", "sup", "comment"}


@dataclass
class _Grid:
    title: str
    rows: list[list[str]] = field(default_factory=list)
    # For a column whose cell spans rows: its text, and the last row that it reaches.
    hanging: dict[int, tuple[str, int]] = field(default_factory=dict)
    is_closed: bool = False

    @property
    def figures(self) -> int:
        cells = (cell for row in self.rows[:200] for cell in row[:HEAD_COLUMNS])
        return sum(is_number(cell) or bool(spelling(cell)) for cell in cells)


class _Parser(HTMLParser):
    """Collects every table. A cell that spans rows is repeated, and one across columns is not."""

    def __init__(self) -> None:
        super().__init__()
        self.grids: list[_Grid] = []
        self._open: list[_Grid] = []
        self._text: list[str] = []
        self._spans: tuple[int, int] | None = None  # Rows and columns of the open cell.
        self._title = self._unread = ""
        self._written = self._laid_out = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _UNREAD:
            self._unread = tag
        elif tag in ("br", "p", "div"):
            self._text.append(" ")
        elif tag in _TITLES and self._spans is None:
            self._text = []
        elif tag == "table":
            self._end_cell()
            self._open.append(_Grid(self._title))
            self.grids.append(self._open[-1])
            self._title = ""
        elif self._open and tag in _ROWS | _CELLS:
            self._end_cell()
            if tag in _ROWS or not self._open[-1].rows:
                self._open[-1].rows.append([])
            if tag in _CELLS:
                self._begin_cell({name: whole_number(value or "") or 0 for name, value in attrs})

    def handle_endtag(self, tag: str) -> None:
        if tag == self._unread:
            self._unread = ""
        elif tag in _TITLES and self._spans is None:
            if tag == "caption" and self._open:
                self._open[-1].title = self._taken_text()
            else:
                self._title = self._taken_text()
        elif self._open and (tag in _ROWS | _CELLS or tag == "table"):
            self._end_cell()
            if tag == "table":
                self._open.pop().is_closed = True

    def handle_data(self, data: str) -> None:
        if not self._unread:
            self._text.append(data)

    def _taken_text(self) -> str:
        text, self._text = "".join(self._text), []
        return " ".join(text.split())

    def _begin_cell(self, numbers: dict[str, int]) -> None:
        grid = self._open[-1]
        row = grid.rows[-1]
        self._pad(row, numbers.get("ss:index", 0) - 1)
        while (above := grid.hanging.get(len(row))) and above[1] >= len(grid.rows):
            self._pad(row, len(row) + 1)
            row[-1] = above[0]
        self._text, self._unread = [], ""
        self._spans = (
            numbers.get("rowspan") or 1,
            numbers.get("colspan") or numbers.get("ss:mergeacross", 0) + 1,
        )

    def _end_cell(self) -> None:
        if self._spans is None:
            return
        grid, (rows, columns), text = self._open[-1], self._spans, self._taken_text()
        row, first = grid.rows[-1], len(grid.rows[-1])
        self._spans = None
        self._written += 1
        self._pad(row, first + columns)
        row[first] = text
        for column in range(first, len(row)) if rows > 1 else ():
            grid.hanging[column] = row[column], len(grid.rows) + rows - 1

    def _pad(self, row: list[str], width: int) -> None:
        require_at_most(width, MAX_COLUMNS, "columns")
        self._laid_out += max(width - len(row), 0)
        require_dense(self._laid_out, self._written)
        row += [""] * (width - len(row))


def markup_table(text: str, findings: Findings) -> Table:
    parser = _Parser()
    try:
        parser.feed(text)
    except AssertionError:  # How the parser rejects a malformed declaration.
        raise WsaError("The web page is damaged. Download it again.") from None
    figures = [grid.figures for grid in parser.grids]
    if max(figures, default=0) < 4:
        raise WsaError(
            "The file is a web page or XML without a table of figures, as a failed download often "
            "leaves. Download the data as CSV or xlsx."
        )
    main = parser.grids[figures.index(max(figures))]
    # A report may be cut into several tables under one header, by page or by region.
    parts = [grid for grid in parser.grids if grid.rows[:1] == main.rows[:1]]
    # A header that stays in view is a table of its own, just above the figures.
    above = parser.grids[: parser.grids.index(parts[0])][-1:]
    if above and [len(row) for row in above[0].rows] == [len(main.rows[0])] and above[0].is_closed:
        parts = [*above, *parts]
    if not all(grid.is_closed for grid in parts):
        raise WsaError("The table of the web page never ends, so it was cut off. Get it again.")
    if sum(count > 10 for count in figures) > len(parts):
        findings.warn("The page has several tables of figures, and only the largest was read.")
    findings.note("The file is a web page or XML, and its table was read.")
    cells = [row for grid in parts for row in ([grid.title], *grid.rows) if row != [""]]
    return printed_table([Row(*row) for row in enumerate(cells, start=1)], None, findings)
