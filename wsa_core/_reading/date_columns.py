"""Which columns hold the dates, and the date label of every row."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.cells import whole_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.limits import MAX_DATE_LABELS, require_at_most
from wsa_core._reading.spellings import (
    numeric_spelling,
    spelling,
    week_alone,
    week_label,
    year_alone,
)
from wsa_core._reading.table import Coded, Table
from wsa_core._reading.vocabulary import names_only, words
from wsa_core._reading.wording import quote, quoted

# Dates stand near one edge of a table, however wide it is.
_SEARCHED = 60


def not_weekly(kind: str) -> WsaError:
    return WsaError(
        f"The data are {kind}, and wsa adjusts weekly and daily data only. "
        "Look for a weekly edition of the table."
    )


def mostly(table: Table, name: str, test: Callable[[str], object]) -> bool:
    cells = table.sample(name)
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def spelled_kind(table: Table, name: str) -> str | None:
    """Whether a column is written as days, weeks, months or quarters."""
    if table.column(name).dtype.is_numeric():
        return None
    cells = table.sample(name)
    found = [spelled for cell in cells if (spelled := spelling(cell))]
    if 2 * len(found) < len(cells) or not found:
        return None
    if all("bare" in spelled.remarks and spelled.parts[1] <= 12 for spelled in found):
        return "week" if words(name) & vocabulary.WEEK else "month"
    kind = Counter(spelled.kind for spelled in found).most_common(1)[0][0]
    return "day" if kind == "unordered" else kind


def find_date_columns(table: Table, findings: Findings) -> list[str]:
    """The date column, or year and week, or year, month and day; none if there are no dates."""
    if findings.hints.date_columns:
        return _in_order(table, table.require(findings.hints.date_columns, "date_columns"))
    ignored = {table.find(name) for name in findings.hints.ignore_columns or ()}
    names = [*table.names[:_SEARCHED], *table.names[_SEARCHED:][-_SEARCHED:]]
    names = [name for name in names if name not in ignored]
    kinds = {name: spelled_kind(table, name) for name in names}
    days = [name for name in names if kinds[name] == "day"]
    likely = [name for name in days if _is_about_the_data(table, name)]
    if likely:
        return [_best_of(table, likely, findings)]
    if weeks := [name for name in names if kinds[name] == "week"]:
        return weeks[:1]
    year = named(table, names, vocabulary.YEAR, year_alone)
    month = named(table, names, vocabulary.MONTH, bool)
    day = named(table, names, vocabulary.DAY, whole_number)
    if year and month and day:
        return [year, month, day]
    if year and (week := named(table, names, vocabulary.WEEK, week_alone)):
        return [year, week]
    numeric = [name for name in names if _are_dates(table, name)]
    numeric.sort(key=lambda name: not words(name) & vocabulary.DATE)
    if year and month and not (numeric or days):
        raise not_weekly("monthly")
    others = numeric + days + [name for name in names if kinds[name]]
    return others[:1] or _year_and_week(table, names, findings)


def _year_and_week(table: Table, names: Sequence[str], findings: Findings) -> list[str]:
    """Neighbouring columns that hold years and weeks, in whatever language they are named."""
    for year, week in pairwise(names):
        if mostly(table, year, year_alone) and mostly(table, week, week_alone):
            weeks = {week_alone(cell) for cell in table.coded(week).labels.head(100)}
            years = table.coded(year).labels
            if weeks >= set(range(1, 53)) and len(years) <= table.frame.height / 10:
                findings.warn(
                    f"Took {quote(year)} and {quote(week)} as year and week, going by their "
                    "numbers. Set date_columns to confirm."
                )
                return [year, week]
    return []


def named(
    table: Table, names: Sequence[str], vocabulary: frozenset[str], test: Callable[[str], object]
) -> str | None:
    """The first column with one of these words in its name and with cells to match."""
    fitting = [name for name in names if words(name) & vocabulary and mostly(table, name, test)]
    return min(fitting, key=lambda name: not names_only(name, vocabulary), default=None)


def date_labels(table: Table, names: Sequence[str], findings: Findings) -> Coded:
    """The dates as written, with those that span several columns joined."""
    if len(names) > 1:
        table = _with_years_carried_down(table, names, findings)
    codes, parts = table.combined(names)
    remedy = "Give one row for each day or week, or check date_columns."
    require_at_most(len(parts[0]), MAX_DATE_LABELS, "different dates", remedy)
    if len(names) == 1:
        return Coded(codes, parts[0])
    join = week_label if len(names) == 2 else _day_label
    return Coded(codes, pl.Series([join(*cells) for cells in zip(*parts, strict=True)]))


def _day_label(*cells: str) -> str:
    return "-".join(str(whole_number(cell) or cell) for cell in cells) if any(cells) else ""


def _with_years_carried_down(table: Table, names: Sequence[str], findings: Findings) -> Table:
    """A year in a merged cell is written only beside the first of its weeks."""
    years = table.column(names[0])
    blank = years.is_null() & table.column(names[-1]).is_not_null()
    if 2 * blank.sum() <= len(blank):
        return table
    findings.note(f"Each year in {quote(names[0])} holds for the rows below it.")
    filled = table.frame.with_columns(years.forward_fill().zip_with(blank, years).alias(names[0]))
    return Table(filled, table.lines, table.labels, table.separator)


def _in_order(table: Table, names: list[str]) -> list[str]:
    """Put the year first and the day last, however the user listed them."""
    return sorted(
        names,
        key=lambda name: (
            len(names) > 1 and not mostly(table, name, year_alone),
            bool(words(name) & vocabulary.DAY),
        ),
    )


def _is_about_the_data(table: Table, name: str) -> bool:
    is_bookkeeping = words(name) & vocabulary.BOOKKEEPING or names_only(name, vocabulary.MONTH)
    return not is_bookkeeping and len(table.coded(name).labels) > 1


def _best_of(table: Table, names: list[str], findings: Findings) -> str:
    if len(names) == 1:
        return names[0]
    counts = {name: len(table.coded(name).labels) for name in names}
    fullest = [name for name in names if counts[name] >= 0.8 * max(counts.values())]
    labels = dict(zip(table.names, table.labels, strict=True))
    for name, other in pairwise(names):
        if labels[name] == labels[other] and not table.column(name).equals(table.column(other)):
            raise WsaError(
                f"{quote(name)} and {quote(other)} hold different dates, as of two tables side by "
                "side. Set date_columns and value_columns to read one of them."
            )
    fullest = [name for name in fullest if words(name) & vocabulary.END] or fullest
    best = min(fullest, key=lambda name: not names_only(name, vocabulary.DATE))
    if any(not table.column(best).equals(table.column(name)) for name in fullest):
        findings.warn(
            f"The columns {quoted(fullest)} all hold dates, and {quote(best)} was used. "
            "Set date_columns to choose."
        )
    return best


def _are_dates(table: Table, name: str) -> bool:
    """Whether a column of numbers is dates: by its name, or by going up in even steps."""
    is_named = names_only(name, vocabulary.DATE | vocabulary.START | vocabulary.END)
    return mostly(table, name, numeric_spelling) if is_named else steps_like_dates(table, name)


def steps_like_dates(table: Table, name: str) -> bool:
    if not mostly(table, name, numeric_spelling):
        return False
    numbers = table.coded(name).labels.cast(pl.Float64, strict=False).drop_nulls().sort()
    steps = np.diff(numbers.to_numpy())
    weekly = np.isin(steps, (7, 7 * 86_400, 7 * 86_400_000))
    is_week = mostly(table, name, _is_week_code)
    if is_week or words(name) & vocabulary.DATE:
        weekly |= np.isin(steps, (1, 86_400, 86_400_000))
    return len(steps) > 3 and bool(weekly.mean() > 0.7)


def _is_week_code(cell: str) -> bool:
    found = numeric_spelling(cell)
    return found is not None and found.kind == "week" and 1 <= found.parts[1] <= 53
