"""What feeds the two panels."""

import dagster as dg
import polars as pl

from energy import warehouse


@dg.observable_source_asset(
    group_name="warehouse", automation_condition=dg.AutomationCondition.on_cron("* * * * *")
)
def deliveries() -> dg.DataVersion:
    """The warehouse's table of weekly figures. Something outside Dagster loads it."""
    with warehouse.connect(read_only=True) as connection:
        digest = connection.sql("SELECT count(*), bit_xor(hash(deliveries)) FROM deliveries")
        return dg.DataVersion(str(digest.fetchall()))


@dg.asset(
    deps=[deliveries], group_name="warehouse", automation_condition=dg.AutomationCondition.eager()
)
def shop_sales() -> pl.DataFrame:
    """Each shop's sales in each week."""
    with warehouse.connect(read_only=True) as connection:
        return connection.sql(
            "SELECT series, date, value FROM deliveries WHERE feed = 'sales'"
        ).pl()
