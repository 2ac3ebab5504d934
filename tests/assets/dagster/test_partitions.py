"""In append mode, only the new and changed partitions of an upstream asset are loaded."""

from datetime import date, timedelta

import dagster as dg
import polars as pl
import pytest
from upath import UPath

from wsa_assets import Store, build_definitions, load_settings
from wsa_assets._stages.refresh import Refresh

FIRST = date(2020, 2, 16)  # a Sunday; the first partition has all the history before it too
WEEKS = dg.WeeklyPartitionsDefinition(start_date=str(FIRST), end_date="2020-03-29")
PARTITIONS = WEEKS.get_partition_keys()


class Counting(dg.UPathIOManager):
    extension, loaded = ".parquet", ()

    def dump_to_path(self, context, obj, path):
        obj.write_parquet(str(path))

    def load_from_path(self, context, path):
        table = pl.read_parquet(str(path))
        self.loaded += (path.stem,)
        return table


@pytest.fixture
def shop(tmp_path, chain, instance):
    class Shop:
        store, rows = (
            Store(tmp_path / "wsa.duckdb"),
            chain.select("store_id", "department", "date", "sales"),
        )

        def set_up(self, manager, metadata=None, **source):
            @dg.asset(partitions_def=WEEKS, metadata=metadata)
            def sales(context) -> pl.DataFrame:
                start, end = (day.date() for day in context.partition_time_window)
                is_history = pl.lit(start == FIRST and not metadata)
                return self.rows.filter(
                    (pl.col("date") >= start) | is_history, pl.col("date") < end
                )

            self.sales, self.resources = sales, {"io_manager": manager}
            settings = {"source": {"asset": "sales", "mode": "append", **source}}
            ours = build_definitions(load_settings(settings, folder=tmp_path))
            self.definitions = dg.Definitions.merge(
                ours, dg.Definitions([sales], resources=self.resources)
            )

        def make(self, *keys):
            for key in keys:
                dg.materialize(
                    [self.sales], partition_key=key, resources=self.resources, instance=instance
                )

        def refresh(self, instance=instance):
            job = self.definitions.resolve_job_def("wsa_refresh")
            return job.execute_in_process(instance=instance)

        def has_all_until(self, key):
            delivered = self.rows.filter(pl.col("date") < date.fromisoformat(key) + timedelta(7))
            return self.store.export()["observed"].equals(delivered["sales"])

    return Shop()


def test_a_new_week_and_a_correction_load_only_their_partitions(shop, tmp_path):
    files = Counting(UPath(tmp_path / "lake"))

    def loaded(**options):
        files.loaded = ()
        shop.refresh(**options)
        return list(files.loaded)

    shop.set_up(files)
    shop.make(*PARTITIONS[:3])
    assert loaded() == PARTITIONS[:3]
    assert loaded() == []
    assert shop.store.current_vintage() == 1

    is_corrected = (pl.col("date") == FIRST + timedelta(13)) & (pl.col("store_id") == 7)
    shop.rows = shop.rows.with_columns(pl.col("sales") + pl.when(is_corrected).then(5).otherwise(0))
    shop.make(PARTITIONS[1], PARTITIONS[3])
    assert loaded() == [PARTITIONS[1], PARTITIONS[3]]
    assert shop.has_all_until(PARTITIONS[3])

    # The last partition lies beyond the data, and so has no rows.
    shop.make(PARTITIONS[-1])
    assert loaded() == [PARTITIONS[-1]]
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as another:
        assert len(loaded(instance=another)) == 5
    assert shop.store.current_vintage() == 2


def test_dagsters_duckdb_io_manager_is_asked_for_one_week(shop, tmp_path):
    library = pytest.importorskip(
        "dagster_duckdb_polars", reason="Dagster's IO managers need the oldest versions"
    )
    manager = library.DuckDBPolarsIOManager(database=str(tmp_path / "warehouse.duckdb"))
    shop.set_up(manager, {"partition_expr": "date"})
    # That manager finds a partition's rows by their dates, so the history comes from a file.
    shop.rows.filter(pl.col("date") < FIRST).write_parquet(tmp_path / "history.parquet")
    with Refresh(load_settings({"source": {"file": "history.parquet"}}, folder=tmp_path)) as run:
        run.run_all()
    for key in PARTITIONS[:2]:
        shop.make(key)
        result = shop.refresh()
        assert shop.has_all_until(key)
    (loaded,) = result.asset_materializations_for_node("raw_weekly_data")
    assert loaded.metadata["partitions_loaded"].value == [PARTITIONS[1]]
