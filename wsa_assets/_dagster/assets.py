"""The assets. Each runs one stage and reports on it; its description is what an analyst sees."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from typing import Any

import dagster as dg

from wsa_assets._dagster.checks import SOURCE_CHECK, check_results, check_specs, stored_findings
from wsa_assets._dagster.decisions import DecisionConfig
from wsa_assets._dagster.events import Announcement
from wsa_assets._dagster.panel import PUBLICATION, RAW, REPORT, Panel, as_failure
from wsa_assets._dagster.partitions import Delivery, new_partitions
from wsa_assets._dagster.previews import revision_preview
from wsa_assets._dagster.publishing import publish
from wsa_assets._dagster.resource import store_of
from wsa_assets._dagster.schemas import (
    COLUMNS,
    regressor_metadata,
    stage_metadata,
    table_metadata,
    warning_metadata,
    work_metadata,
)
from wsa_assets._dagster.upstream import AnyTable, SourceValue
from wsa_assets._secrets import masked
from wsa_assets._sources import asset_table
from wsa_assets._stages.loading.source import read_source
from wsa_assets._stages.steps import STEPS
from wsa_assets._store import Stage
from wsa_core import WsaError


def panel_assets(panel: Panel) -> list[dg.AssetsDefinition]:
    """Return an asset for the raw data, for each stage with a description, and for the files."""
    # These two show the current vintage, and the others the work on the next.
    of_published = {Stage.FINAL: _final_adjustment, Stage.REVISIONS: _revision_tracking}
    of_stages = [
        of_published.get(stage, _unpublished_stage)(panel, stage)
        for stage, row in STEPS.items()
        if row.description
    ]
    publication = [_publication(panel)] if panel.settings.publication.folder else []
    return [_raw_weekly_data(panel), *of_stages, _weekly_report(panel), *publication]


def _stage_asset(
    panel: Panel, stage: Stage, **arguments: Any
) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    """Return the decorator for a stage's asset, with its parents and description from the table."""
    row = STEPS[stage]
    parents: list[str] = [*row.parents] or [RAW]
    if stage is Stage.TREND and panel.regressor_assets:
        parents.append(Stage.CALENDAR)  # A young series' lenders are fitted with their regressors.
    return _panel_asset(panel, stage, parents, description=row.description, **arguments)


def _panel_asset(
    panel: Panel,
    name: str,
    parents: Sequence[str],
    upstream: Sequence[dg.AssetKey] = (),
    **arguments: Any,
) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    if name in COLUMNS:
        arguments |= {"kinds": {"duckdb"}, "metadata": table_metadata(panel, name)}
    if name not in (REPORT, PUBLICATION):
        arguments["check_specs"] = check_specs(panel, None if name == RAW else Stage(name))
    shared = panel.asset_arguments(name, parents)
    shared["deps"] += upstream
    return dg.asset(**shared, **arguments)


def _raw_weekly_data(panel: Panel) -> dg.AssetsDefinition:
    settings, key = panel.settings, panel.upstream
    table = SourceValue(panel, key) if key and settings.source.is_asset_value else None
    upstream = {key} if key else set()
    if panel.automation_condition:  # It sees only this asset's parents.
        upstream |= set(panel.regressor_assets)

    @_panel_asset(
        panel,
        RAW,
        [],
        sorted(upstream - {table.asset} if table else upstream),
        ins={"observations": table.as_input()} if table else None,
        description="The log of observations: each load appends only what is new or changed.",
    )
    def _asset(context: dg.AssetExecutionContext, **inputs: Any) -> Iterator[Any]:
        with as_failure():
            # The lock comes first, so that a run that had to wait reads the source as it is then.
            refresh = store_of(panel, context).writer(context)
            try:
                if table and table.loads_by_partition:
                    delivery = new_partitions(context, table, refresh)
                else:
                    delivery = Delivery(read_source(settings, inputs.get("observations")))
            except WsaError as error:
                reason = {"reason": dg.MetadataValue.text(str(error))}
                yield dg.AssetCheckResult(passed=False, check_name=SOURCE_CHECK, metadata=reason)
                raise
            load = refresh.load(delivery.source, bookmark=delivery.bookmark)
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
                **warning_metadata([*delivery.source.warnings, *load.warnings]),
                **delivery.metadata,
            },
        )

    return _asset


def _unpublished_stage(panel: Panel, stage: Stage) -> dg.AssetsDefinition:
    regressors = panel.regressor_assets if stage is Stage.CALENDAR else {}
    values = {
        f"regressors_{number}": AnyTable(panel.name(f"regressors_{number}"), key, table)
        for number, (key, table) in enumerate(sorted(regressors.items()), 1)
        if table.is_asset_value
    }

    @_stage_asset(
        panel,
        stage,
        upstream=[key for key, table in regressors.items() if not table.is_asset_value],
        ins={name: value.as_input() for name, value in values.items()},
    )
    def _asset(context: dg.AssetExecutionContext, **inputs: Any) -> Iterator[Any]:
        with as_failure():
            refresh = store_of(panel, context).writer(context)
            if values:
                tables = ((value.table, inputs[name]) for name, value in values.items())
                refresh.load_regressors(
                    {table.asset or "": asset_table(given, table) for table, given in tables}
                )
            report = refresh.run(stage)
        for warning in report.warnings:
            context.log.warning(warning)
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(report.fingerprint),
            metadata=table_metadata(panel, stage)
            | stage_metadata(report)
            | (regressor_metadata(panel) if stage is Stage.CALENDAR else {})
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


def _publication(panel: Panel) -> dg.AssetsDefinition:
    @_panel_asset(
        panel,
        PUBLICATION,
        [Stage.REVISIONS],
        description="The current vintage for the public: a workbook, CSV, SDMX-CSV and JSON-stat.",
    )
    def _asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        store = store_of(panel, context)
        with as_failure():
            refresh = store.writer(context)
            current = Announcement.required(store.reader)
            refresh.write_publication()
        version = current.version_of(panel, panel.key(PUBLICATION))
        folder = masked(panel.settings.publication.folder or "")
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(version),
            metadata={"folder": folder, **current.metadata(store.path)},
        )

    return _asset
