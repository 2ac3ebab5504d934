import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from wsa_assets import Store, build_definitions, load_settings
from wsa_assets._cli import app
from wsa_assets._stages.calendars import build_calendars
from wsa_assets._stages.final import build_adjustments
from wsa_assets._stages.ingest import ingest, request_review
from wsa_assets._stages.outliers import build_outlier_sets
from wsa_assets._stages.plan import Plan
from wsa_assets._stages.publishing import publish
from wsa_assets._stages.revisions import build_revisions
from wsa_assets._stages.source import read_source
from wsa_assets._stages.trends import build_trends
from wsa_assets._store import Database

ROOT = Path(__file__).parents[2]
STAGES = [build_calendars, build_trends, build_outlier_sets, build_adjustments, build_revisions]


class Project:
    """A user's folder: a source file, a wsa.toml and, in time, a store."""

    def __init__(self, folder):
        self.folder = folder
        self.store = Store(folder / "wsa.duckdb")
        self.configure()

    def configure(self, text=""):
        (self.folder / "wsa.toml").write_text(f'{text}\n[source]\nfile = "data.csv"\n')

    def write(self, data):
        data.write_csv(self.folder / "data.csv")

    @property
    def settings(self):
        return load_settings(self.folder / "wsa.toml")

    def refresh(self, data=None, review=False, stop_after=None):
        """The assets' stages without Dagster's second of overhead; the vintage, if one is new."""
        if data is not None:
            self.write(data)
        settings = self.settings
        database = Database(settings.store_path, settings.store.wait_seconds)
        with database.exclusive():
            self.load = ingest(database, settings, read_source(settings))
            if review:
                request_review(database)
            for build in STAGES[:stop_after]:
                report = build(plan := Plan(database, settings))
            return publish(plan, report) if stop_after is None else None

    def run_job(self, name="wsa_refresh", **arguments):
        job = build_definitions(self.folder / "wsa.toml").resolve_job_def(name)
        return job.execute_in_process(raise_on_error=False, **arguments)

    def command(self, *arguments):
        """Run `wsa` in this process; a WsaError is raised, not printed."""
        here = Path.cwd()
        os.chdir(self.folder)
        try:
            return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        finally:
            os.chdir(here)

    def spawn(self, *arguments, **options):
        """Start `wsa` as a process of its own."""
        return subprocess.Popen(
            [sys.executable, "-m", "wsa_assets", *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            **options,
        )


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="session")
def weekly(gasoline):
    """Gasoline as a panel of one."""
    return gasoline.select(pl.lit("gasoline").alias("series"), "date", "value")


@pytest.fixture(scope="session")
def panel(weekly):
    """Three series of 800 weeks: "a" is gasoline, "b" and "c" are noisy multiples of it."""
    base, random = weekly.tail(800), np.random.default_rng(7)
    noise = {"a": 0, "b": random.normal(0, 0.1, 800), "c": random.normal(0, 0.1, 800)}
    return pl.concat(
        base.with_columns(
            series=pl.lit(name), value=pl.Series(scale * (base["value"].to_numpy() + e))
        )
        for scale, (name, e) in enumerate(noise.items(), 1)
    )


@pytest.fixture(scope="session")
def edit():
    """Edits to a panel, as a new release of the source would have them."""

    class Edit:
        @staticmethod
        def without_last(data, weeks):
            return data.filter(pl.col("date") <= data["date"].max() - pl.duration(weeks=weeks))

        @staticmethod
        def with_value(data, week: date, value, series=None):
            chosen = (pl.col("date") == week) & (pl.col("series") == (series or data["series"][0]))
            return data.with_columns(value=pl.when(chosen).then(value).otherwise("value"))

    return Edit
