"""What differs on Windows. `tests/windows/run` runs this under Wine, and `make test` does not.

On Windows itself, with wsa and pytest installed: `python -m pytest tests/windows/checks.py`.
"""

import io
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import polars as pl
import pytest

import wsa_core as wsa

pytestmark = pytest.mark.skipif(os.name != "nt", reason="it is about Windows")

GASOLINE = wsa.load_example("gasoline").select("date", "value").tail(200)
SETTINGS = '[source]\nfile = "data.csv"\n[checks]\nstale_after_days = 0\n[compute]\nworkers = 1\n'
READ_ONLY = "import duckdb; held = duckdb.connect('wsa.duckdb', read_only=True)"
FOR_WRITING = (
    "import duckdb; held = duckdb.connect('wsa.duckdb'); held.execute('CREATE TABLE t(n INT)')"
)


def command(*words, status=0):
    # Files, since Wine's desktop process inherits a pipe and never closes it.
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        done = subprocess.run([sys.executable, "-m", "wsa_assets", *words], stdout=out, stderr=err)
        out.seek(0), err.seek(0)
        printed, messages = (file.read().decode("cp1252", "replace") for file in (out, err))
    assert done.returncode == status, messages
    assert "Traceback" not in messages
    return printed, messages


def refresh(weeks):
    GASOLINE.head(weeks).write_csv("data.csv")
    return command("refresh")[1]


def exported():
    return pl.read_csv(io.StringIO(command("export")[0]))


def weeks_in_sql():
    program = f"{READ_ONLY}; print(len(held.execute('FROM latest').fetchall()))"
    return int(subprocess.check_output([sys.executable, "-c", program]))


@contextmanager
def other_program(code):
    """Another process runs this code, and is killed when the block ends."""
    program = [sys.executable, "-c", f"{code}\nprint(flush=True); input()"]
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        try:
            yield
        finally:
            process.kill()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wsa.toml").write_text(SETTINGS)


@pytest.mark.parametrize("client", [READ_ONLY, FOR_WRITING], ids=["read-only", "for writing"])
def test_a_connection_costs_no_vintage(client):
    refresh(190)
    with other_program(client):
        assert len(exported()) == 190
        for weeks in (191, 192):
            assert "wsa.duckdb is in use by another program" in refresh(weeks)
        command("withdraw", "--reason", "wrong")
        assert len(exported()) == 191
        assert "Verified 3 vintages" in command("verify")[0]
        assert "through vintage 3" in command("backup", "backup")[1]
    command("vintages")
    assert weeks_in_sql() == 191
    assert "in use" not in refresh(193)
    assert weeks_in_sql() == 193


def test_an_open_export_report_or_copy_is_replaced_once_it_is_closed():
    Path("wsa.toml").write_text(f'{SETTINGS}[store]\ncopy_to = "out"')
    refresh(190)
    names = ["wsa-latest.parquet", "wsa-report.html", "out/wsa-latest.parquet"]
    with other_program(f"held = [open(name) for name in {names}]"):
        assert refresh(191).count("in use by another program") == 3
    command("vintages")
    assert len(pl.read_parquet(names[0])) == 191
    assert "Vintage 2" in Path(names[1]).read_text("utf-8")
    refresh(191)
    assert len(pl.read_parquet(names[2])) == 191


def test_an_open_part_is_deleted_later():
    Path("wsa.toml").write_text(f'{SETTINGS}[release]\nhold = "always"')
    GASOLINE.write_csv("data.csv")
    command("refresh", status=3)
    (part,) = Path("wsa-parts").glob("000001/components-*")
    with other_program(f"held = open(r'{part}')"):
        command("discard")
    command("compact")
    assert not part.exists()


def test_an_output_that_is_open_is_refused_with_advice():
    refresh(190)
    command("export", "-o", "out.csv")
    with other_program("held = open('out.csv')"):
        assert "Close the file" in command("export", "-o", "out.csv", status=1)[1]


def test_a_worker_ends_with_its_parent():
    import psutil

    code = (
        "import os; from wsa_assets._stages.computing.executor import Processes\n"
        "pool = Processes(1); open('worker', 'w').write(str(pool.submit(os.getpid)()))"
    )
    with other_program(code):
        worker = psutil.Process(int(Path("worker").read_text()))
    survives = psutil.wait_procs([worker], timeout=10)[1]
    if survives:
        worker.kill()
    assert not survives


def test_a_file_address_names_a_folder_on_any_drive():
    refresh(190)
    target = Path.cwd() / "my backups" / "two"
    command("backup", target.as_uri())
    assert (target / "wsa.duckdb").exists()


def test_a_draft_is_signed_off_with_any_name_in_redirected_output():
    Path("wsa.toml").write_text(f'{SETTINGS}[release]\nhold = "suspect"\napprovers = 2')
    data = GASOLINE.rename({"value": "Αθήνα"})
    data.head(199).write_csv("data.csv")
    command("refresh")
    slip = pl.when(pl.col("date") == pl.col("date").max()).then(900.0).otherwise("Αθήνα")
    data.with_columns(slip.alias("Αθήνα")).write_csv("data.csv")
    command("refresh", status=3)
    assert "\\u0391" in command("draft")[0]
    for name in ("Ann", "Bo"):
        command("approve", command("draft", "--id")[0].strip(), "--by", name)
    assert weeks_in_sql() == 200


@pytest.mark.parametrize("database", ["sqlite:///my shop.db", "shop.duckdb"])
def test_a_database_is_only_read(database):
    import duckdb

    connect = duckdb.connect if database.endswith("duckdb") else sqlite3.connect
    with closing(connect(database.removeprefix("sqlite:///"))) as connection:
        connection.execute("CREATE TABLE sales (date TEXT, value DOUBLE)")
        connection.executemany(
            "INSERT INTO sales VALUES (?, ?)", GASOLINE.cast({"date": str}).rows()
        )
        connection.commit()
    for query, status in (("DROP TABLE sales", 1), ("SELECT * FROM sales", 0)):
        Path("wsa.toml").write_text(f'[source]\ndatabase = "{database}"\nquery = "{query}"')
        command("refresh", status=status)


def test_a_refresh_is_recorded_in_dagster(monkeypatch):
    Path("home").mkdir()
    Path("home/dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    monkeypatch.setenv("DAGSTER_HOME", str(Path("home").resolve()))
    assert "Published vintage 1" in refresh(200)
    expected = wsa.adjust(GASOLINE["value"], GASOLINE["date"]).adjusted
    assert exported()["adjusted"].to_list() == pytest.approx(list(expected), rel=1e-12)
