"""The IO manager that stores wsa's outputs. Yours may as well be one for Snowflake or BigQuery."""

import dagster as dg
import polars as pl

from retail import warehouse


class WarehouseTables(dg.ConfigurableIOManager):
    """Keeps each asset as a table of its name, which it replaces in one step."""

    def handle_output(self, context: dg.OutputContext, table: pl.DataFrame) -> None:
        warehouse.replace_table(context.asset_key.path[-1], table)

    def load_input(self, context: dg.InputContext) -> pl.DataFrame:
        with warehouse.connect(read_only=True) as connection:
            return connection.table(context.asset_key.path[-1]).pl()


@dg.definitions
def resources() -> dg.Definitions:
    return dg.Definitions(resources={"warehouse": WarehouseTables()})
