"""What the commands, the jobs and the page say of a proposal as a whole."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from wsa_assets._settings import Settings
from wsa_assets._store import Ledger, ProposedSeries, required_proposal
from wsa_core._engine import listing, to_date
from wsa_core._panel import RECOMMENDATIONS


def standing_lines(ledger: Ledger, series: Sequence[ProposedSeries]) -> list[str]:
    """Say what was proposed and recommended, what is decided, and what has become void."""
    proposal = required_proposal(ledger)
    recommended = Counter(each.about.comparison.recommendation for each in series)
    decided = Counter(each.decision for each in series)
    through = max((each.loaded.timeline.last for each in series), default=0)
    counts = ", ".join(f"{name} {recommended[name]:,}" for name in RECOMMENDATIONS)
    lines = [
        f"A review of {len(series):,} series is proposed, on the data through {to_date(through)}. "
        f"Recommended: {counts}.",
        f"Decided: accept {decided['accept']:,}, keep {decided['keep']:,}. "
        f"Undecided, which means keep: {decided[None]:,}.",
        *_void_lines([each for each in series if each.void], "Void"),
    ]
    if row := ledger.carried_out_in(proposal):
        lines.append(f"The decisions were carried out in vintage {row.vintage}.")
    return lines


def outcome_lines(series: Sequence[ProposedSeries], settings: Settings) -> list[str]:
    """Warn of the accepted series that cannot be adopted, and say how long kept factors last."""
    lost = [
        each for each in series if each.void and each.verdict and each.verdict.decision == "accept"
    ]
    lines = _void_lines(lost, "Accepted, but void and so kept")
    if not any(each.is_to_adopt for each in series):
        lines.append("No accepted series is left to adopt, so this is a plain refresh.")
    summed = {total.name for total in settings.defined_totals if not total.is_fitted}
    ends = {
        each.name: each.about.comparison.factors_until
        for each in series
        if each.decision != "accept"
        and each.name not in summed
        and settings.options_of(each.name).policy == "projected"
    }
    if ends:
        lines.append(
            f"Kept on their old factors: {listing(sorted(ends))}. The first of those run out after "
            f"{min(ends.values())}, so review them before that."
        )
    return lines


def _void_lines(series: Sequence[ProposedSeries], label: str) -> list[str]:
    by_reason = defaultdict(list)
    for each in series:
        by_reason[str(each.void).rstrip(".")].append(each.name)
    return [f"{label}, as {why}: {listing(sorted(names))}." for why, names in by_reason.items()]
