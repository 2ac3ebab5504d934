"""Speed and memory of the canonical method on six daily series of 5,448 days.

Usage: python benchmarks/canonical.py [nz_immigration.csv]

The file holds the New Zealand border crossings that come with sigex: a column date and six of
counts. Without it the script looks in ../shared/data, beside the checkout.
"""

import resource
import sys
from pathlib import Path

import polars as pl
from common import side_by_side

import wsa_core as wsa

DEFAULT = Path(__file__).resolve().parents[2] / "shared" / "data" / "nz_immigration.csv"


def all_components(wide: pl.DataFrame, method: wsa.Canonical) -> pl.DataFrame:
    panel = wide.unpivot(index="date", variable_name="series")
    return wsa.adjust_jointly(panel, method=method, transform="log").components()


def main() -> None:
    path = Path(sys.argv[1]) if len(sys.argv) > 1 else DEFAULT
    if not path.is_file():
        sys.exit(f"{path} does not exist.\n\n{__doc__}")
    wide = pl.read_csv(path, try_parse_dates=True)
    moments = wsa.Canonical(estimator="moments")
    seconds = side_by_side(
        {
            "moments": lambda: all_components(wide, moments),
            "likelihood": lambda: all_components(wide, wsa.Canonical()),
            "quarter": lambda: all_components(wide.head(len(wide) // 4), moments),
        },
        rounds=3,
    )
    unit = seconds["STL"]
    print(f"One unit, STL on gasoline: {unit:.3f} s")
    for name, target in (("moments", 60), ("likelihood", 400)):
        print(
            f"By {name}, with all components and standard errors: {seconds[name]:.2f} s, "
            f"{seconds[name] / unit:.0f} units (target: at most {target})"
        )
    growth = seconds["moments"] / seconds["quarter"]
    print(f"Four times the length takes {growth:.1f} times as long (target: about 4)")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Peak memory of this process: {megabytes:.0f} MB (target: under 1,000)")


if __name__ == "__main__":
    main()
