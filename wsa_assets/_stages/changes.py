"""What a vintage changes, in a few lines, for whoever must decide on it."""

from collections.abc import Iterator, Sequence

from wsa_assets._alarms import alarm_lines
from wsa_assets._stages.checks import SUSPECT
from wsa_assets._store.contents import Contents
from wsa_assets._store.ledger import Vintage
from wsa_assets._store.records import Finding, Manifest, Stage
from wsa_core._engine import listing, to_date
from wsa_core._revisions import RevisionSummary

_MOST_SUSPECTS, _MOST_REVISED = 10, 3


def draft_lines(store: Contents) -> list[str]:
    """Why the draft is held, and what it would change."""
    ledger, row = store.ledger, store.ledger.draft
    if row is None:
        return [f"No draft is held. {ledger.embargo_notice()}".strip()]
    return [
        f"The draft of vintage {row.vintage} is held. {ledger.why_held()}",
        *(f"  {line}" for line in suspect_lines(store.findings(row.vintage))),
        "If it is approved:",
        *(f"  {line}" for line in change_lines(store, row)),
    ]


def suspect_lines(findings: Sequence[Finding]) -> list[str]:
    suspects = ((found.series, found.message) for found in findings if found.check == SUSPECT)
    lines, rest = alarm_lines(suspects, _MOST_SUSPECTS)
    return lines + [f"And {rest:,} more."] * (rest > 0)


def change_lines(store: Contents, row: Vintage) -> Iterator[str]:
    """How it differs from the vintage that it follows."""
    before = store.ledger.before(row.vintage)
    old = store.manifest(before.vintage) if before else Manifest()
    new = store.manifest(row.vintage)
    yield f"{row.recomputed:,} of {row.series:,} series recomputed{', in a review' * row.review}."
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
    yield from _revision_lines(new, row.vintage) if before else ()


def _revision_lines(manifest: Manifest, vintage: int) -> Iterator[str]:
    summaries = {
        name: step.record(RevisionSummary)
        for name, step in manifest.steps[Stage.REVISIONS].items()
        if step.computed_in == vintage and step.has_record
    }
    moved = [(name, own) for name, own in summaries.items() if own.rows]
    if not moved:
        yield "No published figure moves."
        return
    yield f"Published figures move in {len(moved):,} series, most of all:"
    moved.sort(key=lambda pair: -pair[1].severity)
    yield from (f"  {name}: {own.sentence()}" for name, own in moved[:_MOST_REVISED])
