import json

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from wsa_core._methods.canonical.components import free_components


@pytest.fixture(scope="session")
def sigex(shared):
    """The cases that sigex (commit d222243, R 4.2.2) computed, by name."""
    return json.loads((shared / "reference" / "sigex" / "cases.json").read_text())["cases"]


@pytest.fixture(scope="session")
def panel_of(shared):
    """A case's input as series, date and value, less the drift that the case takes as given."""

    def read(case, columns=None):
        wide = pl.read_csv(shared / case["input"], try_parse_dates=True)
        wide = wide.filter(
            pl.col("date").cast(pl.String).is_between(pl.lit(case["start"]), pl.lit(case["end"]))
        )
        columns = columns or case["columns"]
        drifts = case.get("drift", [0] * len(columns))
        time = np.arange(1, len(wide) + 1)
        own = {c: wide[c] / np.exp(d * time) for c, d in zip(columns, drifts, strict=True)}
        return wide.select("date", **own).unpivot(index="date", variable_name="series")

    return read


@pytest.fixture(scope="session")
def simulate():
    """Draw from the model by its difference equations: a panel, and each component's truth."""

    def draw(covariances, length, step=1, seed=0):
        random = np.random.default_rng(seed)
        truth = {}
        for part in free_components(step, len(covariances) - 2):
            matrix = np.atleast_2d(covariances[part.name])
            shocks = random.normal(size=(length, len(matrix))) @ np.linalg.cholesky(matrix).T
            truth[part.name] = lfilter(part.ma, part.delta, shocks, axis=0)
            if part.is_atom:
                phase = np.angle(part.modes[0]) * np.arange(length)[:, None]
                truth[part.name] += np.cos(phase + random.uniform(0, 6, len(matrix)))
        truth["trend"] += 100
        dates = np.datetime64("2001-01-06") + step * np.arange(length)
        wide = pl.DataFrame(
            {"date": dates} | dict(zip("abcdefgh", sum(truth.values()).T, strict=False))
        )
        return wide.unpivot(index="date", variable_name="series"), truth

    return draw


def _pair(first, second, correlation):
    across = correlation * (first * second) ** 0.5
    return np.array([[first, across], [across, second]])


@pytest.fixture(scope="session")
def daily_matrices():
    return {
        "trend": _pair(0.5, 0.3, -0.6),
        "atom1": _pair(0.10, 0.05, 0.7),
        "atom2": _pair(0.08, 0.12, 0.0),
        "atom3": _pair(0.03, 0.04, 0.5),
        "irregular": _pair(0.6, 0.9, 0.4),
    }


@pytest.fixture(scope="session")
def weekly_matrices():
    """Three atoms whose amplitudes all change at one rate, as the weekly default assumes."""
    atoms = {
        f"atom{k}": _pair(0.002, 0.004, 0.6) * np.sin(2 * np.pi * k / 52.1775) ** 2
        for k in (1, 2, 3)
    }
    return {"trend": _pair(0.02, 0.01, -0.5), **atoms, "irregular": _pair(0.1, 0.2, 0.7)}
