"""Storing a review as a proposal, and recording what people decide on it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from wsa_assets._settings import Settings
from wsa_assets._stages.computing.executor import Workers
from wsa_assets._stages.proposing.comparing import compared_rows
from wsa_assets._stages.releasing.assembly import manifest_of
from wsa_assets._stages.work import Work
from wsa_assets._store import (
    PROPOSAL_ACTIONS,
    PROPOSALS,
    Ledger,
    LogEntry,
    Proposal,
    ProposedSeries,
    Verdict,
    Writer,
    in_batches,
    login,
    named_series,
    new_part,
    now,
    proposed_rows,
    proposed_series,
    required_proposal,
)
from wsa_core import WsaError
from wsa_core._engine import WEEKLY, listing, quoted

# To propose again keeps what was decided, unless the data have run on for longer than this since.
_LONGEST_WAIT = 26 * WEEKLY


def require_proposable(ledger: Ledger) -> None:
    """Refuse to propose if there is nothing to compare with, or if a review waits as a draft."""
    base, draft = ledger.base, ledger.draft
    if base is None:
        raise WsaError(
            "Nothing has been published, so there is nothing to review. Run `wsa refresh` first."
        )
    if draft and (draft.proposal or draft.review_id != base.review_id):
        raise WsaError("A review is held as a draft. Approve or discard it before you propose one.")


def store_proposal(work: Work, workers: Workers, by: str | None) -> None:
    """Store the finished steps of a review as the proposal, in place of any earlier one."""
    store, plan, manifest = work.store, work.plan, manifest_of(work)
    ledger, last = store.ledger, store.ledger.proposal
    assert ledger.base
    standing = _standing_decisions(work)
    number = (last.proposal if last else 0) + (0 if standing else 1)
    decided = {each.name for each in standing}
    names = [
        name for name in manifest.series if plan.history.previous(name) and name not in decided
    ]

    files = []
    for batch in in_batches(standing, (each.loaded.timeline.length for each in standing)):
        rows = list(proposed_rows(store.parts, batch).values())
        files.append(store.parts.write(PROPOSALS, new_part(0), rows, PROPOSALS))
    for rows in compared_rows(work, workers, manifest, names, number):
        files.append(store.parts.write(PROPOSALS, new_part(0), rows, PROPOSALS))

    actor, load_id = by or login(), ledger.loads[-1].load_id
    proposal = Proposal(number, now(), actor, ledger.base.vintage, load_id, plan.settings.as_json())
    ledger = replace(
        ledger,
        proposals=(*ledger.proposals, proposal),
        files=(*(file for file in ledger.files if file.kind != PROPOSALS), *files),
    )
    store.commit(_logged(ledger, None, actor, None))
    store.parts.keep(store.ledger.files)


def _standing_decisions(work: Work) -> list[ProposedSeries]:
    """Return the series of an open proposal whose decisions still count."""
    ledger, loaded = work.store.ledger, work.plan.loaded
    if ledger.proposal is None or ledger.carried_out_in(ledger.proposal):
        return []
    return [
        each
        for each in proposed_series(work.store, work.plan.settings)
        if each.decision
        and loaded[each.name].timeline.last - each.loaded.timeline.last <= _LONGEST_WAIT
    ]


def record_decisions(
    store: Writer,
    settings: Settings,
    *,
    accept: Collection[str] = (),
    keep: Collection[str] = (),
    accept_recommended: bool = False,
    note: str | None = None,
    by: str | None = None,
) -> dict[str, list[str]]:
    """Record decisions on the proposal, all or none, and return the series by their decision.

    A joint group is one decision. `accept_recommended` takes the series that are still undecided.
    """
    ledger, proposed = store.ledger, proposed_series(store, settings)
    if ledger.draft and ledger.draft.proposal:
        raise WsaError(
            "The decided review is held as a draft. Discard it before you change a decision."
        )
    groups = {name: group for group in settings.joint_groups for name in group}
    accepted, kept = (_with_their_groups(names, proposed, groups) for names in (accept, keep))
    if both := sorted(accepted.keys() & kept.keys()):
        raise WsaError(
            f"{quoted(both)} cannot be both accepted and kept. A joint group is one decision."
        )
    for each in (*accepted.values(), *kept.values()):
        _require_open(each, is_accepted=each.name in accepted)
    if accept_recommended:
        accepted |= {
            each.name: each for each in _recommended(proposed, groups) if each.name not in kept
        }

    number, actor = required_proposal(ledger).proposal, (by or "").strip() or login()
    by_decision = {"accept": accepted, "keep": kept}
    for decision, series in by_decision.items():
        verdicts = [
            Verdict(number, name, each.about.mark, decision, now(), actor, login(), note)
            for name, each in series.items()
        ]
        if verdicts:
            ledger = replace(ledger, verdicts=(*ledger.verdicts, *verdicts))
            names = listing(sorted(series), most=10)
            ledger = _logged(ledger, decision, actor, f"{names}: {note}" if note else names)
    if ledger is not store.ledger:
        store.commit(ledger)
    return {decision: sorted(series) for decision, series in by_decision.items()}


def _with_their_groups(
    names: Collection[str], proposed: Sequence[ProposedSeries], groups: dict[str, list[str]]
) -> dict[str, ProposedSeries]:
    wanted = {named_series(proposed, name).name for name in names}
    wanted |= {member for name in wanted for member in groups.get(name, ())}
    return {each.name: each for each in proposed if each.name in wanted}


def _require_open(series: ProposedSeries, is_accepted: bool) -> None:
    if series.is_adopted:
        raise WsaError(
            f"The review of {series.name!r} is published already. To undo it, run `wsa withdraw`."
        )
    if series.void and is_accepted:
        raise WsaError(
            f"What was proposed for {series.name!r} is void, as {series.void.rstrip('.')}. Nothing "
            "was recorded. Run `wsa review --propose` again, which keeps the other decisions."
        )


def _recommended(
    proposed: Sequence[ProposedSeries], groups: dict[str, list[str]]
) -> list[ProposedSeries]:
    """Return the undecided series that are recommended for acceptance, with all of their group."""
    passed = {
        each.name: each
        for each in proposed
        if each.about.comparison.recommendation == "accept"
        and not (each.decision or each.void or each.is_adopted)
    }
    others = {each.name for each in proposed} - passed.keys()
    return [each for name, each in passed.items() if others.isdisjoint(groups.get(name, ()))]


def _logged(ledger: Ledger, decision: str | None, actor: str | None, note: str | None) -> Ledger:
    number = ledger.base.vintage if ledger.base else 0
    event = LogEntry(now(), number, PROPOSAL_ACTIONS[decision], actor, note, login())
    return ledger.with_event(event)
