"""Imports run one way."""

import ast
import importlib
import re
import subprocess
import sys

import pytest

ABOVE_THE_ENGINE = [
    f"wsa_core._{name}"
    for name in (
        "api",
        "reading",
        "writing",
        "diagnostics",
        "plots",
        "revisions",
        "totals",
        "panel",
    )
]
METHODS_AND_ABOVE = ["wsa_core._methods", "wsa_core._engine", *ABOVE_THE_ENGINE]
# The packages of the core whose fronts the pipeline may import from.
FRONTS = {
    "_diagnostics",
    "_engine",
    "_methods.movereg",
    "_panel",
    "_plots",
    "_reading",
    "_revisions",
    "_totals",
    "_writing",
}
FORBIDDEN = {
    "wsa_core": ["wsa_assets", "dagster", "duckdb", "statsmodels", "pandas", "holidays"],
    "wsa_core/_numerics": METHODS_AND_ABOVE,
    "wsa_core/_calendar": METHODS_AND_ABOVE,
    "wsa_core/_methods": ["wsa_core._engine", *ABOVE_THE_ENGINE],
    "wsa_core/_engine": ABOVE_THE_ENGINE,
    **{
        f"wsa_core/_{name}": ["wsa_core._panel", "wsa_core._api"]
        for name in ("reading", "writing", "diagnostics", "plots", "revisions", "totals")
    },
    "wsa_core/_panel": ["wsa_core._api"],
    "wsa_assets/_settings": [
        "dagster",
        "duckdb",
        "wsa_assets._store",
        "wsa_assets._stages",
        "wsa_assets._dagster",
        "wsa_assets._cli",
    ],
    "wsa_assets/_store": [
        "dagster",
        "wsa_assets._stages",
        "wsa_assets._dagster",
        "wsa_assets._cli",
    ],
    "wsa_assets/_sources": ["dagster", "wsa_assets._store", "wsa_assets._stages"],
    "wsa_assets/_stages": ["dagster", "wsa_assets._dagster", "wsa_assets._cli"],
    "wsa_assets/_report": [
        "dagster",
        "wsa_assets._stages",
        "wsa_assets._viewer",
        "wsa_assets._cli",
    ],
    "wsa_assets/_publication": [
        "dagster",
        "wsa_assets._stages",
        "wsa_assets._viewer",
        "wsa_assets._cli",
    ],
    "wsa_assets/_dagster": ["wsa_assets._viewer", "wsa_assets._cli"],
    "wsa_assets/_viewer": ["dagster", "wsa_assets._dagster", "wsa_assets._cli"],
}


def imports(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in tree.body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            # An annotation may name a library that the core does not need, as `to_pandas` does.
            node.body = [line for line in node.body if not isinstance(line, ast.Import)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_a_layer_imports_nothing_above_it(root, layer):
    files = list((root / layer).rglob("*.py"))
    assert files
    upward = [
        (path.name, module)
        for path in files
        for module in imports(path)
        if any(f"{module}.".startswith(f"{banned}.") for banned in FORBIDDEN[layer])
    ]
    assert not upward


def test_the_pipeline_uses_only_public_names_and_a_few_fronts(root):
    used = {
        module
        for path in (root / "wsa_assets").rglob("*.py")
        for module in imports(path)
        if module.startswith("wsa_core.")
    }
    assert len(FRONTS) <= 9
    for module in used:
        package, _, name = module.rpartition(".")
        assert package == "wsa_core" or package.removeprefix("wsa_core.") in FRONTS, module
        assert name in importlib.import_module(package).__all__, module


def test_the_store_is_used_only_through_its_front(root):
    front = importlib.import_module("wsa_assets._store").__all__
    outside = (path for path in (root / "wsa_assets").rglob("*.py") if "_store" not in path.parts)
    for path in outside:
        for module in imports(path):
            name = module.removeprefix("wsa_assets._store.")
            assert name == module or name in front, f"{path.name} imports {module}"


def test_only_the_ledger_reads_or_sets_a_vintages_status(root):
    touches = re.compile(
        r"\b(row|vintage)\.status\b|\b(status|withdrawn_at)=(?!\"|_status|dg\.|row\.state)"
    )
    sources = (root / "wsa_assets").rglob("*.py")
    assert {path.parent.name for path in sources if touches.search(path.read_text())} == {"ledger"}


def test_the_cores_top_level_shows_its_layers(root):
    assert sum(path.is_file() for path in (root / "wsa_core").iterdir()) <= 8


def test_a_worker_needs_neither_duckdb_nor_dagster(root):
    code = "import sys, wsa_assets._stages.steps; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split()
    assert "wsa_core._panel.driver" in loaded
    assert not {"duckdb", "dagster"} & set(loaded)
