"""The files that the manual's examples take for the reader's own, all simulated."""

import contextlib
import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

import wsa_core as wsa
from wsa_assets._cli import app

STATES = {"north_food": "CA", "south_food": "TX", "south_garden": "PR"}
CONTROL = "52 0\n1 1 2 2\n0.4 16\n24\n2014 01 04 2023 12 30 7\n12 2020\n9\n1 1 1.\n"
DATA_HEADER = "claims\n522 52 2014 1 4 2023 12 30 7 0\n(f8.0)\n"


@pytest.fixture(scope="session")
def readers_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    shops = wsa.load_example("simulated_shops").drop("true_adjusted")
    claims = shops.filter(pl.col("series").is_in(STATES)).with_columns(
        pl.col("series").replace(STATES)
    )
    one = claims.filter(series="CA").drop("series")
    last = one["date"].max()
    days = pl.date_range(date(2021, 1, 1), date(2024, 12, 31), eager=True)
    births = np.random.default_rng(1).poisson(2000 - 300 * (days.dt.weekday() > 5).to_numpy())
    stores = claims.select(
        region=pl.col("series").replace({"CA": "North", "TX": "South", "PR": "South"}),
        store_id=pl.col("series").replace_strict({"CA": 7, "TX": 12, "PR": 12}),
        department=pl.col("series").replace({"CA": "Food", "TX": "Food", "PR": "Toys"}),
        country=pl.col("series").replace({"CA": "CA", "TX": "US", "PR": "US"}),
        week_ending="date",
        sales="value",
    )
    promoted = stores.filter(department="Food").gather_every(9)
    tables = {
        "stores.csv": stores,
        "store_promotions.csv": promoted.select("store_id", "week_ending", promotion=1),
        "claims.csv": claims,
        "corrected.csv": claims.with_columns(pl.col("value") + (pl.col("date") == last)),
        "official.csv": pl.concat(
            one.head(weeks).with_columns(pl.col("value") + weeks, vintage=one["date"][weeks])
            for weeks in range(400, 404)
        ),
        "shop.csv": one,
        "births.csv": pl.DataFrame({"date": days, "births": births}),
        "events.csv": pl.DataFrame({"start": [date(year, 7, 12) for year in range(2014, 2028)]}),
        "promotions.csv": one.select("date", discount=(pl.int_range(pl.len()) % 9 == 0) * 0.2),
    }
    for name, table in tables.items():
        table.write_csv(folder / name)
    sales = one.select(pl.col("date").dt.strftime("%d/%m/%Y"), Weekly_Sales="value")
    sales.write_excel(folder / "sales.xlsx")
    (folder / "CONTROL.TXT").write_text(CONTROL)
    (folder / "DATA.TXT").write_text(
        DATA_HEADER + "".join(f"{x:8.0f}\n" for x in one["value"][:522])
    )
    return folder


@pytest.fixture(scope="session")
def readers_project(readers_files, tmp_path_factory):
    """Those files, and a store with three vintages of the claims."""
    folder = shutil.copytree(readers_files, tmp_path_factory.mktemp("project") / "claims")
    claims = pl.read_csv(folder / "claims.csv")
    with contextlib.chdir(folder):
        CliRunner().invoke(app, "init claims.csv --country US", catch_exceptions=False)
        for last in ("2024-12-14", "2024-12-21", "2024-12-28"):
            claims.filter(pl.col("date") <= last).write_csv("claims.csv")
            assert CliRunner().invoke(app, "refresh", catch_exceptions=False).exit_code == 0
    return folder
