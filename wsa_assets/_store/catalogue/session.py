"""A DuckDB connection with one file attached."""

import os
import random
import re
import secrets
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from wsa_core import WsaError
from wsa_core._reading import as_polars

_IN_USE = re.compile("set lock|different configuration|being used|already (open|attached)")


class InUse(WsaError):
    """Another connection shuts this one out of the file."""


def is_shut_away(path: Path) -> bool:
    """Say whether Windows keeps others from reading a file. Its own words for that vary."""
    if os.name != "nt":  # elsewhere, to close a file would drop this process's locks on it
        return False
    try:
        path.open("rb").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def quoted(text: object) -> str:
    """Return text as an SQL string, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


class Session:
    """A DuckDB connection, to which values travel as parameters or frames, never as SQL text."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    @contextmanager
    def _bound(self, frames: Mapping[str, pl.DataFrame]) -> Iterator[duckdb.DuckDBPyConnection]:
        for name, frame in frames.items():
            self._connection.register(name, frame.to_arrow())
        yield self._connection
        for name in frames:
            self._connection.unregister(name)

    def rows(
        self, sql: str, values: Sequence[object] = (), **frames: pl.DataFrame
    ) -> list[tuple[Any, ...]]:
        """Run any statement and return its rows. It can read each of `frames` as a table."""
        with self._bound(frames) as connection:
            return connection.execute(sql, values).fetchall()

    def frame(
        self, sql: str, values: Sequence[object] = (), **frames: pl.DataFrame
    ) -> pl.DataFrame:
        """Run a query and return a frame. It can read each of `frames` as a table."""
        with self._bound(frames) as connection:
            table = connection.sql(sql, params=values).to_arrow_table()
        return as_polars(table, "The query's result")

    def value(self, sql: str, values: Sequence[object] = ()) -> Any:
        """Return the first cell of a query's result, or None if it has no rows."""
        rows = self.rows(sql, values)
        return rows[0][0] if rows else None

    def attach(self, path: Path, alias: str, options: str, wait_seconds: float = 0) -> None:
        """Attach a file, waiting up to `wait_seconds` for whoever has it to let go."""
        deadline = time.monotonic() + wait_seconds
        while True:
            try:
                self.rows(f"ATTACH {quoted(path)} AS {alias} (TYPE duckdb, {options})")
                return
            except duckdb.Error as error:
                if not (_IN_USE.search(str(error)) or is_shut_away(path)):
                    raise
                if time.monotonic() >= deadline:
                    pid = re.search(r"PID (\d+)", str(error))
                    holder = f"process {pid[1]}" if pid else "another connection"
                    raise InUse(
                        f"{path} is held open by {holder}, and still was after {wait_seconds:g} "
                        "seconds. Close that connection and try again."
                    ) from None
                time.sleep(random.uniform(0.02, 0.2))


@contextmanager
def attached(path: Path, options: str = "READ_ONLY", wait_seconds: float = 0) -> Iterator[Session]:
    """Yield a session with a file attached as `store`.

    It has a database of its own, since DuckDB would share a stale one with others on the same path.
    """
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "memory_limit": "1GB",  # left alone, DuckDB may cache most of the machine's memory
        # DuckDB makes this folder only if it needs it, and removes it after.
        "temp_directory": str(Path(tempfile.gettempdir(), f"wsa-{secrets.token_hex(8)}")),
    }
    with duckdb.connect(config=config) as connection:
        session = Session(connection)
        session.attach(path, "store", options, wait_seconds)
        session.rows("USE store; SET enable_progress_bar = false")  # it would go to standard output
        yield session
