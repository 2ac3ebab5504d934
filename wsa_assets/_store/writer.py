"""The one writer of a store: it takes the store over, and moves it from one state to the next."""

import dataclasses
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wsa_assets._store.catalogue import write_catalogue
from wsa_assets._store.contents import Contents
from wsa_assets._store.database import Database
from wsa_assets._store.format1 import Format1
from wsa_assets._store.ledger import Ledger, Vintage
from wsa_assets._store.losses import Loss, losses, refusal, set_aside
from wsa_assets._store.manifests import parts_in_use, write_manifest
from wsa_assets._store.migration import keep_users_tables, migrate
from wsa_assets._store.parts import Damaged, Parts, move_durably, write_durably
from wsa_assets._store.records import Finding, Manifest
from wsa_assets._store.session import attached

_OUR_ENDINGS = (".parquet", ".unfinished", ".jsonl")  # no other file is ever taken for garbage


class Writer(Contents):
    """A store that is open for writing.

    The caller has the lock of `Database.exclusive`, unless all that is written goes to `scratch`.
    """

    def __init__(
        self,
        database: Database,
        *,
        scratch: Path | None = None,
        known_vintage: int = 0,
        accept_loss: bool = False,
    ) -> None:
        self.database = database
        self.notices: list[str] = []
        self._on_disk: Ledger | None = None
        ledger, is_old, lost = self._inspect(known_vintage)
        if lost and (scratch or not accept_loss):
            raise refusal(lost)
        if lost:
            folder = set_aside(database, ledger)
            if folder.exists():
                self.notices.append(f"What was left of the lost vintages is in {folder}.")
        self._on_disk = None if is_old else ledger
        ledger = ledger or Ledger.new("")
        super().__init__(ledger, Parts(database.folder, ledger.files, scratch))
        # A reader that opened the catalogue just before this run may still need these.
        self._in_grace = {file.name for file in ledger.visible_files()}
        if is_old:
            self._migrate()
        if lost:
            self._number_on(lost)

    def _inspect(self, known_vintage: int) -> tuple[Ledger | None, bool, list[Loss]]:
        """Return the ledger if the store is whole, whether it is of format 1, and its losses."""
        ledger, is_old = None, False
        try:
            if self.database.path.exists():
                with self.database.reading() as snapshot:
                    ledger, is_old = snapshot.ledger, snapshot.format == 1
                    for file in ledger.files:
                        if not snapshot.parts.is_whole(file):
                            raise Damaged.of(snapshot.parts.path(file), "missing or cut short")
        except Damaged as error:
            last = ledger.last_number if ledger else 0
            others = losses(self.database, None, known_vintage)
            return None, False, [Loss(str(error), max([last, *(loss.vintage for loss in others)]))]
        return ledger, is_old, list(losses(self.database, ledger, known_vintage))

    def _number_on(self, lost: Sequence[Loss]) -> None:
        """Accept the losses: drop any draft, and number later vintages after the lost ones."""
        identity = self.ledger.identity
        last = max(identity.last_lost, *(loss.vintage for loss in lost))
        commits = max(identity.commits, *(loss.commits for loss in lost))
        ledger = dataclasses.replace(
            self.ledger, identity=identity._replace(last_lost=last, commits=commits)
        )
        if ledger.draft:
            ledger = ledger.without_vintage(ledger.draft.vintage)
        self.commit(ledger.with_event(last, "loss accepted", lost[0].message))

    def _migrate(self) -> None:
        path = self.database.path
        if Path(f"{path}.wal").exists() and not self.parts.scratch:
            # The old file must be whole without its log, which cannot stay beside the new one.
            with attached(path, "READ_WRITE", self.database.wait_seconds) as session:
                session.rows("CHECKPOINT")
        with self.database.reading() as old:
            assert isinstance(old, Format1)
            ledger = migrate(old, self.parts)
        self.commit(ledger, migrating=True)
        if not self.parts.scratch:
            self.notices.append(f"{path.name} was migrated to store format 2.")

    @property
    def has_moved(self) -> bool:
        """Say whether the catalogue was last written at another path."""
        return bool(self._on_disk and self._on_disk.identity.path != str(self.database.path))

    def with_vintage(
        self, ledger: Ledger, row: Vintage, manifest: Manifest, findings: Sequence[Finding]
    ) -> Ledger:
        """Write a vintage's manifest, and list it with the files that it is the first to use."""
        files = write_manifest(self.parts, row.vintage, manifest, findings)
        unlisted = manifest.parts() - {file.part for file in ledger.files}
        files += [file for file in self.parts.files.values() if file.part in unlisted]
        self._manifests[files[0].name] = manifest
        files = [file._replace(vintage=row.vintage) for file in files]
        return ledger.with_vintage(row).with_files(files)

    def commit(self, ledger: Ledger, migrating: bool = False) -> None:
        """Make a ledger the store's, in one step. All its files are on the disk by now."""
        self.parts.add(ledger.files)
        if self.parts.scratch:
            self.ledger = ledger
            return
        path, unfinished = self.database.path, self.database.unfinished
        self._remove_unfinished()
        latest = {row.vintage for row in (ledger.current, ledger.base) if row}
        in_use = {part for number in latest for part in parts_in_use(self.parts, "fits", number)}
        ledger = write_catalogue(ledger, in_use, path, unfinished, self._on_disk)
        if migrating and not keep_users_tables(path, unfinished):
            kept = path.with_name(f"{path.stem}-format-1.duckdb")
            kept.unlink(missing_ok=True)
            os.link(path, kept)
            self.notices.append(
                f"Some of what was added to {path.name} could not be carried over, so the old "
                f"file is kept as {kept.name}."
            )
        content = unfinished.read_bytes()
        Path(f"{path}.wal").unlink(missing_ok=True)  # a client's, for the file that is replaced
        move_durably(unfinished, path)
        self.ledger = self._on_disk = ledger
        with suppress(OSError):  # the commit stands; `collect_garbage` tries again, and reports it
            write_durably(self.database.spare, content)

    def _remove_unfinished(self) -> None:
        catalogue, export = self.database.unfinished, self.database.export
        for path in (catalogue, Path(f"{catalogue}.wal"), export.with_suffix(".unfinished")):
            path.unlink(missing_ok=True)

    def collect_garbage(self, at_once: bool = False) -> None:
        """Delete the work log, what broken runs left, and files that the ledger has let go."""
        if self.parts.scratch:
            return
        self._remove_unfinished()
        if self._on_disk and not self.database.spare_is_current():
            write_durably(self.database.spare, self.database.path.read_bytes())
        kept = {file.name for file in self.ledger.files} | {self.database.spare.name}
        if not at_once:
            kept |= self._in_grace
        root = self.database.folder
        for folder, _, names in os.walk(root, topdown=False):
            prefix = "" if folder == str(root) else f"{Path(folder).name}/"
            for name in names:
                if prefix + name not in kept and name.endswith(_OUR_ENDINGS):
                    Path(folder, name).unlink(missing_ok=True)
            if prefix and not any(Path(folder).iterdir()):
                Path(folder).rmdir()
        self.parts.keep(self.ledger.files)
