"""A source is only read, and its secrets stay where they are written."""

import socket
import sqlite3
import threading
from contextlib import closing

import duckdb
import pyarrow as pa
import pytest

import wsa_core as wsa
from wsa_assets._secrets import masked, masked_query
from wsa_assets._sources.addresses import _require_only_reads

SECRET = "made-up-Zq7x"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "query",
    [
        "DROP TABLE sales",
        "WITH one AS (SELECT 1) DELETE FROM sales RETURNING date, sales",
        "PRAGMA user_version = 7",
        "VACUUM INTO 'copy.db'",
    ],
)
def test_no_query_changes_a_sqlite_file(read, tmp_path, sales, query, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(sqlite3.connect("my #1 shop%.db")) as connection, connection:
        connection.execute("CREATE TABLE sales (date, sales)")
        connection.executemany("INSERT INTO sales VALUES (?, ?)", sales.cast({"date": str}).rows())
    before = contents(tmp_path)
    with pytest.raises(wsa.WsaError, match=r"readonly database|only read"):
        read(database="sqlite:///my #1 shop%.db", query=query)
    assert contents(tmp_path) == before
    assert read(database="sqlite:///my #1 shop%.db", query="SELECT * FROM sales")


@pytest.fixture
def warehouse(tmp_path, sales):
    for name in ("warehouse", "other"):
        with duckdb.connect(tmp_path / f"{name}.duckdb") as connection:
            connection.from_arrow(sales.to_arrow()).create("sales")
    return {"database": "warehouse.duckdb"}


@pytest.mark.parametrize(
    "writes",
    [
        "DELETE FROM sales",
        "ATTACH 'other.duckdb' (READ_WRITE); DELETE FROM other.sales",
        "ATTACH 'other.duckdb' (READ_WRITE); COMMIT; DELETE FROM other.sales; COMMIT",
        "COPY (SELECT 1) TO 'other.duckdb' (FORMAT csv)",
        "EXPORT DATABASE 'dump'",
    ],
)
def test_no_query_on_duckdb_changes_any_file(read, warehouse, tmp_path, writes):
    before = contents(tmp_path)
    with pytest.raises(wsa.WsaError, match=r"read-only|only read"):
        read(**warehouse, query=f"{writes}; FROM sales")
    assert contents(tmp_path) == before


def test_a_query_on_duckdb_may_attach_and_prepare(read, warehouse, as_delivered):
    query = (
        "SET threads = 2; ATTACH 'other.duckdb'; CREATE TEMP TABLE t AS FROM other.sales; FROM t"
    )
    assert read(**warehouse, query=query) == as_delivered


@pytest.mark.parametrize(
    ("backend", "query", "is_refused"),
    [
        ("mssql", "TRUNCATE TABLE sales; SELECT 1", True),
        (
            "mssql",
            "SELECT * INTO #t FROM sales; DELETE FROM #t WHERE x < 0; SELECT * FROM #t",
            False,
        ),
        ("snowflake", "/* first */ drop table sales", True),
        ("snowflake", "SELECT 'a; drop table sales' AS \"b; commit\"", False),
    ],
)
def test_a_server_with_no_read_only_mode_is_not_sent_a_write(backend, query, is_refused):
    try:
        _require_only_reads(query, backend)
    except wsa.WsaError:
        assert is_refused
    else:
        assert not is_refused


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("*, date", "more than one column named 'date'"),
        ("*, INTERVAL 7 DAY AS span", "column 'span' of a type"),
        ("*, [union_value(n := 1)] AS mixed", "column 'mixed' of a type"),
    ],
)
def test_a_column_that_polars_cannot_take_is_named(read, warehouse, columns, message):
    with pytest.raises(wsa.WsaError, match=message):
        read(**warehouse, query=f"SELECT {columns} FROM sales")


def test_a_column_of_a_type_of_duckdbs_own_is_passed_over(read, warehouse, as_delivered):
    assert list(read(**warehouse, query="SELECT *, 1::BIGNUM AS big FROM sales").values()) == [
        as_delivered["sales"]
    ]


def test_the_library_names_a_column_that_comes_twice():
    with pytest.raises(wsa.WsaError, match="more than one column named 'x'"):
        wsa.adjust_panel(pa.table([[1], [2]], names=["x", "x"]))


@pytest.mark.parametrize(
    "query",
    [
        "CREATE OR REPLACE SECRET s (TYPE s3, KEY_ID 'id', SECRET '{}'); FROM t",
        "CREATE SECRET (TYPE http, EXTRA_HTTP_HEADERS MAP {{'X-Own': '{}'}}); FROM t",
        "SET s3_secret_access_key = '{}'; FROM t",
        "SET GLOBAL http_proxy_password TO '{}'; FROM t",
        "SET azure_storage_connection_string = 'AccountName=a;AccountKey={};'; FROM t",
        "ATTACH 'host=h user=u password={} dbname=d' AS pg (TYPE postgres); FROM pg.t",
        "ATTACH 'postgresql://u:{}@h/d' AS pg; FROM pg.t",
        "ATTACH 'postgresql://u:two {}@h/d' AS pg; FROM pg.t",
        "ATTACH 'md:d?motherduck_token={}'; FROM t",
        "ATTACH 'e.duckdb' (ENCRYPTION_KEY '{}'); FROM e.t",
        "PRAGMA add_parquet_key('k', '{}'); FROM t",
        "FROM 'https://h/t.csv?sv=1&sig={}'",
        "FROM read_csv('https://h/t.csv?api_key={}')",
        'FROM "https://h/t.csv?access_token={}"',
        "FROM dblink($$password={}$$, 'SELECT 1')",
        "-- SET s3_session_token = '{}';\nFROM t",
    ],
)
def test_a_secret_in_a_query_is_masked(query):
    assert SECRET not in masked_query(query.format(SECRET))
    assert "FROM" in masked_query(query.format(SECRET))


def test_what_is_no_secret_stays():
    query = "SELECT week, 'a:b' FROM sales WHERE shop_key = 'north' AND day > '2020-01-01' -- ok"
    assert masked_query(query) == query
    for address in ("s3://bucket/key@2", "postgresql://wsa:${PASSWORD}@host:5432/db", "C:\\out"):
        assert masked(address) == address


def assert_secret_is_only_in_the_settings(project, *messages):
    assert not [message for message in messages if SECRET[:8] in message]
    assert [name for name, data in project.files().items() if SECRET.encode() in data] == [
        "wsa.toml"
    ]


def test_a_querys_secret_is_neither_stored_nor_quoted(project, warehouse, instance_logs):
    def configure(rest):
        query = f"CREATE SECRET (TYPE http, BEARER_TOKEN '{SECRET}'{rest}"
        text = f'[source]\ndatabase = "warehouse.duckdb"\nquery = "{query}"'
        (project.folder / "wsa.toml").write_text(text)

    configure("); FROM sales")
    said = project.command("refresh").output + project.command("vintages").output
    assert "BEARER_TOKEN '***'" in said
    configure(" oops); FROM sales")
    logs = instance_logs(project)
    assert "syntax error" in logs
    assert_secret_is_only_in_the_settings(project, said, logs)


@pytest.fixture
def instance_logs():
    import dagster as dg

    def logs_of_a_run(project):
        with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
            return str(instance.all_logs(project.run_job(instance=instance).run_id))

    return logs_of_a_run


@pytest.fixture
def closed_server():
    """The port of an FTP server on loopback that turns its callers away, quoting the secret."""

    def turn_away():
        with pytest.raises(OSError):  # once the test closes it
            while True:
                with server.accept()[0] as caller:
                    caller.sendall(f"421 Closed to {SECRET}.\r\n".encode())

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=turn_away, daemon=True).start()
        yield server.getsockname()[1]


@pytest.mark.parametrize("written", [SECRET, "${FTP_PASSWORD}"])
def test_an_addresss_password_is_neither_stored_nor_quoted(
    project, sales, closed_server, instance_logs, monkeypatch, written
):
    monkeypatch.setenv("FTP_PASSWORD", SECRET)
    address = f"ftp://wsa:{written}@127.0.0.1:{closed_server}/out"
    project.configure(f'# {SECRET}\n[store]\ncopy_to = "{address}"')
    project.write(sales)
    messages = [instance_logs(project)]
    for words in (["refresh"], ["backup", address], ["export", "-o", f"{address}/a.csv"]):
        with pytest.raises(wsa.WsaError, match=r"Closed to \*\*\*") as error:
            project.command(*words)
        messages.append(str(error.value))
    assert "could not be copied" in messages[0]
    assert_secret_is_only_in_the_settings(project, *messages)


def test_a_secret_that_format_2_stored_is_removed(project):
    project.unpack_format(2)
    settings = f'{{"store":{{"copy_to":"ftp://wsa:{SECRET}@host"}}}}'
    with duckdb.connect(project.folder / "wsa.duckdb") as client:
        client.execute("UPDATE stored.vintages SET settings = ?", [settings]).fetchall()
        client.execute("CREATE TABLE notes AS SELECT 7").fetchall()
    assert "change it" in project.command("compact").stderr
    assert not [name for name, data in project.files().items() if SECRET.encode() in data]
    assert project.store.query("FROM notes").item() == 7
