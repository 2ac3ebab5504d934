"""What a person may decide: to approve a draft, to discard it, or to take a vintage back."""

from datetime import datetime, timedelta

from wsa_assets._settings import Settings
from wsa_assets._stages.loading.ingest import with_load
from wsa_assets._stages.releasing.publishing import Release, ReleaseStatus
from wsa_assets._store.ledger import Ledger, Vintage, in_utc, now
from wsa_assets._store.writer import Writer
from wsa_core import WsaError

# An embargo that ended longer ago than this is more likely a slip than a late approval.
_LATEST_APPROVAL = timedelta(days=1)


def approve(store: Writer, note: str | None, at: datetime | None, by: str | None) -> Release:
    """Publish the draft, now or at a time. For a vintage under embargo, this sets a new time."""
    ledger, moment = store.ledger, now()
    row = _waiting(ledger, "approve")
    if ledger.draft and ledger.embargoed:
        raise WsaError(f"{ledger.embargo_notice()} Approve the draft that follows it after that.")
    if at and in_utc(at) < moment - _LATEST_APPROVAL:
        raise WsaError(
            f"{in_utc(at):%Y-%m-%d %H:%M} UTC is long past, so nothing was approved. Give a time "
            "to come, or none to publish now."
        )
    if at and in_utc(at) > moment:
        row = row._replace(status="embargoed", published_at=in_utc(at))
    else:
        row = row._replace(status="published", published_at=moment)
    store.commit(ledger.with_vintage(row).with_event(row.vintage, "approved", note, by))
    status: ReleaseStatus = "embargoed" if row.status == "embargoed" else "published"
    return Release.of(status, store.ledger, store.findings(row.vintage))


def discard(store: Writer, settings: Settings, note: str | None, by: str | None) -> Release:
    """Drop the draft; or if there is none, the vintage under embargo."""
    number = _waiting(store.ledger, "discard").vintage
    ledger = store.ledger.without_vintage(number).with_event(number, "discarded", note, by)
    store.commit(_without_later_deliveries(store, settings, ledger))
    return Release.of("discarded", store.ledger)


def withdraw(store: Writer, settings: Settings, reason: str, by: str | None) -> Release:
    """Make the vintage before the current one current again."""
    ledger, row = store.ledger, store.ledger.current
    if not reason.strip():
        raise WsaError("Give a reason for the withdrawal. It goes on record.")
    if ledger.embargoed:
        raise WsaError(f"{ledger.embargo_notice()} It rests on the current one: discard it first.")
    if row is None:
        raise WsaError("Nothing has been published, so there is nothing to withdraw.")
    if ledger.draft:
        note = f"It followed vintage {row.vintage}, which was withdrawn."
        number = ledger.draft.vintage
        ledger = ledger.without_vintage(number).with_event(number, "discarded", note, by)
    ledger = ledger.with_vintage(row._replace(status="withdrawn", withdrawn_at=now()))
    if ledger.current is None or ledger.current.trimmed:
        why = "was cut down by keep_vintages" if ledger.current else "does not exist"
        raise WsaError(
            f"Vintage {row.vintage} cannot be withdrawn, as the one before it {why}. Correct the "
            "source or the settings, and refresh to replace it."
        )
    ledger = ledger.with_event(row.vintage, "withdrawn", reason, by)
    store.commit(_without_later_deliveries(store, settings, ledger))
    return Release.of("withdrawn", store.ledger)


def _waiting(ledger: Ledger, verb: str) -> Vintage:
    row = ledger.draft or ledger.embargoed
    if row is None:
        raise WsaError(f"No draft is held, so there is nothing to {verb}.")
    return row


def _without_later_deliveries(store: Writer, settings: Settings, ledger: Ledger) -> Ledger:
    """Undo what was appended since the last vintage, or a rejected value would stay for good."""
    if settings.source.mode != "append" or ledger.base is None:
        return ledger
    series = store.observations.series(store.manifest(ledger.base.vintage).series.values())
    return with_load(store, ledger, series, ledger.loads[-1].source, gated=True)[0]
