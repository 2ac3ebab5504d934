"""The project's own assets, which feed the two panels."""

from pathlib import Path

import dagster as dg
import duckdb
import polars as pl

from wsa_core import load_example

WAREHOUSE = Path(__file__).parents[3] / "warehouse.duckdb"


@dg.asset
def gasoline_supply() -> pl.DataFrame:
    """Millions of barrels a day. A real project would download this."""
    return load_example("gasoline").select("date", gasoline="value")


@dg.asset
def warehouse(gasoline_supply: pl.DataFrame) -> None:
    """The table `supply` in the project's own DuckDB file."""
    with duckdb.connect(str(WAREHOUSE)) as connection:
        connection.register("incoming", gasoline_supply.to_arrow())
        connection.execute("CREATE OR REPLACE TABLE supply AS FROM incoming").complete()
