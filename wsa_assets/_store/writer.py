"""The one writer of a store: it takes the store over, and moves it from one state to the next."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wsa_assets._disk import move_durably, remove_unless_in_use, unfinished_path, write_durably
from wsa_assets._store.catalogue import format2
from wsa_assets._store.catalogue.file import FORMAT_VERSION, views_digest, write_catalogue
from wsa_assets._store.catalogue.format1 import Format1
from wsa_assets._store.catalogue.migration import keep_users_tables, migrate
from wsa_assets._store.catalogue.session import attached
from wsa_assets._store.database import Database
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import OUT, Action
from wsa_assets._store.parts.files import Parts
from wsa_assets._store.parts.manifests import write_manifest
from wsa_assets._store.parts.records import Finding, Manifest
from wsa_assets._store.reading.contents import Contents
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
        if found.format == 1:
            ledger = self._read_format_1()
        if found.format < FORMAT_VERSION and not scratch:
            ledger = format2.upgraded(ledger, self.parts)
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

    def _read_format_1(self) -> Ledger:
        """Write all that a store of format 1 contains as parts, and return their ledger."""
        if self.database.client_log.exists() and not self.parts.scratch:
            # The old file must be whole without its log, which cannot stay beside the new one.
            with attached(self.database.path, "READ_WRITE", self.database.wait_seconds) as session:
                session.rows("CHECKPOINT")
        with self.database.reading() as old:
            assert isinstance(old, Format1)
            return migrate(old, self.parts)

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
        database, is_old = self.database, self._format < FORMAT_VERSION
        masked = format2.without_secrets(ledger) if is_old else ledger
        # A copy would keep an old secret in its free space.
        starts_anew = self._on_disk is None or self._format == 1 or masked != ledger
        file = scratch / "new.duckdb" if starts_anew else database.copy_catalogue(scratch)
        write_catalogue(file, masked, self.parts, database.path, None if is_old else self._on_disk)
        if is_old:
            if starts_anew:
                self._carry_over_users_tables(file, scratch)
            name = database.path.name
            self.notices.append(f"{name} was migrated to store format {FORMAT_VERSION}.")
            if masked != ledger:
                self.notices.append(
                    f"A password or key was stored in {name} with the settings, and is now "
                    "removed. Backups still have it, so change it."
                )
        return masked, file.read_bytes()

    def _carry_over_users_tables(self, new: Path, scratch: Path) -> None:
        path = self.database.path
        old = path if self._format == 1 else self.database.copy_catalogue(scratch)
        if not keep_users_tables(old, new):
            kept = path.with_stem(f"{path.stem}-format-{self._format}")
            kept.unlink(missing_ok=True)
            os.link(path, kept)
            self.notices.append(
                f"Some of what was added to {path.name} could not be carried over, so the old "
                f"file is kept as {kept.name}."
            )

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
