"""Short-lived connections to the store's file, and the lock that makes one refresh wait."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cached_property
from importlib.resources import files
from pathlib import Path

import duckdb
import filelock

from wsa_assets._store.cache import Cache
from wsa_assets._store.session import Session, when_free
from wsa_core import WsaError

FORMAT_VERSION = 1


def now() -> datetime:
    """The time in UTC, as the store keeps it."""
    return datetime.now(UTC).replace(tzinfo=None)


class Database:
    """The store's file. DuckDB shuts out other processes while it is open, so visits are brief."""

    def __init__(self, path: Path, wait_seconds: float = 60) -> None:
        self.path = path
        self.wait_seconds = wait_seconds
        self.cache = Cache()
        self._one_visit = threading.RLock()

    def beside(self, ending: str) -> Path:
        """A file that belongs with the store: `wsa.duckdb` has `wsa-latest.parquet`."""
        return self.path.with_name(f"{self.path.stem}-{ending}")

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._opened(read_only=True) as session:
            yield session

    @contextmanager
    def writing(self, checkpoint: bool = True) -> Iterator[Session]:
        """One transaction: all of it happens, or none.

        Without a checkpoint, whose cost grows with the store, it stays in DuckDB's log file until
        the next one. That is as safe, but every visit meanwhile has to replay the log.
        """
        with self._opened(read_only=False, checkpoint=checkpoint) as session:
            session.execute("BEGIN")
            yield session
            session.execute("COMMIT")

    @contextmanager
    def _opened(self, read_only: bool, checkpoint: bool = True) -> Iterator[Session]:
        if not self.path.exists():
            raise WsaError(f"There is no store at {self.path} yet. Run `wsa refresh` first.")
        with self._failures(), self._attached(self.path, "store", read_only, checkpoint) as session:
            self._require_format(session)
            yield session

    @cached_property
    def _engine(self) -> duckdb.DuckDBPyConnection:
        """Holds no file. Attaching one to it is six times quicker than connecting anew."""
        return duckdb.connect(
            config={
                "autoinstall_known_extensions": False,
                # Left alone, DuckDB may cache most of the machine's memory.
                "memory_limit": "1GB",
                "temp_directory": f"{self.path}.tmp",
            }
        )

    @contextmanager
    def _attached(
        self, path: Path, alias: str, read_only: bool, checkpoint: bool = True
    ) -> Iterator[Session]:
        # ATTACH takes no parameters.
        quoted = str(path).replace("'", "''")
        statement = f"ATTACH '{quoted}' AS {alias} (TYPE duckdb, READ_ONLY {read_only})"
        with self._one_visit, self._engine.cursor() as outer:
            when_free(path, self.wait_seconds, lambda: Session(outer).execute(statement))
            try:
                with self._engine.cursor() as connection:
                    session = Session(connection)
                    session.execute(f"USE {alias}")
                    yield session
            finally:
                if not read_only:
                    mode = "DEFAULT" if checkpoint else "DISABLED"
                    Session(outer).execute(f"SET checkpoint_on_detach = '{mode}'")
                Session(outer).execute(f"DETACH {alias}")

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (
            duckdb.IOException,
            duckdb.TransactionException,
            duckdb.FatalException,
            OSError,
        ) as error:
            raise WsaError(
                f"The store {self.path} could not be read or written: {error}. Published vintages "
                "are intact. Check the disk's space and the file's permissions, and try again."
            ) from None

    def _require_format(self, session: Session) -> None:
        try:
            version = session.value("SELECT version FROM stored.format")
        except duckdb.CatalogException:
            raise WsaError(
                f"{self.path} is not a wsa store. Set another path under [store]."
            ) from None
        if version > FORMAT_VERSION:
            raise WsaError(
                f"{self.path} has store format {version}, written by a newer wsa; this one reads "
                f"up to format {FORMAT_VERSION}. Upgrade wsa."
            )

    @contextmanager
    def exclusive(self, on_wait: Callable[[str], None] = lambda _: None) -> Iterator[None]:
        """Be the only refresh. The system frees the lock of a process that is killed."""
        with self._failures():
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

    def create(self) -> None:
        """Make an empty store, unless there is one. The caller holds `exclusive`."""
        if self.path.exists():
            return
        with self._replacement() as fresh, self._attached(fresh, "fresh", False) as session:
            for script in ("tables.sql", "views.sql"):
                session.execute((files(__package__) / script).read_text(encoding="utf-8"))
            session.execute("INSERT INTO stored.format VALUES (?)", [FORMAT_VERSION])

    def compact(self) -> tuple[int, int]:
        """Rewrite the file without the space that deleted rows leave; returns both sizes."""
        with self.exclusive(), self._replacement() as fresh, self._opened(False) as session:
            # No log of the old file may be left over to be replayed into the new one.
            session.execute("CHECKPOINT")
            with self._attached(fresh, "fresh", False):
                session.execute("COPY FROM DATABASE store TO fresh")
            return self.path.stat().st_size, fresh.stat().st_size

    @contextmanager
    def _replacement(self) -> Iterator[Path]:
        """A new file that takes the store's place once it is whole."""
        fresh = self.beside("unfinished.duckdb")
        with self._failures():
            for leftover in (fresh, Path(f"{fresh}.wal")):
                leftover.unlink(missing_ok=True)
            yield fresh
            fresh.replace(self.path)
