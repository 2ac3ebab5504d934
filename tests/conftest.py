import os
from pathlib import Path

import hypothesis
import matplotlib
import polars as pl
import pytest

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data and reference outputs, which is not ours to publish."""
    if not SHARED.is_dir():
        reason = "the reference data folder ../shared is absent"
        if os.environ.get("CI"):
            pytest.fail(f"{reason}, and CI may not skip the tests that need it")
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def gasoline():
    """US gasoline supplied, 1,355 weeks: columns date and value."""
    path = ROOT / "wsa_assets" / "_demo" / "gasoline.csv"
    return pl.read_csv(path, try_parse_dates=True).rename({"gasoline": "value"})


@pytest.fixture(scope="session")
def root():
    return ROOT
