"""Queries whose answers count only once the parts that they read have matched their checksums."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import duckdb
import polars as pl

from wsa_assets._store.catalogue.session import Session
from wsa_assets._store.parts.files import TAIL_BYTES, Parts

# With its cache on, DuckDB would not log a second read of the same bytes.
_START_LOG = """
    SET enable_external_file_cache = false;
    CALL enable_logging('FileSystem', storage = 'memory')
"""
_FIRST_BYTE_READ = """
    SELECT regexp_extract(replace(path, '\\', '/'), '[^/]*/[^/]*$'), coalesce(min(pos), 0)
    FROM duckdb_logs_parsed('FileSystem') GROUP BY ALL
"""


class CheckedSession(Session):
    """A session on the views. DuckDB checks no Parquet file, but it can log which ones it reads.

    A file that a query skipped on the word of its footer has only its tail checked. So the cost
    follows the query, and not the size of the store.
    """

    def __init__(self, session: Session, parts: Parts) -> None:
        super().__init__(session._connection)
        self._parts = parts
        self._by_name = {file.name: file for file in parts.files.values()}
        self._connection.execute(_START_LOG).fetchall()

    @contextmanager
    def _bound(self, frames: Mapping[str, pl.DataFrame]) -> Iterator[duckdb.DuckDBPyConnection]:
        try:
            with super()._bound(frames) as connection:
                yield connection
        except Exception as error:  # a damaged file can fail in any way, and is the better reason
            for name, file in self._by_name.items():
                if name.partition("/")[2] in str(error):
                    self._parts.check(file)
            self._check_what_was_read()
            raise
        self._check_what_was_read()

    def _check_what_was_read(self) -> None:
        try:
            first_bytes = self._connection.execute(_FIRST_BYTE_READ).fetchall()
            self._connection.execute("CALL truncate_duckdb_logs()").fetchall()
        except duckdb.Error:  # the query has broken the connection, so any file may be at fault
            first_bytes = [(name, 0) for name in self._by_name]
        for name, first_byte in first_bytes:
            if file := self._by_name.get(name):
                self._parts.check(file, tail_only=first_byte >= file.size - TAIL_BYTES)
