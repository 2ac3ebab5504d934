"""Signs that a store has lost vintages, so that a refresh never starts again over them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wsa_assets._store.catalogue.file import FORMAT_VERSION
from wsa_assets._store.database import Database
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.parts.files import Damaged, PartFile, Parts
from wsa_assets._store.upkeep.export import Label, read_label
from wsa_core import WsaError


class Loss(NamedTuple):
    """One sign that a store has lost vintages."""

    message: str
    vintage: int = 0  # the highest that is known to have been published
    commits: int = 0
    label: Label | None = None  # that of the export, if it is the sign


class Condition(NamedTuple):
    """What a writer finds: the ledger if there is one that can be read, and all that is amiss."""

    ledger: Ledger | None
    format: int
    losses: Sequence[Loss]
    damaged: Sequence[PartFile] = ()


def examine(database: Database, known_vintage: int, thorough: bool) -> Condition:
    """Look for losses. Only a `thorough` look reads the parts, and finds one that was altered."""
    if not database.exists():
        return Condition(None, FORMAT_VERSION, list(losses(database, None, known_vintage)))
    try:
        with database.reading() as store:
            ledger, parts = store.ledger, store.parts
    except Damaged as error:
        others = losses(database, None, known_vintage)
        return Condition(None, FORMAT_VERSION, [Loss(str(error)), *others])
    faults = {file: fault for file in ledger.files if (fault := _fault(parts, file, thorough))}
    lost = [
        Loss(str(Damaged.of(parts.path(file), f"it {fault}")))
        for file, fault in list(faults.items())[:1]
    ]
    lost += losses(database, ledger, known_vintage)
    return Condition(ledger, store.format, lost, list(faults))


def _fault(parts: Parts, file: PartFile, thorough: bool) -> str | None:
    return file.fault_at(parts.path(file)) if thorough or not parts.is_whole(file) else None


def spare_is_better(database: Database) -> bool:
    """Say whether the spare is sound, and the catalogue is missing, damaged or older."""
    spare = spare_ledger(database)
    if spare is None:
        return False
    try:
        with database.reading() as store:
            return store.ledger.identity.commits < spare.identity.commits
    except WsaError as error:
        return isinstance(error, Damaged) or not database.exists()


def losses(database: Database, ledger: Ledger | None, known_vintage: int = 0) -> Iterator[Loss]:
    """Yield what the files around a catalogue know of, and its ledger does not.

    `ledger` is None if there is no catalogue. `known_vintage` is the highest that Dagster has seen.
    """
    last = ledger.last_number if ledger else 0
    commits = ledger.identity.commits if ledger else 0
    state = "is older than" if ledger else "is missing, but there is"
    label = read_label(database.export.newest)
    if label and (label.commits > commits or label.vintage > last or not _has(ledger, *label[:2])):
        what = f"its export {database.export.path.name}, of vintage {label.vintage}"
        highest = max([label.vintage, *label.withdrawn])
        yield Loss(f"The store {database.path} {state} {what}.", highest, label.commits, label)
    spare = spare_ledger(database)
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


def spare_ledger(database: Database) -> Ledger | None:
    """Return the spare catalogue's ledger, or None if it has nothing to add."""
    if database.spare_is_current() or not database.spare.exists():
        return None
    try:
        with Database(database.spare, wait_seconds=0).reading() as spare:
            return spare.ledger
    except WsaError:
        return None  # the next commit writes it anew


def refusal(lost: Sequence[Loss]) -> WsaError:
    """Return the error that stops a run on a store with these losses."""
    # That a catalogue is unreadable says more than all that it then seems to lack.
    told = lost if lost[0].vintage else lost[:1]
    return WsaError(
        f"{' '.join(loss.message for loss in told)} Nothing was changed. Restore the store; or, "
        "to go on with the vintages that are sound, run `wsa refresh --accept-loss`."
    )
