import importlib
import shutil
import sys

import dagster as dg
import pytest

from wsa_assets import Store


@pytest.fixture
def example(root, tmp_path, monkeypatch):
    folder = shutil.copytree(root / "examples" / "dagster_project", tmp_path / "retail")
    monkeypatch.syspath_prepend(folder / "src")
    monkeypatch.delenv("ALERT_WEBHOOK", raising=False)
    yield folder, importlib.import_module("retail.definitions").defs()
    for name in [name for name in sys.modules if name.split(".")[0] == "retail"]:
        del sys.modules[name]


def test_a_new_week_a_corrected_promotion_a_withdrawal_and_a_bad_delivery(example, instance, watch):
    from retail import warehouse
    from retail.deliver import deliver

    def query(sql):
        with warehouse.connect(read_only=True) as connection:
            return connection.sql(sql).fetchall()

    folder, definitions = example
    store, sensor = (
        Store(folder / "stores/sales.duckdb"),
        watch(definitions, "sales_source_changed"),
    )
    everything = definitions.resolve_implicit_global_asset_job_def()
    unusual = (
        "SELECT store_id, department FROM unusual_sales WHERE unusual AND store_id IS NOT NULL"
    )
    deliver()
    assert sensor.launch(sensor()).success
    assert query(unusual) == []

    deliver(unlisted_promotion=True)
    assert sensor()
    assert everything.execute_in_process(instance=instance).success
    assert query(unusual) == [(7, "Toys")]
    assert "South, 7, Toys sold" in (folder / "alerts.log").read_text()
    assert query("SELECT count(*), max(vintage) FROM store_performance") == [(3 * 261, 2)]

    cursor = dg.evaluate_automation_conditions(definitions, instance).cursor
    deliver(unlisted_promotion=True, correct=True)
    assert sensor.launch(sensor()).success
    recomputed = store.series().filter("recomputed")["series"].to_list()
    assert recomputed == ["South, 7, Toys", "region: South"]
    assert query(unusual) == []
    tick = dg.evaluate_automation_conditions(definitions, instance, cursor=cursor)
    assert all(
        tick.get_num_requested(dg.AssetKey(key)) for key in ("store_performance", "sales_alerts")
    )

    config = {"ops": {"sales__final_adjustment": {"config": {"vintage": 3, "reason": "a test"}}}}
    withdraw = definitions.resolve_job_def("sales_withdraw")
    assert withdraw.execute_in_process(config, instance=instance).success
    assert query(unusual) == [(7, "Toys")]

    deliver(bad=True)
    held = sensor.launch(sensor())
    context = dg.build_run_status_sensor_context(
        "held_or_failed", held.get_run_failure_event(), instance, held.dagster_run
    )
    definitions.resolve_sensor_def("held_or_failed")(context.for_run_failure())
    assert "sales_refresh holds a draft" in (folder / "alerts.log").read_text()
    assert query("SELECT DISTINCT vintage FROM adjusted_sales") == [(2,)]
