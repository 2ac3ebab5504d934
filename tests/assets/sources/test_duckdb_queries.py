from datetime import timedelta

import duckdb
import pytest

from wsa_core import WsaError


@pytest.fixture
def warehouse(tmp_path, sales):
    sales.write_parquet(tmp_path / "sales.parquet")
    duckdb.connect(str(tmp_path / "warehouse.duckdb")).close()
    return {"database": "warehouse.duckdb"}


def test_a_querys_paths_start_at_the_settings(
    read, warehouse, sales, as_delivered, tmp_path, monkeypatch
):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    sales.head(200).write_parquet(elsewhere / "sales.parquet")
    monkeypatch.chdir(elsewhere)
    assert read(**warehouse, query="FROM 'sales.parquet';") == as_delivered


def test_times_are_dated_in_utc_or_the_given_zone_never_the_machines(
    read, warehouse, sales, as_delivered, monkeypatch
):
    monkeypatch.setenv("TZ", "America/New_York")
    midnight = "(date || ' 00:00:00+00')::TIMESTAMPTZ"
    query = "SELECT {} AS date, sales FROM 'sales.parquet'"
    assert read(**warehouse, query=query.format(midnight)) == as_delivered
    assert read(**warehouse, query=query.format(f"{midnight}::DATE")) == as_delivered
    in_lima = read(**warehouse, query=query.format(f"{midnight}::DATE"), timezone="America/Lima")
    assert in_lima["sales"][0] == sales["date"].max() - timedelta(days=1)


def test_mistakes_are_named(read, warehouse, tmp_path):
    with pytest.raises(WsaError, match=r"(?s)query on warehouse\.duckdb failed.*no_such_table"):
        read(**warehouse, query="FROM no_such_table")
    with pytest.raises(WsaError, match="read-only"):
        read(**warehouse, query="CREATE TABLE t AS SELECT 1")
    with pytest.raises(WsaError, match="There is no DuckDB file"):
        read(database="other.duckdb", query="SELECT 1")
    writer = duckdb.connect(str(tmp_path / "warehouse.duckdb"))
    with writer, pytest.raises(WsaError, match="is held open by"):
        read(**warehouse, query="SELECT 1")
