"""Speed of the auto method, alone and in a panel: python benchmarks/auto.py [DATA FOLDER]

With the folder of published series, it also times the states' claims, which have a crisis.
"""

import sys
import warnings
from datetime import date
from pathlib import Path

import polars as pl
from common import gasoline_like_panel, ragged, side_by_side

import wsa_core as wsa

FIFTEEN_YEARS, SERIES = 783, 40


def main() -> None:
    warnings.simplefilter("ignore", wsa.WsaWarning)
    panel = gasoline_like_panel(SERIES, FIFTEEN_YEARS)
    uneven = ragged(gasoline_like_panel(SERIES, FIFTEEN_YEARS + 26), most=52)
    one, options = panel.head(FIFTEEN_YEARS), {"method": "auto", "country": "US"}
    tasks = {
        "alone": lambda: wsa.adjust(one, **options),
        "panel": lambda: wsa.adjust_panel(panel, **options),
        "ragged": lambda: wsa.adjust_panel(uneven, **options),
    }
    if sys.argv[1:]:
        claims = pl.read_parquet(Path(sys.argv[1]) / "us_state_claims.parquet")
        claims = claims.filter(pl.col("date").is_between(date(2010, 1, 1), date(2024, 12, 31)))
        tasks["claims"] = lambda: wsa.adjust_panel(claims, **options)
    seconds = side_by_side(tasks, rounds=15)
    unit = seconds["STL"]
    print(f"15 years with US holidays, in units of STL's {unit * 1e3:.1f} ms")
    print(f"alone: {seconds['alone'] / unit:.2f} (target 1.2)")
    print(f"in a panel: {seconds['panel'] / SERIES / unit:.2f} a series (target 0.6)")
    print(f"in a panel with ragged starts: {seconds['ragged'] / SERIES / unit:.2f} a series")
    if "claims" in tasks:
        each = seconds["claims"] / claims["series"].n_unique()
        print(f"the states' claims of 2010-24: {each / unit:.2f} a series (target 0.6)")


if __name__ == "__main__":
    main()
