"""Approval, discard and withdrawal, as a run's configuration asks for them."""

import dagster as dg
from pydantic import Field

from wsa_assets._stages.refresh import Refresh
from wsa_assets._stages.releasing.outputs import follow_up
from wsa_assets._stages.releasing.publishing import Release
from wsa_assets._store import Store, parse_time
from wsa_core import WsaError


class DecisionConfig(dg.Config):
    """The details of an approval, a discard or a withdrawal. A refresh needs none of them."""

    draft: str = Field(default="", description="The id of the draft. Any other draft is refused.")
    by: str = Field(default="", description="Who decided. By default, the user that runs the step.")
    note: str = Field(default="", description="Why, for the record of an approval or a discard.")
    at: str = Field(default="", description="The end of an embargo, like 2027-03-04T08:30-05:00.")
    vintage: int = Field(default=0, description="The vintage to withdraw: the current one.")
    reason: str = Field(default="", description="Why it is withdrawn.")


def decide(refresh: Refresh, store: Store, action: str, decision: DecisionConfig) -> Release:
    """Carry out the action that a run's tag names, and return its outcome."""
    draft, by, note = decision.draft or None, decision.by or None, decision.note or None
    if action == "approve":
        at = parse_time(decision.at) if decision.at else None
        return refresh.approve(draft, note=note, at=at, by=by)
    if action == "discard":
        return refresh.discard(draft, note=note, by=by)
    if action == "withdraw":
        # Runs get repeated, and a repeated one must not take back a second vintage.
        if (current := store.current_vintage()) and decision.vintage != current:
            raise WsaError(
                f"Only the current vintage can be withdrawn. If you mean that one, set "
                f"vintage: {current} and a reason in the run's configuration."
            )
        return refresh.withdraw(decision.reason, by=by)
    if action == "announce":
        follow_up(refresh.existing_store(), refresh.settings)  # the export, after an embargo
        return Release.of("unchanged", refresh.store.ledger)
    raise WsaError(f"There is no action {action!r}. Remove that tag from the run.")
