"""The step of `final_adjustment`: it changes which vintage is current, and tells Dagster so."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import dagster as dg

from wsa_assets._dagster.checks import check_results, hold_result, stored_findings
from wsa_assets._dagster.decisions import DecisionConfig, decide
from wsa_assets._dagster.events import Announcement
from wsa_assets._dagster.panel import ACTION_TAG, OUTCOME_TAG, REPORT, Panel
from wsa_assets._dagster.previews import adjustment_preview
from wsa_assets._dagster.resource import PanelStore, store_of
from wsa_assets._dagster.schemas import stage_metadata, table_metadata, warning_metadata
from wsa_assets._stages.releasing.changes import advice, draft_lines, review_lines
from wsa_assets._stages.releasing.signoff import approvals_lacking
from wsa_assets._store import Contents, Stage, new_warnings
from wsa_core import WsaError

_MOST_WARNINGS = 50
_AUTOMATION_TAGS = {"dagster/auto_materialize", "dagster/from_automation_condition"}


def publish(
    panel: Panel, context: dg.AssetExecutionContext, decision: DecisionConfig
) -> Iterator[Any]:
    """Release the new figures, or carry out the run's action, and yield the events for Dagster."""
    store = store_of(panel, context)
    key = panel.key(Stage.FINAL)
    refresh = store.writer(context)
    ledger_before = refresh.existing_store().ledger
    if action := context.run.tags.get(ACTION_TAG):
        work = {}
        release = decide(refresh, store.reader, action, decision)
        findings = stored_findings(store.reader)
    else:
        work = stage_metadata(refresh.run(Stage.FINAL))
        earlier = len(refresh.warnings)
        release = refresh.release()
        for warning in refresh.warnings[earlier:]:
            context.log.warning(warning)
        findings = list(release.findings)
    outcome = "partly_held" if release.status == "published" and release.draft else release.status
    context.instance.add_run_tags(context.run.run_id, {OUTCOME_TAG: outcome})
    facts = work | {"outcome": outcome} | _waiting(store, refresh.store)
    if release.status == "signed":
        context.log.warning(approvals_lacking(refresh.store.ledger, refresh.settings))
    checks = check_results(Stage.FINAL, findings)

    if release.status == "held":
        reason = "\n".join(draft_lines(refresh.store))
        refresh.write_report()  # Its own step is skipped, and it must say that a draft is held.
        yield from (*checks, hold_result(reason))
        approve = f"run the job {panel.name('approve')} with that id as `draft`"
        discard = f"run the job {panel.name('discard')}"
        raise WsaError(f"{reason}\n{advice(refresh.settings, approve, discard)}")
    current = Announcement.of(store.reader)
    # Automation conditions take any materialization for news, whatever its data version.
    if current and (
        not current.is_known(context.instance, panel, key) or _is_awaited(panel, context, current)
    ):
        rows = {"dagster/row_count": store.reader.query("SELECT count(*) FROM latest").item()}
        yield dg.MaterializeResult(
            data_version=current.data_version,
            metadata=facts
            | rows
            | _news(refresh.store, current.vintage)
            | _reviewed(refresh.store, current.vintage)
            | current.metadata(store.path)
            | table_metadata(panel, Stage.FINAL)
            | adjustment_preview(store.reader, current.vintage),
        )
    else:
        yield dg.AssetObservation(key, "No other vintage became the current one.", metadata=facts)
        report_is_known = current and current.is_known(context.instance, panel, panel.key(REPORT))
        has_changed = refresh.store.ledger.events != ledger_before.events
        if has_changed or not (report_is_known and refresh.report_path.exists()):
            refresh.write_report()  # its own step is skipped now
    yield from (*checks, hold_result(None))


def _news(store: Contents, vintage: int) -> dict[str, Any]:
    """Return the vintage's new warnings as metadata: their texts, and the series by code."""
    warnings = new_warnings(store, vintage)
    if not warnings:
        return {}
    series_by_code = defaultdict(list)
    for notice in (notice for warning in warnings for notice in warning.notices):
        series_by_code[notice.code].append(notice.series)
    texts = [str(warning) for warning in warnings[:_MOST_WARNINGS]]
    return warning_metadata(texts) | {"new_notices": dg.MetadataValue.json(dict(series_by_code))}


def _reviewed(store: Contents, vintage: int) -> dict[str, str]:
    lines = list(review_lines(store, store.ledger.vintage(vintage)))
    return {"reviewed": " ".join(lines)} if lines else {}


def _waiting(store: PanelStore, contents: Contents) -> dict[str, Any]:
    draft = contents.ledger.draft
    facts = {
        "draft": draft and draft.vintage,
        "draft_id": draft and contents.ledger.id_of(draft),
        "embargo_ends": store.reader.embargo(),
    }
    return {name: str(fact) for name, fact in facts.items() if fact}


def _is_awaited(panel: Panel, context: dg.AssetExecutionContext, current: Announcement) -> bool:
    """Say whether this run has an asset that must not be skipped for want of news.

    That is an output or publication which is behind, or an asset that someone put into the run.
    """
    graph, published = context.job_def.asset_layer, set(panel.published_keys)
    outputs = set(panel.delivered_keys) & set(graph.executable_asset_keys)
    if not all(current.is_known(context.instance, panel, key) for key in outputs):
        return True
    if _AUTOMATION_TAGS & context.run.tags.keys():  # there, it comes along only in case of news
        return False
    others = set(graph.executable_asset_keys) - published
    return any(graph.get(key).parent_keys & published for key in others)
