"""The finished steps, put together as a vintage."""

import dataclasses
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from wsa_assets._stages.history import History
from wsa_assets._stages.releasing.grades import grade_steps
from wsa_assets._stages.releasing.labelling import with_labels
from wsa_assets._stages.work import Work
from wsa_assets._store import (
    Action,
    Contents,
    Finding,
    Ledger,
    Manifest,
    Rename,
    Result,
    Stage,
    StoredOptions,
    Vintage,
    fingerprint_of,
    keys_for_vintage,
    write_benchmarks,
)
from wsa_core import WsaError
from wsa_core._engine import to_date


def manifest_of(work: Work) -> Manifest:
    """Return the manifest of the next vintage, once all its steps are finished."""
    # A vintage that was migrated from format 1 has no checks of its deliveries.
    steps = {
        stage: work.current(stage) if stage is Stage.DELIVERY else work.finished(stage)
        for stage in work.stages
    }
    steps[Stage.GRADE] = {}  # They follow once it is settled which series wait.
    results = Manifest(work.plan.loaded, steps).results
    if not results:
        name, step = next(iter(steps[Stage.FINAL].items()))
        raise WsaError(
            f"No series could be adjusted, so nothing was published. {name!r}: {step.failure}"
        )
    return Manifest(work.plan.loaded, steps, _retained(work.store, work.plan.history, results))


def _retained(store: Contents, history: History, results: dict[str, Result]) -> dict[str, Result]:
    """Return the longest result of each series that has less history than it once had."""

    def count(result: Result) -> int:
        (series,) = store.observations.series([result.loaded])
        return int(np.count_nonzero(~np.isnan(series.values)))

    last, retained = history.manifest, {}
    for former in last.retained | last.results:
        name = history.present_name(former)
        has_shrunk = name not in results or name in history.lost_days
        if not has_shrunk and former not in last.retained:
            continue
        earlier = [kept[former] for kept in (last.results, last.retained) if former in kept]
        longest = max(earlier, key=count) if len(earlier) > 1 else earlier[0]
        if has_shrunk or count(results[name]) < count(longest):
            retained[former] = longest
    return retained


def with_vintage(
    work: Work,
    ledger: Ledger,
    manifest: Manifest,
    findings: Sequence[Finding],
    why_held: str | None,
) -> Ledger:
    """Return the ledger with the manifest as its next vintage, or as its draft if it is held."""
    plan, number, results = work.plan, ledger.last_number + 1, manifest.results
    new = {name: result for name, result in results.items() if result.step.computed_in == number}
    reviewed = [name for name, result in new.items() if result.step.fit.reviewed]
    is_of_panel = ledger.base is None or ledger.base.review_id != plan.review_id
    is_adopted = any(new[name].step.fit.review.proposal for name in reviewed)
    row = Vintage(
        vintage=number,
        published_at=None,
        last_date=to_date(max(result.timeline.last for result in results.values())),
        series=len(results),
        recomputed=len(new),
        skipped=len(manifest.series) - len(results),
        review=is_of_panel or any(map(plan.history.previous, reviewed)),
        load_id=ledger.loads[-1].load_id,
        review_id=plan.review_id,
        fingerprint=fingerprint_of(manifest.steps[Stage.FINAL]),
        data_version=ledger.loads[-1].fingerprint,
        calendar_version=fingerprint_of(manifest.steps[Stage.CALENDAR]),
        code_version=_code_version(results),
        settings=plan.settings.as_json(),
        reviewed=len(reviewed),
        proposal=plan.proposal.proposal if plan.proposal and is_adopted else None,
    )
    tables = dict(ledger.options)
    for options in (series.options for series in plan.series.values()):
        if options.digest not in tables:
            tables[options.digest] = options.as_json()
    renames = list(ledger.renames)
    for name, former in plan.history.renamed.items():
        if name in results and results[name].step.computed_in == number:
            formers = [former, *(old.former for old in ledger.renames if old.name == former)]
            renames += [Rename(each, name, number) for each in dict.fromkeys(formers)]
    ledger = dataclasses.replace(
        ledger, options=tuple(map(StoredOptions._make, tables.items())), renames=tuple(renames)
    )
    grades = grade_steps(manifest, plan.history, plan.settings.quality.grading, number)
    manifest = dataclasses.replace(manifest, steps=manifest.steps | {Stage.GRADE: grades})
    ledger = work.store.with_manifest(ledger, number, manifest, findings)
    ledger = ledger.with_files(write_benchmarks(work.store.parts, number, plan.benchmarks))
    ledger = ledger.with_files(keys_for_vintage(work.store.parts, number))
    ledger = with_labels(work.store, ledger, plan.settings, number)
    return ledger.apply(Action.HOLD if why_held else Action.PUBLISH, row, note=why_held)


def _code_version(results: dict[str, Result]) -> str:
    """Name the version of wsa, and those of the methods that made the figures.

    These are not always the methods of the settings, which may wait for a review.
    """
    records = (result.step.fit for result in results.values())
    versions = sorted({f"{each.method} {each.method_version}" for each in records if each.method})
    return f"wsa {version('wsa')} ({', '.join(versions)})"
