"""The stages' checks, as Dagster shows them."""

from collections.abc import Sequence

import dagster as dg

from wsa_assets._dagster.panel import RAW, Panel
from wsa_assets._stages.releasing.checks import CHECKS
from wsa_assets._store import Finding, Stage, Store

SOURCE_CHECK = "source_is_usable"
HOLD_CHECK = "release_is_not_held"
_LISTED = 50


def check_specs(panel: Panel, stage: Stage | None) -> list[dg.AssetCheckSpec]:
    """Return the checks of a stage's asset, or of the raw data's if `stage` is None."""
    key = panel.key(stage or RAW)
    specs = [
        dg.AssetCheckSpec(check.name, asset=key, description=check.description)
        for check in CHECKS
        if check.stage is stage
    ]
    if stage is None:
        text = "The source can be read, and has a series that can be adjusted."
        specs.append(dg.AssetCheckSpec(SOURCE_CHECK, asset=key, description=text, blocking=True))
    if stage is Stage.FINAL:
        text = "The new figures are published, not held as a draft for a person to decide on."
        specs.append(dg.AssetCheckSpec(HOLD_CHECK, asset=key, description=text, blocking=True))
    return specs


def hold_result(why_held: str | None) -> dg.AssetCheckResult:
    """Return the result of the check that fails, with the reason, when a draft is held."""
    # Text, since it names series, and a description is Markdown.
    metadata = {"reason": dg.MetadataValue.text(why_held)} if why_held else {}
    return dg.AssetCheckResult(passed=not why_held, check_name=HOLD_CHECK, metadata=metadata)


def stored_findings(store: Store) -> list[Finding]:
    """Return the current vintage's findings, or none if nothing is published."""
    if not store.current_vintage():
        return []
    return [Finding(*row) for row in store.findings().select("check", "series", "message").rows()]


def check_results(stage: Stage | None, findings: Sequence[Finding]) -> list[dg.AssetCheckResult]:
    """Return a result for each check of a stage, or of the raw data if `stage` is None."""
    return [
        _result(check.name, [finding for finding in findings if finding.check == check.name])
        for check in CHECKS
        if check.stage is stage
    ]


def _result(name: str, findings: list[Finding]) -> dg.AssetCheckResult:
    warning = dg.AssetCheckSeverity.WARN
    if not findings:
        return dg.AssetCheckResult(passed=True, check_name=name, severity=warning)
    listed = [{"series": row.series, "finding": row.message} for row in findings[:_LISTED]]
    # Series names go into JSON, which Dagster shows as it is; a description is Markdown.
    return dg.AssetCheckResult(
        passed=False,
        check_name=name,
        severity=warning,
        metadata={"count": len(findings), "findings": dg.MetadataValue.json(listed)},
    )
