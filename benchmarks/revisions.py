"""Our revisions of US initial claims beside the Department of Labor's.

    python benchmarks/revisions.py [--shared ../shared]

The official snapshots are imported, and raw data are replayed on the same dates. There are raw
snapshots for only three of them, so each delivery is the next one, cut at the official's last week.
"""

import argparse
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import polars as pl

from wsa_assets import Store

SINCE = date(2000, 1, 1)
METHODS = ("auto", "robust", "dwr")
PERIODS = {"Feb 2020 to Jun 2021": date(2021, 6, 30), "since": date.max}


def deliveries(snapshots: pl.DataFrame) -> pl.DataFrame:
    raw = snapshots.filter(pl.col("date") >= SINCE, series="unadjusted")
    editions = raw["vintage"].unique().sort()
    return pl.concat(
        raw.filter(pl.col("date") <= day, vintage=editions.filter(editions >= day)[0]).with_columns(
            vintage=day
        )
        for day in snapshots.filter(series="adjusted")["vintage"].unique().sort()
    )


def wsa(folder: Path, *words: object) -> None:
    command = [sys.executable, "-m", "wsa_assets", *map(str, words)]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def line(name: str, store: Store, origin: str) -> str:
    """Over the weeks that were released at least twice."""
    last_but_one = store.triangle(origin=origin)["last_date"].unique().sort()[-2]
    weeks = store.first_and_latest(origin=origin).filter(pl.col("date") <= last_but_one)
    percent = (100 * pl.col("revision") / pl.col("latest")).abs()
    cells, start = [], date.min
    for end in PERIODS.values():
        period = weeks.filter(pl.col("date").is_between(start, end))
        cells.append(f"{period.select(percent.mean()).item():.1f}%")
        start = end
    flips = (period["first_change"] * period["latest_change"] < 0).mean()
    tests = store.revision_tests(origin=origin).filter(pl.col("test") != "autocorrelation")
    cells += [f"{flips:.0%}", *(f"{p:.2f}" for p in tests["p"])]
    return f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    file = parser.parse_args().shared.resolve() / "data" / "us_initial_claims_vintages.parquet"
    print(f"| | {' | '.join(PERIODS)} | sign flips since | bias | efficiency | news | noise |")
    with tempfile.TemporaryDirectory() as scratch:
        folder, store = Path(scratch), Store(Path(scratch) / "wsa.duckdb")
        deliveries(pl.read_parquet(file)).write_parquet(folder / "raw.parquet")
        for number, method in enumerate(METHODS):
            (folder / "wsa.toml").write_text(
                f'method = "{method}"\ncountry = "US"\n[source]\nfile = "raw.parquet"\n'
            )
            if not number:
                wsa(folder, "import", file, "--series", "adjusted", "--origin", "official")
                print(line("official", store, "official"))
            wsa(folder, "replay", "--deliveries", "raw.parquet")
            print(line(f"`{method}`", store, "replayed"), flush=True)


if __name__ == "__main__":
    main()
