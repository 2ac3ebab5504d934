"""A small run of `benchmarks/accuracy`, with a seed of its own."""

import importlib
from pathlib import Path

import pytest


@pytest.fixture
def tables(monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks" / "accuracy")

    def run(*arguments):
        importlib.import_module("run").main(["--methods", "robust", *arguments])
        lines = capsys.readouterr().out.splitlines()
        return {cells[1].strip(): cells[2:-1] for cells in (x.split("|") for x in lines if x)}

    return run


def test_robust_meets_its_targets_in_simulation(tables):
    rows = tables("--replications", "1", "--seed", "7")
    for group in ("tuning", "held-out"):
        assert float(rows[f"all {group} scenarios (target 0.70)"][1]) <= 0.70
        for coverage in rows[f"all {group} scenarios"]:
            assert 92 <= float(coverage.strip(" %")) <= 98


def test_robust_echoes_less_than_dwr_on_published_series(tables, shared):
    rows = tables("--replications", "0", "--states", "1", "--data", str(shared / "data"))
    assert float(rows["echo, continued claims"][1]) <= 0.35
    assert float(rows["roughness 2022-25, continued claims"][1]) <= 0.95


def test_auto_beats_mstl_on_published_daily_series(monkeypatch, shared):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks" / "accuracy")
    paths = [shared / "data" / "daily" / "payments.parquet"]
    scores = importlib.import_module("panels").score_panels(paths, ["auto", "mstl"], most=1)
    ours, theirs = scores.select("roughness", "holidays").to_numpy()
    assert (ours < theirs).all()
