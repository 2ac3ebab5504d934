"""What a vintage changes, in a few lines, for whoever must decide on it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from wsa_assets._alarms import alarm_lines
from wsa_assets._settings import Settings
from wsa_assets._stages.releasing.checks import SUSPECT
from wsa_assets._store import (
    Contents,
    Finding,
    Ledger,
    Manifest,
    Stage,
    Vintage,
    fresh_steps,
    new_warnings,
)
from wsa_core._engine import listing, plural, to_date
from wsa_core._revisions import RevisionSummary

_MOST_SUSPECTS, _MOST_REVISED, _MOST_WARNINGS = 10, 3, 5
_WHY_REVIEWED = {
    "person": "as proposed and accepted",
    "settings": "whose choices a new method, transform or country has outdated",
    "missed": "which were absent or held at the last one",
}


def draft_lines(store: Contents) -> list[str]:
    """Say why the draft is held, and what it would change."""
    ledger, row = store.ledger, store.ledger.draft
    if row is None:
        return [f"No draft is held. {ledger.embargo_notice()}".strip()]
    warnings = new_warnings(store, row.vintage)
    unlisted = len(warnings) - _MOST_WARNINGS
    return [
        f"The draft of vintage {row.vintage} is held, with the id {ledger.id_of(row)}. "
        + " ".join([ledger.why_held(), *_signed_by(ledger, row)]),
        *(f"  {line}" for line in suspect_lines(store.findings(row.vintage))),
        "If it is approved:",
        *(f"  {line}" for line in change_lines(store, row)),
        *(f"  Warning: {warning}" for warning in warnings[:_MOST_WARNINGS]),
        *([f"  And {plural(unlisted, 'more warning')}."] if unlisted > 0 else []),
    ]


def _signed_by(ledger: Ledger, row: Vintage) -> list[str]:
    names = [str(event.actor) for event in ledger.signatures(row.vintage)]
    return [f"So far it is approved by {listing(names)}."] if names else []


def advice(settings: Settings, approve: str, discard: str) -> str:
    """Say what to do about a draft, given the words for approving and for discarding it."""
    if settings.source.mode == "append":
        return (
            f"If it is right, {approve}. If a value is wrong, deliver the right one. If a date or "
            f"a series is wrong, first {discard}, since a new delivery takes nothing away."
        )
    return f"If it is right, {approve}. If not, correct the source and refresh, or {discard}."


def suspect_lines(findings: Sequence[Finding]) -> list[str]:
    """Return a line for each of the first few reasons why series look wrong."""
    suspects = ((found.series, found.message) for found in findings if found.check == SUSPECT)
    lines, rest = alarm_lines(suspects, _MOST_SUSPECTS)
    return [*lines, f"And {rest:,} more."] if rest else lines


def change_lines(store: Contents, row: Vintage) -> Iterator[str]:
    """Yield a few lines on how a vintage differs from the one that it follows."""
    before = store.ledger.before(row.vintage)
    old = store.manifest(before.vintage) if before else Manifest()
    new = store.manifest(row.vintage)
    occasion = ", in a review" if row.review else ""
    yield f"{row.recomputed:,} of {row.series:,} series recomputed{occasion}."
    yield from review_lines(store, row)
    longer = {
        name: result.timeline.last
        for name, result in new.results.items()
        if name in old.results and result.timeline.last > old.results[name].timeline.last
    }
    if longer:
        yield f"New figures for {len(longer):,} series, through {to_date(max(longer.values()))}."
    for word, names in (
        ("Added", [name for name in new.results if name not in old.results and before]),
        ("Dropped", [name for name in old.results if name not in new.results]),
    ):
        if names:
            yield f"{word}: {listing(names)}."
    if before:
        yield from _revision_lines(new, row.vintage)


def review_lines(store: Contents, row: Vintage) -> Iterator[str]:
    """Name the series that a vintage reviews, and why, unless it is a review of the whole panel."""
    before = store.ledger.before(row.vintage)
    if not (row.review and before and before.review_id == row.review_id):
        return
    by_cause = defaultdict(list)
    for name, step in fresh_steps(store.steps(row.vintage, Stage.FINAL), row.vintage).items():
        if step.fit.reviewed and step.fit.review.cause in _WHY_REVIEWED:
            by_cause[step.fit.review.cause].append(name)
    for cause, names in by_cause.items():
        why = _WHY_REVIEWED[cause]
        yield f"This is a review of {len(names):,} series, {why}: {listing(names)}."


def _revision_lines(manifest: Manifest, vintage: int) -> Iterator[str]:
    steps = fresh_steps(manifest.steps[Stage.REVISIONS], vintage)
    summaries = {name: step.record(RevisionSummary) for name, step in steps.items()}
    moved = [(name, summary) for name, summary in summaries.items() if summary.rows]
    if not moved:
        yield "No published figure moves."
        return
    yield f"Published figures move in {len(moved):,} series, most of all:"
    moved.sort(key=lambda pair: -pair[1].severity)
    yield from (f"  {name}: {summary.sentence()}" for name, summary in moved[:_MOST_REVISED])
