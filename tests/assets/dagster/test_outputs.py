"""Outputs, which the user's own IO managers store."""

from datetime import UTC, datetime, timedelta

import dagster as dg
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sqlalchemy as sa

from wsa_assets import Store, build_definitions, load_settings
from wsa_core import WsaError

TABLES = ["latest", "revisions", "factors", "forecast", "unusual", "quality"]
KEYS = ["region", "store_id", "department"]


class Memory(dg.IOManager):
    """Keeps the last table of each asset, and refuses those that are `broken`."""

    def __init__(self):
        self.tables, self.writes, self.broken = {}, 0, set()

    def handle_output(self, context, table):
        if (name := context.asset_key.path[-1]) in self.broken:
            raise OSError("The warehouse is down.")
        self.tables[name], self.writes = table, self.writes + 1

    def load_input(self, context):
        return self.tables[context.asset_key.path[-1]]


@pytest.fixture
def team(tmp_path, chain, instance):
    """A team's project: its sales in a file, and its outputs with the IO manager `warehouse`."""

    class Team:
        store = Store(tmp_path / "wsa.duckdb")

        def set_up(self, manager, outputs, *assets, **settings):
            settings |= {
                "source": {"file": "sales.parquet", "series_columns": KEYS},
                "totals": {"all": {"where": {}, "approach": "indirect"}},
                "outputs": {
                    name: {"io_manager_key": "warehouse"} | own for name, own in outputs.items()
                },
            }
            ours = build_definitions(load_settings(settings, folder=tmp_path))
            theirs = dg.Definitions(assets, resources={"warehouse": manager})
            self.definitions = dg.Definitions.merge(ours, theirs)

        def deliver(self, weeks_short=0):
            last = chain["date"].max() - timedelta(weeks=weeks_short)
            sales = chain.filter(pl.col("date") <= last).select(*KEYS, "date", "sales")
            sales.write_parquet(tmp_path / "sales.parquet")
            return self.run("refresh")

        def run(self, job, **decision):
            config = {"ops": {"final_adjustment": {"config": decision}}} if decision else None
            return self.definitions.resolve_job_def(f"wsa_{job}").execute_in_process(
                config, instance=instance, raise_on_error=False
            )

        def draft_id(self):
            return self.store.release_log()["draft_id"][-1]

    return Team()


def test_every_table_has_the_vintage_and_the_typed_keys(team):
    warehouse = Memory()
    outputs = {name: {"table": name} for name in TABLES}
    outputs |= {"as_arrow": {"store_as": "arrow"}, "as_pandas": {"store_as": "pandas"}}
    team.set_up(warehouse, outputs)
    assert team.deliver(1).success
    assert team.deliver().success
    tables, store = warehouse.tables, team.store
    for name in TABLES:
        assert set(tables[name]["vintage"]) == {2}
        assert tables[name].columns[-3:] == KEYS
        assert tables[name].schema["store_id"] == pl.Int32
    assert tables["latest"].drop("vintage").equals(store.export(keys=True))
    assert tables["revisions"].drop(KEYS).equals(store.revisions())
    assert tables["factors"].drop(KEYS).equals(store.projected_factors())
    assert tables["forecast"].drop("vintage", *KEYS).equals(store.forecast(13))
    assert tables["unusual"].drop("vintage", *KEYS).equals(store.unusual())
    assert tables["quality"].drop(KEYS).equals(store.quality())
    assert isinstance(tables["as_arrow"], pa.Table)
    assert pl.from_pandas(tables["as_pandas"]).equals(tables["latest"])
    assert str(tables["as_pandas"]["store_id"].dtype) == "Int32"

    writes = warehouse.writes
    assert team.deliver().success
    assert warehouse.writes == writes


def test_outputs_follow_approvals_embargoes_and_withdrawals_and_never_a_draft(team, watch):
    warehouse = Memory()
    team.set_up(warehouse, {"figures": {}}, release={"hold": "always"})
    sensor = watch(team.definitions, "wsa_vintage_changed")

    def shown():
        return warehouse.tables["figures"]["vintage"][0] if warehouse.tables else None

    assert not team.deliver(1).success
    assert shown() is None
    team.run("approve", draft=team.draft_id())
    assert shown() == 1
    team.deliver()
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    team.run("approve", draft=team.draft_id(), at=tomorrow)
    assert (shown(), sensor()) == (1, None)
    team.run("approve", draft=team.draft_id())
    assert shown() == 2
    team.run("withdraw", vintage=2, reason="a test")
    assert shown() == 1
    assert warehouse.tables["figures"].drop("vintage").equals(team.store.export(1, keys=True))


@pytest.mark.parametrize("by", ["the sensor", "the next refresh"])
def test_a_failed_write_leaves_the_vintage_published_and_is_tried_again(team, watch, by):
    warehouse = Memory()
    team.set_up(warehouse, {"figures": {}, "grades": {"table": "quality"}})
    sensor, warehouse.broken = watch(team.definitions, "wsa_vintage_changed"), {"figures"}
    assert not team.deliver().success
    assert (team.store.current_vintage(), list(warehouse.tables)) == (1, ["grades"])
    if by == "the sensor":
        request = sensor()
        assert request.asset_selection == [dg.AssetKey("figures")]
        assert not sensor.launch(request).success
    warehouse.broken = set()
    assert (sensor.launch(sensor()) if by == "the sensor" else team.run("refresh")).success
    assert set(warehouse.tables["figures"]["vintage"]) == {1}
    assert sensor() is None


def test_an_edited_output_is_written_again_and_an_argument_can_ask_for_keys(team):
    seen = []

    @dg.asset(ins={"final_adjustment": dg.AssetIn(metadata={"keys": True})})
    def dashboard(final_adjustment: pd.DataFrame) -> None:
        seen.append(final_adjustment)

    warehouse = Memory()
    for weeks in (2, 3):
        team.set_up(warehouse, {"ahead": {"table": "forecast", "weeks": weeks}}, dashboard)
        team.deliver()
        assert warehouse.tables["ahead"]["date"].n_unique() == weeks
    everything = team.definitions.resolve_implicit_global_asset_job_def()
    assert everything.execute_in_process(asset_selection=[dashboard.key]).success
    assert list(seen[0].columns[-3:]) == KEYS


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"final_adjustment": {}}, "wsa has an asset of that name"),
        ({"my table": {}}, "letters, digits and underscores"),
        ({"a": {"table": "lastest"}}, "outputs.a.table"),
        ({"a": {"weeks": 4}}, "weeks is for"),
    ],
)
def test_a_mistake_is_named(team, outputs, message):
    with pytest.raises(WsaError, match=message):
        team.set_up(Memory(), outputs)


def test_postgresql_gets_typed_columns(team, postgres):
    port, password = postgres
    url = sa.URL.create("postgresql+psycopg", "wsa", password, "127.0.0.1", port, "postgres")
    engine = sa.create_engine(url, poolclass=sa.NullPool)

    class Postgres(dg.IOManager):
        def handle_output(self, context, table):
            with engine.begin() as connection:
                table.to_sql(
                    context.asset_key.path[-1], connection, if_exists="replace", index=False
                )

        def load_input(self, context):
            return pd.read_sql_table(context.asset_key.path[-1], engine)

    team.set_up(Postgres(), {name: {"table": name, "store_as": "pandas"} for name in TABLES})
    assert team.deliver(1).success
    assert team.deliver().success
    sql = """
        SELECT pg_typeof(store_id)::text, pg_typeof(l.date)::text, count(*), max(l.vintage)
        FROM latest l JOIN unusual u USING (store_id, department) GROUP BY 1, 2
    """
    with engine.connect() as connection:
        assert connection.exec_driver_sql(sql).fetchall() == [("integer", "date", 6 * 220, 2)]


def real(library):
    """These managers fail on DuckDB 2 and Polars 2, so `make test-oldest` runs them."""
    return pytest.importorskip(library, reason="Dagster's IO managers need the oldest versions")


def test_dagsters_duckdb_io_manager(team, tmp_path):
    database = str(tmp_path / "warehouse.duckdb")
    manager = real("dagster_duckdb_polars").DuckDBPolarsIOManager(database=database)
    team.set_up(manager, {name: {"table": name, "metadata": {"schema": "wsa"}} for name in TABLES})

    def vintages():
        with duckdb.connect(database, read_only=True) as connection:
            sql = "SELECT max(vintage), max(typeof(store_id)) FROM wsa.{}"
            return {name: connection.sql(sql.format(name)).fetchall()[0] for name in TABLES}

    assert team.deliver(1).success
    assert team.deliver().success
    assert set(vintages().values()) == {(2, "INTEGER")}
    assert team.run("withdraw", vintage=2, reason="a test").success
    assert vintages() == dict.fromkeys(TABLES, (1, "INTEGER")) | {"revisions": (None, None)}


def test_dagsters_parquet_io_manager(team, tmp_path):
    manager = real("dagster_polars").PolarsParquetIOManager(base_dir=str(tmp_path / "lake"))
    team.set_up(manager, {name: {"table": name} for name in TABLES})
    assert team.deliver().success
    figures = pl.read_parquet(tmp_path / "lake/latest.parquet")
    assert figures.drop("vintage").equals(team.store.export(keys=True))
    assert pl.read_parquet(tmp_path / "lake/revisions.parquet").is_empty()
