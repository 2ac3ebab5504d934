"""The component as `dg` sees it, and the names that a project gives to a panel's assets."""

import importlib
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import dagster as dg
import jsonschema
import pytest
from pydantic_core import to_jsonable_python

from wsa_assets import Store, WeeklyAdjustment, build_definitions, load_settings

SOURCE = {"source": {"file": "sales.csv"}}


def faults(settings):
    validator = jsonschema.Draft202012Validator(
        WeeklyAdjustment.get_model_cls().model_json_schema()
    )
    return [
        error.message for error in validator.iter_errors({"settings": to_jsonable_python(settings)})
    ]


@pytest.mark.parametrize(
    ("settings", "word"),
    [
        ({"metod": "auto"}, "metod"),
        ({"source": {"file": "a.csv", "series_colums": ["a"]}}, "series_colums"),
        ({"dwr": {"discont": 0.9}}, "discont"),
        ({"holidays": [{"name": "Easter", "befor": 3}]}, "befor"),
        ({"series": {"CA": {"auto": {"drpo": []}}}}, "drpo"),
        ({"select": [{"where": {"a": 1}, "polcy": "partial"}]}, "polcy"),
        ({"outputs": {"a": {"table": "lastest"}}}, "lastest"),
        ({"totals": {"US": {"of": ["a"], "aproach": "direct"}}}, "direct"),
        ({"release": {"hold": "suspekt"}}, "suspekt"),
        ({"release": {"approvers": "two"}}, "two"),
    ],
)
def test_the_model_catches_a_misspelling(settings, word):
    (fault,) = faults(SOURCE | settings)
    assert word in fault


def test_the_model_takes_a_path_a_template_and_all_the_settings_in_the_manual(root):
    assert not faults("wsa.toml")
    assert not faults(SOURCE | {"release": {"hold": "{{ env.HOLD }}", "approvers": "{{ 2 }}"}})
    pages = [path for path in root.glob("docs/**/*.md") if path.name != "custom-methods.md"]
    texts = [
        text for page in pages for text in re.findall(r"```toml\n(.*?)```", page.read_text(), re.S)
    ]
    texts += [path.read_text() for path in root.glob("examples/*/wsa.toml")]
    assert len(texts) > 20
    for text in texts:
        assert not faults(SOURCE | tomllib.loads(text)), text


def test_every_asset_gets_the_projects_names(tmp_path, sales, instance):
    sales.write_csv(tmp_path / "sales.csv")
    settings = load_settings(
        SOURCE | {"name": "shops", "outputs": {"figures": {}}}, folder=tmp_path
    )
    given = {"group_name": "weekly", "owners": ["team:data"], "tags": {"tier": "gold"}}
    definitions = build_definitions(settings, key_prefix="finance/eu", pool="duckdb", **given)
    assert len(definitions.assets) == 8
    for asset in definitions.assets:
        (spec,) = asset.specs
        assert spec.key.path[:3] == ["finance", "eu", "shops"]
        assert (spec.group_name, spec.owners, spec.tags["tier"]) == (
            "weekly",
            ["team:data"],
            "gold",
        )
        assert asset.op.pool == "duckdb"
    assert (
        definitions.resolve_job_def("shops_refresh").execute_in_process(instance=instance).success
    )
    (tmp_path / "shops.duckdb").unlink()
    for path in tmp_path.glob("shops-*"):
        path.rename(path.with_name(f"gone-{path.name}"))
    job = definitions.resolve_job_def("shops_refresh")
    assert not job.execute_in_process(
        instance=instance, raise_on_error=False
    ).success  # it is missed


def test_dg_scaffolds_a_panel_that_runs_and_checks_its_yaml(root, tmp_path, instance, monkeypatch):
    example = root / "examples/dagster_project"
    (tmp_path / "src/retail/defs").mkdir(parents=True)
    for name in ("pyproject.toml", "dagster.yaml", "src/retail/definitions.py"):
        (tmp_path / name).write_text((example / name).read_text())
    for package in ("retail", "retail/defs"):
        (tmp_path / "src" / package / "__init__.py").touch()
    paths = os.pathsep.join([str(tmp_path / "src"), str(root)])

    def run_dg(*words):
        return subprocess.run(
            [Path(sys.executable).with_name("dg"), *words],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": paths, "DAGSTER_HOME": str(tmp_path)},
            capture_output=True,
            text=True,
        )

    done = run_dg("scaffold", "defs", "wsa_assets.WeeklyAdjustment", "shops")
    assert done.returncode == 0, done.stderr
    file = tmp_path / "src/retail/defs/shops/defs.yaml"
    text = file.read_text().replace("method: auto", "method: dwr")
    file.write_text(text + "  key_prefix: finance\n  pool: duckdb\n")
    monkeypatch.syspath_prepend(tmp_path / "src")
    try:
        definitions = importlib.import_module("retail.definitions").defs()
    finally:
        for name in [name for name in sys.modules if name.split(".")[0] == "retail"]:
            del sys.modules[name]
    assert dg.AssetKey(["finance", "shops", "outlier_set"]) in definitions.resolve_all_asset_keys()
    assert (
        definitions.resolve_job_def("shops_refresh").execute_in_process(instance=instance).success
    )
    assert Store(tmp_path / "stores/shops.duckdb").current_vintage() == 1

    file.write_text(text.replace("hold:", "hlod:"))
    done = run_dg("check", "yaml")
    assert done.returncode == 1
    assert "'hlod' was unexpected" in done.stdout
