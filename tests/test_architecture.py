"""Imports run one way."""

import ast

import pytest

CORE_BELOW_METHODS = [
    "wsa_core._methods",
    "wsa_core._reading",
    "wsa_core._diagnostics",
    "wsa_core._plots",
]
FORBIDDEN = {
    "wsa_core": ["wsa_assets", "dagster", "duckdb", "statsmodels", "pandas", "holidays"],
    "wsa_core/_numerics": CORE_BELOW_METHODS,
    "wsa_core/_calendar": CORE_BELOW_METHODS,
    "wsa_core/_methods": ["wsa_core._reading", "wsa_core._diagnostics"],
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
    "wsa_assets/_stages": ["dagster", "wsa_assets._dagster", "wsa_assets._cli"],
    "wsa_assets/_dagster": ["wsa_assets._cli"],
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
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
