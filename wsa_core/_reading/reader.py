"""From a file or a frame to series, dates and values: the steps in their order."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from wsa_core._errors import WsaWarning
from wsa_core._keys import Keys
from wsa_core._notices import Notice
from wsa_core._reading.findings import Findings
from wsa_core._reading.formats.sources import file_table
from wsa_core._reading.formats.typed import frame_table
from wsa_core._reading.gathering import gather
from wsa_core._reading.grid import arrange
from wsa_core._reading.options import ReadOptions, options_from
from wsa_core._reading.table import Table

_INFER = ReadOptions()


@dataclass(frozen=True)
class Reading:
    """A file's series, and how the file was understood."""

    frame: pl.DataFrame  # series, date, value; each series together and on a regular grid.
    options: ReadOptions  # The hints and the inferences, which read a later edition alike.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # Assumptions that could be wrong, and what was left out.
    keys: Keys = field(default_factory=Keys)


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
    for message in reading.warnings:
        warnings.warn(Notice(message, "reading"), WsaWarning, stacklevel=2)
    return reading.frame


def read_file(
    path: str | os.PathLike[str], options: ReadOptions = _INFER, *, partial: bool = False
) -> Reading:
    """With `partial`, the file may hold just a few new or corrected weeks of each series."""
    findings = Findings(options, partial)
    return _reading(lambda: file_table(path, findings), findings)


def read_frame(
    frame: pl.DataFrame, options: ReadOptions = _INFER, *, partial: bool = False
) -> Reading:
    findings = Findings(options, partial)
    return _reading(lambda: frame_table(frame, findings), findings)


def _reading(table: Callable[[], Table], findings: Findings) -> Reading:
    """Read a table that is made on request, so that its memory is freed as early as can be."""
    frame, naming = arrange(gather(table(), findings), findings)
    notes, doubts = tuple(findings.notes), tuple(findings.warnings)
    return Reading(frame, findings.settled, notes, doubts, naming.as_keys())
