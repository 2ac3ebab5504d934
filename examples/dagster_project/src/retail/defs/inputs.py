"""The warehouse's tables. Something outside Dagster loads them, and wsa's sensor watches them."""

import dagster as dg

tables = [
    dg.AssetSpec(name, group_name="warehouse", kinds={"duckdb"}, description=description)
    for name, description in {
        "stores": "Each store's name, region and country.",
        "store_sales": "The sales of each store and department in each week.",
        "promotions": "The weeks in which a department of a store had a promotion.",
    }.items()
]
