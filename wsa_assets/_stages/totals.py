"""After the fits: sum the indirect totals, and trace each total's revision to its parts."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from wsa_assets._stages.batches import Outcome
from wsa_assets._stages.final import stored, summarised
from wsa_assets._stages.plan import Plan
from wsa_assets._stages.revisions import revised
from wsa_assets._stages.running import StageReport, write_outcomes
from wsa_assets._store.records import (
    PartRevision,
    Result,
    Stage,
    Term,
    TotalRecord,
    in_batches,
    record_text,
)
from wsa_core._engine import Floats, Series, Timeline, listing
from wsa_core._revisions import Estimate, FitRecord, Review, RevisionSummary, check_series
from wsa_core._totals import (
    Indirect,
    PartRevisions,
    Total,
    Totals,
    as_indirect,
    explain_sum,
    raw_totals,
    revision_by_parts,
    summed,
    unmet,
)

_MOST_NAMED = 3
_PART = "part "  # how a cause starts that names one


def finish_totals(plan: Plan, fitted: StageReport) -> StageReport:
    """The report on the final adjustment, with the totals whose parts have changed."""
    steps = plan.current(Stage.TOTALS)
    stale = [total for total in plan.totals if total.name not in steps]
    if not stale:
        return fitted
    work, had = _Work(plan, stale), plan.current(Stage.FINAL)
    outcomes = [outcome for total in stale for outcome in work.outcomes(total)]
    written = write_outcomes(
        outcomes, lambda stage, name: plan.wanted(stage)[name], plan.vintage, plan.store.parts
    )
    for name, summary in work.retold.items():
        step = dataclasses.replace(work.revisions[name], text=record_text(summary))
        written.steps[Stage.REVISIONS][name] = step
    plan.record(written.steps, written.files)
    summed_now = sum(total.name not in had for total in stale)
    return StageReport(plan.finished(Stage.FINAL), fitted.recomputed + summed_now)


class _Work:
    """Holds the figures of some totals and their parts. Inner totals must be done first."""

    def __init__(self, plan: Plan, totals: Sequence[Total]) -> None:
        self._plan, store = plan, plan.store
        names = [name for name in Totals(tuple(totals)).names if name in plan.loaded]
        members = {member.name: member for member in plan.members}
        self._members = {name: members[name] for name in names}
        self._observed = {
            s.name: s for s in store.observations.series(plan.loaded[n] for n in names)
        }
        self._finals, self.revisions = plan.current(Stage.FINAL), plan.fresh(Stage.REVISIONS)
        self._calendars = plan.finished(Stage.CALENDAR)
        self._summaries: dict[str, RevisionSummary] = {}
        self.retold: dict[str, RevisionSummary] = {}  # of fitted totals, with their parts named

        results = [
            Result(plan.loaded[name], self._finals[name])
            for name in names
            if name in self._finals and not self._finals[name].failure
        ]
        to_sum = {part for total in totals if not total.is_fitted for part in total.parts}
        self._estimates: dict[str, Estimate] = {}
        self._after: dict[str, Series] = {}
        for result, estimate in self._read(results):
            self._after[result.name] = _adjusted(estimate)
            if result.name in to_sum:
                self._estimates[result.name] = estimate
        self._before: dict[tuple[str, int], Series] = {}
        self._previous: dict[str, Estimate] = {}  # of the indirect totals
        sums = {_key(m.previous): m.name for m in members.values() if m.is_summed and m.previous}
        self._earlier = {total.name: self._as_last_published(total) for total in totals}
        earlier = {_key(own): own for found in self._earlier.values() for own in found.values()}
        for result, estimate in self._read(list(earlier.values())):
            self._before[_key(result)] = _adjusted(estimate)
            if name := sums.get(_key(result)):
                self._previous[name] = estimate
        self._due_to = self._stored_causes(to_sum)

    def _read(self, results: Sequence[Result]) -> Iterator[tuple[Result, Estimate]]:
        store = self._plan.store
        store.prefetch(results)
        for batch in in_batches(results, (result.timeline.length for result in results)):
            yield from zip(batch, store.estimates(batch), strict=True)

    def _earlier_total(self, total: Total) -> Total | None:
        """Its definition in the last vintage, with the parts under their present names."""
        plan = self._plan
        step = plan.base.steps[Stage.TOTALS].get(plan.renamed.get(total.name, total.name))
        if step is None:
            return None
        record, names = step.record(TotalRecord), {old: new for new, old in plan.renamed.items()}
        terms = tuple((names.get(term.part, term.part), term.weight) for term in record.terms)
        optional = tuple(names.get(part, part) for part in record.zero_outside_span)
        return Total(total.name, terms, record.approach, optional)

    def _as_last_published(self, total: Total) -> dict[str, Result]:
        """The total's last result, and its parts' of that time: they may not have waited for it."""
        plan, previous = self._plan, self._members[total.name].previous
        if previous is None:
            return {}
        manifest = plan.base
        for row in plan.store.ledger.vintages:
            if row.vintage == previous.step.computed_in and not row.trimmed:
                manifest = plan.store.manifest(row.vintage)
        parts = {*total.parts, *(self._earlier_total(total) or total).parts}
        found = {name: manifest.results.get(plan.renamed.get(name, name)) for name in parts}
        return {name: own for name, own in found.items() if own} | {total.name: previous}

    def _stored_causes(self, names: set[str]) -> dict[str, dict[str, Series]]:
        """Of each series that this vintage revises, how much is due to data and to the model."""
        by_part = defaultdict(set)
        for name in names & self.revisions.keys():
            for part in self.revisions[name].parts:
                by_part[part].add(name)
        return {
            row["series"]: {
                cause: Series("", Timeline(row["first_date"], row["step"], row["length"]), values)
                for cause in ("data", "model")
                if (values := row[f"due_to_{cause}"]) is not None
            }
            for part, own in by_part.items()
            for row in self._plan.store.parts.rows("revisions", part, own)
        }

    def outcomes(self, total: Total) -> Iterator[Outcome]:
        name = total.name
        raw = raw_totals(Totals((total,)), self._source(total))
        notices = [*raw.notices.get(name, ()), *raw.failures.values()]
        if total.is_fitted:
            by_part = self._by_part(total)
            if name in self.revisions and by_part:
                summary = self.revisions[name].record(RevisionSummary)
                self.retold[name] = self._summaries[name] = self._with_parts(summary, by_part)
        elif name in self._finals:
            by_part = self._by_part(total)
        else:
            old = self._previous.get(name)
            failure = raw.failures.get(name) or self._sum(total, old)
            by_part = self._by_part(total)
            yield from self._of_sum(total, failure, by_part)
        terms = [Term(*term) for term in total.terms]
        moves = _moves(by_part, self._summary(name)) if by_part else []
        record = TotalRecord(total.approach, terms, total.zero_outside_span, notices, moves)
        yield Outcome(Stage.TOTALS, name, record)

    def _source(self, total: Total) -> dict[str, Series]:
        own = [] if self._plan.loaded[total.name].is_sum else [total.name]
        return {n: self._observed[n] for n in (*total.parts, *own) if n in self._observed}

    def _sum(self, total: Total, previous: Estimate | None) -> str | None:
        """Add it to the estimates, or else say why it has none."""
        member, observed = self._members[total.name], self._observed[total.name]
        if lacking := [repr(part) for part in total.parts if part not in self._estimates]:
            return f"There is no adjusted series for its part {listing(lacking)}."
        found = summed(total, observed, self._estimates, previous)
        if found is None:
            return "It has no date in common with all its parts."
        periods = member.tie.benchmarks.periods(total.name, found.timeline) if member.tie else ()
        doubts = unmet(found, periods) if periods else []
        record = FitRecord(
            method=Indirect.name,
            method_version=Indirect.version,
            options=member.options.digest,
            estimation=member.options.estimation_digest,
            calendar=self._calendars[total.name].fingerprint,
            review=Review(member.review_id, found.timeline.last),
            transform="log" if found.log else "none",
            model=[total.description],
            notices=doubts,
            unbalanced=doubts,
        )
        estimate = Estimate(found.timeline, record, found.components, (), found.projection or {})
        estimate = summarised(estimate, observed, as_indirect(member.options.spec), previous)
        self._estimates[total.name], self._after[total.name] = estimate, _adjusted(estimate)
        return None

    def _of_sum(
        self, total: Total, failure: str | None, by_part: PartRevisions | None
    ) -> Iterator[Outcome]:
        name, member = total.name, self._members[total.name]
        old, new = self._previous.get(name), self._estimates.get(name)
        yield stored(member, old, new) if new else Outcome(Stage.FINAL, name, failure=failure)
        yield Outcome(Stage.DELIVERY, name, check_series(self._observed[name], old, date.today()))
        if not (old and new and member.previous):
            yield Outcome(Stage.REVISIONS, name)
            return
        due_to = {cause: self._weighted(total, cause, old.timeline) for cause in ("data", "model")}
        explanation = explain_sum(old, new, due_to, self._earlier_total(total) != total)
        summary = self._summaries[name] = self._with_parts(explanation.summary, by_part)
        self._due_to[name] = {
            "data": Series(name, old.timeline, explanation.due_to_data),
            "model": Series(name, old.timeline, explanation.due_to_model),
        }
        yield revised(name, member.previous, old, dataclasses.replace(explanation, summary=summary))

    def _weighted(self, total: Total, cause: str, timeline: Timeline) -> Floats:
        values = np.zeros(timeline.length)
        for part, weight in total.terms:
            if own := self._due_to.get(part, {}).get(cause):
                values += weight * np.nan_to_num(own.on(timeline))
        return values

    def _by_part(self, total: Total) -> PartRevisions | None:
        before = {name: self._before[_key(own)] for name, own in self._earlier[total.name].items()}
        if total.name not in before or total.name not in self._after:
            return None
        return revision_by_parts(total, before, self._after, self._earlier_total(total))

    def _summary(self, name: str) -> RevisionSummary | None:
        if name not in self._summaries and name in self.revisions:
            self._summaries[name] = self.revisions[name].record(RevisionSummary)
        return self._summaries.get(name)

    def _with_parts(
        self, summary: RevisionSummary, by_part: PartRevisions | None
    ) -> RevisionSummary:
        """With the parts that make up most of its largest revision, and their own first cause."""
        moves = [own for own in _moves(by_part, summary) if own.part and own.at_largest]
        causes = [cause for cause in summary.causes if not cause.startswith(_PART)]
        when = "" if summary.largest_on == summary.notable_on else f" on {summary.largest_on}"
        for move in moves[:_MOST_NAMED]:
            theirs = self._summary(move.part or "")
            why = f" ({theirs.causes[0]})" if theirs and theirs.causes else ""
            causes.append(f"{_PART}{move.part} {move.at_largest:+,.4g}{when}{why}")
        return dataclasses.replace(summary, causes=causes)


def _moves(by_part: PartRevisions | None, summary: RevisionSummary | None) -> list[PartRevision]:
    """The parts that moved, by their share in the week of the total's largest revision."""
    if not (by_part and summary and summary.largest_on):
        return []
    at = by_part.timeline.position(summary.largest_on)
    shares = [*by_part.parts.items(), (None, by_part.own)]
    least = 1e-9 * abs(summary.largest)
    moves = [
        PartRevision(part, float(values[at]), mean)
        for part, values in shares
        if (mean := float(np.nanmean(np.abs(values)))) > least
    ]
    return sorted(moves, key=lambda move: -abs(move.at_largest))


def _key(result: Result) -> tuple[str, int]:
    return result.name, result.step.computed_in


def _adjusted(estimate: Estimate) -> Series:
    return Series("", estimate.timeline, estimate.components["adjusted"])
