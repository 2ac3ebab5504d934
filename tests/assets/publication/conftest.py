"""A small office, and independent readers of what it publishes."""

import csv
import json
import shutil
from datetime import date, timedelta

import openpyxl
import polars as pl
import pytest
from pyjstat import pyjstat
from pysdmx.io import read_sdmx

SETTINGS = """
[checks]
stale_after_days = 0
[totals]
all = { of = ["pair", "c"], approach = "indirect" }
pair = ["a", "b"]
[series.a]
title = "=1+1, \\"the\\" shop"
code = "A1"
note = "@SUM(A1)\\nand more"
method = "robust"
outliers = [[2019-06-01, "LS"]]
[series.b]
title = "<r>Süd</r>"
[series.c]
title = "Everything"
[series.all]
title = "Everything"
[publication]
title = "+Sales & more"
publisher = "The office"
agency = "XX.OFFICE"
dataflow = "SALES"
unit = "-tonnes"
decimals = 1
"""


class Files:
    """A publication's folder. Each reader gives {(code, adjustment, date): value}."""

    def __init__(self, folder):
        self.folder = folder

    def rows(self, name):
        with (self.folder / name).open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def contents(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir()}

    def plain(self, codes):
        return {
            (codes.get(row["series"], row["series"]), kind, date.fromisoformat(row["date"])): float(
                row[key]
            )
            for row in self.rows("data.csv")
            for key, kind in (("observed", "N"), ("adjusted", "Y"))
            if row[key]
        }

    def dataset(self):
        (dataset,) = read_sdmx(self.folder / "sdmx.csv", validate=False).data
        return dataset

    def sdmx(self):
        def last_day(period):
            if "-W" in period:
                return date.fromisoformat(f"{period}-7")
            return date.fromisoformat(period[:10]) + timedelta(6 * period.endswith("/P7D"))

        return {
            (row.SERIES, row.ADJUSTMENT, last_day(row.TIME_PERIOD)): float(row.OBS_VALUE)
            for row in self.dataset().data.itertuples()
            if row.OBS_STATUS == "A"
        }

    def cube(self):
        return json.loads((self.folder / "json-stat.json").read_text("utf-8"))

    def json_stat(self):
        (frame,) = pyjstat.from_json_stat(self.cube(), naming="id")
        return {
            (row.series, row.adjustment, date.fromisoformat(row.time)): row.value
            for row in frame.dropna().itertuples()
        }

    def book(self):
        return openpyxl.load_workbook(self.folder / "release.xlsx")

    def sheet(self, name):
        """The rows of a sheet that are not empty."""
        rows = self.book()[name].iter_rows(values_only=True)
        return [row for row in rows if any(cell is not None for cell in row)]

    def table(self, name):
        rows = self.sheet(name)
        at = next(at for at, row in enumerate(rows) if row[0] == "Series")
        return [dict(zip(rows[at], row, strict=True)) for row in rows[at + 1 :]]

    def workbook(self):
        figures = {}
        for name, kind in (("Unadjusted", "N"), ("Adjusted", "Y")):
            rows = self.sheet(name)
            codes = next(row for row in rows if row[0] in ("Code", "Week ending", "Date"))
            for day, *values in (row for row in rows if not isinstance(row[0], str)):
                pairs = zip(codes[1:], values, strict=True)
                figures |= {(code, kind, day.date()): v for code, v in pairs if v is not None}
        return figures

    def notes(self):
        return "\n".join(f"{row[0] or ''}: {row[1]}" for row in self.sheet("Notes"))

    def agreed(self, codes=None):
        """The figures, once it is certain that four readers of four files get the same."""
        figures = self.plain(codes or {})
        assert figures == self.sdmx() == self.json_stat() == self.workbook()
        return figures


@pytest.fixture(scope="session")
def publish():
    def run(project, *words, to="site"):
        result = project.command("publication", to, *words)
        files = Files(project.folder / to)
        files.said = result.stderr
        return files

    run.files = Files
    return run


@pytest.fixture(scope="session")
def deliveries(shops, edit):
    """Four weekly deliveries with a gap. The third corrects a week, and the fourth is wrong."""
    data = shops.group_by("series", maintain_order=True).tail(170)
    data = data.with_columns(pl.col("value") / 7)
    dates = data["date"].unique().sort()
    data = edit.with_value(data, dates[50], None, "c")
    corrected = edit.with_value(data, dates[-5], 333.33, "b")
    return [
        *(edit.without_last(data, weeks) for weeks in (3, 2)),
        edit.without_last(corrected, 1),
        edit.with_value(corrected, dates[-1], 17_000.0, "b"),
    ]


@pytest.fixture(scope="session")
def established(tmp_path_factory, deliveries, publish):
    """An office after three releases, each of which lies in a folder under its number."""
    from tests.assets.conftest import Project

    project = Project(tmp_path_factory.mktemp("office"))
    project.configure(SETTINGS)
    for number, delivery in enumerate(deliveries[:3], 1):
        project.refresh(delivery)
        publish(project, to=str(number))
    return project


@pytest.fixture
def office(project, established):
    """A copy of that office, whose `edit` replaces a line of its settings."""
    shutil.copytree(established.folder, project.folder, dirs_exist_ok=True)
    file = project.folder / "wsa.toml"

    def edit(old, new):
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))

    project.edit = edit
    return project
