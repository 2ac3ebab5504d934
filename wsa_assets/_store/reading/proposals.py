"""Where a proposed review stands: what is decided, and what no longer counts."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import polars as pl

from wsa_assets._settings import Settings
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.rows import Proposal
from wsa_assets._store.parts.observations import series_digest
from wsa_assets._store.parts.proposals import ProposedSeries, read_proposed, review_key
from wsa_assets._store.parts.records import Manifest
from wsa_core import WsaError
from wsa_core._engine import Series, suggestion, to_date
from wsa_core._panel import RECOMMENDATIONS

if TYPE_CHECKING:  # Workers import this module, and need no DuckDB.
    from wsa_assets._store.reading.contents import Contents

_SPANS = ("13_weeks", "52_weeks", "all")
_OF_A_MOVE = (
    *("mean", "mean_percent", "mean_typical"),
    *("largest", "largest_percent", "largest_typical", "largest_on"),
)
_SCHEMA: dict[str, Any] = {
    **dict.fromkeys(("series", "recommendation", "decision", "reason", "changes"), pl.String),
    **dict.fromkeys(("grade", "proposed_grade"), pl.String),
    "through": pl.Date,
    "latest_on": pl.Date,
    **dict.fromkeys(("latest", "proposed_latest"), pl.Float64),
    "sign_flips": pl.Int32,
    **{
        f"{name}_{span}": pl.Date if name == "largest_on" else pl.Float64
        for span in _SPANS
        for name in _OF_A_MOVE
    },
    "factor_change": pl.Float64,
    "factors_until": pl.Date,
    **dict.fromkeys(("status", "decided_by"), pl.String),
    "decided_at": pl.Datetime("us"),
    "note": pl.String,
}


def required_proposal(ledger: Ledger) -> Proposal:
    """Return the latest proposal, or say how to make one."""
    if ledger.proposal is None:
        raise WsaError("No review is proposed. Run `wsa review --propose` first.")
    return ledger.proposal


def readable_proposal(ledger: Ledger) -> Proposal:
    """Return the latest proposal, unless it would give away figures that are under embargo."""
    proposal, shown = required_proposal(ledger), ledger.current.load_id if ledger.current else 0
    if ledger.embargoed and shown < min(proposal.load_id, ledger.embargoed.load_id):
        raise WsaError(
            f"{ledger.embargo_notice()} The proposal would give its figures away, so read it after "
            "that."
        )
    return proposal


def proposed_series(store: "Contents", settings: Settings) -> list[ProposedSeries]:
    """Return the series of the proposal as they stand under some settings, the gravest first."""
    ledger, stored = store.ledger, list(read_proposed(store.parts))
    number, settings = required_proposal(ledger).proposal, store.applied(settings)
    verdicts = {
        (each.series, each.mark): each for each in ledger.verdicts if each.proposal == number
    }
    is_whole = ledger.base and not ledger.base.trimmed
    last = store.manifest(ledger.base.vintage) if ledger.base and is_whole else Manifest()
    corrected, by_name = _with_other_data(store, stored), {}
    for each in stored:
        name, about = each.name, each.about
        result = last.results.get(name) or last.retained.get(name)
        review = result.step.fit.review if result else None
        is_adopted = review is not None and review.proposal == about.mark
        void = about.failure or corrected.get(name)
        if settings.meaning_of(name) != about.settings:
            void = "its settings have changed"
        if review is None or review_key(review) != about.replaces:
            void = "it has been reviewed since"
        by_name[name] = each._replace(
            verdict=verdicts.get((name, about.mark)),
            void=None if is_adopted else void,
            is_adopted=is_adopted,
        )
    return sorted(_with_groups_as_one(by_name, settings.joint_groups), key=_gravity)


def _with_other_data(store: "Contents", stored: Sequence[ProposedSeries]) -> dict[str, str]:
    """Say how some series' data differ from the proposal's. New weeks do not count."""
    latest = store.loaded()
    reasons = {each.name: "it has left the source" for each in stored if each.name not in latest}
    changed = [
        each.loaded
        for each in stored
        if each.name in latest and latest[each.name].fingerprint != each.loaded.fingerprint
    ]
    series = store.observations.series(latest[then.name] for then in changed)
    for then, now in zip(changed, series, strict=True):
        cut = Series(then.name, then.timeline, now.on(then.timeline))
        is_same = now.timeline.first == then.timeline.first
        if not (is_same and then.fingerprint.endswith(series_digest(cut))):
            reasons[then.name] = "its data have been corrected"
    return reasons


def _with_groups_as_one(
    by_name: Mapping[str, ProposedSeries], groups: Sequence[list[str]]
) -> list[ProposedSeries]:
    """Make all members of a joint group void if one is, since they share a model."""
    marked = dict(by_name)
    for group in groups:
        members = [by_name[name] for name in group if name in by_name]
        if first := next((each for each in members if each.void and not each.about.failure), None):
            reason = f"it shares a model with {first.name!r}, which is void"
            marked |= {each.name: each._replace(void=each.void or reason) for each in members}
    return list(marked.values())


def _gravity(series: ProposedSeries) -> tuple[int, float, str]:
    comparison = series.about.comparison
    rank = RECOMMENDATIONS.index(comparison.recommendation)
    return -rank, -comparison.moves[0].largest_typical, series.name


def named_series(series: Sequence[ProposedSeries], name: str) -> ProposedSeries:
    """Return one series of a proposal, or suggest the nearest name."""
    for each in series:
        if each.name == name:
            return each
    hint = suggestion(name, sorted(each.name for each in series))
    raise WsaError(f"The proposal has no series {name!r}. {hint}")


def status_of(series: ProposedSeries) -> str:
    """Say in a word or two whether a series' proposal is open, adopted or void, and why."""
    if series.void:
        return f"void: {series.void}"
    return "adopted" if series.is_adopted else "open"


def proposal_table(series: Sequence[ProposedSeries]) -> pl.DataFrame:
    """Return a row for each series of a proposal."""
    rows = []
    for each in series:
        about, verdict = each.about.comparison, each.verdict
        rows.append(
            (
                *(each.name, about.recommendation, each.decision),
                *("; ".join(about.reasons), "; ".join(about.changes)),
                *(about.grade.grade, about.proposed_grade.grade),
                *(to_date(each.loaded.timeline.last), about.latest_on),
                *(about.latest, about.proposed_latest, about.sign_flips),
                *(getattr(move, name) for move in about.moves for name in _OF_A_MOVE),
                *(about.factor_change, about.factors_until, status_of(each)),
                *((verdict.actor, verdict.at, verdict.note) if verdict else (None, None, None)),
            )
        )
    table = pl.DataFrame(rows, _SCHEMA, orient="row")
    return table.with_columns(pl.col("decided_at").dt.replace_time_zone("UTC"))
