"""A method from another package, found through its entry point by a fresh process."""

import os
import runpy
import subprocess
import sys
import tomllib

import pytest
from numpy.testing import assert_allclose

import wsa_core as wsa
from wsa_core._methods.registry import Registry


def install(folder, package, methods):
    """Leave the record that pip would."""
    record = folder / f"{package.replace('-', '_')}-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = [f"{name} = {place}" for name, place in methods.items()]
    (record / "entry_points.txt").write_text("\n".join(["[wsa.methods]", *lines]))


@pytest.fixture
def example(root):
    return root / "examples" / "custom_method"


def test_the_example_runs_through_a_refresh(project, root, example, weekly, edit, tmp_path):
    declared = tomllib.loads((example / "pyproject.toml").read_text())["project"]
    install(tmp_path, declared["name"], declared["entry-points"]["wsa.methods"])
    install(tmp_path, "bystander", {"broken": "no_such_module:Method"})
    spike = weekly["date"][-100]
    data = edit.with_value(weekly.tail(420), spike, 14.0)
    project.write(data)
    project.configure('method = "classical"\ncountry = "US"\n[classical]\nwindow = 79')
    refresh = subprocess.run(
        [sys.executable, "-m", "wsa_assets", "refresh"],
        cwd=project.folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (root, example, tmp_path)))},
        capture_output=True,
        text=True,
    )
    assert refresh.returncode == 0, refresh.stderr

    method = runpy.run_path(str(example / "wsa_classical.py"))["Classical"](window=79)
    fit = wsa.adjust(data["value"], data["date"], method=method, country="US")
    assert_allclose(project.store.export()["adjusted"], fit.adjusted, rtol=1e-12)
    assert project.store.outliers()["date"].to_list() == fit.outliers["date"].to_list() == [spike]
    usual = wsa.adjust(data["value"], data["date"], method="robust", country="US")
    assert abs(fit.adjusted / usual.adjusted - 1).mean() < 0.01
    assert "classical" in fit.summary()
    assert fit.forecast(4)["mean"].is_between(8, 10).all()


@pytest.mark.parametrize(
    ("name", "place", "complaint"),
    [
        ("mine", "no_such_module:Mine", "No module named 'no_such_module'.*package 'extra'"),
        ("mine", "json:loads", "subclass of wsa_core.Method"),
        ("mine", "wsa_core:DWR", "`name` must be 'mine'"),
        ("mine", "unfinished:Mine", "abstract.*decompose"),
        ("dwr", "wsa_core:DWR", "by wsa and by the package 'extra'. Uninstall the package 'extra'"),
    ],
)
def test_a_bad_plug_in_is_named_and_spares_the_rest(tmp_path, monkeypatch, name, place, complaint):
    install(tmp_path, "extra", {name: place})
    (tmp_path / "unfinished.py").write_text(
        "import wsa_core\nclass Mine(wsa_core.Method): name='mine'"
    )
    monkeypatch.syspath_prepend(tmp_path)
    methods = Registry(dwr="DWR", stl="STL")
    with pytest.raises(wsa.WsaError, match=complaint):
        methods[name]
    assert methods["stl"] is wsa.STL
    assert dict(methods.items()).keys() == {"dwr", "stl"} - {name}
