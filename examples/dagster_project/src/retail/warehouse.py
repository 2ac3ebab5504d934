"""The team's warehouse: here a DuckDB file, so that the example needs no server."""

import time
from pathlib import Path

import duckdb
import polars as pl

PROJECT = Path(__file__).parents[2]


def connect(read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """A DuckDB file has either one writer or readers, so this may have to wait its turn."""
    deadline = time.monotonic() + 30
    while True:
        try:
            return duckdb.connect(str(PROJECT / "warehouse.duckdb"), read_only=read_only)
        except duckdb.IOException as error:
            if "lock" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.2)


def replace_table(name: str, rows: pl.DataFrame) -> None:
    """Readers see the old rows or the new ones, and never an empty table."""
    with connect() as connection:
        connection.register("incoming", rows.to_arrow())
        connection.execute(f'CREATE OR REPLACE TABLE "{name}" AS FROM incoming').fetchall()
