"""The project's own assets, which feed the two panels."""

from importlib.resources import files
from pathlib import Path

import dagster as dg
import duckdb
import polars as pl

WAREHOUSE = Path(__file__).parents[3] / "warehouse.duckdb"


@dg.asset
def gasoline_supply() -> pl.DataFrame:
    """Millions of barrels a day. A real project would download this."""
    sample = files("wsa_assets") / "_demo" / "gasoline.csv"
    return pl.read_csv(sample.read_bytes(), try_parse_dates=True)


@dg.asset
def warehouse(gasoline_supply: pl.DataFrame) -> None:
    """The table `supply` in the project's own DuckDB file."""
    with duckdb.connect(str(WAREHOUSE)) as connection:
        connection.register("incoming", gasoline_supply.to_arrow())
        connection.execute("CREATE OR REPLACE TABLE supply AS FROM incoming").complete()
