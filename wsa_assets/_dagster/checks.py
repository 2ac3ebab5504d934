"""The stages' checks, as Dagster shows them."""

from collections.abc import Mapping

import dagster as dg

from wsa_assets._dagster.panel import RAW, Panel
from wsa_assets._stages.checks import CHECKS
from wsa_assets._stages.plan import Plan
from wsa_assets._store.records import Stage, Step, id_frame

SOURCE_CHECK = "source_is_usable"
_LISTED = 50


def check_specs(panel: Panel, stage: Stage | None) -> list[dg.AssetCheckSpec]:
    key = panel.key(stage or RAW)
    specs = [
        dg.AssetCheckSpec(check.name, asset=key, description=check.description)
        for check in CHECKS
        if check.stage is stage
    ]
    if stage is None:
        text = "The source can be read, and has a series that can be adjusted."
        specs.append(dg.AssetCheckSpec(SOURCE_CHECK, asset=key, description=text, blocking=True))
    return specs


def check_results(
    plan: Plan, stage: Stage | None, steps: Mapping[int, Step]
) -> list[dg.AssetCheckResult]:
    return [
        _result(plan, check.name, list(check.find(plan, steps)))
        for check in CHECKS
        if check.stage is stage
    ]


def _result(plan: Plan, name: str, findings: list[tuple[int, str]]) -> dg.AssetCheckResult:
    warning = dg.AssetCheckSeverity.WARN
    if not findings:
        return dg.AssetCheckResult(passed=True, check_name=name, severity=warning)
    with plan.database.reading() as session:
        names = dict(
            session.frame(
                "SELECT series_id, name FROM stored.series SEMI JOIN wanted USING (series_id)",
                wanted=id_frame(key for key, _ in findings[:_LISTED]),
            ).iter_rows()
        )
    listed = [{"series": names[key], "finding": text} for key, text in findings[:_LISTED]]
    # Series names go into JSON, which Dagster shows as it is; a description is Markdown.
    return dg.AssetCheckResult(
        passed=False,
        check_name=name,
        severity=warning,
        metadata={"count": len(findings), "findings": dg.MetadataValue.json(listed)},
    )
