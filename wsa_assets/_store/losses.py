"""Signs that a store has lost vintages, so that a refresh never starts again over them."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from wsa_assets._store.database import Database
from wsa_assets._store.export import read_label
from wsa_assets._store.ledger import Ledger, now
from wsa_core import WsaError


class Loss(NamedTuple):
    """One sign that a store has lost vintages."""

    message: str
    vintage: int = 0  # the highest that is known to have been published
    commits: int = 0


def losses(database: Database, ledger: Ledger | None, known_vintage: int = 0) -> Iterator[Loss]:
    """Yield what the files around a catalogue know of, and its ledger does not.

    `ledger` is None if there is no catalogue. `known_vintage` is the highest that Dagster has seen.
    """
    last = ledger.last_number if ledger else 0
    commits = ledger.identity.commits if ledger else 0
    state = "is older than" if ledger else "is missing, but there is"
    label = read_label(database.export)
    if label and (label.commits > commits or label.vintage > last or not _has(ledger, *label[:2])):
        what = f"its export {database.export.name}, of vintage {label.vintage}"
        yield Loss(f"The store {database.path} {state} {what}.", label.vintage, label.commits)
    spare = _spare_ledger(database)
    if spare and spare.identity.commits > commits:
        yield Loss(
            f"The store {database.path} {state} its spare copy. Copy {database.spare} to "
            f"{database.path.name} to have vintage {spare.last_number} back.",
            spare.last_number,
            spare.identity.commits,
        )
    elif not ledger and (numbers := [int(path.name) for path in database.folder.glob("[0-9]*")]):
        yield Loss(f"The store {database.path} {state} a folder of its parts.", max(numbers))
    if known_vintage > last:
        what = f"Dagster's record of vintage {known_vintage}"
        yield Loss(f"The store {database.path} {state} {what}.", known_vintage)


def _has(ledger: Ledger | None, vintage: int, fingerprint: str) -> bool:
    rows = ledger.vintages if ledger else ()
    return any((row.vintage, row.fingerprint) == (vintage, fingerprint) for row in rows)


def _spare_ledger(database: Database) -> Ledger | None:
    """Return the spare catalogue's ledger, or None if it has nothing to add."""
    if database.spare_is_current():
        return None
    try:
        with Database(database.spare, wait_seconds=0).reading() as spare:
            return spare.ledger
    except WsaError:
        return None  # the next commit writes it anew


def refusal(lost: list[Loss]) -> WsaError:
    """Return the error that stops a run on a store with these losses."""
    return WsaError(
        f"{' '.join(loss.message for loss in lost)} Nothing was changed. Restore the store; or, "
        "to go on without what is lost, run `wsa refresh --accept-loss`."
    )


def set_aside(database: Database, ledger: Ledger | None) -> Path:
    """Move all that the ledger does not list to a new folder, from which it may be salvaged."""
    folder = database.beside(f"set-aside-{now():%Y%m%d-%H%M%S-%f}")
    listed = {database.folder / file.name for file in ledger.files} if ledger else set()
    paths = [path for path in database.folder.rglob("*") if path.is_file() and path not in listed]
    if not ledger:
        paths += [database.path, Path(f"{database.path}.wal")]
    for path in filter(Path.exists, [*paths, database.export, database.report]):
        inside = path.is_relative_to(database.folder)
        target = folder / (path.relative_to(database.folder.parent) if inside else path.name)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, target)
    return folder
