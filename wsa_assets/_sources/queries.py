"""Run a panel's query, with the same result from any folder and in any time zone."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl
import pyarrow as pa

from wsa_assets._secrets import masked, without_secrets_of
from wsa_assets._settings import InputTable
from wsa_assets._sql import statements
from wsa_core import WsaError
from wsa_core._reading import as_polars

# DuckDB lets these write files, however a database was opened.
_WRITES_FILES = re.compile(r"(explain analy[sz]e )?(export database|copy\b.*\bto)\b")


def run_query(table: InputTable, query: str, folder: Path, wait_seconds: float) -> pl.DataFrame:
    """Run a query on a table's database, and wait a while for a DuckDB file that is in use."""
    database, zone = table.database or "", table.read_options.timezone or "UTC"
    if table.is_address:
        from wsa_assets._sources.addresses import query_address

        frame = query_address(database, query, zone, folder)
    else:
        frame = _query_duckdb(database, query, zone, folder, wait_seconds)
    return frame.with_columns(pl.selectors.datetime(time_zone="*").dt.convert_time_zone(zone))


def _query_duckdb(
    database: str, query: str, zone: str, folder: Path, wait_seconds: float
) -> pl.DataFrame:
    # DuckDB looks for a query's files in the working folder first, whatever it is told, and
    # changing folder here would change it for every thread. So the query gets its own process.
    path = folder / Path(database).expanduser()
    if not path.is_file():
        raise WsaError(f"There is no DuckDB file {masked(str(path))}. Correct the key database.")
    if any(map(_WRITES_FILES.match, statements(query))):
        raise WsaError("A source is only read, so its query cannot write a file. Remove that.")
    with tempfile.TemporaryDirectory(prefix="wsa-") as scratch:
        result = Path(scratch, "result.arrow")
        request = [str(path), query, zone, wait_seconds, str(result)]
        done = subprocess.run(
            [sys.executable, "-P", "-X", "utf8", Path(__file__).with_name("duckdb_process.py")],
            input=json.dumps(request),
            cwd=folder,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        if done.returncode:
            raise WsaError(
                without_secrets_of(database, done.stderr.strip(), query)
                or f"The query on {database} was killed, perhaps for lack of memory. Try again."
            )
        return as_polars(pa.ipc.open_stream(result.read_bytes()), f"The query on {database}")
