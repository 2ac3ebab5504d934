"""The given sums that a vintage had to meet, kept so that it can be computed without their file."""

import polars as pl

from wsa_assets._store.parts.files import PartFile, Parts
from wsa_core._totals import Benchmarks

_KIND = "benchmarks"


def write_benchmarks(parts: Parts, vintage: int, benchmarks: Benchmarks) -> list[PartFile]:
    """Write a vintage's given sums, if it has any."""
    rows = [
        {"series": name, **period._asdict()}
        for name, periods in benchmarks.given
        for period in periods
    ]
    return [parts.write(_KIND, vintage, rows, _KIND)._replace(vintage=vintage)] if rows else []


def read_benchmarks(parts: Parts, vintage: int) -> Benchmarks | None:
    """Return a vintage's given sums, or None if it has none or release 0.2 made it."""
    if (_KIND, vintage) not in parts.files:
        return None
    return Benchmarks.of(pl.DataFrame(parts.table(_KIND, vintage)))
