import sqlite3
import traceback
from contextlib import closing
from urllib.parse import quote

import psycopg
import pytest
from numpy.testing import assert_array_equal

from wsa_assets import load_settings
from wsa_core import WsaError

QUERY = "SELECT date, sales FROM sales"


@pytest.fixture(scope="module")
def server(postgres, sales):
    port, password = postgres
    with psycopg.connect(
        host="127.0.0.1", port=port, user="wsa", password=password, dbname="postgres"
    ) as connection:
        connection.execute("CREATE TABLE sales (date date, sales numeric)")
        rows = [(day, repr(value)) for day, value in sales.rows()]
        connection.cursor().executemany("INSERT INTO sales VALUES (%s, %s)", rows)
    return f"postgresql://wsa:${{PASSWORD}}@127.0.0.1:{port}/postgres", password


@pytest.fixture
def address(server, monkeypatch):
    monkeypatch.setenv("PASSWORD", server[1])
    return server[0]


def chain(error):
    """All that any traceback could show, even one that ignores `from None`."""
    return "".join(traceback.format_exception_only(error)) + (
        chain(error.__context__) if error.__context__ else ""
    )


def test_a_refresh_from_postgresql_stores_and_prints_no_secret(project, server, address, sales):
    (project.folder / "wsa.toml").write_text(f'[source]\ndatabase = "{address}"\nquery = "{QUERY}"')
    printed = project.command("refresh").output
    assert_array_equal(project.store.export()["observed"], sales["sales"])
    settings = project.store.vintages()["settings"].item()
    assert "${PASSWORD}" in settings
    files = [path.read_bytes() for path in project.folder.rglob("*") if path.is_file()]
    for secret in (server[1], quote(server[1], safe="")):
        assert secret not in printed + settings
        assert not any(secret.encode() in content for content in files)


def test_one_variable_can_hold_the_whole_address(read, server, as_delivered, monkeypatch):
    whole = server[0].replace("${PASSWORD}", quote(server[1], safe=""))
    monkeypatch.setenv("WAREHOUSE", whole.replace("postgresql:", "postgres:"))
    query = f"{QUERY} WHERE date::text NOT LIKE '%:x' ORDER BY random();"
    assert read(database="${WAREHOUSE}", query=query) == as_delivered


def test_the_clients_time_zone_does_not_move_the_weeks(read, address, as_delivered, monkeypatch):
    monkeypatch.setenv("PGTZ", "America/New_York")
    for zone, given in (("UTC", {}), ("Asia/Tokyo", {"timezone": "Asia/Tokyo"})):
        for cast in ("", "::date"):
            midnight = f"(date::timestamp AT TIME ZONE '{zone}'){cast}"
            query = f"SELECT {midnight} AS date, sales FROM sales"
            assert read(database=address, query=query, **given) == as_delivered


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT * FROM nothing", 'relation "nothing" does not exist'),
        ("DELETE FROM sales RETURNING *", "read-only transaction"),
        ("SELECT 1; COMMIT; DELETE FROM sales; COMMIT", "cannot have COMMIT"),
        ("SELECT 1; /* and */ END; DELETE FROM sales", "cannot have END"),
        ("SELECT date, sales, date FROM sales", "more than one column named 'date'"),
        (f"{QUERY} WHERE false", "no rows"),
    ],
)
def test_a_bad_query_is_named(read, address, query, message):
    with pytest.raises(WsaError, match=message):
        read(database=address, query=query)


@pytest.mark.parametrize(
    ("whole", "message"),
    [
        ("postgresql://wsa:hunter2@127.0.0.1:{port}/postgres", "authentication failed"),
        ("postgresql://wsa@127.0.0.1:{port}/postgres?password=hunter2", "authentication failed"),
        ("postgresql://wsa:x@hunter2@127.0.0.1:{port}/postgres", "any other @ as %40"),
        ("postgresql://wsa:hunter2/postgres", "An address is like"),
        ("hunter2", "An address is like"),
        ("nosuchdb://wsa:hunter2@127.0.0.1:{port}/postgres", "driver is not installed"),
        ("", "variable WAREHOUSE, which is not set"),
    ],
)
def test_a_bad_address_is_named_without_its_secret(read, postgres, monkeypatch, whole, message):
    monkeypatch.setenv("WAREHOUSE", whole.format(port=postgres[0]))
    with pytest.raises(WsaError, match=message) as caught:
        read(database="${WAREHOUSE}", query=QUERY)
    assert "hunter2" not in chain(caught.value)


@pytest.mark.parametrize(
    "written",
    ["postgresql://a:hunter2@h", "postgresql://a:hunter2${X}@h", "mssql://h/d?PWD=hunter2"],
)
def test_a_secret_written_in_the_settings_is_refused_unprinted(written):
    with pytest.raises(WsaError, match="environment variable") as caught:
        load_settings({"source": {"database": written, "query": QUERY}})
    assert "hunter2" not in chain(caught.value)


def test_a_sqlite_file_is_found_beside_the_settings(read, tmp_path, sales, as_delivered):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as connection, connection:
        connection.execute("CREATE TABLE sales (date, sales)")
        connection.executemany("INSERT INTO sales VALUES (?, ?)", sales.cast({"date": str}).rows())
    assert read(database="sqlite:///shop.db", query=QUERY) == as_delivered
    with pytest.raises(WsaError, match="There is no file"):
        read(database="sqlite:///other.db", query=QUERY)
    assert not (tmp_path / "other.db").exists()
