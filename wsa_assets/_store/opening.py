"""Opening a store of any format, unchanged, for the questions that read its parts."""

import tempfile
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

from wsa_assets._store.catalogue.format1 import Format1
from wsa_assets._store.catalogue.migration import migrate
from wsa_assets._store.database import Database
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.parts.files import Parts
from wsa_assets._store.reading.contents import Contents


@contextmanager
def opened(database: Database) -> Iterator[Contents]:
    """Yield a store's state. Format 1 has no parts, so they are made in a temporary folder."""
    with database.reading() as snapshot:
        if isinstance(snapshot, Format1):
            with _scratch() as folder:
                yield _converted(snapshot, Path(folder))
        else:
            yield snapshot


class FollowedStore:
    """A store that is read again and again. It keeps no file open between two readings."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._stamp: Hashable = None
        self._ledger, self._parts = Ledger.new(""), Parts(database.folder, [])
        self._scratch = _scratch()

    def contents(self) -> Contents:
        """Return the store's state at this moment, which is empty if there is no store yet."""
        stamp = self._catalogue_stamp()
        if stamp is None and not self.database.spare.exists():
            return Contents(Ledger.new(""), Parts(self.database.folder, []))
        if stamp is None or stamp != self._stamp:
            with self.database.reading() as snapshot:
                if isinstance(snapshot, Format1):
                    converted = _converted(snapshot, Path(self._scratch.name))
                    self._ledger, self._parts = converted.ledger, converted.parts
                else:
                    self._ledger = snapshot.ledger
                    self._parts = self._parts.followed_by(snapshot.ledger.files)
            self._stamp = stamp
        return Contents(self._ledger, self._parts)

    def close(self) -> None:
        """Delete the temporary copy of a store of format 1."""
        self._scratch.cleanup()

    def _catalogue_stamp(self) -> Hashable:
        """Return what changes with every commit, since each brings a new file."""
        try:
            status = self.database.catalogue.newest.stat()
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size


def _scratch() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="wsa-", ignore_cleanup_errors=True)


def _converted(old: Format1, scratch: Path) -> Contents:
    parts = Parts(old.parts.folder, [], scratch)
    return Contents(migrate(old, parts), parts)
