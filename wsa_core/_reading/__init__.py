"""One reader for every file of dated values."""

from wsa_core._reading.by_series import FileOrFrame, KeyedTerms, read_events, read_regressors
from wsa_core._reading.frames import as_polars, require_distinct
from wsa_core._reading.options import ReadOptions, require_time_zone
from wsa_core._reading.reader import Reading, read_file, read_frame, read_series
from wsa_core._reading.vintages import read_vintages

__all__ = [
    "FileOrFrame",
    "KeyedTerms",
    "ReadOptions",
    "Reading",
    "as_polars",
    "read_events",
    "read_file",
    "read_frame",
    "read_regressors",
    "read_series",
    "read_vintages",
    "require_distinct",
    "require_time_zone",
]
