import polars as pl
import pytest

import wsa_core as wsa


@pytest.fixture(scope="session")
def shops():
    """Six shops, region by product, in the calm years 2014 to 2019 and a little of 2020."""
    table = wsa.load_example("simulated_shops").drop("true_adjusted")
    return table.filter(pl.col("date") < pl.date(2020, 3, 1))


@pytest.fixture(scope="session")
def crossed():
    regions, products = ("north", "south"), ("food", "garden", "toys")
    return {
        **{region: [f"{region}_{product}" for product in products] for region in regions},
        **{product: [f"{region}_{product}" for region in regions] for product in products},
        "all": list(regions),
    }
