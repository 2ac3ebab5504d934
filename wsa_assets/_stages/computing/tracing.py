"""Tracing the revision of a total to its parts."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from wsa_assets._stages.work import Work
from wsa_assets._store import (
    PartRevision,
    Result,
    Stage,
    TotalRecord,
    fresh_steps,
    read_revision_shares,
)
from wsa_core._engine import Floats, Series, Timeline
from wsa_core._revisions import Estimate, Explanation, RevisionSummary, figure
from wsa_core._totals import Total, explain_sum, revision_by_parts

_MOST_NAMED = 3
_CAUSES = ("data", "model")  # What they leave of a revision is due to new weeks.


class Tracer:
    """Some totals and their parts, as they were last published and as they are now.

    Attributes
    ----------
    after
        The new adjusted series by name, which the caller fills in as they become known.
    previous_sums
        The last published estimate of each indirect total.
    revisions
        The steps of the revisions that this vintage has made so far.
    """

    def __init__(self, work: Work, totals: Sequence[Total]) -> None:
        self._store, self._history = work.store, work.plan.history
        self.after: dict[str, Series] = {}
        self.previous_sums: dict[str, Estimate] = {}
        self.revisions = fresh_steps(work.current(Stage.REVISIONS), work.plan.vintage)
        self._summaries: dict[str, RevisionSummary] = {}
        self._moves: dict[str, list[PartRevision]] = {}

        self._last_results = {total.name: self._as_last_published(total) for total in totals}
        results = {
            result.key: result
            for of_total in self._last_results.values()
            for result in of_total.values()
        }
        sums = [total for total in totals if not total.is_fitted]
        sum_of = {
            last.key: each.name for each in sums if (last := self._history.previous(each.name))
        }
        self._before: dict[tuple[str, int], Series] = {}
        for result, estimate in self._store.each_estimate(list(results.values())):
            self._before[result.key] = adjusted_of(estimate)
            if result.key in sum_of:
                self.previous_sums[sum_of[result.key]] = estimate
        self._due_to = self._stored_causes({part for total in sums for part in total.parts})

    def explain_sum(self, total: Total, old: Estimate, new: Estimate) -> Explanation:
        """Explain an indirect total's revision by those of its parts."""
        due_to = {cause: self._weighted(total, cause, old.timeline) for cause in _CAUSES}
        before = self._last_results[total.name]
        has_other_parts = self._last_definition(total) != total or (
            total.takes_raw_parts and total.of_adjusted(before) != total.of_adjusted(self.after)
        )
        explanation = explain_sum(old, new, due_to, has_other_parts)
        self._due_to[total.name] = {
            "data": Series(total.name, old.timeline, explanation.due_to_data),
            "model": Series(total.name, old.timeline, explanation.due_to_model),
        }
        self._summaries[total.name] = explanation.summary
        return dataclasses.replace(explanation, summary=self.retell(total) or explanation.summary)

    def retell(self, total: Total) -> RevisionSummary | None:
        """Return a total's new summary, naming the parts that made most of its notable revision."""
        summary = self._summary(total.name)
        if summary is None:
            return None
        # The view `revision_summary` has the week of the largest revision beside these causes.
        when = "" if summary.largest_on == summary.notable_on else f" on {summary.notable_on}"
        moves = [(move.part, move.at_notable) for move in self.moves(total)]
        moved_parts = [(part, size) for part, size in moves if part and size]
        moved_parts.sort(key=lambda move: -abs(move[1]))
        named = []
        for part, size in moved_parts[:_MOST_NAMED]:
            of_part = self._summary(part)
            cause = of_part and (of_part.main_cause or next(iter(of_part.causes), None))
            why = f" ({cause})" if cause else ""
            named.append(f"part {part} {figure(size, signed=True)}{when}{why}")
        others = [cause for cause in summary.causes if cause not in summary.part_causes]
        summary = dataclasses.replace(summary, causes=others + named, part_causes=named)
        self._summaries[total.name] = summary
        return summary

    def moves(self, total: Total) -> list[PartRevision]:
        """Return the parts that moved, by their share in the total's largest revision."""
        if total.name not in self._moves:
            self._moves[total.name] = self._find_moves(total)
        return self._moves[total.name]

    def _find_moves(self, total: Total) -> list[PartRevision]:
        summary, last = self._summary(total.name), self._last_results[total.name]
        if not (summary and summary.largest_on and last and total.name in self.after):
            return []
        before = {name: self._before[result.key] for name, result in last.items()}
        split = revision_by_parts(total, before, self.after, self._last_definition(total))
        largest, least = split.timeline.position(summary.largest_on), 1e-9 * abs(summary.largest)
        notable = split.timeline.position(summary.notable_on or summary.largest_on)
        moves = [
            PartRevision(part, float(values[largest]), mean, float(values[notable]))
            for part, values in [*split.parts.items(), (None, split.remainder)]
            if (mean := float(np.nanmean(np.abs(values)))) > least
        ]
        return sorted(moves, key=lambda move: -abs(move.at_largest))

    def _summary(self, name: str) -> RevisionSummary | None:
        if name not in self._summaries and name in self.revisions:
            self._summaries[name] = self.revisions[name].record(RevisionSummary)
        return self._summaries.get(name)

    def _last_definition(self, total: Total) -> Total | None:
        """Return a total as the last vintage defined it, with the parts under their new names."""
        history = self._history
        step = history.manifest.steps[Stage.TOTALS].get(history.former_name(total.name))
        if step is None:
            return None
        record = step.record(TotalRecord)
        terms = tuple((history.present_name(term.part), term.weight) for term in record.terms)
        optional = tuple(map(history.present_name, record.zero_outside_span))
        return Total(total.name, terms, record.approach, optional)

    def _as_last_published(self, total: Total) -> dict[str, Result]:
        """Return a total's last result, and its parts' of that time, which may have gone on."""
        history = self._history
        previous = history.previous(total.name)
        if previous is None:
            return {}
        published = history.manifest_with(previous).results
        parts = {*total.parts, *(self._last_definition(total) or total).parts}
        results = {name: published.get(history.former_name(name)) for name in parts}
        return {name: result for name, result in results.items() if result} | {total.name: previous}

    def _stored_causes(self, names: set[str]) -> dict[str, dict[str, Series]]:
        """Read how much of these series' revisions is due to the data and to the model."""
        revised = names & self.revisions.keys()
        places = ((name, part) for name in revised for part in self.revisions[name].parts)
        shares = read_revision_shares(self._store.parts, places)
        return {name: by_cause for (name, _), by_cause in shares.items()}

    def _weighted(self, total: Total, cause: str, timeline: Timeline) -> Floats:
        """Sum what one cause added to the revisions of a total's parts."""
        values = np.zeros(timeline.length)
        for part, weight in total.terms:
            if share := self._due_to.get(part, {}).get(cause):
                values += weight * np.nan_to_num(share.on(timeline))
        return values


def adjusted_of(estimate: Estimate) -> Series:
    """Return an estimate's adjusted series alone, which takes far less memory."""
    return Series("", estimate.timeline, estimate.components["adjusted"])
