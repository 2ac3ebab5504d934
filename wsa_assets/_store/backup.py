"""A consistent copy of a store, in a folder or at an address."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from wsa_assets._progress import progress
from wsa_assets._remote import as_address, file_system
from wsa_assets._store.database import Database
from wsa_assets._store.integrity import ATTEMPTS, fault_of, has_changed
from wsa_assets._store.ledger import Ledger
from wsa_assets._store.parts import Damaged, PartFile, move_durably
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
        return not fault_of(self._path / name, file)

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
    address = as_address(place)
    if address and not address.startswith("file:"):
        with file_system(address) as (system, path):
            yield Bucket(system, path)
        return
    folder = Path(address.removeprefix("file://") if address else place).expanduser().resolve()
    if folder == database.path.parent.resolve() or folder.is_relative_to(database.folder.resolve()):
        raise WsaError(f"{folder} is the store's own folder. Back it up to another.")
    yield Folder(folder)


def back_up(database: Database, place: str) -> int:
    """Copy one state of the store, and return its last vintage's number.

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
                except Damaged:
                    if attempt < ATTEMPTS and has_changed(database, ledger):
                        continue  # a refresh has let the file go
                    raise
                target.put(catalogue, database.path.name)
                if ledger.files:
                    target.put(catalogue, f"{database.folder.name}/{database.spare.name}")
                break
    return ledger.last_number


def _frozen(database: Database, scratch: Path) -> tuple[Path, Ledger]:
    """Return a copy of the catalogue, and the ledger in those very bytes."""
    copy = scratch / "frozen.duckdb"
    with database.reading() as store:
        if store.format == 1:  # part of it may be in DuckDB's log
            store.sql.attach(copy, "backup", "READ_WRITE")
            store.sql.rows("COPY FROM DATABASE store TO backup; DETACH backup")
            return copy, store.ledger
    with Database(shutil.copyfile(database.path, copy)).reading() as store:
        return copy, store.ledger


def _require_same_store(catalogue: Path, ledger: Ledger, place: str) -> None:
    """Refuse to overwrite a backup with published vintages that this store lacks."""
    with suppress(Damaged):
        if catalogue.exists():
            with Database(catalogue).reading() as earlier:
                backed_up = {row.fingerprint for row in earlier.ledger.vintages if row.is_out}
            if not backed_up <= {row.fingerprint for row in ledger.vintages}:
                raise WsaError(
                    f"The backup in {place} holds vintages that this store does not have, so it "
                    "was left alone. Back up to another place."
                )


def _copy_parts(database: Database, ledger: Ledger, target: Target) -> None:
    with progress("backup", len(ledger.files)) as advance:
        for file in ledger.files:
            source = database.folder / file.name
            name = f"{database.folder.name}/{file.name}"
            if not target.has(name, file):
                if fault := fault_of(source, file):
                    raise Damaged.of(source, f"it {fault}")
                target.put(source, name)
            advance(1)
