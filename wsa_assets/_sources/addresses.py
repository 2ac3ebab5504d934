"""Query a SQL database by its address, whose secrets come from the environment."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote

import polars as pl
import sqlalchemy as sa

from wsa_assets._secrets import filled_in, masked, without_secrets_of
from wsa_assets._sql import statements
from wsa_core import WsaError
from wsa_core._reading import require_distinct

_ROWS_AT_ONCE = 100_000
# What makes each kind of server refuse to write. SQLite and DuckDB are opened read-only instead.
_READ_ONLY = {
    "postgresql": "SET TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
}
# With these a query would leave the transaction that is read-only, or never committed.
_ENDS_TRANSACTION = re.compile(r"(commit|rollback|abort|prepare transaction)\b|set .*read write")
# On any other server, these may take effect without a commit. A # marks a temporary table.
_WRITES = re.compile(r"(insert|update|delete|merge|truncate|drop|alter|grant|revoke)\b(?!.*#)")


def query_address(written: str, query: str, zone: str, folder: Path) -> pl.DataFrame:
    """Run a query on the database at an address, and return its rows."""
    address = filled_in(written)
    try:
        return _fetch(_url(address, folder), query, zone)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        reason = (
            f"Its driver is not installed ({error}). Install the one that SQLAlchemy needs for "
            "it; for PostgreSQL, pip install 'psycopg[binary]'."
        )
    except Exception as error:  # Each driver has errors of its own, and any may quote the address.
        reason = str(getattr(error, "orig", None) or error).strip()
    # Raised out here, it has no driver's error attached for a traceback to print.
    raise WsaError(
        f"The query on {masked(written)} failed; check the address and the query. "
        + without_secrets_of(address, reason, query)
    )


def _url(address: str, folder: Path) -> sa.URL:
    try:
        url = sa.make_url(re.sub("^postgres://", "postgresql://", address))
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # After a stray @, the rest of a password would be taken for the host, and looked up.
    if url is None or re.search("://[^:/]*:[^@]*@.*@", address):
        raise WsaError(
            "An address is like postgresql://user:password@host/name, with any other @ as %40."
        )
    if url.drivername == "postgresql":  # SQLAlchemy's default driver differs between its releases
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite":
        path = folder / (url.database or "")
        if not path.is_file():  # SQLite would make an empty one
            raise WsaError(f"There is no file {path}.")
        uri = f"file:///{quote(path.as_posix().removeprefix('/'))}"
        return url.set(database=uri).update_query_dict({"mode": "ro", "uri": "true"})
    if url.get_backend_name() == "duckdb":
        return url.update_query_dict({"access_mode": "read_only"})
    return url


def _require_only_reads(query: str, backend: str) -> None:
    is_guarded = backend in (*_READ_ONLY, "sqlite", "duckdb")
    for statement in statements(query):
        ends = _ENDS_TRANSACTION.match(statement) or (is_guarded and statement.split()[0] == "end")
        makes_a_file = backend == "sqlite" and statement.startswith(("vacuum", "attach"))
        if ends or makes_a_file or (not is_guarded and _WRITES.match(statement)):
            word = statement.split()[0].upper()
            raise WsaError(f"A source is only read, so its query cannot have {word}. Remove that.")


def _fetch(url: sa.URL, query: str, zone: str) -> pl.DataFrame:
    backend = url.get_backend_name()
    _require_only_reads(query, backend)
    # Nothing is committed, and no connection outlives the query.
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        if backend in _READ_ONLY:
            connection.exec_driver_sql(_READ_ONLY[backend])
        if backend == "postgresql":
            connection.execute(sa.select(sa.func.set_config("TimeZone", zone, True)))
        result = connection.exec_driver_sql(query, execution_options={"no_parameters": True})
        names = list(result.keys())
        require_distinct(names, "The query's result")
        frames = [
            pl.DataFrame(list(map(_column, names, zip(*rows, strict=True))))
            for rows in result.partitions(_ROWS_AT_ONCE)
        ]
    return pl.concat(frames, how="vertical_relaxed") if frames else pl.DataFrame(schema=names)


def _column(name: str, cells: Sequence[Any]) -> pl.Series:
    first = next((cell for cell in cells if cell is not None), None)
    if isinstance(first, Decimal):
        cells = [None if cell is None else float(cell) for cell in cells]
    elif isinstance(first, datetime) and first.tzinfo:
        cells = [cell and cell.astimezone(UTC) for cell in cells]
    column = pl.Series(name, cells, strict=False)
    if column.dtype == pl.Object:  # a UUID, for one
        return pl.Series(name, [None if cell is None else str(cell) for cell in cells])
    return column
