"""Where a store's files lie, how one is opened for reading, and the lock between writers."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import duckdb
import filelock

from wsa_assets._settings import Settings
from wsa_assets._store.catalogue import FORMAT_VERSION, parts_folder, read_ledger
from wsa_assets._store.contents import Snapshot
from wsa_assets._store.format1 import Format1
from wsa_assets._store.ledger import Ledger
from wsa_assets._store.parts import Damaged, Parts
from wsa_assets._store.session import InUse, Session, attached, quoted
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
    def unfinished(self) -> Path:
        """Return the path at which the next catalogue lies until it is whole."""
        return self.path.with_name(f"{self.path.stem}-unfinished.duckdb")

    @property
    def folder(self) -> Path:
        return parts_folder(self.path)

    @property
    def spare(self) -> Path:
        """Return the path of the catalogue's copy, which shows if it is lost or out of date."""
        return self.folder / "catalogue.duckdb"

    def spare_is_current(self) -> bool:
        try:
            same_size = self.spare.stat().st_size == self.path.stat().st_size
            return same_size and self.spare.read_bytes() == self.path.read_bytes()
        except FileNotFoundError:
            return False

    @property
    def export(self) -> Path:
        return self.beside("latest.parquet")

    @property
    def report(self) -> Path:
        return self.beside("report.html")

    def size(self) -> int:
        """Return the size in bytes of the catalogue and its parts together."""
        paths = filter(Path.is_file, [self.path, *self.folder.rglob("*")])
        return sum(path.stat().st_size for path in paths)

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        """Open the store for reading, and yield its state at this moment."""
        if not self.path.exists():
            raise WsaError(self.absence())
        with self.failures(), ExitStack() as stack:
            snapshot = self._snapshot(self._attach(stack))
            self._require_panel(snapshot.ledger)
            yield snapshot

    def absence(self) -> str:
        """Return the message for a missing catalogue, with the remedy that fits."""
        if self.spare.exists():
            return (
                f"The store {self.path} is missing. Its parts are still there: copy "
                f"{self.spare} to {self.path.name}, then run `wsa verify`."
            )
        if self.export.exists():
            return f"The store {self.path} is missing. Restore it from a backup."
        return f"There is no store at {self.path} yet. Run `wsa refresh` first."

    def _attach(self, stack: ExitStack) -> Session:
        try:
            try:
                wait = 0 if self.spare.exists() else self.wait_seconds
                return stack.enter_context(attached(self.path, wait_seconds=wait))
            except InUse:
                if not self.spare.exists():  # in format 1, the file may be very large
                    raise
            # An SQL client that opened the catalogue for writing shuts others out of that file.
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="wsa-"))
            copy = shutil.copyfile(self.path, Path(scratch, self.path.name))
            return stack.enter_context(attached(copy))
        except duckdb.Error as error:
            raise self._unreadable(error) from None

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
        return Damaged(f"{self.path} cannot be opened as a DuckDB file ({cause}). {remedy}")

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
        return Snapshot(ledger, Parts(self.folder, ledger.files), session)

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

    @contextmanager
    def exclusive(self, on_wait: Callable[[str], None] = lambda _: None) -> Iterator[None]:
        """Be the only writer. The system frees the lock of a process that is killed."""
        with self.failures():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(f"{self.path}.lock", thread_local=False)
            try:
                lock.acquire(timeout=0)
            except filelock.Timeout:
                on_wait(f"Waiting for another run on {self.path.name} to finish.")
                lock.acquire()
        try:
            yield
        finally:
            lock.release()
