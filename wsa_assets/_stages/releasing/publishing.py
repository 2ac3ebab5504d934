"""Turn finished work into a vintage, or into a draft that waits for a person."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from wsa_assets._remote import copy_into
from wsa_assets._settings import Settings
from wsa_assets._stages.releasing import gate
from wsa_assets._stages.releasing.assembly import manifest_of, with_vintage
from wsa_assets._stages.releasing.checks import ADDS_UP, CHECKS, SUSPECT
from wsa_assets._stages.releasing.evidence import Evidence
from wsa_assets._stages.work import Work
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
        """Return the outcome that leaves a ledger as it is given."""
        current, draft = ledger.current, ledger.draft
        return cls(status, current.vintage if current else 0, findings, draft and draft.vintage)

    @property
    def suspects(self) -> list[Finding]:
        """Return the reasons why series look wrong, the gravest first."""
        return [found for found in self.findings if found.check == SUSPECT]


def publish(work: Work) -> Release:
    """Run the checks on the finished steps, and publish them or hold them as a draft."""
    store, plan, manifest = work.store, work.plan, manifest_of(work)
    ledger, draft = store.ledger, store.ledger.draft
    if draft and _still_waits(store, plan.settings, manifest, draft):
        return Release.of("held", ledger, store.findings(draft.vintage))
    if draft:
        ledger = ledger.without_vintage(draft.vintage).with_event(draft.vintage, "superseded")
    evidence = Evidence(plan.settings, plan.history, manifest, plan.vintage)
    findings = [found for check in CHECKS for found in check.findings(evidence)]
    status: ReleaseStatus = "unchanged"
    if _fingerprint(manifest) != _fingerprint(plan.history.manifest):
        status, ledger = _decide(work, ledger, manifest, findings)
    if ledger is not store.ledger:
        store.commit(ledger)
    return Release.of(status, store.ledger, findings)


def _fingerprint(manifest: Manifest) -> str:
    return fingerprint_of(manifest.steps[Stage.FINAL])


def _still_waits(store: Writer, settings: Settings, manifest: Manifest, draft: Vintage) -> bool:
    """Say whether the draft has these figures and rules, so that nothing is to be decided."""
    if (draft.fingerprint, draft.settings) != (_fingerprint(manifest), settings.as_json()):
        return False
    hold = settings.release.hold
    has_suspects = any(found.check == SUSPECT for found in store.findings(draft.vintage))
    if hold == "always" or (hold == "suspect" and has_suspects):
        return True
    return _obstacle(store, manifest) is not None


def _obstacle(store: Writer, manifest: Manifest) -> str | None:
    """Return why a manifest must wait whatever its figures and the settings, if it must."""
    ledger, figures = store.ledger, _fingerprint(manifest)
    if ledger.embargoed:
        return ledger.embargo_notice()
    for row in reversed(ledger.vintages):
        if row is ledger.base:
            break
        if row.withdrawn_at and _fingerprint(store.manifest(row.vintage)) == figures:
            return f"Its data and settings are those of vintage {row.vintage}, which was withdrawn."
    return None


def _decide(
    work: Work, ledger: Ledger, manifest: Manifest, findings: Sequence[Finding]
) -> tuple[ReleaseStatus, Ledger]:
    """Publish all of a manifest, none of it, or all but the series that must wait."""
    plan, rules = work.plan, work.plan.settings.release
    suspects = {found.series for found in findings if found.check == SUSPECT}
    reason = _obstacle(work.store, manifest)
    if rules.hold == "always":
        reason = reason or "Every vintage needs approval."
    if not reason and not (suspects and rules.hold == "suspect"):
        return "published", _published(work, ledger, manifest, findings)

    status: ReleaseStatus = "held"
    if not reason and rules.scope == "series":
        waiting = gate.all_that_wait(suspects, plan.units, plan.settings.joint_groups, plan.totals)
        rest = gate.without_changes_to(waiting, manifest, plan.history)
        if rest.results and _fingerprint(rest) != _fingerprint(plan.history.manifest):
            told = _findings_of_rest(findings, waiting)
            told += [Finding(ADDS_UP, *why) for why in gate.totals_that_wait(plan.totals, waiting)]
            status, ledger = "published", _published(work, ledger, rest, told)
            manifest = gate.following(manifest, rest, plan.vintage + 1)
            findings = [found for found in findings if found.series in waiting]
    verb = "looks" if len(suspects) == 1 else "look"
    reason = reason or f"{len(suspects):,} series {verb} wrong."
    ledger = with_vintage(work, ledger, manifest, findings, "draft")
    return status, ledger.with_event(ledger.last_number + 1, "held", reason)


def _published(
    work: Work, ledger: Ledger, manifest: Manifest, findings: Sequence[Finding]
) -> Ledger:
    ledger = with_vintage(work, ledger, manifest, findings, "published")
    return ledger.with_event(work.plan.vintage, "published")


def _findings_of_rest(findings: Sequence[Finding], waiting: set[str]) -> list[Finding]:
    """Return the findings for a vintage that goes out while some series wait.

    Of a waiting series, it says only why it waits.
    """
    told = []
    for found in findings:
        if found.series not in waiting:
            told.append(found)
        elif found.check == SUSPECT:
            message = f"It waits, with its last published figures. {found.message}"
            told.append(found._replace(message=message))
    return told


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
    """Word any failure of the block so that it does not hide what is out."""
    try:
        yield
    except (WsaError, OSError) as error:
        current = store.ledger.current
        state = f"Vintage {current.vintage} is published" if current else "Nothing is published"
        raise WsaError(
            f"{state}, but {failure}: {str(error).rstrip('.')}. The next refresh tries again."
        ) from None
