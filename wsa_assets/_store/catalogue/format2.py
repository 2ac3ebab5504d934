"""The move from format 2, which changes only the catalogue."""

import json
from dataclasses import replace

from wsa_assets._hashing import canonical_json
from wsa_assets._progress import progress
from wsa_assets._secrets import settings_without_secrets
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.parts.files import Parts, tail_checksum


def upgraded(ledger: Ledger, parts: Parts) -> Ledger:
    """Return a ledger of format 2 with what format 3 adds."""
    return _with_tail_checksums(_with_shown_loads_ungated(ledger), parts)


def _with_tail_checksums(ledger: Ledger, parts: Parts) -> Ledger:
    """Read every part once. A damaged one gets no second checksum, so its damage still shows."""
    files = []
    with progress("migration", len(ledger.files)) as advance:
        for file in ledger.files:
            path = parts.path(file)
            is_done = file.tail_checksum or file.fault_at(path)
            files.append(file if is_done else file._replace(tail_checksum=tail_checksum(path)))
            advance(1)
    return replace(ledger, files=tuple(files))


def _with_shown_loads_ungated(ledger: Ledger) -> Ledger:
    """Keep in `raw_weekly_data` the loads that it showed, which format 2 did whole or not at all.

    The exception is a load of which some series still wait in the draft.
    """
    waiting = ledger.draft.load_id if ledger.draft else None
    shown = max(
        (row.load_id for row in ledger.vintages if row.is_out and row.load_id != waiting), default=0
    )
    loads = (load._replace(gated=load.gated and load.load_id > shown) for load in ledger.loads)
    return replace(ledger, loads=tuple(loads))


def without_secrets(ledger: Ledger) -> Ledger:
    """Mask the passwords that earlier formats stored with the settings."""
    vintages = []
    for row in ledger.vintages:
        settings = json.loads(row.settings)
        masked = settings_without_secrets(settings)
        vintages.append(
            row if masked == settings else row._replace(settings=canonical_json(masked))
        )
    return replace(ledger, vintages=tuple(vintages))
