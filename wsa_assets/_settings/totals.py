"""The setting `benchmark`, and its file."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import polars as pl
from pydantic import BeforeValidator

from wsa_assets._settings.files import read_small_table
from wsa_assets._settings.table import TomlTable
from wsa_core import WsaError
from wsa_core._totals import Benchmarks


class BenchmarkTable(TomlTable):
    """`[benchmark]`: a CSV or Parquet file with the columns series, first, last and value."""

    file: str

    def read(self, folder: Path) -> Benchmarks:
        table = read_small_table(folder / self.file, "benchmark")
        try:
            return Benchmarks.of(table)
        except (WsaError, pl.exceptions.PolarsError) as error:
            raise WsaError(f"benchmark: {self.file}: {str(error).splitlines()[0]}") from None


def _checked(setting: Any) -> Any:
    if isinstance(setting, Mapping) and setting.keys() == {"file"}:
        return BenchmarkTable(**setting)
    if not (isinstance(setting, BenchmarkTable) or setting in ("none", "yearly")):
        raise WsaError(f'give "yearly", "none" or {{ file = "sums.csv" }}, not {setting!r}.')
    return setting


BenchmarkSetting = Annotated[Literal["none", "yearly"] | BenchmarkTable, BeforeValidator(_checked)]


def benchmarks_of(
    settings: Mapping[str | None, BenchmarkSetting],
    names: Collection[str],
    folder: Path,
    stored: Benchmarks | None = None,
) -> Benchmarks:
    """Return these series' benchmarks, from each one's setting or else the panel's under None.

    Sums that are `stored` take the place of the files.
    """
    yearly = frozenset(name for name in names if settings.get(name, settings[None]) == "yearly")
    if stored is not None:
        return Benchmarks(yearly, stored.given)
    tables = {table.file: table for table in settings.values() if isinstance(table, BenchmarkTable)}
    given = [
        (name, periods)
        for table in tables.values()
        for name, periods in table.read(folder).given
        if settings.get(name, settings[None]) == table
    ]
    return Benchmarks(yearly, tuple(given))
