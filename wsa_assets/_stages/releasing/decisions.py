"""What a person may decide: to approve a draft, to discard it, or to take a vintage back."""

from datetime import datetime, timedelta

from wsa_assets._settings import Settings
from wsa_assets._stages.releasing import signoff
from wsa_assets._stages.releasing.publishing import Release, ReleaseStatus
from wsa_assets._stages.releasing.rejections import rejection
from wsa_assets._store import (
    Action,
    Ledger,
    State,
    Vintage,
    Writer,
    in_utc,
    login,
    now,
    without_later_deliveries,
)
from wsa_core import WsaError

# An embargo that ended longer ago than this is more likely a slip than a late approval.
_LATEST_APPROVAL = timedelta(days=1)


def approve(
    store: Writer,
    settings: Settings,
    draft_id: str | None,
    note: str | None,
    at: datetime | None,
    by: str | None,
) -> Release:
    """Approve the draft. With the last approval it is published, now or at a time.

    For a vintage under embargo, this sets a new time.
    """
    ledger, by = store.ledger, (by or "").strip() or None
    row = signoff.waiting_vintage(ledger, draft_id, "approve")
    until = _end_of_embargo(at)
    needed = 1 if _postpones(row, until) else signoff.approvers_needed(row, settings)
    if draft_id is None and needed > 1:
        raise WsaError(
            f"{needed} people must approve, and each must name the draft. Read `wsa draft`, and "
            "run `wsa approve ID` with the id that it shows."
        )
    if draft_id is None and row.state is State.DRAFT:
        signoff.require_shown(store, row)
    signatures = ledger.signatures(row.vintage) if needed > 1 else []
    if needed > 1:
        signoff.require_new_approver(ledger, row, by or login())
    if len(signatures) + 1 < needed:
        store.commit(ledger.apply(Action.SIGN, row, by=by, note=note, until=until))
        return Release.of("signed", store.ledger)

    for file in ledger.files:  # what goes out must be what was seen
        if file.vintage == row.vintage:
            store.parts.check(file)
    # Nobody has agreed to an earlier time than their own.
    times = [time for time in (until, *(event.until for event in signatures)) if time]
    until = max((time for time in times if time > now()), default=None)
    store.commit(ledger.apply(Action.APPROVE, row, by=by, note=note, until=until))
    status: ReleaseStatus = "embargoed" if store.ledger.embargoed else "published"
    return Release.of(status, store.ledger, store.findings(row.vintage))


def _end_of_embargo(at: datetime | None) -> datetime | None:
    if at and in_utc(at) < now() - _LATEST_APPROVAL:
        raise WsaError(
            f"{in_utc(at):%Y-%m-%d %H:%M} UTC is long past, so nothing was approved. Give a time "
            "to come, or none to publish now."
        )
    return in_utc(at) if at else None


def _postpones(row: Vintage, until: datetime | None) -> bool:
    """Say whether an approval only makes an embargo longer, which any one person may do."""
    return bool(row.published_at and until and until >= row.published_at)


def discard(
    store: Writer, settings: Settings, draft_id: str | None, note: str | None, by: str | None
) -> Release:
    """Drop the draft; or if there is none, the vintage under embargo."""
    ledger = store.ledger
    row = signoff.waiting_vintage(ledger, draft_id, "discard")
    ledger = ledger.apply(Action.DISCARD, row, by=by, note=note, rejected=rejection(ledger, row))
    _commit_rejection(store, settings, ledger)
    return Release.of("discarded", store.ledger)


def withdraw(store: Writer, settings: Settings, reason: str, by: str | None) -> Release:
    """Make the vintage before the current one current again."""
    ledger, row = store.ledger, store.ledger.current
    if not reason.strip():
        raise WsaError("Give a reason for the withdrawal. It goes on record.")
    if row is None:
        notice = ledger.embargo_notice()
        raise WsaError(
            f"Nothing has been published, so there is nothing to withdraw. {notice}".strip()
        )
    ledger = ledger.apply(Action.WITHDRAW, row, by=by, note=reason, rejected=rejection(ledger, row))
    if ledger.current is None or ledger.current.trimmed:
        why = "was cut down by keep_vintages" if ledger.current else "does not exist"
        raise WsaError(
            f"Vintage {row.vintage} cannot be withdrawn, as the one before it {why}. Correct the "
            "source or the settings, and refresh to replace it."
        )
    _commit_rejection(store, settings, ledger)
    return Release.of("withdrawn", store.ledger)


def _commit_rejection(store: Writer, settings: Settings, ledger: Ledger) -> None:
    """Commit, and undo what was appended since the last vintage, or it would stay for good."""
    if settings.source.mode == "append":
        ledger = without_later_deliveries(store, ledger)
    store.commit(ledger)
