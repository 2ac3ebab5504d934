"""Each result of a review beside the published one, as the rows of a proposal."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from wsa_assets._hashing import fingerprint
from wsa_assets._progress import progress
from wsa_assets._stages.computing.executor import Workers, estimated_seconds, in_order
from wsa_assets._stages.work import Work
from wsa_assets._store import (
    About,
    Loaded,
    Manifest,
    Result,
    Row,
    Stage,
    in_batches,
    proposal_row,
    review_key,
    stored_spec,
)
from wsa_core._diagnostics import Grading
from wsa_core._engine import Column, Fitter, one_thread
from wsa_core._panel import Side, compare, faults_of, figures_of, measured
from wsa_core._revisions import Estimate, SeriesCheck


class _Pair(NamedTuple):
    """All that a worker needs to compare a series' two results. The settings are JSON."""

    loaded: Loaded
    old: Estimate
    new: Estimate
    old_options: str
    new_options: str
    old_columns: Sequence[Column]
    doubts: Sequence[str]
    mark: str
    settings: str
    failure: str | None


def compared_rows(
    work: Work, workers: Workers, manifest: Manifest, names: Sequence[str], number: int
) -> Iterator[list[Row]]:
    """Yield the rows of proposal `number` for some published series, a batch at a time."""
    plan, store = work.plan, work.store
    options = store.options | {
        each.options.digest: each.options.as_json() for each in plan.series.values()
    }

    def pair(name: str, old: Estimate, new: Estimate, result: Result) -> _Pair:
        final, delivery = (
            manifest.steps[Stage.FINAL][name],
            manifest.steps[Stage.DELIVERY].get(name),
        )
        concerns = delivery.record(SeriesCheck).concerns if delivery else ()
        return _Pair(
            result.loaded._replace(name=name),
            old,
            new,
            options[old.record.options],
            options[new.record.options],
            store.calendar(old.record.calendar),
            [concern.message for concern in concerns if concern.holds],
            fingerprint(number, final.fingerprint),
            plan.settings.meaning_of(name),
            final.failure and f"a review cannot adjust it: {final.failure}",
        )

    def calls(chosen: Sequence[str], width: int = 1) -> Iterator[Callable[[], list[Row]]]:
        sizes = (plan.loaded[name].timeline.length for name in chosen)
        for batch in in_batches(chosen, sizes, width):
            olds = [previous for name in batch if (previous := plan.history.previous(name))]
            news = [manifest.results.get(name, old) for name, old in zip(batch, olds, strict=True)]
            pairs = map(pair, batch, store.estimates(olds), store.estimates(news), news)
            yield functools.partial(_rows, list(pairs), plan.settings.quality.grading)

    executor = workers.executor(lambda: estimated_seconds(calls, names))
    with progress("proposal", len(names)) as advance:
        for rows in in_order(executor, calls(names, executor.width)):
            yield rows
            advance(len(rows))


def _rows(pairs: Sequence[_Pair], grading: Grading) -> list[Row]:
    """Do a worker's job. The published result is measured in full, as the proposed one has been."""
    fitter, rows = Fitter(), []
    with one_thread():
        for pair in pairs:
            old, new = pair.old, pair.new
            old_spec = stored_spec(pair.old_options, old.record)
            indicators = measured(
                old, old_spec, pair.old_columns, earlier=old.record.indicators, fitter=fitter
            )
            before = Side(
                old, figures_of(old, old_spec), grading.grade(indicators, faults_of(old.record))
            )
            after = before
            if not pair.failure and new.record.indicators:
                grade = grading.grade(new.record.indicators, faults_of(new.record))
                after = Side(new, figures_of(new, stored_spec(pair.new_options, new.record)), grade)
            comparison = compare(before, after, pair.doubts)
            if pair.failure:
                comparison = replace(comparison, recommendation="keep", reasons=[pair.failure])
            replaces = review_key(old.record.review)
            about = About(pair.mark, pair.settings, replaces, comparison, pair.failure)
            rows.append(proposal_row(pair.loaded, about, new, old))
    return rows
