"""From a file or a frame to series, dates and values: the steps in their order."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from wsa_core._arrays import Bools, to_date
from wsa_core._errors import WsaError, WsaWarning
from wsa_core._reading import vocabulary
from wsa_core._reading.date_columns import date_labels, find_date_columns, not_weekly, spelled_kind
from wsa_core._reading.dates import Labels, citation, days_of
from wsa_core._reading.findings import Findings
from wsa_core._reading.grid import arrange
from wsa_core._reading.layouts import find_layout, unfold
from wsa_core._reading.names import name_series
from wsa_core._reading.numbers import read_numbers
from wsa_core._reading.observations import Observations
from wsa_core._reading.options import ReadOptions, options_from
from wsa_core._reading.roles import Roles, find_roles
from wsa_core._reading.sources import file_table, frame_table
from wsa_core._reading.spellings import any_spelling
from wsa_core._reading.stray_rows import check_undated
from wsa_core._reading.table import Coded, Codes, Table
from wsa_core._reading.weeks import week_ends
from wsa_core._reading.wording import quoted

_INFER = ReadOptions()
_LEFT_OUT = np.iinfo(np.int32).min


@dataclass(frozen=True)
class Reading:
    """A file's series, and how the file was understood."""

    frame: pl.DataFrame  # series, date, value; each series together and on a regular grid.
    options: ReadOptions  # The hints and the inferences, which read a later edition alike.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # Assumptions that could be wrong, and what was left out.


def read_series(path: str | os.PathLike[str], **hints: Any) -> pl.DataFrame:
    """Read weekly or daily series from a CSV, TSV, xlsx, xls or Parquet file.

    Parameters
    ----------
    path
        The file, as it was downloaded or saved.
    **hints
        Whatever the file leaves open, such as ``value_columns="sales"``, ``date_order="dmy"``,
        ``decimal=","``, ``week_system="iso"``, ``dates_mark="start"`` or ``to_weeks="sum"``.
        docs/reading.md lists them all.

    Returns
    -------
    A frame of series, date and value. A date is the last day of its week, and a gap is a null.
    An assumption that could be wrong is a `WsaWarning`; a file that could mean two things is a
    `WsaError` that names the hint to give.
    """
    reading = read_file(path, options_from(hints))
    for message in reading.warnings:
        warnings.warn(message, WsaWarning, stacklevel=2)
    return reading.frame


def read_file(path: str | os.PathLike[str], options: ReadOptions = _INFER) -> Reading:
    findings = Findings(options)
    return _reading(_gather(file_table(path, findings), findings), findings)


def read_frame(frame: pl.DataFrame, options: ReadOptions = _INFER) -> Reading:
    findings = Findings(options)
    return _reading(_gather(frame_table(frame, findings), findings), findings)


def read_dates(
    path: str | os.PathLike[str], column: str | None = None, options: ReadOptions = _INFER
) -> list[date]:
    """The distinct days in a list of dates, such as a holiday's, in ascending order."""
    findings = Findings(replace(options, date_columns=(column,)) if column else options)
    table = file_table(path, findings)
    if column:
        columns = table.require([column], "the date column setting")
    else:
        several = [name for name in table.names if spelled_kind(table, name) == "day"]
        if len(several) > 1 and not options.date_columns:
            raise WsaError(f"There are dates in {quoted(several)}. Name the column to use.")
        columns = find_date_columns(table, findings)
    if not columns:
        raise WsaError(f"None of {quoted(table.names)} holds dates. Write them like 2024-01-31.")
    # A holiday may have no date in some year, whatever else stands in that row.
    written = date_labels(table, columns, findings)
    table = table.keeping((written.labels != "").to_numpy()[written.codes])
    table, coded = _dated_rows(table, columns, findings)
    days = days_of(_spelled(table, coded), findings)
    return [to_date(day) for day in sorted(set(days))]


class _Gathered(NamedTuple):
    """All that is needed of a table, so that its memory can be freed."""

    observations: Observations
    names: pl.Series
    covered: Codes | None
    marked: str | None


def _reading(gathered: _Gathered, findings: Findings) -> Reading:
    frame = arrange(*gathered, findings)
    return Reading(frame, findings.settled, tuple(findings.notes), tuple(findings.warnings))


def _gather(table: Table, findings: Findings) -> _Gathered:
    layout, dates = find_layout(table, findings)
    findings.settle(layout=layout)
    if layout == "dates_down":
        findings.settle(date_columns=tuple(dates))
        table, coded = _dated_rows(table, dates, findings)
        roles = find_roles(table, dates, coded, findings)
        findings.note(f"Dates are in {quoted(dates)}, and values in {quoted(roles.values)}.")
    else:
        table, dates, keys, value, name = unfold(table, layout, findings)
        table, coded = _dated_rows(table, dates, findings)
        roles = Roles(keys, {value: name})
    if roles.keys:
        findings.note(f"Series are named by {quoted(roles.keys)}.")

    values = read_numbers(table, list(roles.values), findings)
    has_values = ~np.isnan(values).all(axis=0)
    series, names = name_series(
        table, roles.keys, list(roles.values.values()), has_values, findings
    )
    header = frozenset().union(*map(vocabulary.words, dates))
    days, covered, marked = _days(table, coded, has_values, header, findings)
    rows = np.arange(len(days), dtype=np.int32)
    places = replace(table, frame=pl.DataFrame(), stored=None)
    observations = Observations(series, days, values, rows, places.where)
    if not (wanted := has_values & (days != _LEFT_OUT)).all():
        observations = observations.take(wanted)
    if not marked and table.names[:2] == ["series", "date"]:
        marked = "end"  # As in the tables that wsa writes.
    return _Gathered(observations, names, covered, marked)


def _dated_rows(table: Table, dates: Sequence[str], findings: Findings) -> tuple[Table, Coded]:
    coded = date_labels(table, dates, findings)
    is_date = np.array([any_spelling(label) is not None for label in coded.labels], bool)
    if not is_date.all():
        dated = is_date[coded.codes]
        check_undated(table, dates, dated, findings)
        codes = (np.cumsum(is_date, dtype=np.int32) - 1)[coded.codes[dated]]
        table, coded = table.keeping(dated), Coded(codes, coded.labels.filter(is_date))
    if not is_date.any():
        raise WsaError(f"There are no dates in {quoted(dates)}. Set date_columns.")
    return table, coded


def _spelled(table: Table, coded: Coded) -> Labels:
    return Labels(
        [found for label in coded.labels if (found := any_spelling(label))],
        lambda at: citation(coded.labels[at], table.where(coded.first_row(at))),
    )


def _days(
    table: Table, coded: Coded, has_values: Bools, header: frozenset[str], findings: Findings
) -> tuple[Codes, Codes | None, str | None]:
    """Each row's day, the days that it covers if any row is a part-week, and what the day marks."""
    labels = _spelled(table, coded)
    kinds = [found.kind for found in labels.spellings]
    usual = max(dict.fromkeys(kinds), key=kinds.count)
    if usual in ("month", "quarter"):
        raise not_weekly(f"{usual}ly")
    if usual != "week":
        starts = labels.remarked("start") is not None or header & vocabulary.START
        ends = labels.remarked("end") is not None or header & vocabulary.END
        marked = "end" if ends else "start" if starts else None
        return np.array(days_of(labels, findings), np.int32)[coded.codes], None, marked
    is_used = np.bincount(coded.codes[has_values], minlength=len(kinds)) > 0
    ends_at = week_ends(labels, is_used.tolist(), header, findings)
    days = np.array([_LEFT_OUT if day is None else day for day in ends_at], np.int32)
    covered = np.array([found.parts[2] or 7 for found in labels.spellings], np.int32)
    return days[coded.codes], covered[coded.codes] if (covered < 7).any() else None, "week"
