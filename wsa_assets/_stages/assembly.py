"""A plan's finished steps, put together as a vintage."""

import dataclasses
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from wsa_assets._hashing import canonical_json
from wsa_assets._stages.plan import Plan
from wsa_assets._store.ledger import Ledger, Rename, Status, StoredOptions, Vintage, now
from wsa_assets._store.records import Finding, Manifest, Result, Stage, fingerprint_of
from wsa_core import WsaError
from wsa_core._engine import to_date


def manifest_of(plan: Plan) -> Manifest:
    # A vintage that was migrated from format 1 has no checks of its deliveries.
    steps = {s: plan.current(s) if s is Stage.DELIVERY else plan.finished(s) for s in Stage}
    manifest = Manifest(plan.loaded, steps)
    if not manifest.results:
        name, step = next(iter(steps[Stage.FINAL].items()))
        raise WsaError(
            f"No series could be adjusted, so nothing was published. {name!r}: {step.failure}"
        )
    return Manifest(plan.loaded, steps, _retained(plan, manifest.results))


def _retained(plan: Plan, results: dict[str, Result]) -> dict[str, Result]:
    """Of each series that has less history than it once had, the result that had the most."""

    def count(result: Result) -> int:
        (series,) = plan.store.observations.series([result.loaded])
        return int(np.count_nonzero(~np.isnan(series.values)))

    base, new_names = plan.base, {former: name for name, former in plan.renamed.items()}
    retained = {}
    for former in base.retained | base.results:
        name = new_names.get(former, former)
        now_has = results.get(name)
        if now_has and name not in plan.lost_days and former not in base.retained:
            continue
        earlier = [own[former] for own in (base.results, base.retained) if former in own]
        longest = max(earlier, key=count) if earlier[1:] else earlier[0]
        if not now_has or name in plan.lost_days or count(now_has) < count(longest):
            retained[former] = longest
    return retained


def with_vintage(
    plan: Plan,
    ledger: Ledger,
    manifest: Manifest,
    findings: Sequence[Finding],
    status: Status,
) -> Ledger:
    """The ledger with the manifest as its next vintage, or as its draft."""
    number, results = ledger.last_number + 1, manifest.results
    options, _ = plan.settings.assignments()
    used = {options.get(name, options[None]).method for name in results}
    methods = {
        f"{o.spec.method.name} {o.spec.method.version}"
        for o in options.values()
        if o.method in used
    }
    row = Vintage(
        vintage=number,
        published_at=None if status == "draft" else now(),
        last_date=to_date(max(result.timeline.last for result in results.values())),
        series=len(results),
        recomputed=sum(result.step.computed_in == number for result in results.values()),
        skipped=len(manifest.series) - len(results),
        review=ledger.base is None or ledger.base.review_id != plan.review_id,
        load_id=ledger.loads[-1].load_id,
        review_id=plan.review_id,
        fingerprint=fingerprint_of(manifest.steps[Stage.FINAL]),
        data_version=ledger.loads[-1].fingerprint,
        calendar_version=fingerprint_of(manifest.steps[Stage.CALENDAR]),
        code_version=f"wsa {version('wsa')} ({', '.join(sorted(methods))})",
        settings=plan.settings.as_json(),
        status=status,
    )
    tables = dict(ledger.options) | {o.digest: canonical_json(o.table) for o in options.values()}
    renames = list(ledger.renames)
    for name, former in plan.renamed.items():
        if name in results and results[name].step.computed_in == number:
            renames = [own._replace(name=name) if own.name == former else own for own in renames]
            renames = [own for own in renames if own.former != former]
            renames.append(Rename(former, name, number))
    ledger = dataclasses.replace(
        ledger, options=tuple(map(StoredOptions._make, tables.items())), renames=tuple(renames)
    )
    return plan.store.with_vintage(ledger, row, manifest, findings)
