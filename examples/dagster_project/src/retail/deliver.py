"""Stands in for whatever loads the warehouse. Each call delivers the next week of made-up sales."""

import argparse
from datetime import date, timedelta

import numpy as np
import polars as pl

from retail import warehouse

STORES = pl.DataFrame(
    {
        "store_id": pl.Series([7, 12, 31], dtype=pl.Int32),
        "name": ["Harbour", "Old Town", "Lakeside"],
        "region": ["South", "South", "North"],
        "country": ["US", "US", "CA"],
    }
)
DEPARTMENTS = ["Toys", "Food, drink"]
FIRST_WEEK, HISTORY, WEEKS = date(2019, 3, 2), 260, 286
LIFT = 1.35  # of a promotion
KEYS = ["store_id", "department", "week_ending"]


def all_weeks() -> pl.DataFrame:
    """Every store's and department's sales, with their promotions."""
    random, weeks = np.random.default_rng(0), np.arange(WEEKS)
    dates = [FIRST_WEEK + timedelta(weeks=int(week)) for week in weeks]
    tables = []
    for store in STORES["store_id"]:
        for number, department in enumerate(DEPARTMENTS):
            promotion = (random.random(WEEKS) < 0.1) & (weeks != HISTORY)
            season = 0.2 * np.cos(2 * np.pi * weeks / 52.18 + number)
            level = 1000 * store * np.exp(season + weeks / 2000 + random.normal(0, 0.02, WEEKS))
            sales = np.round(level * LIFT**promotion)
            table = pl.DataFrame({"week_ending": dates, "sales": sales, "promotion": promotion})
            tables.append(table.with_columns(store_id=pl.lit(store), department=pl.lit(department)))
    return pl.concat(tables).cast({"store_id": pl.Int32}).select(*KEYS, "sales", "promotion")


def deliver(unlisted_promotion: bool = False, bad: bool = False, correct: bool = False) -> str:
    weeks = all_weeks()
    with warehouse.connect() as connection:
        if ("store_sales",) in connection.sql("SHOW TABLES").fetchall():
            sales, promotions = (
                connection.table(name).pl() for name in ("store_sales", "promotions")
            )
            last = sales["week_ending"].max() + timedelta(weeks=0 if correct else 1)
            new = weeks.filter(week_ending=last)
        else:
            sales, promotions = weeks.clear().drop("promotion"), weeks.clear().drop("sales")
            last = FIRST_WEEK + timedelta(weeks=HISTORY - 1)
            new = weeks.filter(pl.col("week_ending") <= last)

    # Store 7 runs a promotion on toys, which only a correction lists.
    is_toys = (pl.col("store_id") == 7) & (pl.col("department") == "Toys")
    if unlisted_promotion:
        extra = is_toys & ~pl.col("promotion")
        new = new.with_columns(
            sales=pl.when(extra).then((pl.col("sales") * LIFT).round()).otherwise("sales"),
            promotion=pl.when(is_toys).then(correct).otherwise("promotion"),
        )
    if bad:
        new = new.with_columns(sales=pl.col("sales") * pl.when(is_toys).then(1000).otherwise(1))
    earlier = pl.col("week_ending") < new["week_ending"].min()
    listed = new.filter("promotion").drop("sales")
    warehouse.replace_table("stores", STORES)
    warehouse.replace_table("promotions", pl.concat([promotions.filter(earlier), listed]))
    warehouse.replace_table(
        "store_sales", pl.concat([sales.filter(earlier), new.drop("promotion")])
    )
    return f"Delivered the week to {last}."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--unlisted-promotion", action="store_true", help="with a promotion that nobody entered"
    )
    parser.add_argument("--bad", action="store_true", help="with one figure in the wrong unit")
    parser.add_argument("--correct", action="store_true", help="the last week again, put right")
    print(deliver(**vars(parser.parse_args())))
