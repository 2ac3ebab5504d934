"""The DuckDB file: a ledger's tables, and the views over its parts."""

from collections.abc import Collection, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

from wsa_assets._hashing import fingerprint
from wsa_assets._store.catalogue.session import Session, attached, quoted
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.rows import (
    Identity,
    LoadEntry,
    LogEntry,
    Proposal,
    Rename,
    StoredOptions,
    Verdict,
    Vintage,
)
from wsa_assets._store.parts.files import PartFile, Parts
from wsa_assets._store.parts.keys import KEYS
from wsa_assets._store.parts.manifests import parts_in_use
from wsa_assets._store.parts.schemas import HIDDEN, SCHEMAS
from wsa_core._diagnostics import GRADES, RULES

FORMAT_VERSION = 3
# Every DuckDB since 1.0 reads this storage format, and small blocks keep the file small.
_NEW_FILE = "STORAGE_VERSION 'v1.0.0', BLOCK_SIZE 16384"
_TABLES: dict[str, Any] = {
    "vintages": Vintage,
    "events": LogEntry,
    "loads": LoadEntry,
    "options": StoredOptions,
    "renames": Rename,
    "files": PartFile,
    "proposals": Proposal,
    "verdicts": Verdict,
}
_SINCE_FORMAT_3 = ("proposals", "verdicts")
_STORED_TABLES = """
    SELECT table_name FROM duckdb_tables()
    WHERE schema_name = 'stored' AND database_name = current_database()
"""
_LISTS = {kind: kind for kind in SCHEMAS if kind not in HIDDEN} | {
    "latest_fits": "fits",
    "latest_components": "components",
}

# A view cannot ask where its own file is, but DuckDB names its temporary folder after the file
# that was opened. So the parts are found beside a store that was moved or copied. A store that is
# attached to another database looks where it was last written, unless the variable says otherwise.
# The variable wsa_only narrows the list, of which read_parquet needs at least one file.
# It takes *, ? and [ in the folder's name for patterns, unless each stands in brackets.
_LOCATED = """
    CREATE OR REPLACE MACRO stored.located(names) AS list_transform(
        CASE WHEN getvariable('wsa_only') IS NULL THEN string_split(names, ',')
        ELSE list_distinct(
            list_intersect(string_split(names, ','), getvariable('wsa_only')::VARCHAR[])
            || [split_part(names, ',', 1)]
        ) END,
        lambda name: regexp_replace(coalesce(
            getvariable('wsa_parts'),
            CASE WHEN parse_filename(current_setting('temp_directory')) = {temporary}
                THEN left(current_setting('temp_directory'), -length({temporary})) || {beside}
                ELSE {absolute} END
        ), '[*?\\[]', '[\\0]', 'g') || '/' || name
    )
"""
# A view keeps the columns that it was made with, so this one is made anew when the keys change.
_SERIES_KEYS = """
    CREATE OR REPLACE VIEW series_keys AS
    FROM (SELECT DISTINCT series FROM stored.published_fits)
    LEFT JOIN stored.keys_parts USING (series)
"""


def parts_folder(path: Path) -> Path:
    """Return the folder beside a catalogue that contains its Parquet parts."""
    return path.with_name(f"{path.stem}-parts")


def read_ledger(session: Session) -> Ledger:
    """Read the tables. The tables and columns that format 2 lacks get their defaults."""
    present = {name for (name,) in session.rows(_STORED_TABLES)}
    tables = {
        name: tuple(kind(*row) for row in session.rows(f"FROM stored.{name}"))
        for name, kind in _TABLES.items()
        if name in present or name not in _SINCE_FORMAT_3
    }
    return Ledger(Identity(*session.rows("FROM stored.identity")[0]), **tables)


def views_digest(ledger: Ledger) -> str:
    """Return a digest of the tables and views that this release defines for a ledger."""
    scripts = map(_script, ("tables.sql", "views.sql.jinja", "monitoring.sql"))
    return fingerprint(*scripts, _LOCATED, _SERIES_KEYS, bool(ledger.renames))


def write_catalogue(
    file: Path, ledger: Ledger, parts: Parts, path: Path, before: Ledger | None = None
) -> None:
    """Write a ledger into `file`, which is to become the catalogue at `path`.

    The file may be a copy of the catalogue, which keeps what a user has added to it. If `before` is
    the ledger in that copy, only what differs is written.
    """
    latest_parts = {
        part
        for row in filter(None, (ledger.current, ledger.base))
        for part in parts_in_use(parts, "fits", row.vintage)
    }
    if before and before.identity.definitions != ledger.identity.definitions:
        before = None
    with attached(file, "READ_WRITE" if file.exists() else _NEW_FILE) as session:
        session.rows("BEGIN")
        if not before:
            session.rows(_script("tables.sql"))
        _write_rows(session, "identity", [ledger.identity])
        for name in _TABLES:
            if not before or getattr(ledger, name) != getattr(before, name):
                _write_rows(session, name, getattr(ledger, name))
        folder = parts_folder(path)
        session.rows(
            _LOCATED.format(
                temporary=quoted(f"{path.name}.tmp"),
                beside=quoted(folder.name),
                absolute=quoted(folder),
            )
        )
        lists = _listed_files(ledger, latest_parts)
        old_lists = {}
        if before:
            old_lists = _listed_files(before, latest_parts)
        else:
            _define_views(session, bool(ledger.renames))
        for name, listed in lists.items():
            # What was the latest before also depends on when that was.
            if listed != old_lists.get(name) or name.startswith("latest_"):
                _list_files(session, name, listed)
        if not before or _names(lists[KEYS]) != _names(old_lists[KEYS]):
            session.rows(_SERIES_KEYS)
        session.rows("COMMIT; CHECKPOINT")


@cache
def _script(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def _write_rows(session: Session, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
    session.rows(f"CREATE OR REPLACE TABLE stored.{table} AS FROM stored.{table} LIMIT 0")
    if rows:
        frame = pl.DataFrame(list(map(tuple, rows)), orient="row", infer_schema_length=None)
        session.rows(f"INSERT INTO stored.{table} FROM new_rows", new_rows=frame)


def _define_views(session: Session, renames: bool) -> None:
    import jinja2

    for name in _LISTS:  # defining a view opens every file under it
        _list_files(session, name, [])
    template = jinja2.Template(_script("views.sql.jinja"))
    session.rows(template.render(renames=renames, indicators=list(RULES), grades=list(GRADES)))
    session.rows(_script("monitoring.sql"))


def monitoring_views(releases: pl.DataFrame, views: Sequence[str]) -> list[pl.DataFrame]:
    """Return views of monitoring for a frame that has the columns of `stored.releases`."""
    with duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1}) as connection:
        session = Session(connection)
        session.rows("SET enable_progress_bar = false; CREATE SCHEMA stored")
        session.rows("CREATE TABLE stored.releases AS FROM given", given=releases)
        session.rows(_script("monitoring.sql"))
        return [session.frame(f"FROM {view}") for view in views]


def _listed_files(ledger: Ledger, latest_parts: Collection[int]) -> dict[str, list[PartFile]]:
    """Return the files that each view of parts reads, by the view's name."""
    listed: dict[str, list[PartFile]] = {name: [] for name in _LISTS}
    latest = {row.vintage for row in (ledger.current, ledger.base) if row}
    for file in sorted(ledger.visible_files()):
        if file.kind != KEYS or (ledger.base and file.part == ledger.base.vintage):
            listed[file.kind].append(file)
        if file.kind == "fits" and file.part in latest:
            listed["latest_fits"].append(file)
        elif file.kind == "components" and file.part in latest_parts:
            listed["latest_components"].append(file)
    return listed


def _names(listed: Sequence[PartFile]) -> list[str]:
    return [file.name for file in listed]


def _list_files(session: Session, name: str, listed: Sequence[PartFile]) -> None:
    """Define the view `stored.<name>_parts` on these files, or as empty if there are none."""
    types = _sql_types(_LISTS[name])
    if listed:
        names = quoted(",".join(_names(listed)))
        source = f"FROM read_parquet(stored.located({names}), hive_partitioning = false)"
        columns = ["*"] if name == KEYS else [f'"{column}"' for column in types]
    else:
        source = "WHERE false"
        columns = [f'NULL::{kind} AS "{column}"' for column, kind in types.items()]
    session.rows(
        f"CREATE OR REPLACE VIEW stored.{name}_parts AS SELECT {', '.join(columns)} {source}"
    )


@cache
def _sql_types(kind: str) -> dict[str, str]:
    def sql(dtype: pa.DataType) -> str:
        if pa.types.is_large_list(dtype):
            return f"{sql(dtype.value_type)}[]"
        return {"large_string": "VARCHAR", "date32[day]": "DATE"}.get(str(dtype), str(dtype))

    return {name: sql(dtype) for name, dtype in SCHEMAS[kind].items()}
