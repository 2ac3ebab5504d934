"""How an unusual week, or a held or failed run, reaches a person."""

import json
import os
import urllib.request

import dagster as dg
import polars as pl

from retail import warehouse


def notify(text: str) -> None:
    """Append to alerts.log, and post to a chat's incoming webhook if there is one."""
    with (warehouse.PROJECT / "alerts.log").open("a", encoding="utf-8") as log:
        print(text, end="\n\n", file=log)
    if address := os.environ.get("ALERT_WEBHOOK"):
        body, headers = json.dumps({"text": text}).encode(), {"Content-Type": "application/json"}
        urllib.request.urlopen(urllib.request.Request(address, body, headers), timeout=30).close()


@dg.asset(
    ins={"latest": dg.AssetIn(["sales", "unusual_sales"])},
    group_name="warehouse",
    kinds={"duckdb"},
    automation_condition=dg.AutomationCondition.eager(),
)
def sales_alerts(latest: pl.DataFrame) -> None:
    """Every unusual week that anyone was told of. A later vintage does not tell of it again."""
    alerts = latest.filter("unusual")
    with warehouse.connect(read_only=True) as connection:
        has_table = ("sales_alerts",) in connection.sql("SHOW TABLES").fetchall()
        told = connection.table("sales_alerts").pl() if has_table else alerts.clear()
    news = alerts.join(told, on=["series", "date"], how="anti")
    for row in news.iter_rows(named=True):
        notify(
            f"{row['series']} sold {row['observed']:,.0f} in the week to {row['date']}, where "
            f"{row['expected']:,.0f} was expected (z = {row['z']:+.1f})."
        )
    warehouse.replace_table("sales_alerts", pl.concat([told, news]))


@dg.run_failure_sensor(default_status=dg.DefaultSensorStatus.RUNNING)
def held_or_failed(context: dg.RunFailureSensorContext) -> None:
    """A held draft fails its run, with the reasons as the failure's description."""
    run = context.dagster_run
    failures = [event.step_failure_data for event in context.get_step_failure_events()]
    reasons = [
        failure.user_failure_data.description if failure.user_failure_data else str(failure.error)
        for failure in failures
    ]
    what = "holds a draft" if run.tags.get("wsa/outcome") == "held" else "failed"
    details = "\n".join(reasons) or context.failure_event.message
    notify(f"{run.job_name} {what} (run {run.run_id}).\n{details}")


@dg.run_status_sensor(
    run_status=dg.DagsterRunStatus.SUCCESS, default_status=dg.DefaultSensorStatus.RUNNING
)
def partly_held(context: dg.RunStatusSensorContext) -> None:
    """With `scope = "series"` a run publishes the sound series and succeeds, while others wait."""
    run = context.dagster_run
    if run.tags.get("wsa/outcome") == "partly_held":
        notify(
            f"{run.job_name} published, but holds some series (run {run.run_id}).\n"
            "The check delivery_is_plausible says which, and why."
        )
