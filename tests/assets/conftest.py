import os
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from dateutil.easter import easter
from typer.testing import CliRunner

from wsa_assets import Store, build_definitions, load_settings
from wsa_assets._cli import app
from wsa_assets._stages.loading.source import read_source
from wsa_assets._stages.refresh import Refresh
from wsa_assets._store.parts.records import Stage

ROOT = Path(__file__).parents[2]
STAGES = [Stage.CALENDAR, Stage.TREND, Stage.OUTLIERS, Stage.FINAL]


class Project:
    """A user's folder: a source file, a wsa.toml and, in time, a store."""

    def __init__(self, folder):
        self.folder = folder
        self.store = Store(folder / "wsa.duckdb")
        self.configure()

    def configure(self, text="", source=""):
        (self.folder / "wsa.toml").write_text(f'{text}\n[source]\nfile = "data.csv"\n{source}\n')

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
        with Refresh(settings, review=review) as run:
            self.load = run.load(read_source(settings))
            for stage in STAGES[:stop_after]:
                run.run(stage)
            if stop_after is not None:
                return None
            self.release = run.release()
        return self.release.vintage if self.release.status == "published" else None

    def refreshing(self, **options):
        """The store's writer, to use in a `with`."""
        return Refresh(self.settings, **options)

    def files(self):
        """Everything in the folder, with its content."""
        paths = filter(Path.is_file, self.folder.rglob("*"))
        return {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in paths}

    def litter(self):
        """The store's files that its ledger does not account for."""
        listed = self.store.query("SELECT 'wsa-parts/' || name FROM stored.files").to_series()
        ours = {name for name in self.files() if name.startswith(("wsa-", "wsa.duckdb", ".wsa"))}
        usual = {"wsa.duckdb", "wsa.duckdb.lock", "wsa-latest.parquet", "wsa-report.html"}
        return ours - usual - {"wsa-parts/catalogue.duckdb", *listed}

    def unpack_format(self, number, within="."):
        """Become the project that an earlier release left."""
        with tarfile.open(ROOT / f"tests/assets/store/format-{number}.tar.xz") as archive:
            for member in archive:
                if not (member.isfile() and Path(member.name).is_relative_to(within)):
                    continue
                path = self.folder / Path(member.name).relative_to(within)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(archive.extractfile(member).read())

    def size(self):
        return sum(len(data) for name, data in self.files().items() if "-parts/" in name)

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
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])},
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            **options,
        )


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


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


@pytest.fixture
def weeks(panel, edit):
    """The last three years; the week before its last; and the last with a slip in "b"."""
    data = panel.group_by("series", maintain_order=True).tail(160)
    return edit.without_last(data, 1), data, edit.with_value(data, data["date"][-1], 17_000.0, "b")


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


@pytest.fixture(scope="session")
def shops():
    """Six years of three shops. Easter lifts "a", Labor Day slows all, and the season drifts."""
    random, weeks = np.random.default_rng(11), np.arange(330)
    dates = [date(2014, 1, 4) + timedelta(weeks=int(week)) for week in weeks]
    before_easter = [0 < (easter(day.year) - day).days <= 7 for day in dates]
    labor_day = np.array([day.month == 9 and 6 <= day.day <= 12 for day in dates])
    frames = []
    for number, name in enumerate("abc", 1):
        logs = (0.15 + weeks / 5000) * np.sin(2 * np.pi * weeks / 52.18 + number)
        logs += 0.25 * (name == "a") * np.array(before_easter) - 0.2 * labor_day
        values = np.round(1000 * number * np.exp(logs + random.normal(0, 0.03, len(weeks))))
        frames.append(pl.DataFrame({"series": name, "date": dates, "value": values}))
    return pl.concat(frames)


@pytest.fixture(scope="session")
def daily():
    """Two and a half years of one daily series, with a pattern by weekday."""
    days = pl.date_range(date(2018, 1, 1), date(2020, 6, 30), eager=True)
    noise = np.random.default_rng(3).normal(size=len(days))
    values = 100 + 5 * days.dt.weekday().to_numpy() + noise
    return pl.DataFrame({"series": "daily", "date": days, "value": values})


def postgres_programs():
    """The folder of the server's programs, which Debian keeps off the path."""
    found = shutil.which("pg_ctl") or max(
        Path("/usr/lib").glob("postgresql/*/bin/pg_ctl"), default=""
    )
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    return Path(found).parent


@pytest.fixture(scope="module")
def postgres():
    """A real server on loopback that asks for a password: its port, and the password."""
    programs = postgres_programs()
    password = "p@ss/w%rd:7?"
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # it refuses root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    with tempfile.TemporaryDirectory() as folder:

        def call(program, *arguments):
            command = [programs / program, "-D", "data"]
            subprocess.run([*command, *arguments], cwd=folder, user=user, check=True)

        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)
        call("initdb", "-U", "wsa", "-A", "scram-sha-256", "--pwfile=password", "-E", "utf8", "-N")
        options = f"-h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off"
        call("pg_ctl", "-w", "-l", "log", "-o", options, "start")
        try:
            yield port, password
        finally:
            call("pg_ctl", "-w", "-m", "immediate", "stop")


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    """A bucket in a mock of S3 on loopback, with dummy credentials and no search for others."""
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "NO_PROXY": "127.0.0.1",
    }
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    yield boto3.Session().resource("s3").create_bucket(Bucket="figures")
    server.stop()
