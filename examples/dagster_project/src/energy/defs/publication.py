"""What the team publishes."""

import dagster as dg
import polars as pl

from energy import warehouse

# Plain eager() would join the shops' refresh in advance. If that published nothing, this asset
# would be skipped, and miss a vintage of the supply that came at the same time. So it waits.
When = dg.AutomationCondition
ON_NEWS = When.eager().replace(
    "any_deps_updated", When.any_deps_match(When.data_version_changed())
) & ~When.any_deps_match(When.will_be_requested())


@dg.asset(
    ins={
        "supply": dg.AssetIn(["supply", "final_adjustment"]),
        "shops": dg.AssetIn(["shops", "final_adjustment"]),
    },
    group_name="warehouse",
    kinds={"duckdb"},
    automation_condition=ON_NEWS,
)
def weekly_bulletin(supply: pl.DataFrame, shops: pl.DataFrame) -> dg.MaterializeResult:
    """Each series' last 13 weeks, adjusted. It follows every new vintage and withdrawal."""
    columns = ["series", "date", "vintage", "observed", "adjusted"]
    table = (
        pl.concat([supply.select(columns), shops.select(columns)])
        .with_columns(percent_change=100 * pl.col("adjusted").pct_change().over("series"))
        .group_by("series", maintain_order=True)
        .tail(13)
    )
    with warehouse.connect() as connection:
        connection.register("incoming", table.to_arrow())
        connection.execute("CREATE OR REPLACE TABLE weekly_bulletin AS FROM incoming").fetchall()
    vintages = {"supply_vintage": supply["vintage"][0], "shops_vintage": shops["vintage"][0]}
    return dg.MaterializeResult(metadata={"dagster/row_count": len(table), **vintages})
