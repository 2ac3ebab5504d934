"""The columns that, together with the date, tell the rows of a long table apart."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from wsa_core._reading import vocabulary
from wsa_core._reading.cells import is_number, whole_number
from wsa_core._reading.findings import Findings
from wsa_core._reading.spellings import names_a_period
from wsa_core._reading.table import Coded, Table
from wsa_core._reading.vocabulary import folded, names_only, words
from wsa_core._reading.wording import quote, quoted

# A key must part this many more rows than a few repeated weeks would.
_GAIN = 1.3
_CODE = re.compile(r"(?:[\W_](?i:id|code|no|nr)|[a-z](?:I[dD]|Code|No|Nr))\.?$")


def find_keys(
    table: Table,
    free: Sequence[str],
    text: Sequence[str],
    numeric: Sequence[str],
    dates: Coded,
    findings: Findings,
) -> list[str]:
    """Choose among the `free` columns, which hold `text`, are `numeric` or neither."""
    series = [name for name in free if folded(name) == "series"][:1]
    repeats = len(dates.codes) >= _GAIN * len(dates.labels)
    numeric = [name for name in numeric if name not in series]
    codes = [n for n in numeric if (repeats or _is_named(n, True)) and _may_be_codes(table, n)]
    if len(codes) == len(numeric) and not findings.hints.value_columns:
        codes = sorted(codes, key=lambda name: not _is_named(name, True))[:-1]  # One holds values.
    candidates = [name for name in (*text, *codes) if name not in series]
    candidates.sort(
        key=lambda n: (not _is_named(n, n in codes), bool(words(n) & vocabulary.REMARK))
    )

    keys = _telling(table, series, candidates, codes, dates)
    named_codes = [name for name in codes if _is_named(name, True)]
    named_codes += [name for name in numeric[:-1] if _CODE.search(name) and name not in codes]
    for name in (name for name in (*text, *named_codes) if name not in keys and not series):
        if _follow_in_time(table, name, dates):
            keys.append(name)
            findings.warn(
                f"{quoted(table.coded(name).labels, 3)} in {quote(name)} cover different weeks, "
                "and were taken as separate series. If they are one, add the column to "
                "ignore_columns."
            )
    for name in keys:
        if name in codes and not _is_named(name, True):
            findings.warn(
                f"The numbers in {quote(name)} were taken as names of series, since the dates "
                "repeat for each. Set series_columns to confirm or correct that."
            )
    # A key with one value so far is kept, so that names last when other series join.
    constant = [
        name
        for name in ([] if series else candidates)
        if (name in text or _is_named(name, True))
        and not words(name) & vocabulary.REMARK
        and len(table.coded(name).labels) == 1
    ]
    if not keys:
        measures = findings.hints.value_columns or set(numeric) - set(constant)
        constant = [name for name in constant if len(measures) == 1 and _is_named(name, False)]
    return [name for name in free if name in keys or name in constant]


def is_fixed_by(table: Table, name: str, keys: Sequence[str]) -> bool:
    """Whether a column never varies within a series, as a region's code or latitude does not."""
    series, parts = table.combined(keys)
    if len(series) < 5 * len(parts[0]):
        return False
    pairs = pl.DataFrame({"series": series, "cell": table.column(name)})
    return all(part.n_unique() == part["series"].n_unique() for part in (pairs.head(50_000), pairs))


def _may_name_series(table: Table, name: str) -> bool:
    """Whether a column's texts are names, and not periods or remarks on the figures."""
    cells = [words(cell) for cell in table.coded(name).labels.head(20)]
    are_remarks = any(found <= vocabulary.STATUS for found in cells)
    return not (are_remarks or words(name) & (vocabulary.REMARK | vocabulary.SEASON))


def _follow_in_time(table: Table, name: str, dates: Coded) -> bool:
    """Whether each text has a stretch of dates to itself, so that few dates repeat to show it."""
    codes, labels = table.coded(name)
    if not 2 <= len(labels) <= len(dates.labels) / 8 or not _may_name_series(table, name):
        return False
    rows = pl.DataFrame({"text": codes, "date": dates.codes})
    spans = rows.group_by("text").agg(pl.max("date") - pl.min("date") + 1)["date"].to_numpy()
    overlap = spans.sum() - len(dates.labels)
    return spans.min() >= 2 + 4 * overlap and not all(map(names_a_period, labels))


def _is_named(name: str, is_numeric: bool) -> bool:
    """'Store sales' is a key if it holds text, but not if it holds numbers."""
    return names_only(name, vocabulary.KEY) if is_numeric else bool(words(name) & vocabulary.KEY)


def _may_be_codes(table: Table, name: str) -> bool:
    return all(whole_number(c) is not None or not is_number(c) for c in table.sample(name))


def _telling(
    table: Table, keys: list[str], candidates: Sequence[str], codes: Sequence[str], dates: Coded
) -> list[str]:
    """The given keys, and the candidates that part rows of one date."""
    rows, periods = len(dates.codes), len(dates.labels)
    told_apart = 0  # Counting is slow, so it waits until there is a choice to make.
    for name in candidates:
        count = len(table.coded(name).labels)
        if count == 1 or rows / count < min(periods / 4, 10):
            continue
        is_named = _is_named(name, name in codes)
        is_sure = names_only(name, vocabulary.KEY) and name not in codes
        if not keys and (is_sure or (len(candidates) == 1 and is_named and rows > periods)):
            keys = [name]
            continue
        told_apart = told_apart or _distinct(table, keys, dates)
        if told_apart == rows:
            break
        gained = _distinct(table, [*keys, name], dates)
        # One or two repeated weeks are corrections; more, under another name, are a short series.
        is_short_series = (
            gained >= told_apart + 4 and name not in codes and _may_name_series(table, name)
        )
        completes = gained == rows and (gained >= 1.1 * told_apart or is_short_series)
        if gained >= _GAIN * told_apart or completes or (is_named and gained > told_apart):
            keys, told_apart = [*keys, name], gained
    # A column such as the weather may part rows by chance, and would cut each series to pieces.
    for name in keys if len(keys) > 1 else ():
        rest = [key for key in keys if key != name]
        if rest and _groups(table, rest) < _groups(table, keys):
            keys = rest if _distinct(table, rest, dates) == told_apart else keys
    return keys


def _groups(table: Table, keys: Sequence[str]) -> int:
    return len(table.combined(keys)[1][0])


def _distinct(table: Table, keys: Sequence[str], dates: Coded) -> int:
    """The number of different pairs of series and date."""
    if not keys:
        return len(dates.labels)
    codes, parts = table.combined(keys)
    pairs = codes.astype(np.int64)
    pairs *= len(dates.labels)
    pairs += dates.codes
    possible = len(parts[0]) * len(dates.labels)
    if possible > 10 * len(pairs):
        return pl.Series(pairs).n_unique()
    occurs = np.zeros(possible, bool)
    occurs[pairs] = True
    return int(np.count_nonzero(occurs))
