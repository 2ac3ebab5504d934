"""Stands in for whatever loads the warehouse. Each call delivers the next week."""

import argparse

import polars as pl

import wsa_core as wsa
from energy import warehouse

WEEKS_TO_COME = 26


def all_weeks() -> pl.DataFrame:
    """US gasoline supplied, and made-up sales of the shops at the stations."""
    feeds = {"supply": "gasoline", "sales": "simulated_shops"}
    return pl.concat(
        wsa.load_example(example).select(
            feed=pl.lit(feed),
            series="series",
            date="date",
            value="value",
            weeks_left=(pl.col("date").max() - pl.col("date")).dt.total_days() // 7,
        )
        for feed, example in feeds.items()
    )


def deliver(bad: bool = False, correct: bool = False) -> str:
    weeks, left = all_weeks(), WEEKS_TO_COME
    with warehouse.connect() as connection:
        if ("deliveries",) in connection.sql("SHOW TABLES").fetchall():
            delivered = connection.sql("FROM deliveries WHERE feed = 'supply'").pl()
            left = len(weeks.filter(feed="supply")) - len(delivered) - (0 if correct else 1)
        rows = weeks.filter(pl.col("weeks_left") >= left)
        if bad:
            is_wrong = (pl.col("feed") == "supply") & (pl.col("weeks_left") == left)
            rows = rows.with_columns(pl.col("value") * pl.when(is_wrong).then(1000).otherwise(1))
        connection.register("incoming", rows.drop("weeks_left").to_arrow())
        connection.execute("CREATE OR REPLACE TABLE deliveries AS FROM incoming").fetchall()
    return f"Delivered; {max(left, 0)} weeks are still to come."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bad", action="store_true", help="with the supply in the wrong unit")
    parser.add_argument("--correct", action="store_true", help="the last week again, corrected")
    print(deliver(**vars(parser.parse_args())))
