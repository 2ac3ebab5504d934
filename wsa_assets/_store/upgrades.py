"""Bringing a store of an earlier format up to this one. Its catalogue is replaced last."""

import os
from pathlib import Path

from wsa_assets._store.catalogue import format2
from wsa_assets._store.catalogue.file import FORMAT_VERSION, write_catalogue
from wsa_assets._store.catalogue.format1 import Format1
from wsa_assets._store.catalogue.migration import keep_users_tables, migrate
from wsa_assets._store.catalogue.session import attached
from wsa_assets._store.database import Database
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.parts.files import Parts


def upgraded_ledger(database: Database, ledger: Ledger, parts: Parts, old_format: int) -> Ledger:
    """Return a ledger as this format has it. From format 1, this writes every figure as parts."""
    if old_format == 1:
        if database.client_log.exists() and not parts.scratch:
            # The old file must be whole without its log, which cannot stay beside the new one.
            with attached(database.path, "READ_WRITE", database.wait_seconds) as session:
                session.rows("CHECKPOINT")
        with database.reading() as old:
            assert isinstance(old, Format1)
            ledger = migrate(old, parts)
    return ledger if parts.scratch else format2.upgraded(ledger, parts)


def upgraded_catalogue(
    database: Database, ledger: Ledger, parts: Parts, old_format: int, scratch: Path
) -> tuple[Ledger, Path, list[str]]:
    """Write the first catalogue of this format. Return its ledger, its file and any notices."""
    path, masked = database.path, format2.without_secrets(ledger)
    notices = [f"{path.name} was migrated to store format {FORMAT_VERSION}."]
    old = path if old_format == 1 else database.copy_catalogue(scratch)
    if old_format > 1 and masked == ledger:
        write_catalogue(old, ledger, parts, path)
        return ledger, old, notices

    # A copy would keep all the figures of format 1, or a secret, in its free space.
    new = scratch / "new.duckdb"
    write_catalogue(new, masked, parts, path)
    if masked != ledger:
        notices.append(
            f"A password or key was stored in {path.name} with the settings, and is now removed. "
            "Backups still have it, so change it."
        )
    if not keep_users_tables(old, new):
        kept = path.with_stem(f"{path.stem}-format-{old_format}")
        kept.unlink(missing_ok=True)
        os.link(path, kept)
        notices.append(
            f"Some of what was added to {path.name} could not be carried over, so the old file "
            f"is kept as {kept.name}."
        )
    return masked, new, notices
