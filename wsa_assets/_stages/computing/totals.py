"""After the fits: sum the indirect totals, and trace each total's revision to its parts."""

import dataclasses
from collections.abc import Iterator, Sequence

from wsa_assets._stages.computing.batches import Outcome
from wsa_assets._stages.computing.revisions import delivery_outcome, final_outcome, revision_outcome
from wsa_assets._stages.computing.running import figure_kinds, write_outcomes
from wsa_assets._stages.computing.tracing import Tracer, adjusted_of
from wsa_assets._stages.work import Work
from wsa_assets._store import Result, Stage, Term, TotalRecord, record_text
from wsa_core._engine import Notice
from wsa_core._panel import Continuity, Member, run_sum
from wsa_core._revisions import Estimate, FitRecord, RevisionSummary
from wsa_core._totals import Total, Totals, raw_totals


def finish_totals(work: Work) -> int:
    """Bring the totals up to date whose parts have changed, and return how many were summed."""
    current = work.current(Stage.TOTALS)
    stale = [total for total in work.plan.totals if total.name not in current]
    if not stale:
        return 0
    finisher = _Finisher(work, stale)
    written = write_outcomes(
        [outcome for total in stale for outcome in finisher.outcomes(total)],
        lambda stage, name: work.wanted(stage)[name],
        figure_kinds(work),
        work.plan.vintage,
        work.store.parts,
    )
    for name, summary in finisher.retold.items():
        step = finisher.tracer.revisions[name]
        written.steps[Stage.REVISIONS][name] = dataclasses.replace(step, text=record_text(summary))
    summed = len(written.steps.get(Stage.FINAL, ()))
    work.record(written.steps, written.files)
    return summed


class _Finisher:
    """The figures of some totals and their parts. Inner totals must be finished first.

    Attributes
    ----------
    retold
        The summaries of the fitted totals' revisions, which now name the parts that caused them.
    """

    def __init__(self, work: Work, totals: Sequence[Total]) -> None:
        self._plan, store = work.plan, work.store
        self._store = store
        self._finals, self._calendars = work.current(Stage.FINAL), work.finished(Stage.CALENDAR)
        self._may_have_new_regressors = bool(work.plan.settings.calendar_inputs())
        self.retold: dict[str, RevisionSummary] = {}
        loaded = [
            self._plan.loaded[name]
            for name in Totals(tuple(totals)).names
            if name in self._plan.loaded
        ]
        self._observed = {series.name: series for series in store.observations.series(loaded)}
        self.tracer = Tracer(work, totals)

        results = [
            Result(entry, self._finals[entry.name])
            for entry in loaded
            if entry.name in self._finals and not self._finals[entry.name].failure
        ]
        to_sum = {part for total in totals if not total.is_fitted for part in total.parts}
        self._parts: dict[str, Estimate] = {}
        for result, estimate in store.each_estimate(results):
            self.tracer.after[result.name] = adjusted_of(estimate)
            if result.name in to_sum:
                self._parts[result.name] = estimate

    def outcomes(self, total: Total) -> Iterator[Outcome]:
        """Yield a total's record, and before it the steps of an indirect one that is summed now."""
        name = total.name
        delivered = [] if self._plan.loaded[name].is_sum else [name]
        names = [each for each in (*total.parts, *delivered) if each in self._observed]
        raw = raw_totals(Totals((total,)), {each: self._observed[each] for each in names})
        if name not in self._finals:
            yield from self._sum(total, raw.failures.get(name))
        elif total.is_fitted and (summary := self.tracer.retell(total)):
            self.retold[name] = summary
        terms = [Term(*term) for term in total.terms]
        record = TotalRecord(
            total.approach, terms, total.zero_outside_span, self.tracer.moves(total)
        )
        notices = [*raw.notices.get(name, ()), *raw.failures.values()]
        yield Outcome(Stage.TOTALS, name, record.with_notices(notices))

    def _sum(self, total: Total, failure: Notice | None) -> Iterator[Outcome]:
        name, planned = total.name, self._plan.series[total.name]
        options, old = planned.options, self.tracer.previous_sums.get(name)
        provenance = FitRecord(
            options=options.digest,
            estimation=options.estimation_digest,
            calendar=self._calendars[name].fingerprint,
            review=planned.review,
            balanced_by=planned.tie_digest,
        )
        continuity = Continuity(
            provenance=provenance, previous=old, has_new_regressors=self._may_have_new_regressors
        )
        columns = self._store.calendar(provenance.calendar)
        member = Member(
            self._observed[name], options.spec, total, failure, columns, continuity=continuity
        )
        outcome = run_sum(member, self._parts, self._plan.benchmarks)
        yield final_outcome(planned, old, outcome)
        new = outcome.series.get(name)
        yield delivery_outcome(member, new)

        if new:
            self._parts[name], self.tracer.after[name] = new, adjusted_of(new)
        if old and new:
            yield revision_outcome(planned, old, self.tracer.explain_sum(total, old, new))
        else:
            yield Outcome(Stage.REVISIONS, name)
