"""The three approaches to a total, out of sample: python benchmarks/totals_accuracy.py [METHOD]

Each test year is adjusted with factors projected from the ten years before it, and the total is
then summed, left alone or reconciled. The data are read from `../shared`.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import wsa_core as wsa
from wsa_core._engine import COMPONENTS, Series, Timeline, complete, text_table
from wsa_core._revisions import Estimate, FitRecord
from wsa_core._totals import Totals, raw_totals
from wsa_core._totals.balancing import balance

DATA = Path(__file__).parents[2] / "shared" / "data"
APPROACHES = ("indirect", "direct", "reconciled")
HISTORY = 10
TOTAL = "total"


def state_claims() -> tuple[pl.DataFrame, str, list[int]]:
    years = [2003, 2007, 2011, 2015, 2019, 2023, 2024]
    return pl.read_parquet(DATA / "us_state_claims.parquet"), "US", years


def blood_donors() -> tuple[pl.DataFrame, str, list[int]]:
    """The eleven states that report in every week."""
    table = pl.read_parquet(DATA / "panels" / "blood.parquet").filter(
        pl.col("series") != "Malaysia"
    )
    complete_states = table.filter(pl.len().over("series") == pl.col("date").n_unique())
    return complete_states.drop("country"), "MY", [2014, 2015, 2016, 2017, 2018, 2019, 2022, 2023]


def estimate(fit: wsa.Adjustment, unseen: np.ndarray) -> Estimate:
    """The fit, carried through the unseen weeks by its projected factors."""
    log, count = fit.transform == "log", len(unseen)
    ahead = {"trend": np.full(count, fit.trend[-1]), "outlier": np.full(count, float(log))}
    ahead |= fit.project(count).drop("date").to_dict() if count else {}
    joined = {key: np.append(getattr(fit, key), ahead.get(key, [])) for key in COMPONENTS[2:6]}
    observed = np.append(fit.observed, unseen)
    timeline = Timeline(int(fit.dates[0].astype(int)), 7, len(observed))
    return Estimate(timeline, complete(observed, joined, log), FitRecord(transform=fit.transform))


def settled(wide: pl.DataFrame, seen: int, method: str, country: str) -> dict[str, dict]:
    """By approach and series, the adjusted values, from fits of the first `seen` weeks."""
    parts = wide.drop("date", TOTAL).columns
    fits = dict(wsa.adjust_each(wide[:seen].drop(TOTAL), method=method, country=country))
    fits[TOTAL] = wsa.adjust(
        wide[TOTAL][:seen], wide["date"][:seen], method=method, country=country
    )
    estimates = {name: estimate(fit, wide[name][seen:].to_numpy()) for name, fit in fits.items()}
    source = {p: Series(p, estimates[p].timeline, wide[p].to_numpy()) for p in parts}
    results = {}
    for approach in APPROACHES:
        totals = Totals.of({TOTAL: parts}, approach)
        found = balance(estimates, totals, raw_totals(totals, source).series).series
        results[approach] = {name: own.components["adjusted"] for name, own in found.items()}
    return results


def roughness(values: np.ndarray) -> float:
    return np.abs(np.diff(values)).mean()


def wave(values: np.ndarray) -> float:
    """The 13-week change of the four-week mean: the yearly swing that is left."""
    means = np.convolve(values, np.full(4, 0.25), mode="valid")
    return np.abs(means[13:] - means[:-13]).mean()


def year_scores(table: pl.DataFrame, year: int, method: str, country: str) -> list[dict]:
    span = table.filter(pl.col("date").dt.year().is_between(year - HISTORY, year))
    wide = span.cast({"value": pl.Float64}).pivot("series", index="date").sort("date")
    parts = wide.columns[1:]
    wide = wide.with_columns(pl.sum_horizontal(parts).alias(TOTAL))
    seen = (wide["date"].dt.year() < year).sum()
    first, later = (settled(wide, stop, method, country) for stop in (seen, len(wide)))
    observed = {name: wide[name][seen:].to_numpy() for name in (*parts, TOTAL)}
    rows = []
    for approach in APPROACHES:
        adjusted = {name: values[seen:] for name, values in first[approach].items()}
        total = adjusted[TOTAL]
        ratios = [roughness(adjusted[part]) / roughness(observed[part]) for part in parts]
        rows.append(
            {
                "approach": approach,
                "roughness": roughness(total) / roughness(observed[TOTAL]),
                "wave": wave(total) / wave(observed[TOTAL]),
                "revision": 100
                * np.abs(later[approach][TOTAL][seen:] - total).mean()
                / total.mean(),
                "parts_roughness": np.exp(np.log(ratios).mean()),
                "discrepancy": 100
                * np.abs(sum(adjusted[part] for part in parts) / total - 1).max(),
            }
        )
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore", wsa.WsaWarning)
    method = sys.argv[1] if len(sys.argv) > 1 else "dwr"
    for panel in (state_claims, blood_donors):
        table, country, years = panel()
        scores = pl.DataFrame(
            r for year in years for r in year_scores(table, year, method, country)
        )
        summary = scores.group_by("approach", maintain_order=True).agg(
            pl.exclude("discrepancy").log().mean().exp().round(3), pl.max("discrepancy").round(1)
        )
        print(f"{panel.__name__}, {method}, {len(years)} test years\n{text_table(summary)}\n")
