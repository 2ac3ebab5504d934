"""How many real series get each warning, and how many are noticed when dated by week starts.

Usage: python benchmarks/warning_rates.py [METHOD ...]
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import polars as pl

import wsa_core as wsa

DATA = Path(__file__).parents[2] / "shared" / "data"
PHRASES = {
    "negative values": "adjusted series is negative",
    "total": "adds up to",
    "week starts": "first day of each week",
    "cycle in the trend": "trend has taken up",
    "crisis": "moves far more",
}


def real_series() -> Iterator[tuple[str, str, pl.DataFrame]]:
    """The panel, the country and the rows of each series."""
    panels = {path.stem: pl.read_parquet(path) for path in sorted(DATA.glob("panels/*.parquet"))}
    claims = pl.read_parquet(DATA / "us_state_claims.parquet").with_columns(country=pl.lit("US"))
    panels["claims"] = claims.filter(pl.col("date").dt.year() >= 2008)
    for panel, frame in panels.items():
        for (_, country), rows in frame.group_by("series", "country", maintain_order=True):
            yield panel, country, rows


def said(rows: pl.DataFrame, country: str, method: str) -> str:
    return " ".join(wsa.adjust(rows["value"], rows["date"], method=method, country=country).notices)


def main(methods: list[str]) -> None:
    warnings.simplefilter("ignore", wsa.WsaWarning)
    series = list(real_series())
    print(f"{len(series)} series")
    for method in methods:
        texts = [(panel, said(rows, country, method)) for panel, country, rows in series]
        for warning, phrase in PHRASES.items():
            panels = Counter(panel for panel, text in texts if phrase in text)
            print(f"{method:8}{warning:20}{panels.total():4}", *panels.items())
    starts = pl.col("date") - pl.duration(days=6)
    noticed = Counter(
        panel
        for panel, country, rows in series
        if PHRASES["week starts"] in said(rows.with_columns(starts), country, "dwr")
    )
    print(f"Dated by week starts, and noticed: {noticed.total()}", *noticed.items())


if __name__ == "__main__":
    main(sys.argv[1:] or ["dwr", "robust", "auto"])
