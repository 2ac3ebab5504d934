"""One reader for every file of dated values."""

from wsa_core._reading.frames import as_polars, require_distinct
from wsa_core._reading.options import ReadOptions
from wsa_core._reading.reader import Reading, read_dates, read_file, read_frame, read_series
from wsa_core._reading.vintages import read_vintages

__all__ = [
    "ReadOptions",
    "Reading",
    "as_polars",
    "read_dates",
    "read_file",
    "read_frame",
    "read_series",
    "read_vintages",
    "require_distinct",
]
