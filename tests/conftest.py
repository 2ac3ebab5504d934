import json
import os
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import hypothesis
import matplotlib
import numpy as np
import polars as pl
import pytest

from wsa_core import load_example

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The quick tests of the core go last, so that no worker ends alone on a long one."""
    items.sort(key=lambda item: item.nodeid.startswith(("tests/core/", "wsa_core/")))


def pytest_terminal_summary(terminalreporter):
    """One line on what was skipped, and why."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    counted = "; ".join(f"{count} because {reason}" for reason, count in reasons.most_common())
    terminalreporter.write_line(f"Skipped {counted or 'nothing'}.", yellow=bool(skipped))


def shared_folder():
    if not SHARED.is_dir():
        pytest.skip("the reference data folder ../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data and reference outputs, which is not ours to publish."""
    return shared_folder()


class References:
    """Other programs' inputs and outputs: gasoline's in `tests/reference`, the rest in `shared`."""

    def __init__(self, gasoline):
        self._gasoline = gasoline

    def table(self, file):
        if file == "data/us_gasoline.csv":
            return self._gasoline
        path = ROOT / "tests" / file
        path = path if path.is_file() else shared_folder() / file
        if path.suffix == ".parquet":
            return pl.read_parquet(path)
        return pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)

    def case(self, program, name):
        """One call of boiwsa or of JDemetra+, with its arguments and scalar results."""
        for folder in (lambda: ROOT / "tests", shared_folder):
            listed = json.loads((folder() / "reference" / program / "cases.json").read_text())
            for case in listed["cases"] if program == "jdemetra" else listed:
                if name in (case.get("id"), case.get("name")):
                    return case
        raise KeyError(name)


@pytest.fixture(scope="session")
def references(gasoline):
    return References(gasoline)


@pytest.fixture(scope="session")
def gasoline():
    """US gasoline supplied, 1,355 weeks: columns date and value."""
    return load_example("gasoline").drop("series")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def chain():
    """Four years of three stores' departments, with their promotions, which lift sales by 30%."""
    random, weeks = np.random.default_rng(5), np.arange(220)
    dates = [date(2016, 1, 2) + timedelta(weeks=int(week)) for week in weeks]
    tables = []
    for region, store, country in (("North", 7, "US"), ("North", 12, "US"), ("South", 31, "DE")):
        for department in ("Toys", "Food, drink"):
            promotion = 1.0 * ((random.random(len(weeks)) < 0.12) & (weeks < 212))
            logs = 0.2 * np.sin(2 * np.pi * weeks / 52.18) + random.normal(0, 0.015, len(weeks))
            sales = np.round(100 * store * np.exp(logs) * 1.3**promotion, 2)
            keys = {"region": region, "store_id": store, "department": department}
            columns = {"country": country, "date": dates, "sales": sales, "promotion": promotion}
            tables.append(pl.DataFrame(keys | columns))
    return pl.concat(tables).cast({"store_id": pl.Int32})
