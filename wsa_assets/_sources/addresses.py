"""Query a SQL database by its address, whose secrets come from the environment."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import sqlalchemy as sa

from wsa_assets._secrets import filled_in, masked, without_secrets_of
from wsa_core import WsaError

_ROWS_AT_ONCE = 100_000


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
        return url.set(database=str(path))
    return url


def _fetch(url: sa.URL, query: str, zone: str) -> pl.DataFrame:
    # Nothing is committed, and no connection outlives the query.
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            connection.execute(sa.select(sa.func.set_config("TimeZone", zone, True)))
        result = connection.exec_driver_sql(query, execution_options={"no_parameters": True})
        names = list(result.keys())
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
