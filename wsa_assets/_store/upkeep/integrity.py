"""Checking a store against its checksums."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from wsa_assets._progress import progress
from wsa_assets._store.database import Database
from wsa_assets._store.parts.files import Damaged, PartFile
from wsa_assets._store.parts.manifests import parts_in_use
from wsa_assets._store.reading.contents import Snapshot
from wsa_assets._store.upkeep.losses import losses
from wsa_core._engine import listing

ATTEMPTS = 5


@dataclass(frozen=True, slots=True)
class Verification:
    """How much of a store was checked, and what is wrong with it."""

    vintages: int
    files: int
    problems: list[str]


def verify(database: Database) -> Verification:
    """Read every stored byte. A refresh may run meanwhile."""
    for _ in range(ATTEMPTS):
        with database.reading() as store:
            ledger = store.ledger
            problems = [*_problems(store), *(loss.message for loss in losses(database, ledger))]
        if not problems or not database.has_changed(ledger):
            break
    return Verification(len(ledger.vintages), len(ledger.files), problems)


def _problems(store: Snapshot) -> Iterator[str]:
    # DuckDB checks the checksum of each block that it reads.
    tables = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'stored'"
    for (table,) in store.sql.rows(tables):
        store.sql.rows(f'SELECT bit_xor(hash(t)) FROM stored."{table}" t')
    with progress("verify", len(store.ledger.files)) as advance:
        for file in store.ledger.files:
            if fault := _fault(store, file):
                yield f"{store.parts.path(file)} {fault}. It affects {_affected(store, file)}."
            advance(1)


def _fault(store: Snapshot, file: PartFile) -> str | None:
    try:
        return file.fault_at(store.parts.path(file))
    except OSError as error:
        return f"is unreadable: {error}"


def _affected(store: Snapshot, file: PartFile) -> str:
    """Name the vintages, the history or the load that a damaged file affects."""
    numbers = {file.vintage} - {0}
    for row in store.ledger.vintages:
        if file.kind == "observations" and row.load_id >= file.part:
            numbers.add(row.vintage)
        elif file.kind in ("components", "trends", "calendars") and row.vintage > file.vintage:
            with suppress(Damaged):
                kind = "fits" if file.kind == "components" else "steps"
                if file.part in parts_in_use(store.parts, kind, row.vintage):
                    numbers.add(row.vintage)
    if numbers:
        noun = "vintages" if len(numbers) > 1 else "vintage"
        return f"{noun} {listing(sorted(numbers))}"
    if file.kind == "inputs":
        return "the last value of an asset of regressors"
    if file.kind == "proposals":
        return "the proposed review"
    return f"the {file.origin} history" if file.origin else "the latest load"
