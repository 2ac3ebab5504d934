"""Find the header and the first row of data among titles, notes and units."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.cells import is_gap, is_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_COLUMNS, require_at_most
from wsa_core._reading.spellings import (
    dated_heading,
    day_and_month,
    numeric_spelling,
    season,
    spelling,
    week_alone,
    week_label,
    year_alone,
    year_or_season,
)
from wsa_core._reading.wording import counted, quoted

HEAD_ROWS = 500
HEAD_COLUMNS = 60


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


class Header(NamedTuple):
    labels: list[str]
    first_line: int  # Of the data.


def find_header(head: Sequence[Row], findings: Findings) -> Header:
    """Locate the table in the first rows of a file."""
    rows = [row for row in head if row.filled]
    if not rows:
        raise WsaError("The file is empty. Export it again.")
    require_at_most(max(len(row.cells) for row in rows), MAX_COLUMNS, "columns")
    hinted = findings.hints.header_line
    if hinted:
        chosen = next((index for index, row in enumerate(rows) if row.line == hinted), None)
        if chosen is None:
            raise WsaError(f"header_line is {hinted}, but there are no column names on that line.")
        rows = rows[chosen:]
    if hinted != 0 and (across := _header_of_dates(rows[:2] if hinted else rows)):
        return across
    anchor, start = _first_data_row(rows, skip=1 if hinted else 0)
    above, body = rows[:start], rows[start:]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    chosen = 0 if hinted else _header_row(above, anchor, width, findings)
    if chosen is None or hinted == 0:
        findings.settle(header_line=0)
        findings.note("There is no header, so the columns are named by number.")
        return Header([""] * width, body[0].line)
    if chosen > 0 or start > chosen + 1:
        skipped = counted(start - 1, "other line")
        findings.note(f"The header is on line {above[chosen].line}; skipped {skipped}.")
    for row in above[chosen + 1 :]:
        if any(map(is_number, row.cells[:HEAD_COLUMNS])):
            findings.warn(f"Line {row.line} has no date and was left out: {quoted(row.cells, 3)}.")
    return Header(_labels(above, chosen, anchor, body), body[0].line)


def unique_names(labels: Sequence[str], findings: Findings) -> list[str]:
    """Number the columns that have no name, and the later ones of those that share a name."""
    names: dict[str, None] = {}
    copies: Counter[str] = Counter()
    renamed = []
    taken = set(labels)
    for number, label in enumerate(labels, start=1):
        name = base = label or f"column {number}"
        while name in names or (name != label and name in taken):
            copies[base] += 1
            name = f"{base} ({copies[base] + 1})"
        if label and name != label:
            renamed.append(name)
        names[name] = None
    if renamed:
        findings.warn(f"Some column names occur twice. The later ones are {quoted(renamed, 8)}.")
    return list(names)


def dated_labels(labels: Sequence[str]) -> list[int]:
    """The positions of the column names that are dates, if the dates run across."""
    filled = sum(map(bool, labels))
    dated = [index for index, label in enumerate(labels) if dated_heading(label)]
    if len(dated) >= max(3, filled / 2):
        return [] if all(season(labels[index]) for index in dated) else dated
    # Numbers head columns as dates only if they count on as dates do.
    numbered = [(index, found) for index, c in enumerate(labels) if (found := numeric_spelling(c))]
    steps = [
        abs(a.parts[2] - b.parts[2] or a.parts[1] - b.parts[1])
        for (_, a), (_, b) in pairwise(numbered)
    ]
    weekly = 1 if numbered and numbered[0][1].kind == "week" else 7
    if len(numbered) >= max(6, filled / 2) and steps.count(weekly) >= 0.7 * len(steps):
        return [index for index, _ in numbered]
    return []


def numbered_weeks(labels: Sequence[str]) -> list[int]:
    """The positions of the column names that count weeks, as 1, 2, 3 or W1, W2, W3, or days."""
    if len(days := [index for index, c in enumerate(labels) if day_and_month(c)]) >= 40:
        return days
    weeks = {index: week for index, c in enumerate(labels) if (week := week_alone(c)) is not None}
    in_step = sum(later == earlier + 1 for earlier, later in pairwise(weeks.values()))
    return list(weeks) if in_step >= max(11, 0.8 * (len(weeks) - 1)) else []


def _header_of_dates(rows: Sequence[Row]) -> Header | None:
    """The header of a table whose weeks run across."""
    for index, (row, below) in enumerate(pairwise(rows)):
        cells = row.cells[:HEAD_COLUMNS]
        if len(cells) < 3 or len(dated_labels(below.cells[:HEAD_COLUMNS])) >= 3:
            if index and dated_labels(cells):
                return None
            continue
        if dated := dated_labels(cells):
            if all(is_number(below.cell(c)) or is_gap(below.cell(c)) for c in dated[:3]):
                return Header(row.cells, below.line)
        elif any(map(spelling, cells)) and any(map(spelling, below.cells[:HEAD_COLUMNS])):
            if sum(map(is_number, cells)):
                return None
        elif numbered_weeks(cells) and not any(map(spelling, below.cells[:HEAD_COLUMNS])):
            return Header(_with_years(row, rows[index - 1] if index else None), below.line)
    return None


def _with_years(weeks: Row, above: Row | None) -> list[str]:
    """Join week numbers to the years that stand above them, if any do."""
    years = _spread(above, len(weeks.cells)) if above else [""] * len(weeks.cells)
    return [
        week_label(year, cell) if year_alone(year) and week_alone(cell) is not None else cell
        for year, cell in zip(years, weeks.cells, strict=True)
    ]


def _first_data_row(rows: Sequence[Row], skip: int) -> tuple[int, int]:
    """The column that holds dates (or else numbers) all the way down, and where it begins."""
    cells = [
        [] if index < skip or _heads_years(row) else row.cells[:HEAD_COLUMNS]
        for index, row in enumerate(rows)
    ]
    dates = [
        {c for c, cell in enumerate(row) if spelling(cell) or day_and_month(cell)} for row in cells
    ]
    numbers = [
        {
            c
            for c, cell in enumerate(row)
            if c not in dated and (is_number(cell) or week_alone(cell))
        }
        for row, dated in zip(cells, dates, strict=True)
    ]
    is_dated = 2 * sum(map(bool, dates)) >= sum(map(bool, numbers)) and any(dates)
    marks = dates if is_dated else numbers
    counts = Counter(column for row in marks for column in row)
    if not counts:
        raise WsaError(
            f"There are no rows of dates and numbers; the file begins {quoted(rows[0].cells, 3)}. "
            "Check that the export is complete, or set separator."
        )
    anchor = min(column for column, count in counts.items() if count >= 0.8 * max(counts.values()))
    anchored = [index for index, row in enumerate(marks) if anchor in row]
    start = next(
        index
        for index in anchored
        if numbers[index] - {anchor}
        or rows[index].filled == 1 == rows[anchored[-1]].filled
        or all(re.search(r"\d\d", row.cell(anchor)) for row in rows[index : index + 3])
        or (index > 0 and vocabulary.names_only(rows[index - 1].cell(anchor), vocabulary.DATE))
        or index == anchored[-1]
    )
    # A row with no value yet, or with a mistyped date, is data all the same.
    while start > skip and (
        (anchor in marks[start - 1] and rows[start - 1].filled <= rows[start].filled)
        or re.fullmatch(r"\d[-\d/.]{6,9}\w?", rows[start - 1].cell(anchor))
        or (numbers[start - 1] & numbers[start] and _has_lost_its_date(rows, start - 1, anchor))
    ):
        start -= 1
    return anchor, start


def _heads_years(row: Row) -> bool:
    """Whether a row is like 'Week, 2023, 2024', which is a header for all its numbers."""
    cells = row.cells[:HEAD_COLUMNS]
    years = [year_or_season(cell) for cell in cells if is_number(cell) or spelling(cell)]
    if None in years:
        return False
    in_step = sum(abs((a or 0) - (b or 0)) == 1 for a, b in pairwise(years))
    is_named = any(cell and vocabulary.names_only(cell, vocabulary.DATE) for cell in cells)
    return is_named or in_step >= 2


def _has_lost_its_date(rows: Sequence[Row], index: int, anchor: int) -> bool:
    """Whether a row of numbers just above the data is data, and not a header, total or scale."""
    row, cell = rows[index], rows[index].cell(anchor)
    if len(re.findall(r"\d", cell)) >= 5:
        return True
    is_label = vocabulary.words(cell) & (vocabulary.DATE | vocabulary.YEAR | vocabulary.TOTAL)
    if is_label or cell.endswith(":") or all(year_alone(c) for c in row.cells if is_number(c)):
        return False
    return index > 0 and rows[index - 1].filled >= row.filled


def _header_row(above: Sequence[Row], anchor: int, width: int, findings: Findings) -> int | None:
    wanted = {vocabulary.folded(name) for name in findings.hints.date_columns or ()}
    candidates = [
        index
        for index, row in enumerate(above)
        if width == 1 or row.filled > 1 or (row.filled and not row.cells[0])
    ][::-1]
    for index in candidates:
        if wanted and wanted <= {vocabulary.folded(cell) for cell in above[index].cells}:
            return index
    # A row of units or a second row of names may stand between the header and the data.
    nearby = [index for index in candidates[:3] if above[index].filled >= min(width, 3) - 1]
    nearby = [i for i in nearby if len(above[i].cells) >= len(above[nearby[0]].cells) - 1]
    for index in nearby:
        name = above[index].cell(anchor)
        is_format = re.search(r"(?i)yy|^[(\[]", name)
        if vocabulary.words(name) & (vocabulary.DATE | vocabulary.YEAR) and not is_format:
            return index
    named = (i for i in nearby if _is_name(above[i].cell(anchor)) and not _is_note(above, i))
    return next(named, candidates[0] if candidates else None)


def _is_name(cell: str) -> bool:
    return not is_gap(cell) and not vocabulary.names_only(
        cell, vocabulary.TOTAL | vocabulary.REMARK
    )


def _is_note(above: Sequence[Row], index: int) -> bool:
    """Whether a row is parted from the one below it, as a title is from a header."""
    return index + 1 < len(above) and above[index + 1].line > above[index].line + 1


def _labels(above: Sequence[Row], chosen: int, anchor: int, body: Sequence[Row]) -> list[str]:
    """The header's cells, joined to those of the rows around it if alone they are not distinct."""
    width = max(len(row.cells) for row in above[chosen:])
    labels = [above[chosen].cell(column) for column in range(width)]
    labels[0] = re.sub(r"^#\s+(?=\S)", "", labels[0])
    used = [c for c in range(width) if c != anchor and any(row.cell(c) for row in body)]
    for index in (*range(chosen + 1, len(above)), *range(chosen - 1, max(chosen - 3, -1), -1)):
        if not _clashes(labels, used):
            break
        if not any(above[index].cells[1:]) or above[index].cells[0].startswith("#"):
            continue
        own = [above[index].cell(column) for column in range(width)]
        upper, lower = (labels, own) if index > chosen else (own, labels)
        spread = _spread(Row(0, ["" if c == anchor else u for c, u in enumerate(upper)]), width)
        joined = [
            f"{spread[c]} {lower[c]}".strip() if c in used and lower[c] else labels[c] or upper[c]
            for c in range(width)
        ]
        if _clashes(joined, used) < _clashes(labels, used):
            labels = joined
    return labels


def _clashes(labels: Sequence[str], used: Sequence[int]) -> int:
    return len(used) - len({labels[column] for column in used} - {""})


def _spread(row: Row, width: int) -> list[str]:
    """A row's cells, each carried on over the blanks that merging it has left."""
    cells = [row.cell(0)]
    for column in range(1, width):
        cells.append(row.cell(column) or cells[-1])
    return cells
