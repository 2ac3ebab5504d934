"""How often forecast intervals hold the outcome, in a backtest on real series.

Usage: python benchmarks/forecast_coverage.py [METHOD [DATA FOLDER]]
"""

import sys
import warnings
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from common import gasoline

import wsa_core as wsa

ORIGINS, SPACING, HORIZON = 30, 17, 13
STATES = ("CA", "FL", "NY", "OH", "TX")
HISTORY = 20 * 52
# No model of the past foresaw the spring of 2020.
LAST = date(2020, 2, 29)


def real_series(folder: Path) -> dict[str, tuple[pl.DataFrame, str]]:
    """Each series with its country; only gasoline if the folder of third-party data is absent."""
    series = {"US gasoline": (gasoline(), "US")}
    for name, file, column, country in (
        ("US initial claims", "us_initial_claims", "value", "US"),
        ("US continued claims", "us_continued_claims", "value", "US"),
        ("US business applications", "us_business_applications", "ba", "US"),
        ("Israeli registrations", "il_registrations", "value", "IL"),
    ):
        if folder.is_dir():
            data = pl.read_csv(folder / f"{file}.csv", try_parse_dates=True)
            data = data.select("date", value=column).filter(pl.col("date") <= LAST)
            series[name] = (data, country)
    if folder.is_dir():
        states = pl.read_parquet(folder / "us_state_claims.parquet").filter(pl.col("date") <= LAST)
        for state in STATES:
            series[f"Claims, {state}"] = (states.filter(series=state).sort("date"), "US")
    return series


def backtest(data: pl.DataFrame, country: str, method: str) -> np.ndarray:
    """Whether the outcome was inside, by origin, level (80%, 95%) and horizon."""
    inside = []
    for end in len(data) - HORIZON - SPACING * np.arange(ORIGINS):
        if end < 3 * 52:
            break
        past, outcome = data[:end].tail(HISTORY), data["value"][end : end + HORIZON]
        fit = wsa.adjust(past["value"], past["date"], method=method, country=country)
        forecasts = [fit.forecast(HORIZON, level=level) for level in (0.8, 0.95)]
        inside.append([outcome.is_between(f["lower"], f["upper"]) for f in forecasts])
    return np.array(inside)


def line(name: str, inside: np.ndarray) -> str:
    shares = [*inside.mean(axis=(0, 2)), *inside[:, 1, [0, 3, 12]].mean(axis=0)]
    return f"{name:<26}{len(inside):>8}" + "".join(f"{share:>10.1%}" for share in shares)


def main(method: str = "dwr", folder: str = "../shared/data") -> None:
    warnings.simplefilter("ignore", wsa.WsaWarning)
    headings = ("80% all", "95% all", "95% h=1", "95% h=4", "95% h=13")
    print(f"{method:<26}{'origins':>8}" + "".join(f"{heading:>10}" for heading in headings))
    results = []
    for name, (data, country) in real_series(Path(folder)).items():
        results.append(backtest(data, country, method))
        print(line(name, results[-1]))
    print(line("All", np.concatenate(results)))


if __name__ == "__main__":
    main(*sys.argv[1:])
