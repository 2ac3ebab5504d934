"""A script that runs one query on a DuckDB file. It imports nothing of wsa's, to start quickly."""

import json
import os
import re
import sys
import time
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

_IN_USE = re.compile("set lock|being used|already open")


def _is_shut_away(path: str) -> bool:
    """Say whether Windows keeps others from reading a file. Its own words for that vary."""
    try:
        Path(path).open("rb").close()
    except PermissionError:
        return os.name == "nt"
    return False


def _connect(path: str, scratch: Path, wait_seconds: float) -> duckdb.DuckDBPyConnection:
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "temp_directory": str(scratch / "spill"),
        # Threads add in no fixed order, and a sum whose last digit moves would be a new vintage.
        "threads": 1,
    }
    deadline = time.monotonic() + wait_seconds
    while True:
        try:
            return duckdb.connect(path, read_only=True, config=config)
        except duckdb.Error as error:
            if not (_IN_USE.search(str(error)) or _is_shut_away(path)):
                sys.exit(f"{path} cannot be opened as a DuckDB file: {error}")
            if time.monotonic() >= deadline:
                pid = re.search(r"PID (\d+)", str(error))
                sys.exit(
                    f"{path} is held open by {f'process {pid[1]}' if pid else 'another process'}, "
                    f"and still was after {wait_seconds:g} seconds. Close that connection and "
                    "try again."
                )
            time.sleep(0.1)


def main(path: str, query: str, zone: str, wait_seconds: float, result: str) -> None:
    failed = f"The query on {Path(path).name} failed; correct it."
    try:
        with _connect(path, Path(result).parent, wait_seconds) as connection:
            connection.execute("SET TimeZone = ?", [zone]).fetchall()
            # This covers the databases that the query attaches, too.
            connection.execute("BEGIN TRANSACTION READ ONLY").fetchall()
            rows = None
            for statement in connection.extract_statements(query):
                if statement.type != duckdb.StatementType.TRANSACTION:  # it would end ours
                    rows = connection.sql(statement.query)
            if rows is None:
                sys.exit(f"{failed} It must end with a SELECT.")
            table = rows.to_arrow_table()
    except duckdb.Error as error:
        sys.exit(f"{failed} {error}")
    with pa.ipc.new_stream(result, table.schema) as stream:
        stream.write_table(table)


if __name__ == "__main__":
    main(*json.load(sys.stdin))
