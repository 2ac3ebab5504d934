"""Which columns hold the dates, and the date label of every row."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise, permutations

import numpy as np
import polars as pl

from wsa_core._errors import WsaError
from wsa_core._reading import vocabulary
from wsa_core._reading.cells import whole_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.header import numbered_weeks
from wsa_core._reading.spellings import (
    any_spelling,
    day_and_month,
    numeric_spelling,
    season,
    spelling,
    week_alone,
    year_alone,
    year_in_full,
    year_or_season,
)
from wsa_core._reading.table import Table, as_text
from wsa_core._reading.vocabulary import names_only, words
from wsa_core._reading.wording import quote, quoted

# Dates stand near one edge of a table, however wide it is.
_SEARCHED = 60
_OF_A_DATE = vocabulary.DATE | vocabulary.START | vocabulary.END
_OF_A_YEAR = vocabulary.YEAR | vocabulary.SEASON
_OF_A_MONTH = vocabulary.MONTH | {"period"}


def not_weekly(kind: str) -> WsaError:
    return WsaError(
        f"The data are {kind}, and wsa adjusts weekly and daily data only. "
        "Look for a weekly edition of the table."
    )


def mostly(table: Table, name: str, test: Callable[[str], object]) -> bool:
    cells = table.sample(name)
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def spelled_kind(table: Table, name: str) -> str | None:
    """Whether a column is written as days, weeks, months, quarters or seasons."""
    if table.column(name).dtype.is_numeric():
        return None
    cells = table.sample(name)
    # Of a year's weeks only one looks like a season, as 2018-19 does.
    if cells and season(cells[len(cells) // 2]) and mostly(table, name, season):
        return "season"
    found = [spelled for cell in cells if (spelled := spelling(cell))]
    if 2 * len(found) < len(cells) or not found:
        return None
    if all("bare" in spelled.remarks and spelled.parts[1] <= 12 for spelled in found):
        return "week" if words(name) & vocabulary.WEEK else "month"
    kind = Counter(spelled.kind for spelled in found).most_common(1)[0][0]
    return "day" if kind == "unordered" else kind


def find_date_columns(table: Table, findings: Findings) -> list[str]:
    """The date column; or the year and a week or day; or year, month and day; or none."""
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
    year = year or next((name for name in names if kinds[name] == "season"), None)
    year = year or named(table, names, vocabulary.SEASON, year_or_season)
    plain = [name for name in names if names_only(name, _OF_A_YEAR)]
    year = year or named(table, plain, _OF_A_YEAR, year_in_full)
    month = named(table, names, vocabulary.MONTH, bool)
    day = named(table, names, vocabulary.DAY, lambda cell: whole_number(cell.rstrip("日일")))
    if year and day and max(whole_number(cell) or 0 for cell in table.sample(day)) > 54:
        return [year, day]
    if year and month and day:
        return [year, month, day]
    others = [name for name in names if name != year]
    if year and (within := named(table, others, _OF_A_DATE, day_and_month)):
        return [year, within]
    if year and (week := named(table, others, vocabulary.WEEK, week_alone)):
        _refuse_weeks_of_months(table, week, named(table, names, _OF_A_MONTH, bool))
        return [year, week]
    numeric = [name for name in names if _are_dates(table, name)]
    numeric = [name for name in numeric if _is_about_the_data(table, name)] or numeric
    numeric = [name for name in numeric if words(name) & _OF_A_DATE] or numeric
    if numeric:
        return [_best_of(table, numeric, findings)]
    periods = [name for name in names if kinds[name] not in (None, "season")]
    found = days[:1] or _by_their_numbers(table, names, findings) or periods[:1]
    if year and month and not (found or numbered_weeks(table.labels)):
        raise not_weekly("monthly")
    return found


def _refuse_weeks_of_months(table: Table, week: str, month: str | None) -> None:
    if month and len(table.coded(week).labels) <= 6 < len(table.coded(month).labels):
        raise WsaError(
            f"The weeks in {quote(week)} are counted within each {quote(month)}, which does not "
            "show their days. Add a column of dates, or number the weeks through the year."
        )


def _by_their_numbers(table: Table, names: Sequence[str], findings: Findings) -> list[str]:
    """Years with weeks, days, or months and days beside them, whatever they are called."""
    for at, year in enumerate(names[:-1]):
        if not mostly(table, year, year_or_season):
            continue
        if len(table.coded(year).labels) > table.frame.height / 10:
            continue
        beside = names[at + 1 : at + 3]
        first, *second = ({week_alone(c) for c in table.coded(n).labels.head(100)} for n in beside)
        # A season may lack the weeks of summer.
        if first >= set(range(1, 53)) or (first >= {*range(1, 14), 52} and None not in first):
            found, meaning = [year, beside[0]], "year and week"
        elif len(table.coded(beside[0]).labels) > 40 and mostly(table, beside[0], day_and_month):
            found, meaning = [year, beside[0]], "year and day"
        elif first - {None} == set(range(1, 13)) and second and _are_days_of_months(second[0]):
            found, meaning = [year, *beside], "year, month and day"
        else:
            continue
        findings.warn(
            f"Took {quoted(found)} as {meaning}, going by their numbers. "
            "Set date_columns to confirm."
        )
        return found
    return []


def _are_days_of_months(numbers: set[int | None]) -> bool:
    return len(numbers) > 24 and numbers <= {None, *range(1, 32)}


def named(
    table: Table, names: Sequence[str], vocabulary: frozenset[str], test: Callable[[str], object]
) -> str | None:
    """The first column with one of these words in its name and with cells to match."""
    fitting = [name for name in names if words(name) & vocabulary and mostly(table, name, test)]
    return min(fitting, key=lambda name: not names_only(name, vocabulary), default=None)


def _in_order(table: Table, names: list[str]) -> list[str]:
    """Put the year first and the day last, however the user listed them."""
    return sorted(
        names,
        key=lambda name: (
            len(names) > 1 and not mostly(table, name, year_or_season),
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
        are_apart = table.names.index(other) > table.names.index(name) + 1
        is_twin = are_apart and labels[name] == labels[other]
        if is_twin and not table.column(name).equals(table.column(other)):
            raise WsaError(
                f"{quote(name)} and {quote(other)} hold different dates, as of two tables side by "
                "side. Set date_columns and value_columns to read one of them."
            )
    for start, end in permutations(fullest[:4], 2):
        if _are_ends_of_weeks(table, start, end):
            findings.settle(dates_mark=findings.hints.dates_mark or "end")
            return start if findings.hints.dates_mark == "start" else end
    fullest = [name for name in fullest if words(name) & vocabulary.END] or fullest
    best = min(fullest, key=lambda name: not names_only(name, vocabulary.DATE))
    if any(not table.column(best).equals(table.column(name)) for name in fullest):
        findings.warn(
            f"The columns {quoted(fullest)} all hold dates, and {quote(best)} was used. "
            "Set date_columns to choose."
        )
    return best


def _are_ends_of_weeks(table: Table, start: str, end: str) -> bool:
    """Whether one column has the first day of each week and the other the last, or last at work."""
    cells = (as_text(table.column(name).head(200)).fill_null("") for name in (start, end))
    pairs = [
        (any_spelling(a.strip()), any_spelling(b.strip())) for a, b in zip(*cells, strict=True)
    ]
    for order in ("dmy", "mdy", "ymd"):
        days = [(a.day(order), b.day(order)) for a, b in pairs if a and b]
        fitting = sum(a is not None and b is not None and 4 <= b - a <= 6 for a, b in days)
        if fitting > 0.8 * len(days):
            return True
    return False


def _are_dates(table: Table, name: str) -> bool:
    """Whether a column of numbers is dates: by its name, or by going up in even steps."""
    is_named = names_only(name, _OF_A_DATE)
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
