"""Which series look wrong, and the vintage that leaves them as they were."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping

from wsa_assets._stages.plan import Plan
from wsa_assets._store.records import Manifest, Stage, Step
from wsa_core._engine import listing, to_date
from wsa_core._revisions import Concern, SeriesCheck, check_panel


def concerns(plan: Plan) -> list[tuple[str, Concern]]:
    """By series, about all that has changed since the last vintage, the gravest first."""
    checks = {name: step.record(SeriesCheck) for name, step in plan.fresh(Stage.DELIVERY).items()}
    finals = plan.finished(Stage.FINAL)
    last_days = {
        n: to_date(own.timeline.last) for n, own in plan.loaded.items() if own.timeline.length
    }
    found = [(name, concern) for name, check in checks.items() for concern in check.concerns]
    found += check_panel(checks, last_days)
    found += [
        (name, Concern("series_vanished", True, "The series is no longer in the source."))
        for name in plan.vanished
    ]
    found += [
        (name, Concern("not_adjustable", True, f"It can no longer be adjusted. {step.failure}"))
        for name, step in finals.items()
        if step.failure and plan.renamed.get(name, name) in plan.base.results
    ]
    return sorted(found, key=lambda pair: -pair[1].severity)


def with_their_groups(plan: Plan, names: Collection[str]) -> set[str]:
    """Series that are adjusted jointly or reconciled wait together, and a total with any part."""
    _, group_of = plan.settings.assignments()
    links = [[member.name for member in unit] for unit in plan.units if unit[1:]]
    waiting, count = set(names), 0
    while len(waiting) > count:
        count = len(waiting)
        groups = {group_of[name] for name in waiting if name in group_of}
        waiting.update(name for name, group in group_of.items() if group in groups)
        waiting.update(*(link for link in links if not waiting.isdisjoint(link)))
        for total in plan.totals:
            if not waiting.isdisjoint(total.parts):
                waiting.add(total.name)
    return waiting


def totals_that_wait(plan: Plan, waiting: set[str]) -> Iterator[tuple[str, str]]:
    """Each such total, and a sentence on it."""
    for total in (total for total in plan.totals if total.name in waiting):
        parts = [repr(part) for part in total.parts if part in waiting]
        if parts:
            yield (
                total.name,
                f"It waits, with its last published figures, as {listing(parts)} must.",
            )


def without_changes_to(plan: Plan, manifest: Manifest, waiting: Collection[str]) -> Manifest:
    """The manifest, with the waiting series as the last vintage has them, or else absent."""
    base, formers = plan.base, {plan.renamed.get(name, name) for name in waiting}
    origins = {
        known_as: base if known_as in formers else manifest
        for name in (*manifest.series, *plan.vanished)
        if (known_as := plan.renamed.get(name, name) if name in waiting else name) not in formers
        or known_as in base.series
    }
    return Manifest(
        {name: origin.series[name] for name, origin in origins.items()},
        {
            stage: {n: own.steps[stage][n] for n, own in origins.items() if n in own.steps[stage]}
            for stage in Stage
        },
        {n: result for n, result in manifest.retained.items() if n not in formers}
        | {n: result for n, result in base.retained.items() if n in formers},
    )


def following(manifest: Manifest, published: Manifest, vintage: int) -> Manifest:
    """The manifest as that of a later vintage, once part of it is published."""

    def moved(steps: Mapping[str, Step], out: Mapping[str, Step]) -> dict[str, Step]:
        return {
            name: step if out.get(name) is step else dataclasses.replace(step, computed_in=vintage)
            for name, step in steps.items()
        }

    steps = {stage: moved(own, published.steps[stage]) for stage, own in manifest.steps.items()}
    return Manifest(manifest.series, steps, manifest.retained)
