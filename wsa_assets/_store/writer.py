"""The one writer of a store: it takes the store over, and moves it from one state to the next."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wsa_assets._disk import move_durably, remove_unless_in_use, unfinished_path, write_durably
from wsa_assets._store.catalogue.file import FORMAT_VERSION, views_digest, write_catalogue
from wsa_assets._store.database import Database
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import OUT, Action
from wsa_assets._store.parts.files import Parts
from wsa_assets._store.parts.manifests import write_manifest
from wsa_assets._store.parts.records import Finding, Manifest
from wsa_assets._store.reading.contents import Contents
from wsa_assets._store.upgrades import upgraded_catalogue, upgraded_ledger
from wsa_assets._store.upkeep.export import read_label
from wsa_assets._store.upkeep.garbage import collect_garbage
from wsa_assets._store.upkeep.losses import Condition, examine, refusal, spare_is_better
from wsa_assets._store.upkeep.salvage import SetAside, salvaged, with_embargo_resumed
from wsa_core import WsaError
from wsa_core._engine import listing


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
        accept_loss, aside = accept_loss and not scratch, SetAside(database)
        if accept_loss and spare_is_better(database):
            self._take_the_spare(aside)
        found = examine(database, known_vintage, thorough=accept_loss)
        if found.losses and not accept_loss:
            raise refusal(found.losses)
        ledger = found.ledger or Ledger.new("")
        super().__init__(ledger, Parts(database.folder, ledger.files, scratch))
        self._on_disk, self._format = found.ledger, found.format
        # A reader that opened the catalogue just before this run may still need these.
        self._in_grace = {file.name for file in ledger.visible_files()}
        if found.format < FORMAT_VERSION:
            ledger = upgraded_ledger(database, ledger, self.parts, found.format)
        if found.losses:
            self._accept(found, ledger, aside)
        elif found.ledger:
            ledger = with_embargo_resumed(ledger, read_label(database.export.newest))
            if ledger is not found.ledger or ledger.identity.definitions != views_digest(ledger):
                self.commit(ledger)
        if aside.folder.exists():
            self.notices.append(f"What was damaged or left over is in {aside.folder}.")

    def _take_the_spare(self, aside: SetAside) -> None:
        aside.take_catalogue()
        unfinished = shutil.copy(self.database.spare, unfinished_path(self.database.path))
        self.database.catalogue.replace_with(Path(unfinished))
        self.notices.append(f"{self.database.path.name} was restored from its spare copy.")

    def _accept(self, found: Condition, ledger: Ledger, aside: SetAside) -> None:
        """Go on with what is sound. The signs of the loss go last, so that a kill hides none."""
        database = self.database
        if found.ledger is None:
            aside.take_catalogue()
        damaged = {(file.kind, file.part) for file in found.damaged}
        files = [file for file in ledger.files if (file.kind, file.part) in damaged]
        aside.take(*map(self.parts.path, files))
        self.commit(salvaged(ledger, self.parts, files, found.losses))
        aside.take_unlisted_parts(self.ledger)
        for shared in (database.export, database.report):
            aside.take(shared.path, shared.waiting)
        kept = [row.vintage for row in self.ledger.vintages]
        lost = [row.vintage for row in ledger.vintages if row.is_out and row.vintage not in kept]
        self.notices.append(
            f"The loss is accepted. Vintages kept: {listing(kept) or 'none'}."
            + (f" Too damaged to keep: {listing(lost)}." if lost else "")
        )

    @property
    def has_moved(self) -> bool:
        """Say whether the catalogue was last written at another path."""
        return bool(self._on_disk and self._on_disk.identity.path != str(self.database.path))

    def with_manifest(
        self, ledger: Ledger, number: int, manifest: Manifest, findings: Sequence[Finding]
    ) -> Ledger:
        """Write a vintage's manifest, and list it with the files that it is the first to use."""
        files = write_manifest(self.parts, number, manifest, findings)
        unlisted = manifest.parts() - {file.part for file in ledger.files}
        files += [file for file in self.parts.files.values() if file.part in unlisted]
        self._manifests[files[0].name] = manifest
        return ledger.with_files(file._replace(vintage=number) for file in files)

    def commit(self, ledger: Ledger) -> None:
        """Make a ledger the store's, in one step. All its files are on the disk by now."""
        self.parts.add(ledger.files)
        if self.parts.scratch:
            self.ledger = ledger
            return
        database, was_embargoed = self.database, self.ledger.embargoed
        ledger = ledger.with_identity(
            path=str(database.path),
            commits=ledger.identity.commits + 1,
            definitions=views_digest(ledger),
        )
        # Not beside the store, since DuckDB cannot write in a folder with "?" in its name.
        with tempfile.TemporaryDirectory(prefix="wsa-") as scratch:
            ledger, content = self._next_catalogue(ledger, Path(scratch))
        unfinished = unfinished_path(database.path)
        unfinished.write_bytes(content)
        if database.path.exists():
            shutil.copymode(database.path, unfinished)
        write_durably(database.next_spare, content)
        self._require_embargo_unended(ledger)
        database.catalogue.replace_with(unfinished)
        earlier, self.ledger = self.ledger, ledger
        self._on_disk, self._format = ledger, FORMAT_VERSION
        with suppress(OSError):  # the commit stands; `collect_garbage` tries again
            move_durably(database.next_spare, database.spare)
        if ledger.draft is None:
            database.viewings.forget()
        if was_embargoed and was_embargoed.vintage not in {row.vintage for row in ledger.vintages}:
            self._revoke(earlier, was_embargoed.vintage)

    def _require_embargo_unended(self, ledger: Ledger) -> None:
        """Refuse to cancel or prolong an embargo that has ended while this commit was prepared."""
        out = self.ledger.current
        if out is None or ledger.state_of(out.vintage) in OUT:
            return
        if not ledger.last_event(out.vintage, Action.LOSE):
            raise WsaError(
                f"The embargo has just ended, so vintage {out.vintage} is published. To take it "
                "back, run `wsa withdraw`."
            )

    def _next_catalogue(self, ledger: Ledger, scratch: Path) -> tuple[Ledger, bytes]:
        """Return a catalogue's content, and the ledger as that has it."""
        database, parts = self.database, self.parts
        if self._format < FORMAT_VERSION:
            ledger, file, notices = upgraded_catalogue(
                database, ledger, parts, self._format, scratch
            )
            self.notices += notices
        else:
            file = database.copy_catalogue(scratch) if self._on_disk else scratch / "new.duckdb"
            write_catalogue(file, ledger, parts, database.path, self._on_disk)
        return ledger, file.read_bytes()

    def _revoke(self, earlier: Ledger, number: int) -> None:
        """Delete a cancelled vintage's figures, or a connection that stays open would show them."""
        listed = {file.name for file in self.ledger.files}
        for file in earlier.files:
            if file.vintage == number and file.name not in listed:
                self._in_grace.discard(file.name)
                remove_unless_in_use(self.parts.path(file))

    def collect_garbage(self, at_once: bool = False) -> None:
        """Delete the work log, what broken runs left, and files that the ledger has let go."""
        if self.parts.scratch or not self._on_disk:
            return
        kept = {file.name for file in self.ledger.files}
        self.notices += collect_garbage(self.database, kept if at_once else kept | self._in_grace)
        self.parts.keep(self.ledger.files)
