import importlib
import shutil
import sys

import dagster as dg
import pytest

from wsa_assets import Store


@pytest.fixture
def example(root, tmp_path, monkeypatch):
    folder = shutil.copytree(root / "examples" / "dagster_project", tmp_path / "energy")
    for settings in (folder / "supply.toml", *folder.rglob("defs.yaml")):
        settings.write_text(
            settings.read_text().replace(" auto\n", " dwr\n").replace('"auto"', '"dwr"')
        )
    monkeypatch.syspath_prepend(folder / "src")
    monkeypatch.delenv("ALERT_WEBHOOK", raising=False)
    yield folder, importlib.import_module("energy.definitions").defs()
    for name in [name for name in sys.modules if name.split(".")[0] == "energy"]:
        del sys.modules[name]


def test_the_example_publishes_two_panels_and_tells_of_a_bad_delivery(example, instance, watch):
    from energy import warehouse
    from energy.deliver import deliver

    folder, definitions = example
    dg.Definitions.validate_loadable(definitions)
    deliver()
    assert watch(definitions, "warehouse_loaded")()
    everything = definitions.resolve_implicit_global_asset_job_def()
    assert everything.execute_in_process(instance=instance).success
    with warehouse.connect(read_only=True) as connection:
        bulletin = connection.sql("FROM weekly_bulletin").pl()
    assert bulletin["series"].n_unique() == 7
    supply = Store(folder / "stores" / "supply.duckdb").export()
    assert bulletin.filter(series="gasoline")["adjusted"].equals(supply["adjusted"].tail(13))

    # A new value upstream starts all of the shops' panel in one run, and nothing else.
    # News of the supply waits for that run, which would skip the bulletin if it published nothing.
    cursor = dg.evaluate_automation_conditions(definitions, instance).cursor
    instance.report_runless_asset_event(dg.AssetMaterialization("shop_sales"))
    deliver()
    job = definitions.resolve_job_def("supply_refresh")
    assert job.execute_in_process(instance=instance).success
    tick = dg.evaluate_automation_conditions(definitions, instance, cursor=cursor)
    started = [key for key in definitions.resolve_all_asset_keys() if tick.get_num_requested(key)]
    assert [key.path[0] for key in started] == ["shops"] * 7
    tick = dg.evaluate_automation_conditions(definitions, instance, cursor=tick.cursor)
    assert tick.get_num_requested(dg.AssetKey("weekly_bulletin"))
    sensor = definitions.resolve_sensor_def("shops_source_changed")
    assert sensor.default_status is dg.DefaultSensorStatus.STOPPED

    deliver(bad=True)
    held = job.execute_in_process(instance=instance, raise_on_error=False)
    context = dg.build_run_status_sensor_context(
        "held_or_failed", held.get_run_failure_event(), instance, held.dagster_run
    )
    definitions.resolve_sensor_def("held_or_failed")(context.for_run_failure())
    alert = (folder / "alerts.log").read_text()
    assert "supply_refresh holds a draft" in alert
    assert "gasoline" in alert
