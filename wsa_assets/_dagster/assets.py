"""The assets. Each runs one stage and reports on it; its description is what an analyst sees."""

from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from typing import Any

import dagster as dg

from wsa_assets._dagster.checks import SOURCE_CHECK, check_results, check_specs
from wsa_assets._dagster.panel import NO_PLOTS_TAG, RAW, Panel, as_failure
from wsa_assets._dagster.previews import adjustment_preview, revision_preview
from wsa_assets._dagster.schemas import COLUMNS, table_metadata
from wsa_assets._dagster.upstream import upstream_input
from wsa_assets._stages.source import read_source
from wsa_assets._store.records import Stage
from wsa_core import WsaError


def panel_assets(panel: Panel) -> list[dg.AssetsDefinition]:
    return [
        _raw_weekly_data(panel),
        _stage_asset(
            panel,
            Stage.CALENDAR,
            [RAW],
            "Holiday, working-day and the user's own regressors, through the weeks to project.",
        ),
        _stage_asset(
            panel,
            Stage.TREND,
            [RAW],
            "The choice of levels or logs, and a first trend to measure the seasons against.",
        ),
        _stage_asset(
            panel,
            Stage.OUTLIERS,
            [Stage.TREND, Stage.CALENDAR],
            "Weeks treated as one-off shocks, with the size of each.",
        ),
        _stage_asset(
            panel,
            Stage.FINAL,
            [Stage.OUTLIERS, Stage.CALENDAR],
            "The adjusted series, its components, and factors for the weeks to come.",
        ),
        _stage_asset(
            panel,
            Stage.REVISIONS,
            [Stage.FINAL],
            "How each past week moved and why. This step publishes the vintage.",
        ),
        _weekly_report(panel),
    ]


def _panel_asset(
    panel: Panel, name: str, **arguments: Any
) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    if name in COLUMNS:
        arguments |= {"kinds": {"duckdb"}, "metadata": table_metadata(panel, name)}
    return dg.asset(
        key=panel.key(name),
        group_name=panel.settings.name or "wsa",
        code_version=version("wsa"),
        required_resource_keys={panel.store_key},
        **arguments,
    )


def _warnings(messages: Sequence[str]) -> dict[str, Any]:
    return {"warnings": dg.MetadataValue.json(list(messages))} if messages else {}


def _raw_weekly_data(panel: Panel) -> dg.AssetsDefinition:
    settings, upstream = panel.settings, panel.upstream
    takes_value = settings.source.is_asset_value

    @_panel_asset(
        panel,
        RAW,
        ins={"observations": upstream_input(panel, upstream)} if upstream and takes_value else None,
        deps=[upstream] if upstream and not takes_value else None,
        check_specs=check_specs(panel, None),
        description="The log of observations: each load appends only what is new or changed.",
    )
    def _asset(context: dg.AssetExecutionContext, **inputs: Any) -> Iterator[Any]:
        refresh = panel.refresh(context)
        with as_failure():
            try:
                source = read_source(settings, inputs.get("observations"))
            except WsaError as error:
                reason = {"reason": dg.MetadataValue.text(str(error))}
                yield dg.AssetCheckResult(passed=False, check_name=SOURCE_CHECK, metadata=reason)
                raise
            load = refresh.load(source)
            checks = check_results(None, refresh.findings(None))
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(load.fingerprint),
            check_results=[dg.AssetCheckResult(passed=True, check_name=SOURCE_CHECK), *checks],
            metadata={
                **table_metadata(panel, RAW),
                "dagster/row_count": load.observations,
                "series": load.series,
                "appended": load.appended,
                **_warnings(source.warnings),
            },
        )

    return _asset


def _stage_asset(
    panel: Panel,
    stage: Stage,
    parents: list[str],
    description: str,
) -> dg.AssetsDefinition:
    @_panel_asset(
        panel,
        stage,
        deps=[panel.key(parent) for parent in parents],
        check_specs=check_specs(panel, stage),
        description=description,
    )
    def _asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        plots = NO_PLOTS_TAG not in context.run.tags
        with as_failure():
            refresh = panel.refresh(context)
            report = refresh.run(stage)
            metadata = table_metadata(panel, stage) | {
                "dagster/row_count": report.rows,
                "series": len(report.steps),
                "recomputed": report.recomputed,
                **_warnings(report.warnings),
            }
            checks = check_results(stage, refresh.findings(stage))
            if stage is Stage.FINAL and plots:
                metadata |= adjustment_preview(refresh, report)
            if stage is Stage.REVISIONS:
                release = refresh.release()
                metadata |= {"published": release.status == "published", "vintage": release.vintage}
                metadata |= revision_preview(refresh) if plots else {}
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(report.fingerprint), check_results=checks, metadata=metadata
        )

    return _asset


def _weekly_report(panel: Panel) -> dg.AssetsDefinition:
    @_panel_asset(
        panel,
        "weekly_report",
        deps=[panel.key(Stage.REVISIONS)],
        description="One HTML file on the latest vintage: the new figures, revisions and checks.",
    )
    def _asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        refresh = panel.refresh(context)
        with as_failure():
            refresh.write_report()
            current = refresh.store.ledger.current
        path, vintage = refresh.report_path, current.vintage if current else 0
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(str(vintage)),
            metadata={"path": dg.MetadataValue.path(path), "vintage": vintage},
        )

    return _asset
