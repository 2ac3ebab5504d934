"""Tables of regressors and of events, whose rows may be for some of a panel's series only."""

import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import polars as pl

from wsa_core._arrays import Ints, to_date
from wsa_core._calendar.terms import DatedValues, Holiday, Term
from wsa_core._errors import WsaError
from wsa_core._keys import SERIES, Key, Keys, as_text, from_text, key_texts, plain_name
from wsa_core._reading.cells import is_number
from wsa_core._reading.date_columns import find_date_columns, spelled_kind
from wsa_core._reading.date_labels import date_labels
from wsa_core._reading.dates import days_of
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats.sources import file_table
from wsa_core._reading.formats.typed import frame_table
from wsa_core._reading.gathering import dated_rows, gather, spelled, without_times
from wsa_core._reading.grid import arrange
from wsa_core._reading.merging import merge_repeats, times_to_days
from wsa_core._reading.options import ReadOptions
from wsa_core._reading.table import Table
from wsa_core._reading.wording import quote, quoted

FileOrFrame: TypeAlias = str | os.PathLike[str] | pl.DataFrame
_TRUTH = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class KeyedTerms:
    """The terms that a table gives, by the values of the panel's key `columns` in its rows.

    A table that is for every series has no columns, and one key: the empty one.
    """

    columns: tuple[str, ...]
    by_key: Mapping[Key, Sequence[Term]]
    warnings: Sequence[str] = ()

    @classmethod
    def for_all(cls, terms: Sequence[Term], warnings: Sequence[str] = ()) -> "KeyedTerms":
        """Return terms that every series has."""
        return cls((), {(): terms}, warnings)

    @property
    def shared(self) -> Sequence[Term]:
        """Return the terms that are for every series."""
        return self.by_key.get((), ())


def read_regressors(
    source: FileOrFrame, options: ReadOptions, keys: Keys, fill: float | None = None
) -> KeyedTerms:
    """Read a table in which each column of numbers, or each series, is a regressor."""
    findings = Findings(options)
    table = _table(source, findings)
    matched = _matched_columns(table, keys, findings)
    if not matched and fill is None and not isinstance(source, pl.DataFrame):
        frame, _ = arrange(gather(table, findings), findings)
        terms = [
            DatedValues.of(str(name), rows["date"], rows["value"])
            for (name,), rows in frame.group_by("series", maintain_order=True)
        ]
        by_key: Mapping[Key, Sequence[Term]] = {(): terms}
    else:
        by_key = _listed_values(table, matched, keys, math.nan if fill is None else fill, findings)
    keyed = KeyedTerms(tuple(matched.values()), by_key, findings.warnings)
    names = [term.name for term in keyed.shared]
    if len(keys.only(names).names) > max(len(names) / 2, 1):
        findings.warn(
            f"The regressors {quoted(names)} are named like series, but every series gets all of "
            "them. To give each its own, list them in rows, with a column for the series."
        )
    return keyed


def _listed_values(
    table: Table, matched: Mapping[str, str], keys: Keys, fill: float, findings: Findings
) -> dict[Key, list[Term]]:
    """Return the regressors with just the dates that the table lists, which may be few."""
    hints = findings.hints
    if matched:
        named = table.require(hints.series_columns or (), "series_columns")
        hints = replace(hints, series_columns=(*matched, *named))
    findings.hints, findings.is_partial, findings.reads_every_number = hints, True, True
    seen, naming, *_ = gather(_with_truth_as_numbers(table, matched), findings)
    seen = seen.in_order().stacked()
    if not len(seen.days):
        return {}
    if hints.to_days:
        seen = times_to_days(seen, findings)
    seen = merge_repeats(seen, naming.names.item, findings)

    width = len(naming.columns)
    owners = _as_in_panel(naming.keys, matched, keys) if matched else [()] * len(naming.names)
    others = [name for name in naming.keys.columns if name not in matched]
    kinds = key_texts(naming.keys, others) or [()]
    by_key: dict[Key, list[Term]] = defaultdict(list)
    starts = seen.starts()
    for start, stop in zip(starts, [*starts[1:], len(seen.days)], strict=True):
        row, column = divmod(int(seen.series[start]), width)
        ending = [naming.columns[column]] if width > 1 or not others else []
        days, values = seen.days[start:stop], seen.values[start:stop]
        name = plain_name((*kinds[row], *ending))
        by_key[owners[row]].append(DatedValues(name, days, values, fill, hints.to_weeks))  # type: ignore[arg-type]
    # The order of the rows must not change that of a series' regressors.
    return {key: sorted(terms, key=_name) if others else terms for key, terms in by_key.items()}


def read_events(
    source: FileOrFrame, column: str | None, options: ReadOptions, keys: Keys, event: Holiday
) -> KeyedTerms:
    """Read the dates of an event, which are in `column` if the table has several of dates."""
    findings = Findings(replace(options, date_columns=(column,)) if column else options)
    table = _table(source, findings)
    matched = _matched_columns(table, keys, findings)
    table, days = _event_days(table, column, findings)
    owners: list[Key] = [()] * len(days)
    if matched:
        cells = [table.coded(name) for name in matched]
        texts = [labels.replace("", None).gather(codes) for codes, labels in cells]
        owners = _as_in_panel(pl.DataFrame(map(pl.Series.alias, texts, matched)), matched, keys)
    days_by_key = defaultdict(set)
    for owner, day in zip(owners, days.tolist(), strict=True):
        days_by_key[owner].add(to_date(day))
    by_key = {key: [replace(event, dates=sorted(dates))] for key, dates in days_by_key.items()}
    return KeyedTerms(tuple(matched.values()), by_key, findings.warnings)


def _event_days(table: Table, column: str | None, findings: Findings) -> tuple[Table, Ints]:
    """Return the rows that have a date, and the day of each."""
    if column:
        columns = table.require([column], "the date column setting")
    else:
        several = [name for name in table.names if spelled_kind(table, name) == "day"]
        if len(several) > 1 and not findings.hints.date_columns:
            raise WsaError(f"There are dates in {quoted(several)}. Name the column to use.")
        columns = find_date_columns(table, findings)
    if not columns:
        raise WsaError(f"None of {quoted(table.names)} holds dates. Write them like 2024-01-31.")
    table = without_times(table, columns, findings)
    # A holiday may have no date in some year, whatever else stands in that row.
    written = date_labels(table, columns, findings)
    table = table.keeping((written.labels != "").to_numpy()[written.codes])
    table, coded = dated_rows(table, columns, findings)
    return table, np.array(days_of(spelled(table, coded), findings))[coded.codes]


def _name(term: Term) -> str:
    return term.name


def _table(source: FileOrFrame, findings: Findings) -> Table:
    if isinstance(source, pl.DataFrame):
        return frame_table(source, findings)
    return file_table(source, findings)


def _matched_columns(table: Table, keys: Keys, findings: Findings) -> dict[str, str]:
    """Return the panel's key for each column of a table that says which series a row is for.

    A column has the name of its key, or else mostly its values.
    """
    hints = findings.hints
    if hints.series_columns is not None:
        candidates = table.require(hints.series_columns, "series_columns")
    else:
        others = (hints.value_columns, hints.ignore_columns, hints.date_columns)
        taken = {table.find(name) for names in others for name in names or ()}
        candidates = [name for name in table.names if name not in taken]
    matched = {name: key for name in candidates if (key := keys.find(name)) in keys.columns}
    for name in (name for name in candidates if name not in matched):
        is_text = not any(map(is_number, table.sample(name)))
        if not (is_text or hints.series_columns or keys.find(name)):
            continue
        unused = [key for key in (*keys.columns, SERIES) if key not in matched.values()]
        if key := _key_with_values_of(table, name, keys, unused):
            matched[name] = key
            if not (is_text or keys.find(name)):
                findings.warn(
                    f"The numbers in {quote(name)} were matched with the key {quote(key)}. Give "
                    "the column that name to confirm it."
                )
    return {name: key for name, key in matched.items() if key}


def _key_with_values_of(table: Table, name: str, keys: Keys, among: Sequence[str]) -> str | None:
    """Return the key that shares most of a column's values, or most of its own."""
    labels = table.coded(name).labels
    # A column `series` may as well name the regressors, and then has no name of a series.
    for key in [SERIES] if keys.find(name) == SERIES else among:
        values = as_text(keys.frame[key]).unique()
        common = labels.is_in(values.implode()).sum()
        if common > (0 if keys.find(name) else min(len(labels), len(values)) / 2):
            return key
    return None


def _as_in_panel(cells: pl.DataFrame, matched: Mapping[str, str], keys: Keys) -> list[Key]:
    """Return each row's key as the panel spells it, so that "007" finds the store number 7."""
    columns = []
    for name, key in matched.items():
        texts = as_text(cells[name])
        respelt = as_text(from_text(texts, keys.frame.schema[key]))
        columns.append(respelt.zip_with(respelt.is_not_null(), texts).to_list())
    return list(zip(*columns, strict=True))


def _with_truth_as_numbers(table: Table, keys: Mapping[str, str]) -> Table:
    for name in table.names:
        cells = {cell.lower() for cell in table.sample(name)}
        if cells and cells <= _TRUTH.keys() and name not in keys:
            texts = as_text(table.column(name)).str.strip_chars().str.to_lowercase()
            table = table.with_column(name, texts.replace(_TRUTH))
    return table
