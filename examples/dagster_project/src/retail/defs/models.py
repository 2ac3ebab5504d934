"""A SQL model on the adjusted figures. In your project, dbt may run it."""

from pathlib import Path

import dagster as dg

from retail import warehouse


@dg.asset(
    deps=[["sales", "adjusted_sales"], "stores"],
    group_name="warehouse",
    kinds={"sql", "duckdb"},
    automation_condition=dg.AutomationCondition.eager().ignore(dg.AssetSelection.assets("stores")),
)
def store_performance() -> None:
    """Each store's adjusted sales and their growth. It follows every vintage and withdrawal."""
    with warehouse.connect() as connection:
        connection.execute(Path(__file__).with_name("store_performance.sql").read_text()).fetchall()
