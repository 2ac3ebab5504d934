import importlib
import shutil
import sys

import dagster as dg
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wsa_core as wsa
from wsa_assets import Store


@pytest.fixture
def example(root, tmp_path, monkeypatch):
    folder = shutil.copytree(root / "examples" / "dagster_project", tmp_path / "energy")
    monkeypatch.syspath_prepend(folder / "src")
    yield folder, importlib.import_module("energy.definitions").defs()
    for name in [name for name in sys.modules if name.split(".")[0] == "energy"]:
        del sys.modules[name]


def test_two_panels_run_side_by_side_in_another_project(example, gasoline):
    folder, definitions = example
    dg.Definitions.validate_loadable(definitions)
    sensor = definitions.resolve_sensor_def("barrels_source_changed")
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        context = dg.build_sensor_context(instance=instance)
        assert isinstance(sensor(context), dg.SkipReason)
        job = definitions.resolve_implicit_global_asset_job_def()
        assert job.execute_in_process(instance=instance).success
        assert isinstance(sensor(context), dg.RunRequest)

    barrels = wsa.adjust(gasoline["value"], gasoline["date"], country="US")
    gallons = wsa.adjust(42 * gasoline["value"], gasoline["date"], transform="log")
    assert_array_equal(Store(folder / "barrels.duckdb").export()["adjusted"], barrels.adjusted)
    assert_allclose(Store(folder / "gallons.duckdb").export()["adjusted"], gallons.adjusted)
