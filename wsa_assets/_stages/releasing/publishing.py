"""Turn finished work into a vintage, or into a draft that waits for a person."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from wsa_assets._stages.releasing import gate
from wsa_assets._stages.releasing.assembly import manifest_of, with_vintage
from wsa_assets._stages.releasing.checks import ADDS_UP, CHECKS, SUSPECT
from wsa_assets._stages.releasing.evidence import Evidence
from wsa_assets._stages.releasing.labelling import relabelled
from wsa_assets._stages.releasing.rejections import why_rejected
from wsa_assets._stages.work import Work
from wsa_assets._store import (
    Action,
    Finding,
    Ledger,
    Manifest,
    Stage,
    Vintage,
    fingerprint_of,
    keys_for_vintage,
)

ReleaseStatus = Literal[
    "published", "unchanged", "held", "signed", "embargoed", "discarded", "withdrawn"
]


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
    if draft and _still_waits(work, manifest, draft):
        if (ledger := relabelled(store, ledger, plan.settings, draft)) != store.ledger:
            store.commit(ledger)
        return Release.of("held", store.ledger, store.findings(draft.vintage))
    if draft:
        ledger = ledger.apply(Action.SUPERSEDE, draft)
    evidence = Evidence(plan.settings, plan.history, manifest, plan.vintage)
    findings = [found for check in CHECKS for found in check.findings(evidence)]
    status: ReleaseStatus = "unchanged"
    if _fingerprint(manifest) != _fingerprint(plan.history.manifest):
        status, ledger = _decide(work, ledger, manifest, findings)
    elif base := ledger.base:  # It may have had no keys or labels yet, or keys of other types.
        ledger = ledger.with_files(keys_for_vintage(store.parts, base.vintage))
        ledger = relabelled(store, ledger, plan.settings, base)
    if ledger != store.ledger:
        store.commit(ledger)
    return Release.of(status, store.ledger, findings)


def _fingerprint(manifest: Manifest) -> str:
    return fingerprint_of(manifest.steps[Stage.FINAL])


def _still_waits(work: Work, manifest: Manifest, draft: Vintage) -> bool:
    """Say whether the draft has these figures and rules, so that nothing is to be decided."""
    store, settings = work.store, work.plan.settings
    if (draft.fingerprint, draft.settings) != (_fingerprint(manifest), settings.as_json()):
        return False
    hold = settings.release.hold
    has_suspects = any(found.check == SUSPECT for found in store.findings(draft.vintage))
    if hold == "always" or (hold == "suspect" and has_suspects):
        return True
    return _obstacle(work, manifest) is not None


def _obstacle(work: Work, manifest: Manifest) -> str | None:
    """Return why a manifest must wait whatever its figures and `[release]`, if it must."""
    return work.store.ledger.embargo_notice() or why_rejected(work.store, work.plan, manifest)


def _decide(
    work: Work, ledger: Ledger, manifest: Manifest, findings: Sequence[Finding]
) -> tuple[ReleaseStatus, Ledger]:
    """Publish all of a manifest, none of it, or all but the series that must wait."""
    plan, rules = work.plan, work.plan.settings.release
    suspects = {found.series for found in findings if found.check == SUSPECT}
    reason = _obstacle(work, manifest)
    if rules.hold == "always":
        reason = reason or "Every vintage needs approval."
    if not reason and not (suspects and rules.hold == "suspect"):
        return "published", with_vintage(work, ledger, manifest, findings, None)

    status: ReleaseStatus = "held"
    if not reason and rules.scope == "series":
        doubted = suspects | gate.former_totals(suspects, plan.history)
        waiting = gate.all_that_wait(doubted, plan.units, plan.settings.joint_groups, plan.totals)
        rest = gate.without_changes_to(waiting, manifest, plan.history)
        if rest.results and _fingerprint(rest) != _fingerprint(plan.history.manifest):
            told = _findings_of_rest(findings, waiting)
            told += [Finding(ADDS_UP, *why) for why in gate.totals_that_wait(plan.totals, waiting)]
            status, ledger = "published", with_vintage(work, ledger, rest, told, None)
            manifest = gate.following(manifest, rest, plan.vintage + 1)
            findings = [found for found in findings if found.series in waiting]
    verb = "looks" if len(suspects) == 1 else "look"
    reason = reason or f"{len(suspects):,} series {verb} wrong."
    return status, with_vintage(work, ledger, manifest, findings, reason)


def _findings_of_rest(findings: Sequence[Finding], waiting: set[str]) -> list[Finding]:
    """Return the findings for a vintage that goes out while some series wait.

    Of a suspect it says only that it waits, since the reason would give its figure away.
    """
    suspects = dict.fromkeys(found.series for found in findings if found.check == SUSPECT)
    message = "It waits, with its last published figures, as its delivery is in doubt."
    told = [Finding(SUSPECT, name, message, severity=1.0) for name in suspects]
    return told + [found for found in findings if found.series not in waiting]
