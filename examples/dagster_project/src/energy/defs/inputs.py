"""What feeds the two panels."""

import dagster as dg
import polars as pl

from energy import warehouse

deliveries = dg.AssetSpec(
    "deliveries",
    group_name="warehouse",
    kinds={"duckdb"},
    description="The warehouse's table of weekly figures. Something outside Dagster loads it.",
)


@dg.asset(deps=[deliveries], group_name="warehouse")
def shop_sales() -> pl.DataFrame:
    """Each shop's sales in each week."""
    with warehouse.connect(read_only=True) as connection:
        return connection.sql(
            "SELECT series, date, value FROM deliveries WHERE feed = 'sales'"
        ).pl()


@dg.sensor(target=shop_sales, default_status=dg.DefaultSensorStatus.RUNNING)
def warehouse_loaded(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
    """Records each load of the table, and brings `shop_sales` up to date."""
    with warehouse.connect(read_only=True) as connection:
        digest = str(connection.sql("SELECT bit_xor(hash(deliveries)) FROM deliveries").fetchall())
    if digest == context.cursor:
        return dg.SkipReason("The table is unchanged.")
    loaded = dg.AssetMaterialization(deliveries.key)
    return dg.SensorResult(run_requests=[dg.RunRequest()], asset_events=[loaded], cursor=digest)
