from contextlib import nullcontext
from unittest.mock import Mock

import dagster as dg
import pandas as pd
import polars as pl
import pytest
from dagster._core.storage.db_io_manager import DbClient, DbIOManager, DbTypeHandler

from wsa_assets import build_definitions, load_settings


def weeks_loaded(folder, own, instance, also=(), **source):
    settings = load_settings({"source": {"asset": "sales", **source}}, folder=folder)
    job = dg.Definitions(jobs=[dg.define_asset_job("load", ["raw_weekly_data", *also])])
    job = dg.Definitions.merge(own, build_definitions(settings), job).resolve_job_def("load")
    *_, loaded = job.execute_in_process(instance=instance).get_asset_materialization_events()
    return loaded.materialization.metadata["dagster/row_count"].value


def test_the_partitions_that_exist_are_stacked(tmp_path, sales, instance):
    @dg.asset(name="sales", partitions_def=dg.StaticPartitionsDefinition(["a", "b", "to come"]))
    def parts(context):
        return sales.head(100) if context.partition_key == "a" else sales.tail(-100)

    resources = {"io_manager": dg.FilesystemIOManager(base_dir=str(tmp_path))}
    for key in "ab":
        dg.materialize([parts], partition_key=key, resources=resources, instance=instance)
    assert weeks_loaded(tmp_path, dg.Definitions([parts], resources=resources), instance) == 260


@pytest.mark.parametrize(
    ("served", "also", "source", "asked"),
    [
        ([pd.DataFrame, pl.DataFrame], ["sales"], {}, pl.DataFrame),
        ([dict, pd.DataFrame], [], {}, pd.DataFrame),
        ([pl.DataFrame, pd.DataFrame], [], {"load_as": "pandas"}, pd.DataFrame),
    ],
)
def test_a_warehouses_manager_is_asked_for_a_table_that_it_serves(
    tmp_path, sales, instance, served, also, source, asked
):
    client = Mock(DbClient, connect=lambda *_: nullcontext())
    client.get_select_statement.return_value = client.get_table_name.return_value = "sales"
    handlers = {kind: Mock(DbTypeHandler, supported_types=[kind]) for kind in served}
    handlers[asked].handle_output.return_value = {}
    handlers[asked].load_input.return_value = sales if asked is pl.DataFrame else sales.to_pandas()
    manager = DbIOManager(type_handlers=list(handlers.values()), db_client=client, database="db")
    asset = dg.asset(name="sales", io_manager_key="warehouse")(lambda: sales)
    own = dg.Definitions([asset], resources={"warehouse": manager})
    assert weeks_loaded(tmp_path, own, instance, also, **source) == 260
