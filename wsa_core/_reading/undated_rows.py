"""Rows without a date: blank ones, totals and footnotes, or else mistakes."""

import math
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from wsa_core._arrays import Bools
from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.cells import is_gap, is_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.spellings import month_number, spelling, year_alone
from wsa_core._reading.table import Table, as_text
from wsa_core._reading.wording import counted, quote


def check_undated(table: Table, dates: Sequence[str], dated: Bools, findings: Findings) -> None:
    """Refuse any undated row that may be data, and report the others."""
    last_dated = table.lines_of(dated).max() if dated.any() else np.inf
    is_blank = table.frame.select(pl.all_horizontal(pl.all().is_null())).to_series().to_numpy()
    rows = np.flatnonzero(~dated & ~is_blank)
    stray = zip(
        *(as_text(column).gather(rows).fill_null("") for column in table.frame), strict=True
    )
    positions = [table.names.index(name) for name in dates]
    is_list = len(table.names) == 1
    # Each page of a report repeats its titles.
    titles = {row[0] for row in table.above if row and row[0][:1].isalpha()}
    footnotes: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    for row, raw in zip(rows, stray, strict=True):
        cells = [cell.strip() for cell in raw]
        date = " ".join(cells[position] for position in positions).strip()
        others = [cell for at, cell in enumerate(cells) if at not in positions and not is_gap(cell)]
        if table.headings is not None:
            date, others = _of_unfolded(table, cells, dates)
        if (
            (not date and not others)
            or cells == list(table.labels)
            or date in titles
            or cells[0].startswith("# ")
        ):
            continue
        line, text = int(table.lines[row]), date or others[0]
        at_foot = line > last_dated
        has_numbers = any(map(is_number, others))
        is_mistyped = resembles_a_date(date) or (has_numbers and any(map(spelling, others)))
        is_total = any(vocabulary.words(cell) & vocabulary.SUMMARY for cell in [date, *others[:2]])
        is_sentence = len(cells[0].split()) > 1 or cells[0].endswith(":")
        if (len(dates) == 1 and not is_list and _is_a_longer_period(date)) or (
            is_total and all(map(is_number, date.split())) and at_foot
        ):
            # In the second case the years or serials have been added up with the rest.
            is_mistyped, is_total = False, True
        elif vocabulary.words(date) & vocabulary.SUMMARY:
            is_mistyped = False
        if has_numbers and not (is_total or is_mistyped) and table.headings is None:
            is_total = _adds_up(table, cells, int(rows[rows < row].max(initial=-1)) + 1, int(row))
        # Below a blank line or a total, or with a run of words, the table has ended.
        has_ended = line > last_dated + 1 or (date.isalpha() and row < rows[-1])
        if is_mistyped or (table.typed and has_numbers and not is_total):
            raise _not_a_date(table, int(row), date)
        if is_total or (at_foot and has_numbers and (is_sentence or has_ended) and date):
            doubtful[line] = text
        elif has_numbers or (not at_foot and (len(others) + bool(date) > 1 or is_list)):
            raise _not_a_date(table, int(row), date)
        else:
            (footnotes if at_foot else doubtful)[line] = text
    place = "line" if table.separator else "row"
    for left_out, report in ((footnotes, findings.note), (doubtful, findings.warn)):
        if left_out:
            line = min(left_out)
            report(
                f"Left out {counted(len(left_out), place)} without a date, first {place} "
                f"{line:,}: {quote(left_out[line])}."
            )


def _adds_up(table: Table, cells: Sequence[str], first: int, row: int) -> bool:
    """Whether a row's last number is the sum of those above it, whatever the row is called."""
    last = max(at for at, cell in enumerate(cells) if is_number(cell))
    texts = as_text(table.column(table.names[last])[first : row + 1]).str.replace_all("[, ]", "")
    *parts, total = texts.cast(pl.Float64, strict=False).fill_null(0)
    return sum(map(bool, parts)) > 1 and total > 0 and math.isclose(sum(parts), total)


def _is_a_longer_period(date: str) -> bool:
    found = spelling(date)
    if found:
        return found.kind in ("month", "quarter")
    return bool(year_alone(date) or month_number(vocabulary.folded(date)))


def _of_unfolded(table: Table, cells: list[str], dates: Sequence[str]) -> tuple[str, list[str]]:
    """The side label and the value of a row of an unfolded table, which ends in its heading."""
    side = [cells[table.names.index(name)] for name in dates if name != table.names[-2]]
    return " ".join(side) if side else cells[-2], [] if is_gap(cells[-1]) else cells[-1:]


def resembles_a_date(date: str) -> bool:
    digits = len(re.findall(r"\d", date))
    word = re.match(r"[a-z]{4,}", vocabulary.folded(date))
    if word and not (month_number(word[0][:3]) or word[0] in vocabulary.DATE or "day" in word[0]):
        return False  # A name with a number, such as Store 10451.
    return digits >= 5 and 2 * digits >= len(date.replace(" ", ""))


def _not_a_date(table: Table, row: int, date: str) -> WsaError:
    if not date:
        return WsaError(f"There is no date on {table.where(row)}. Fill it in or remove the row.")
    return WsaError(
        f"{quote(date)} on {table.where(row)} is not a date. Correct it or remove the row; "
        "if the dates are in another column, set date_columns."
    )
