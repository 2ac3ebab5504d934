"""Where a store's files lie, how one is opened for reading, and the lock between writers."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import duckdb
import filelock

from wsa_assets._disk import SharedFile
from wsa_assets._settings import Settings
from wsa_assets._store.catalogue.checked import CheckedSession
from wsa_assets._store.catalogue.file import FORMAT_VERSION, parts_folder, read_ledger
from wsa_assets._store.catalogue.format1 import Format1
from wsa_assets._store.catalogue.session import InUse, Session, attached, quoted
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.parts.files import Damaged, Parts
from wsa_assets._store.reading.contents import Snapshot
from wsa_assets._store.viewings import Viewings
from wsa_core import WsaError

_FAILURES = (
    duckdb.IOException,
    duckdb.TransactionException,
    duckdb.FatalException,
    duckdb.SerializationException,
    OSError,
)


@dataclass(frozen=True)
class Database:
    """A store's catalogue, `wsa.duckdb`, and what belongs with it."""

    path: Path
    wait_seconds: float = 60
    panel_names: tuple[str, ...] = ()  # if given, the store of any other panel is refused
    link: Path | None = None  # a symbolic link to it, beside which the export and the report lie

    @classmethod
    def of(cls, settings: Settings, path: Path | None = None) -> Self:
        """Return the store that a panel's settings name, or the panel's store at `path`."""
        names = (settings.name or "", settings.formerly or "")
        path = path or settings.store_path
        if path.is_symlink():  # a new catalogue must replace the file, not the link
            return cls(path.resolve(), settings.store.wait_seconds, names, path)
        return cls(path, settings.store.wait_seconds, names)

    def beside(self, ending: str) -> Path:
        """Return a path beside the store, such as `wsa-latest.parquet` for `wsa.duckdb`."""
        path = self.link or self.path
        return path.with_name(f"{path.stem}-{ending}")

    @property
    def folder(self) -> Path:
        return parts_folder(self.path)

    @property
    def client_log(self) -> Path:
        """Return the path of DuckDB's log. From format 2 on, only a user's client writes one."""
        return Path(f"{self.path}.wal")

    @property
    def catalogue(self) -> SharedFile:
        return SharedFile(self.path, self.folder / "waiting.duckdb", self.client_log)

    @property
    def export(self) -> SharedFile:
        return SharedFile(self.beside("latest.parquet"), self.beside("latest-waiting.parquet"))

    @property
    def report(self) -> SharedFile:
        return SharedFile(self.beside("report.html"), self.beside("report-waiting.html"))

    @property
    def shared_files(self) -> list[SharedFile]:
        return [self.catalogue, self.export, self.report]

    @property
    def viewings(self) -> Viewings:
        return Viewings(self.folder / "shown")

    @property
    def spare(self) -> Path:
        """Return the path of the catalogue's copy, which shows if it is lost or out of date."""
        return self.folder / "catalogue.duckdb"

    @property
    def next_spare(self) -> Path:
        """Return a path that exists during a commit, while the spare may be one state behind."""
        return self.folder / "catalogue.unfinished"

    def spare_is_current(self) -> bool:
        newest = self.catalogue.newest
        try:
            same_size = self.spare.stat().st_size == newest.stat().st_size
            return same_size and self.spare.read_bytes() == newest.read_bytes()
        except FileNotFoundError:
            return False
        except PermissionError:
            return not self.next_spare.exists()

    def exists(self) -> bool:
        return self.catalogue.newest.exists() or self.path.exists()

    def size(self) -> int:
        """Return the size in bytes of the catalogue and its parts together."""
        paths = filter(Path.is_file, [self.path, *self.folder.rglob("*")])
        return sum(path.stat().st_size for path in paths)

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        """Open the store for reading, and yield its state at this moment."""
        self._catch_up_unless_busy()
        if not self.exists():
            raise WsaError(self.absence())
        with self.failures(), ExitStack() as stack:
            snapshot = self._snapshot(self._attach(stack))
            self._require_panel(snapshot.ledger)
            try:
                yield snapshot
            except Damaged:
                if self.has_changed(snapshot.ledger):
                    raise WsaError(
                        f"{self.path} changed while it was being read. Try again; if this recurs, "
                        "run `wsa verify`."
                    ) from None
                raise

    def has_changed(self, ledger: Ledger) -> bool:
        """Say whether the store has had a commit since this ledger was read."""
        with self.reading() as latest:
            return latest.ledger.identity.commits != ledger.identity.commits

    def catch_up(self) -> None:
        """Replace the files that were in use and are free by now. The caller has the lock."""
        for file in self.shared_files:
            file.catch_up()

    def _catch_up_unless_busy(self) -> None:
        if any(file.lags for file in self.shared_files):
            # A reader may lack the right to write, and a run that has the lock catches up itself.
            with suppress(OSError), self._lock().acquire(timeout=0):
                self.catch_up()

    def absence(self) -> str:
        """Return the message for a missing catalogue, with the remedy that fits."""
        if self.spare.exists():
            return (
                f"The store {self.path} is missing. Its parts are still there: copy "
                f"{self.spare} to {self.path.name}, then run `wsa verify`."
            )
        if self.export.path.exists():
            return f"The store {self.path} is missing. Restore it from a backup."
        return f"There is no store at {self.path} yet. Run `wsa refresh` first."

    def _attach(self, stack: ExitStack) -> Session:
        """Open the catalogue itself where that is safe, and otherwise a copy of it."""
        try:
            if not (self.spare.exists() or self.catalogue.lags):
                # In format 1 the file may be very large, and DuckDB's log is part of it.
                return stack.enter_context(attached(self.path, wait_seconds=self.wait_seconds))
            # On Windows this reader would keep the file from being replaced. A client's log may be
            # that of a catalogue which is gone, and would be replayed on this one.
            if not (os.name == "nt" or self.catalogue.lags or self.client_log.exists()):
                with suppress(InUse, duckdb.Error):
                    return stack.enter_context(attached(self.path))
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="wsa-"))
            return stack.enter_context(attached(self.copy_catalogue(Path(scratch))))
        except duckdb.Error as error:
            raise self._unreadable(error) from None

    def copy_catalogue(self, folder: Path) -> Path:
        """Copy the newest catalogue into a folder, whoever has it open, and return the copy."""
        copy, deadline = folder / "copy.duckdb", time.monotonic() + self.wait_seconds
        try:
            with suppress(FileNotFoundError):
                return shutil.copyfile(self.catalogue.waiting, copy)
            return shutil.copyfile(self.path, copy)
        except PermissionError:  # on Windows, nobody can read a file that is open for writing
            while self.next_spare.exists():
                if time.monotonic() >= deadline:
                    raise InUse(
                        f"{self.path} is held open by another program. Close that connection and "
                        "try again."
                    ) from None
                time.sleep(0.1)
            return shutil.copyfile(self.spare, copy)

    def _unreadable(self, error: Exception) -> WsaError:
        cause = str(error).splitlines()[0]
        if "version" in cause and duckdb.__version__.startswith("1."):
            return WsaError(
                f"{self.path} cannot be opened by DuckDB {duckdb.__version__}. A store of format 1 "
                "needs DuckDB 2.0 once, to migrate: with duckdb>=2.0 installed, run `wsa compact`. "
                "After that, DuckDB 1.4 will do."
            )
        remedy = "If it is wsa's, it is damaged: restore it from a backup."
        if self.spare.exists():
            remedy = f"It is damaged: copy {self.spare} over it, then run `wsa verify`."
        path = self.catalogue.newest
        return Damaged(f"{path} cannot be opened as a DuckDB file ({cause}). {remedy}")

    def _snapshot(self, session: Session) -> Snapshot:
        try:
            version = session.value("SELECT version FROM stored.format")
            if version > FORMAT_VERSION:
                raise WsaError(
                    f"{self.path} has store format {version}, written by a newer wsa; this one "
                    f"reads up to format {FORMAT_VERSION}. Upgrade wsa."
                )
            if version == 1:
                return Format1(self.folder, session)
            ledger = read_ledger(session)
        except duckdb.CatalogException:
            raise WsaError(
                f"{self.path} is not a wsa store. Set another path under [store]."
            ) from None
        except duckdb.Error as error:
            raise self._unreadable(error) from None
        session.rows(f"SET VARIABLE wsa_parts = {quoted(self.folder)}")
        parts = Parts(self.folder, ledger.files)
        return Snapshot(ledger, parts, CheckedSession(session, parts), version)

    def _require_panel(self, ledger: Ledger) -> None:
        owner = ledger.identity.panel
        if owner and self.panel_names and owner not in self.panel_names:
            raise WsaError(
                f"{self.path} is the store of the panel {owner!r}, and each panel needs its own. "
                "Set another path under [store]; or, if this is that panel renamed, add "
                f'formerly = "{owner}".'
            )

    @contextmanager
    def failures(self) -> Iterator[None]:
        """Turn a failure to read or write the files into a `WsaError` with advice."""
        try:
            yield
        except _FAILURES as error:
            raise WsaError(
                f"The store {self.path} could not be read or written: "
                f"{str(error).splitlines()[0]}. Check the disk's space and the files' permissions, "
                "and try again. `wsa verify` tells whether anything is damaged."
            ) from None

    def _lock(self) -> filelock.BaseFileLock:
        return filelock.FileLock(f"{self.path}.lock", thread_local=False)

    @contextmanager
    def exclusive(self, on_wait: Callable[[str], None] = lambda _: None) -> Iterator[None]:
        """Be the only writer. The system frees the lock of a process that is killed."""
        with self.failures():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            lock = self._lock()
            try:
                lock.acquire(timeout=0)
            except filelock.Timeout:
                on_wait(f"Waiting for another run on {self.path.name} to finish.")
                lock.acquire()
        try:
            with self.failures():
                self.catch_up()
            yield
        finally:
            lock.release()
