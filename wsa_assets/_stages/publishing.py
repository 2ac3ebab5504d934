"""Turn a finished draft into a vintage."""

from importlib.metadata import version

import polars as pl

from wsa_assets._stages.checks import Finding
from wsa_assets._stages.plan import Plan
from wsa_assets._stages.running import StageReport
from wsa_assets._store.database import now
from wsa_assets._store.draft import Draft
from wsa_assets._store.export import update_latest_parquet
from wsa_assets._store.records import Stage, Step
from wsa_assets._store.retention import apply_retention
from wsa_core import WsaError
from wsa_core._engine import to_date


def publish(plan: Plan, steps: dict[Stage, dict[int, Step]], findings: list[Finding]) -> bool:
    """False if the vintage would equal the last."""
    finals, (published, _) = steps[Stage.FINAL], plan.stored(Stage.FINAL)
    changed = finals != published
    if changed:
        if all(step.failure for step in finals.values()):
            first = plan.members[0]
            raise WsaError(
                "No series could be adjusted, so nothing was published. "
                f"{first.loaded.name!r}: {finals[first.series_id].failure}"
            )
        rows, ledger_row = _finding_rows(plan, findings), _ledger_row(plan, steps)
        with plan.database.writing() as session:
            Draft(session, plan.vintage).publish(steps, rows, ledger_row)
    # These also run when nothing changed, to finish what a killed run left undone.
    update_latest_parquet(plan.database)
    store = plan.settings.store
    if store.keep_vintages:
        apply_retention(plan.database, store.keep_vintages, store.pinned)
    return changed


def _finding_rows(plan: Plan, findings: list[Finding]) -> pl.DataFrame:
    ids = {name: key for key, name in plan.names.items()}
    rows = [(check, ids[name], message) for check, name, message in findings]
    schema = {"check": pl.String, "series_id": pl.Int32, "message": pl.String}
    return pl.DataFrame(rows, schema, orient="row")


def _ledger_row(plan: Plan, steps: dict[Stage, dict[int, Step]]) -> dict[str, object]:
    finals = steps[Stage.FINAL]
    adjusted = [member for member in plan.members if not finals[member.series_id].failure]
    methods = sorted({f"{m.name} {m.version}" for m in (a.options.spec.method for a in adjusted)})
    with plan.database.reading() as session:
        data = session.value(
            "SELECT fingerprint FROM stored.loads WHERE load_id = ?", [plan.load_id]
        )
        last_review = session.value("SELECT max(review_id) FROM stored.vintages")
    return {
        "published_at": now(),
        "last_date": to_date(max(member.loaded.timeline.last for member in adjusted)),
        "series": len(adjusted),
        "recomputed": sum(finals[m.series_id].rows_in == plan.vintage for m in adjusted),
        "skipped": len(finals) - len(adjusted),
        "review": last_review != plan.review_id,
        "load_id": plan.load_id,
        "review_id": plan.review_id,
        "fingerprint": StageReport(finals, 0).fingerprint,
        "data_version": data,
        "calendar_version": StageReport(steps[Stage.CALENDAR], 0).fingerprint,
        "code_version": f"wsa {version('wsa')} ({', '.join(methods)})",
        "settings": plan.settings.as_json(),
    }
