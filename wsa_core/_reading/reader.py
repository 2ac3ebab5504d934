"""From a file or a frame to series, dates and values: the steps in their order."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl

from wsa_core._arrays import to_date
from wsa_core._errors import WsaError, WsaWarning
from wsa_core._notices import Notice
from wsa_core._reading.date_columns import find_date_columns, spelled_kind
from wsa_core._reading.date_labels import date_labels
from wsa_core._reading.dates import days_of
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats.sources import file_table
from wsa_core._reading.formats.typed import frame_table
from wsa_core._reading.gathering import dated_rows, gather, spelled
from wsa_core._reading.grid import arrange
from wsa_core._reading.options import ReadOptions, options_from
from wsa_core._reading.wording import quoted

_INFER = ReadOptions()


@dataclass(frozen=True)
class Reading:
    """A file's series, and how the file was understood."""

    frame: pl.DataFrame  # series, date, value; each series together and on a regular grid.
    options: ReadOptions  # The hints and the inferences, which read a later edition alike.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # Assumptions that could be wrong, and what was left out.


def read_series(path: str | os.PathLike[str], **hints: Any) -> pl.DataFrame:
    """Read weekly or daily series from a text, Excel, Parquet, JSON, PX or Stata file.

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
    _emit(reading.warnings)
    return reading.frame


def read_file(
    path: str | os.PathLike[str], options: ReadOptions = _INFER, *, partial: bool = False
) -> Reading:
    """With `partial`, the file may hold just a few new or corrected weeks of each series."""
    findings = Findings(options, partial)
    return _reading(arrange(gather(file_table(path, findings), findings), findings), findings)


def read_frame(
    frame: pl.DataFrame, options: ReadOptions = _INFER, *, partial: bool = False
) -> Reading:
    findings = Findings(options, partial)
    return _reading(arrange(gather(frame_table(frame, findings), findings), findings), findings)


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
    table, coded = dated_rows(table, columns, findings)
    days = days_of(spelled(table, coded), findings)
    _emit(findings.warnings)
    return [to_date(day) for day in sorted(set(days))]


def _reading(frame: pl.DataFrame, findings: Findings) -> Reading:
    return Reading(frame, findings.settled, tuple(findings.notes), tuple(findings.warnings))


def _emit(messages: Sequence[str]) -> None:
    for message in messages:
        warnings.warn(Notice(message, "reading"), WsaWarning, stacklevel=3)
