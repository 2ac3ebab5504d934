"""Sign-off: that an approval is of the draft which was seen, and by as many people as it takes."""

import json

from wsa_assets._settings import Settings
from wsa_assets._store import Ledger, Vintage, Writer
from wsa_core import WsaError
from wsa_core._engine import plural


def waiting_vintage(ledger: Ledger, draft_id: str | None, verb: str) -> Vintage:
    """Return the draft or the embargoed vintage with an id; or with no id, the later of them."""
    waiting = [row for row in (ledger.draft, ledger.embargoed) if row]
    if not waiting:
        raise WsaError(f"No draft is held, so there is nothing to {verb}.")
    if draft_id is None:
        return waiting[0]
    for row in waiting:
        if ledger.id_of(row) == draft_id.strip().lower():
            return row
    # The right id is not given here, so that it cannot be copied without a look at its draft.
    raise WsaError(
        f"No draft with the id {draft_id!r} is held, so nothing was changed. If that was its id, "
        "a refresh has replaced it. Read `wsa draft`, and decide on the draft that it shows."
    )


def require_shown(store: Writer, row: Vintage) -> None:
    """Refuse an approval without an id, if the draft has replaced one that `wsa draft` showed."""
    shown = store.database.viewings.last_shown()
    if shown and store.ledger.id_of(row) not in shown:
        raise WsaError(
            "The draft has changed since `wsa draft` showed it, so nothing was approved. Read "
            "`wsa draft` again, and approve the draft by its id."
        )


def approvers_needed(row: Vintage, settings: Settings) -> int:
    """Return how many must approve. To lower that for a draft takes a refresh, not just a file."""
    when_held = json.loads(row.settings).get("release", {}).get("approvers", 1)
    return max(settings.release.approvers, when_held)


def require_new_approver(ledger: Ledger, row: Vintage, name: str | None) -> None:
    """Refuse a second approval by the same person, whatever the case and spacing of the name."""
    if name is None:
        raise WsaError("This process has no login. Say who approves, with --by.")
    if _plain(name) in {_plain(event.actor or "") for event in ledger.signatures(row.vintage)}:
        raise WsaError(f"{name} has approved this draft already. Another person must approve it.")


def approvals_lacking(ledger: Ledger, settings: Settings) -> str:
    """Return a sentence on what the vintage that was just signed still waits for."""
    row = ledger.vintage(ledger.events[-1].vintage)
    lacking = approvers_needed(row, settings) - len(ledger.signatures(row.vintage))
    return (
        f"Vintage {row.vintage} waits for {plural(lacking, 'more approval')}: "
        f"`wsa approve {ledger.id_of(row)}`."
    )


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())
