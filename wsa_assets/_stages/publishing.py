"""Turn finished work into a vintage, or into a draft that waits for a person."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from wsa_assets._remote import copy_into
from wsa_assets._settings import Settings
from wsa_assets._stages import gate
from wsa_assets._stages.assembly import manifest_of, with_vintage
from wsa_assets._stages.checks import ADDS_UP, CHECKS, SUSPECT
from wsa_assets._stages.plan import Plan
from wsa_assets._store.export import update_export
from wsa_assets._store.ledger import Ledger, Vintage
from wsa_assets._store.records import Finding, Manifest, Stage, fingerprint_of
from wsa_assets._store.retention import with_retention
from wsa_assets._store.writer import Writer
from wsa_core import WsaError

ReleaseStatus = Literal["published", "unchanged", "held", "embargoed", "discarded", "withdrawn"]


@dataclass(frozen=True, slots=True)
class Release:
    """What became of a run's results, or of a decision."""

    status: ReleaseStatus
    vintage: int  # the current one afterwards; 0 before the first
    findings: Sequence[Finding] = ()
    draft: int | None = None  # the number that the draft will have; it may follow a publication

    @classmethod
    def of(
        cls, status: ReleaseStatus, ledger: Ledger, findings: Sequence[Finding] = ()
    ) -> "Release":
        current, draft = ledger.current, ledger.draft
        return cls(status, current.vintage if current else 0, findings, draft and draft.vintage)

    @property
    def suspects(self) -> list[Finding]:
        """Why series look wrong, the gravest first."""
        return [found for found in self.findings if found.check == SUSPECT]


def publish(plan: Plan) -> Release:
    store, manifest = plan.store, manifest_of(plan)
    ledger, draft = store.ledger, store.ledger.draft
    if draft and _still_waits(plan, manifest, draft):
        return Release.of("held", ledger, store.findings(draft.vintage))
    if draft:
        ledger = ledger.without_vintage(draft.vintage).with_event(draft.vintage, "superseded")
    findings = [found for check in CHECKS for found in check.findings(plan)]
    status: ReleaseStatus = "unchanged"
    if _fingerprint(manifest) != _fingerprint(plan.base):
        status, ledger = _decide(plan, ledger, manifest, findings)
    if ledger is not store.ledger:
        store.commit(ledger)
    return Release.of(status, store.ledger, findings)


def _fingerprint(manifest: Manifest) -> str:
    return fingerprint_of(manifest.steps[Stage.FINAL])


def _still_waits(plan: Plan, manifest: Manifest, draft: Vintage) -> bool:
    """Whether the same figures are held under the same rules, so that nothing is to be decided."""
    if (draft.fingerprint, draft.settings) != (_fingerprint(manifest), plan.settings.as_json()):
        return False
    hold = plan.settings.release.hold
    has_suspects = any(found.check == SUSPECT for found in plan.store.findings(draft.vintage))
    return (
        hold == "always" or (hold == "suspect" and has_suspects) or bool(_obstacle(plan, manifest))
    )


def _obstacle(plan: Plan, manifest: Manifest) -> str | None:
    """Why it must wait, whatever its figures and the settings."""
    ledger = plan.store.ledger
    if ledger.embargoed:
        return ledger.embargo_notice()
    for row in reversed(ledger.vintages):
        if row is ledger.base:
            break
        if row.withdrawn_at and _fingerprint(plan.store.manifest(row.vintage)) == _fingerprint(
            manifest
        ):
            return f"Its data and settings are those of vintage {row.vintage}, which was withdrawn."
    return None


def _decide(
    plan: Plan, ledger: Ledger, manifest: Manifest, findings: Sequence[Finding]
) -> tuple[ReleaseStatus, Ledger]:
    rules = plan.settings.release
    suspects = {found.series for found in findings if found.check == SUSPECT}
    reason = _obstacle(plan, manifest)
    if rules.hold == "always":
        reason = reason or "Every vintage needs approval."
    if not reason and not (suspects and rules.hold == "suspect"):
        return "published", _published(plan, ledger, manifest, findings)

    status: ReleaseStatus = "held"
    if not reason and rules.scope == "series":
        waiting = gate.with_their_groups(plan, suspects)
        rest = gate.without_changes_to(plan, manifest, waiting)
        if rest.results and _fingerprint(rest) != _fingerprint(plan.base):
            told = _of_rest(findings, waiting)
            told += [Finding(ADDS_UP, *own) for own in gate.totals_that_wait(plan, waiting)]
            status, ledger = "published", _published(plan, ledger, rest, told)
            manifest = gate.following(manifest, rest, plan.vintage + 1)
            findings = [found for found in findings if found.series in waiting]
    reason = reason or f"{len(suspects):,} series look{'s' * (len(suspects) == 1)} wrong."
    ledger = with_vintage(plan, ledger, manifest, findings, "draft")
    return status, ledger.with_event(ledger.last_number + 1, "held", reason)


def _published(
    plan: Plan, ledger: Ledger, manifest: Manifest, findings: Sequence[Finding]
) -> Ledger:
    ledger = with_vintage(plan, ledger, manifest, findings, "published")
    return ledger.with_event(plan.vintage, "published")


def _of_rest(findings: Sequence[Finding], waiting: set[str]) -> list[Finding]:
    """Of a waiting series, the vintage says only why it waits."""
    return [
        found._replace(message=f"It waits, with its last published figures. {found.message}")
        if found.series in waiting
        else found
        for found in findings
        if found.series not in waiting or found.check == SUSPECT
    ]


def follow_up(store: Writer, settings: Settings) -> None:
    """Bring all else up to the ledger. It runs every time, to finish what a killed run left."""
    if store.parts.scratch:
        return
    table, database = settings.store, store.database
    with after_publishing(store, f"{database.export.name} could not be written"):
        update_export(store, database.export)
    with after_publishing(store, "the store could not be tidied"):
        if table.keep_vintages:
            ledger = with_retention(store.ledger, store.parts, table.keep_vintages, table.pinned)
            if ledger is not store.ledger:
                store.commit(ledger)
        store.collect_garbage()
    if table.copy_to and store.ledger.current:
        with after_publishing(store, f"{database.export.name} could not be copied"):
            copy_into(database.export, table.copy_to, settings.folder)


@contextmanager
def after_publishing(store: Writer, failure: str) -> Iterator[None]:
    """Whatever fails now must not hide what is out."""
    try:
        yield
    except (WsaError, OSError) as error:
        current = store.ledger.current
        state = f"Vintage {current.vintage} is published" if current else "Nothing is published"
        raise WsaError(
            f"{state}, but {failure}: {str(error).rstrip('.')}. The next refresh tries again."
        ) from None
