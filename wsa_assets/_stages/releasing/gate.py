"""Which series look wrong, and the vintage that leaves them as they were."""

import dataclasses
from collections.abc import Collection, Iterator, Sequence

from wsa_assets._stages.history import History
from wsa_assets._stages.releasing.evidence import Evidence
from wsa_assets._store import Manifest, Stage, Step, TotalRecord
from wsa_core._engine import quoted, to_date
from wsa_core._panel import Unit
from wsa_core._revisions import Concern, SeriesCheck, check_panel
from wsa_core._totals import Totals


def concerns(evidence: Evidence) -> list[tuple[str, Concern]]:
    """Return each doubt about what has changed since the last vintage, the gravest first."""
    history, manifest = evidence.history, evidence.manifest
    checks = {
        name: step.record(SeriesCheck) for name, step in evidence.fresh(Stage.DELIVERY).items()
    }
    last_days = {
        name: to_date(loaded.timeline.last)
        for name, loaded in manifest.series.items()
        if loaded.timeline.length
    }
    doubts = [(name, concern) for name, check in checks.items() for concern in check.concerns]
    doubts += check_panel(checks, last_days)
    doubts += [
        (name, Concern("series_vanished", True, "The series is no longer in the source."))
        for name in history.vanished
    ]
    doubts += [
        (name, Concern("not_adjustable", True, f"It can no longer be adjusted. {step.failure}"))
        for name, step in manifest.steps[Stage.FINAL].items()
        if step.failure and history.was_published(name)
    ]
    return sorted(doubts, key=lambda doubt: -doubt[1].severity)


def former_totals(suspects: Collection[str], history: History) -> set[str]:
    """Return the totals that had a suspect as a part. One by key drops a part that vanishes."""
    return {
        name
        for name, step in history.manifest.steps[Stage.TOTALS].items()
        if any(term.part in suspects for term in step.record(TotalRecord).terms)
    }


def all_that_wait(
    suspects: Collection[str], units: Sequence[Unit], groups: Sequence[list[str]], totals: Totals
) -> set[str]:
    """Return the suspects, any series that shares a model or a tie with one, and their totals."""
    # The groups are needed beside the units, since a member that has vanished is in no unit.
    links = [*groups, *(unit.names for unit in units if len(unit.names) > 1)]
    waiting, count = set(suspects), 0
    while len(waiting) > count:
        count = len(waiting)
        waiting.update(*(link for link in links if not waiting.isdisjoint(link)))
        waiting.update([total.name for total in totals if not waiting.isdisjoint(total.parts)])
    return waiting


def totals_that_wait(totals: Totals, waiting: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield each total that waits for a part, and a sentence that says so."""
    for total in (total for total in totals if total.name in waiting):
        if parts := [part for part in total.parts if part in waiting]:
            yield total.name, f"It waits, with its last published figures, as {quoted(parts)} must."


def without_changes_to(waiting: Collection[str], manifest: Manifest, history: History) -> Manifest:
    """Return a manifest in which the waiting series are as last published, or else absent."""
    last, formers = history.manifest, {history.former_name(name) for name in waiting}
    origins: dict[str, Manifest] = {}
    for name in (*manifest.series, *history.vanished):
        if name not in waiting:
            origins[name] = manifest
        elif (former := history.former_name(name)) in last.series:
            origins[former] = last
    steps = {
        stage: {
            name: origin.steps[stage][name]
            for name, origin in origins.items()
            if name in origin.steps[stage]
        }
        for stage in Stage
    }
    retained = {name: result for name, result in manifest.retained.items() if name not in formers}
    retained |= {name: result for name, result in last.retained.items() if name in formers}
    series = {name: origin.series[name] for name, origin in origins.items()}
    return Manifest(series, steps, retained)


def following(manifest: Manifest, published: Manifest, vintage: int) -> Manifest:
    """Return a manifest as that of a later vintage, once a part of it is published."""

    def moved_on(stage: Stage) -> dict[str, Step]:
        out = published.steps[stage]
        return {
            name: step if out.get(name) is step else dataclasses.replace(step, computed_in=vintage)
            for name, step in manifest.steps[stage].items()
        }

    return Manifest(manifest.series, {stage: moved_on(stage) for stage in Stage}, manifest.retained)
