from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
import pytest


@dataclass
class Case:
    """A call of JDemetra+ 3.6.0, as `reference/jdemetra/cases.json` records it."""

    read: Callable
    input: dict
    settings: dict
    results: dict
    spec: dict

    def rows(self, file):
        span = map(date.fromisoformat, self.input["span"])
        return self.read(file).filter(pl.col("date").is_between(*span))

    @property
    def dates(self):
        return self.rows(self.input["file"])["date"]

    @property
    def y(self):
        y = self.rows(self.input["file"])[self.input["column"]].to_numpy().astype(float)
        y = {"none": np.copy, "log": np.log, "exp": np.exp}[self.input["transform"]](y)
        if minus := self.input.get("minus"):
            y -= self.rows(minus["file"])[minus["column"]].to_numpy()
        y[self.input.get("set_missing", [])] = np.nan
        return y

    @property
    def regressors(self):
        file = self.settings["regressors"]
        return self.rows(file).drop("date") if file else None

    def future_regressors(self, count):
        file, last = self.settings["regressors"], self.dates[-1]
        if file is None:
            return None
        return self.read(file).filter(pl.col("date") > last).head(count).drop("date")

    @property
    def output(self):
        if "output" not in self.spec:
            return pl.DataFrame()
        return self.read(f"reference/jdemetra/{self.spec['output']['file']}")


@pytest.fixture(scope="session")
def cases(references):
    class Cases(dict):
        def __missing__(self, name):
            spec = references.case("jdemetra", name)
            return Case(references.table, spec["input"], spec["settings"], spec["results"], spec)

    return Cases()


@pytest.fixture(scope="session")
def days():
    """Five years of days, with the true pattern of the week, the month and the year."""
    random, t = np.random.default_rng(3), np.arange(1826)
    dates = np.datetime64("2015-01-01") + t
    parts = {
        "seasonal_week": np.array([4.0, 6, -9, -11, 3, 3, 4])[t % 7],
        "seasonal_month": 3 * np.cos(2 * np.pi * t / 30.436875),
        "seasonal_year": 8 * np.sin(2 * np.pi * t / 365.2425),
    }
    value = 100 + 0.01 * t + sum(parts.values()) + random.normal(size=len(t))
    return pl.DataFrame({"date": dates, "value": value, **parts})
