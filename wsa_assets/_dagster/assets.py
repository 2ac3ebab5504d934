"""The assets. Each runs one stage and reports on it; its description is what an analyst sees."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from importlib.metadata import version
from typing import Any

import dagster as dg

from wsa_assets._dagster.checks import SOURCE_CHECK, check_results, check_specs, stored_findings
from wsa_assets._dagster.decisions import DecisionConfig
from wsa_assets._dagster.events import Announcement
from wsa_assets._dagster.panel import RAW, REPORT, Panel, as_failure
from wsa_assets._dagster.previews import revision_preview
from wsa_assets._dagster.publishing import publish
from wsa_assets._dagster.resource import store_of
from wsa_assets._dagster.schemas import (
    COLUMNS,
    stage_metadata,
    table_metadata,
    warning_metadata,
    work_metadata,
)
from wsa_assets._dagster.upstream import upstream_input
from wsa_assets._stages.loading.source import read_source
from wsa_assets._stages.steps import STEPS
from wsa_assets._store import Stage
from wsa_core import WsaError


def panel_assets(panel: Panel) -> list[dg.AssetsDefinition]:
    """Return an asset for the raw data, for each stage with a description, and for the report."""
    # These two show the current vintage, and the others the work on the next.
    of_published = {Stage.FINAL: _final_adjustment, Stage.REVISIONS: _revision_tracking}
    of_stages = [
        of_published.get(stage, _unpublished_stage)(panel, stage)
        for stage, row in STEPS.items()
        if row.description
    ]
    return [_raw_weekly_data(panel), *of_stages, _weekly_report(panel)]


def _stage_asset(
    panel: Panel, stage: Stage, **arguments: Any
) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    """Return the decorator for a stage's asset, with its parents and description from the table."""
    row = STEPS[stage]
    return _panel_asset(
        panel, stage, row.parents or [RAW], description=row.description, **arguments
    )


def _panel_asset(
    panel: Panel, name: str, parents: Sequence[str], **arguments: Any
) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    if name in COLUMNS:
        arguments |= {"kinds": {"duckdb"}, "metadata": table_metadata(panel, name)}
    if name != REPORT:
        arguments["check_specs"] = check_specs(panel, None if name == RAW else Stage(name))
    condition = panel.automation_condition
    if parents:
        arguments["deps"] = [panel.key(parent) for parent in parents]
        if condition:  # it starts the first asset, and the others join that run
            joins = dg.AutomationCondition.will_be_requested()
            condition = dg.AutomationCondition.any_deps_match(joins).with_label("with its parents")
    return dg.asset(
        key=panel.key(name),
        group_name=panel.settings.name or "wsa",
        code_version=version("wsa"),
        required_resource_keys={panel.store_key},
        io_manager_key=panel.store_key,
        automation_condition=condition,
        **arguments,
    )


def _raw_weekly_data(panel: Panel) -> dg.AssetsDefinition:
    settings, upstream = panel.settings, panel.upstream
    takes_value = settings.source.is_asset_value

    @_panel_asset(
        panel,
        RAW,
        [],
        ins={"observations": upstream_input(panel, upstream)} if upstream and takes_value else None,
        deps=[upstream] if upstream and not takes_value else None,
        description="The log of observations: each load appends only what is new or changed.",
    )
    def _asset(context: dg.AssetExecutionContext, **inputs: Any) -> Iterator[Any]:
        with as_failure():
            # The lock comes first, so that a run that had to wait reads the source as it is then.
            refresh = store_of(panel, context).writer(context)
            try:
                source = read_source(settings, inputs.get("observations"))
            except WsaError as error:
                reason = {"reason": dg.MetadataValue.text(str(error))}
                yield dg.AssetCheckResult(passed=False, check_name=SOURCE_CHECK, metadata=reason)
                raise
            load = refresh.load(source)
            checks = check_results(None, refresh.raw_findings())
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(load.fingerprint),
            check_results=[dg.AssetCheckResult(passed=True, check_name=SOURCE_CHECK), *checks],
            metadata={
                **table_metadata(panel, RAW),
                "dagster/row_count": load.observations,
                "series": load.series,
                "appended": load.appended,
                **work_metadata(refresh.store.ledger),
                **warning_metadata(source.warnings),
            },
        )

    return _asset


def _unpublished_stage(panel: Panel, stage: Stage) -> dg.AssetsDefinition:
    @_stage_asset(panel, stage)
    def _asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        with as_failure():
            refresh = store_of(panel, context).writer(context)
            report = refresh.run(stage)
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(report.fingerprint),
            metadata=table_metadata(panel, stage)
            | stage_metadata(report)
            | work_metadata(refresh.store.ledger),
        )

    return _asset


def _final_adjustment(panel: Panel, stage: Stage) -> dg.AssetsDefinition:
    policy = panel.freshness_policy
    days = panel.settings.schedule.overdue_after_days
    if policy is None and days:
        policy = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=days))

    @_stage_asset(panel, stage, output_required=False, freshness_policy=policy)
    def _asset(context: dg.AssetExecutionContext, config: DecisionConfig) -> Iterator[Any]:
        with as_failure():
            yield from publish(panel, context, config)

    return _asset


def _revision_tracking(panel: Panel, stage: Stage) -> dg.AssetsDefinition:
    @_stage_asset(panel, stage)
    def _asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        store = store_of(panel, context)
        with as_failure():
            current = Announcement.required(store.reader)
            summary = store.reader.revision_summary(current.vintage)
            metadata = table_metadata(panel, stage) | current.metadata(store.path)
            metadata |= {"published": True, "dagster/row_count": summary["weeks_revised"].sum()}
            metadata |= revision_preview(store.reader, current.vintage, summary)
            checks = check_results(stage, stored_findings(store.reader))
        yield dg.MaterializeResult(
            data_version=current.data_version, check_results=checks, metadata=metadata
        )

    return _asset


def _weekly_report(panel: Panel) -> dg.AssetsDefinition:
    @_panel_asset(
        panel,
        REPORT,
        [Stage.REVISIONS],
        description="One HTML file on the current vintage: the new figures, revisions and checks.",
    )
    def _asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        store = store_of(panel, context)
        with as_failure():
            refresh = store.writer(context)
            current = Announcement.required(store.reader)
            refresh.write_report()
        yield dg.MaterializeResult(
            data_version=current.data_version,
            metadata={"path": refresh.report_path, **current.metadata(store.path)},
        )

    return _asset
