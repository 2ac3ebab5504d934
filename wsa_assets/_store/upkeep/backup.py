"""A consistent copy of a store, in a folder or at an address."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from wsa_assets._disk import move_durably
from wsa_assets._progress import progress
from wsa_assets._remote import as_address, file_system, local_place
from wsa_assets._secrets import masked
from wsa_assets._store.catalogue.file import FORMAT_VERSION, write_catalogue
from wsa_assets._store.database import Database
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import Action
from wsa_assets._store.parts.files import Damaged, PartFile, Parts
from wsa_assets._store.upkeep.integrity import ATTEMPTS
from wsa_core import WsaError


class Target(Protocol):
    """The place that a backup goes to. Names are relative to the backup's folder."""

    def has(self, name: str, file: PartFile) -> bool: ...

    def put(self, source: Path, name: str) -> None: ...

    def get(self, name: str, scratch: Path) -> Path:
        """Return a local path with the file's content, which is absent if the file is."""


class Folder:
    """A backup's target on a local disk."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def has(self, name: str, file: PartFile) -> bool:
        return not file.fault_at(self._path / name)

    def put(self, source: Path, name: str) -> None:
        target = self._path / name
        target.parent.mkdir(parents=True, exist_ok=True)
        move_durably(shutil.copyfile(source, target.with_suffix(".unfinished")), target)

    def get(self, name: str, scratch: Path) -> Path:
        return self._path / name


class Bucket:
    """A backup's target in object storage."""

    def __init__(self, system: Any, path: str) -> None:
        self._system = system
        self._path = path.rstrip("/")
        listed = system.find(self._path, detail=True)
        self._sizes = {name: details["size"] for name, details in listed.items()}

    def has(self, name: str, file: PartFile) -> bool:
        """Compare sizes only, since a part's name has its checksum in it."""
        return self._sizes.get(f"{self._path}/{name}") == file.size

    def put(self, source: Path, name: str) -> None:
        self._system.put_file(str(source), f"{self._path}/{name}")

    def get(self, name: str, scratch: Path) -> Path:
        if f"{self._path}/{name}" in self._sizes:
            self._system.get_file(f"{self._path}/{name}", str(scratch / "earlier.duckdb"))
        return scratch / "earlier.duckdb"


@contextmanager
def _target(place: str, database: Database) -> Iterator[Target]:
    folder = local_place(place)
    if folder is None:
        with file_system(as_address(place) or place) as (system, path):
            yield Bucket(system, path)
        return
    folder = folder.expanduser().resolve()
    if folder == database.path.parent.resolve() or folder.is_relative_to(database.folder.resolve()):
        raise WsaError(f"{folder} is the store's own folder. Back it up to another.")
    yield Folder(folder)


def back_up(database: Database, place: str) -> int:
    """Copy one state of the store, and return the number of the last vintage that is out.

    Parts never change, so a later backup to the same place copies only the new ones. The catalogue
    goes last: until then, the place contains the backup before.
    """
    with _target(place, database) as target:
        for attempt in range(1, ATTEMPTS + 1):
            with tempfile.TemporaryDirectory(prefix="wsa-") as scratch:
                catalogue, ledger = _frozen(database, Path(scratch))
                _require_same_store(target.get(database.path.name, Path(scratch)), ledger, place)
                try:
                    _copy_parts(database, ledger, target)
                    _suspend_embargo(database, catalogue, ledger)
                except Damaged:
                    if attempt < ATTEMPTS and database.has_changed(ledger):
                        continue  # a refresh has let the file go
                    raise
                target.put(catalogue, database.path.name)
                if ledger.files:
                    target.put(catalogue, f"{database.folder.name}/{database.spare.name}")
                break
    return max((row.vintage for row in ledger.vintages if row.is_out), default=0)


def _frozen(database: Database, scratch: Path) -> tuple[Path, Ledger]:
    """Return a copy of the catalogue, and the ledger in those very bytes."""
    with database.reading() as store:
        if store.format == 1:  # part of it may be in DuckDB's log
            copy = scratch / "frozen.duckdb"
            store.sql.attach(copy, "backup", "READ_WRITE")
            store.sql.rows("COPY FROM DATABASE store TO backup; DETACH backup")
            return copy, store.ledger
    copy = database.copy_catalogue(scratch)
    with Database(copy).reading() as store:
        return copy, store.ledger


def _suspend_embargo(database: Database, catalogue: Path, ledger: Ledger) -> None:
    """Keep an embargo from ending by itself in a copy, which would never hear of a discard."""
    row = ledger.embargoed
    if row is None or row.published_at is None:
        return
    with Database(catalogue).reading() as copy:
        if copy.format < FORMAT_VERSION:  # it stays as the release that wrote it can read it
            return
    suspended = ledger.apply(Action.SUSPEND, row, note="This is a backup.", until=row.published_at)
    parts = Parts(database.folder, ledger.files)
    write_catalogue(catalogue, suspended, parts, database.path, ledger)


def _require_same_store(catalogue: Path, ledger: Ledger, place: str) -> None:
    """Refuse to overwrite a backup with published vintages that this store lacks."""
    with suppress(Damaged):
        if catalogue.exists():
            with Database(catalogue).reading() as earlier:
                backed_up = earlier.ledger
            if _knows_more(backed_up, ledger):
                raise WsaError(
                    f"The backup in {masked(place)} holds vintages that this store does not have, "
                    "so it was left alone. Back up to another place."
                )


def _knows_more(backed_up: Ledger, ledger: Ledger) -> bool:
    """Say whether a backup has a vintage that was out and that the store lacks."""
    here = {(row.vintage, row.fingerprint) for row in ledger.vintages}
    is_its_past = backed_up.events == ledger.events[: len(backed_up.events)]
    later_events = ledger.events[len(backed_up.events) :] if is_its_past else ()
    # In a backup of format 2, an embargo ends by itself even though it was cancelled.
    cancelled = {event.vintage for event in later_events if event.action == Action.DISCARD}
    return any(
        (row.vintage, row.fingerprint) not in here and row.vintage not in cancelled
        for row in backed_up.vintages
        if row.is_out
    )


def _copy_parts(database: Database, ledger: Ledger, target: Target) -> None:
    with progress("backup", len(ledger.files)) as advance:
        for file in ledger.files:
            source = database.folder / file.name
            name = f"{database.folder.name}/{file.name}"
            if not target.has(name, file):
                if fault := file.fault_at(source):
                    raise Damaged.of(source, f"it {fault}")
                target.put(source, name)
            advance(1)
