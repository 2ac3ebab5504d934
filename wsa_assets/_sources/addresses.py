"""Query a SQL database by its address, whose secrets come from the environment."""

import os
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import polars as pl
import sqlalchemy as sa

from wsa_assets._settings.source import SECRET, VARIABLE
from wsa_core import WsaError

_ROWS_AT_ONCE = 100_000


def query_address(written: str, query: str, zone: str, folder: Path) -> pl.DataFrame:
    """Run a query on the database at an address, and return its rows.

    Messages name the address as it is written in the settings, which contain no secret.
    """
    address = _filled_in(written)
    try:
        return _fetch(_url(address, folder), query, zone)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        reason = (
            f"Its driver is not installed ({error}). Install the one that SQLAlchemy needs for "
            "it; for PostgreSQL, pip install 'psycopg[binary]'."
        )
    except Exception as error:  # Each driver has errors of its own, and any may quote the address.
        reason = str(getattr(error, "orig", None) or error).strip()
    for match in SECRET.finditer(address):
        if secret := match[1] or match[2]:
            reason = reason.replace(secret, "***").replace(unquote(secret), "***")
    # Raised out here, it has no driver's error attached for a traceback to print.
    raise WsaError(f"The query on {written} failed; check the address and the query. {reason}")


def _filled_in(written: str) -> str:
    """Return an address with each `${NAME}` replaced by that environment variable."""

    def value(variable: re.Match[str]) -> str:
        text = os.environ.get(variable[1], "").strip("\r\n")
        if not text:
            raise WsaError(
                f"The source's address needs the environment variable {variable[1]}, which is "
                "not set. Set it wherever the refresh and the sensor run."
            )
        before, after = written[: variable.start()], written[variable.end() :]
        return quote(text, safe="") if "@" in after or "?" in before else text

    return VARIABLE.sub(value, written)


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
