"""Deleting what a store no longer needs."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import duckdb

from wsa_assets._disk import remove_unless_in_use, unfinished_path, write_durably
from wsa_assets._store.catalogue.session import InUse, attached
from wsa_assets._store.database import Database

_LEFT_BY_RUNS = (".unfinished", ".jsonl")  # with parts, the only files ever taken for garbage


def collect_garbage(database: Database, kept: Collection[str]) -> list[str]:
    """Delete all parts but those named, and what runs have left. Return any notices."""
    for shared in database.shared_files:
        remove_unless_in_use(unfinished_path(shared.path))
    is_spare_stale = database.next_spare.exists() or not database.spare_is_current()
    if is_spare_stale:
        try:
            write_durably(database.spare, database.catalogue.newest.read_bytes())
        except PermissionError:  # a program has one of the two open, and the next run tries again
            kept = {*kept, database.next_spare.name}
    # A catalogue that waits to be replaced may list any part.
    endings = _LEFT_BY_RUNS if database.catalogue.lags else (*_LEFT_BY_RUNS, ".parquet")
    root = database.folder
    for folder, _, names in os.walk(root, topdown=False):
        prefix = "" if folder == str(root) else f"{Path(folder).name}/"
        for name in names:
            if prefix + name not in kept and name.endswith(endings):
                remove_unless_in_use(Path(folder, name))
        if prefix:
            with suppress(OSError):  # it is not empty
                Path(folder).rmdir()
    return _remove_foreign_log(database)


def _remove_foreign_log(database: Database) -> list[str]:
    """Delete a client's log for an earlier catalogue, which keeps others from opening this one."""
    if not database.client_log.exists():
        return []
    try:
        with suppress(InUse), attached(database.path):
            pass
    except duckdb.Error:
        remove_unless_in_use(database.client_log)
        return [
            f"A client has written to an earlier {database.path.name}, and that is lost. Connect "
            "read-only, and keep your own tables in another file."
        ]
    return []
