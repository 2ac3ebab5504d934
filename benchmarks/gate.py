"""How many real weeks the delivery check holds, and how many injected errors.

    python benchmarks/gate.py [--method dwr] [--every 13] [--shared ../shared]

Each series is replayed week by week, and every week is approved. The model is estimated afresh
every few weeks and its projected factors serve in between, so the check knows a little less than
it does in production.
"""

import argparse
import dataclasses
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

import wsa_core as wsa
from wsa_core._engine import COMPONENTS, Floats, Series, as_days, lay_out, one_thread
from wsa_core._revisions import Estimate, FitRecord, Review, check_series

SHORTEST, LONGEST = 110, 520  # weeks in a fit
TINY = 100
ERRORS = {"x10": 10, "/10": 0.1, "x2": 2, "/2": 0.5}
CALM = [(date(2010, 1, 1), date(2019, 12, 31)), (date(2022, 1, 1), date(2024, 12, 31))]
ALWAYS = (date.min, date.max)
SHOCK = (date(2020, 3, 14), date(2020, 6, 27))


def cases(shared: Path) -> Iterator[tuple[str, bool, pl.DataFrame, tuple[date, date]]]:
    """A name, whether the limits were tuned on it, a panel, and the weeks to replay."""
    states = claims(shared)
    for span in CALM:
        years = f"{span[0].year}-{span[1]:%y}"
        yield f"claims A-M, {years}", True, states.filter(pl.col("series") < "N"), span
        yield f"claims N-W, {years}", False, states.filter(pl.col("series") >= "N"), span
    for name in ("petroleum", "chickenpox", "blood", "banks", "deaths", "walmart"):
        panel = pl.read_parquet(shared / "data" / "panels" / f"{name}.parquet")
        yield name, name in ("petroleum", "chickenpox", "blood"), panel, ALWAYS


def claims(shared: Path) -> pl.DataFrame:
    table = pl.read_parquet(shared / "data" / "us_state_claims.parquet")
    return table.with_columns(pl.col("value").cast(pl.Float64), country=pl.lit("US"))


def replayed(
    panel: pl.DataFrame, span: tuple[date, date], method: str, every: int
) -> Iterator[tuple[Series, Estimate]]:
    """Each week's delivery of each series, with what had been published before it."""
    for (name, country), rows in panel.group_by("series", "country", maintain_order=True):
        series = lay_out(name, as_days(rows["date"]), rows["value"].to_numpy())
        first = max(series.timeline.position(span[0]), SHORTEST)
        stop = min(series.timeline.position(span[1]), series.timeline.length)
        for refit in range(first, stop, every):
            start = max(refit - LONGEST, 0)
            try:
                fitted = estimate(series.part(start, refit).trimmed(), method, country)
            except wsa.WsaError:
                continue
            start = series.timeline.position(fitted.timeline.date_at(0))
            for week in range(refit, min(refit + every, stop)):
                if not np.isnan(series.values[week]):
                    yield series.part(start, week + 1), carried_on(fitted, series.part(start, week))


def estimate(series: Series, method: str, country: str) -> Estimate:
    fit = wsa.adjust(series.values, series.timeline.dates, method=method, country=country)
    record = FitRecord(
        method=method,
        method_version=0,
        options="",
        estimation="",
        calendar="",
        review=Review(0, series.timeline.last),
        transform=fit.transform,
    )
    ahead = fit.project(60)
    projection = {name: ahead[name].to_numpy() for name in ("seasonal", "calendar")}
    components = {name: getattr(fit, name) for name in COMPONENTS}
    return Estimate(series.timeline, components, record, [], projection)


def carried_on(fitted: Estimate, series: Series) -> Estimate:
    added = series.timeline.length - fitted.timeline.length
    factors = {
        name: np.append(fitted.components[name], ahead[:added])
        for name, ahead in fitted.projection.items()
    }
    remove = np.divide if fitted.log else np.subtract
    components = factors | {
        "observed": series.values,
        "adjusted": remove(remove(series.values, factors["seasonal"]), factors["calendar"]),
        "trend": np.pad(fitted.components["trend"], (0, added), mode="edge"),
    }
    projection = {name: ahead[added:] for name, ahead in fitted.projection.items()}
    return Estimate(series.timeline, components, fitted.record, [], projection)


def is_held(delivered: Series, last: Estimate, factor: float = 1) -> bool:
    values = np.append(delivered.values[:-1], delivered.values[-1] * factor)
    check = check_series(dataclasses.replace(delivered, values=values), last, date.max)
    return any(concern.holds for concern in check.concerns)


def is_far_from_zero(values: Floats) -> bool:
    """Ten times a tiny count, or a figure of either sign, may be an ordinary value."""
    known = values[~np.isnan(values)]
    return bool(known[-1] and known[-105:].min() >= 0 and np.median(known[-9:-1]) >= TINY)


def score(weeks: Iterator[tuple[Series, Estimate]]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for delivered, last in weeks:
        counts.update(weeks=1, held=is_held(delivered, last))
        if is_far_from_zero(delivered.values):
            counts["injected"] += 1
            counts.update({name: is_held(delivered, last, by) for name, by in ERRORS.items()})
    return counts


def line(name: str, tuned: str, counts: Counter[str]) -> str:
    caught = (f"{counts[error] / (counts['injected'] or np.nan):.1%}" for error in ERRORS)
    held = f"{1000 * counts['held'] / counts['weeks']:.1f}"
    return "| " + " | ".join([name, tuned, f"{counts['weeks']:,}", held, *caught]) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="dwr")
    parser.add_argument("--every", type=int, default=13)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    options = parser.parse_args()
    warnings.simplefilter("ignore", wsa.WsaWarning)

    print(f"| panel | tuned on | series-weeks | held in 1,000 | {' | '.join(ERRORS)} |")
    total: Counter[str] = Counter()
    for name, tuned, panel, span in cases(options.shared):
        counts = score(replayed(panel, span, options.method, options.every))
        total += counts
        print(line(name, "yes" if tuned else "no", counts), flush=True)
    print(line("all", "", total))

    held: Counter[date] = Counter()
    for delivered, last in replayed(claims(options.shared), SHOCK, options.method, 1):
        held[delivered.timeline.date_at(delivered.timeline.length - 1)] += is_held(delivered, last)
    print(f"\nStates held in each week from {SHOCK[0]}: {', '.join(map(str, held.values()))}")

    for kind, factor in (
        ("an ordinary", delivered.values[-2] / delivered.values[-1]),
        ("a held", 10),
    ):
        start = time.process_time()
        for _ in range(1000):
            is_held(delivered, last, factor)
        print(f"Checking {kind} value takes {time.process_time() - start:.2f} ms.")


if __name__ == "__main__":
    with one_thread():
        main()
