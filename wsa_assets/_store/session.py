"""An open DuckDB connection, and the wait for one."""

import random
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import polars as pl

from wsa_core import WsaError

_T = TypeVar("_T")
_IN_USE = re.compile("set lock|different configuration|being used|already (open|attached)")


class Session:
    """An open connection. Values travel as parameters or frames, never as SQL text."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    @contextmanager
    def _bound(self, frames: Mapping[str, pl.DataFrame]) -> Iterator[duckdb.DuckDBPyConnection]:
        for name, frame in frames.items():
            self._connection.register(name, frame.to_arrow())
        yield self._connection
        for name in frames:
            self._connection.unregister(name)

    def execute(self, sql: str, values: Sequence[object] = (), **frames: pl.DataFrame) -> None:
        with self._bound(frames) as connection:
            connection.execute(sql, values).complete()

    def frame(
        self, sql: str, values: Sequence[object] = (), **frames: pl.DataFrame
    ) -> pl.DataFrame:
        with self._bound(frames) as connection:
            return pl.DataFrame(connection.sql(sql, params=values).to_arrow_table())

    def value(self, sql: str, values: Sequence[object] = ()) -> Any:
        """The first cell of the result, or None."""
        rows = self._connection.execute(sql, values).fetchall()
        return rows[0][0] if rows else None

    def insert(self, table: str, rows: pl.DataFrame) -> None:
        if len(rows):
            self.execute(
                f"INSERT INTO stored.{table} BY NAME SELECT * FROM new_rows", new_rows=rows
            )

    def latest_vintage(self) -> int:
        """0 before the first."""
        return self.value("SELECT coalesce(max(vintage), 0) FROM stored.vintages")


def when_free(path: Path, wait_seconds: float, opening: Callable[[], _T]) -> _T:
    """Open a DuckDB file, waiting a while for whoever has it to let go."""
    deadline = time.monotonic() + wait_seconds
    while True:
        try:
            return opening()
        except duckdb.Error as error:
            if not _IN_USE.search(str(error)):
                raise WsaError(f"{path} cannot be opened as a DuckDB file: {error}") from None
            if time.monotonic() >= deadline:
                pid = re.search(r"PID (\d+)", str(error))
                holder = f"process {pid[1]}" if pid else "another connection"
                raise WsaError(
                    f"{path} is held open by {holder}, and still was after {wait_seconds:g} "
                    "seconds. Close that connection and try again; notebooks and dashboards "
                    "should read the Parquet export instead."
                ) from None
            time.sleep(random.uniform(0.02, 0.2))
