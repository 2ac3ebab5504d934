"""The paper's example against plain STL on the same series.

Usage: python benchmarks/movereg.py [FOLDER], a folder with the example's CONTROL.TXT and DATA.TXT.
Without one, the paper's model is fitted to as many weeks of the gasoline series.
"""

import sys
from pathlib import Path

from common import gasoline, side_by_side
from statsmodels.tsa.seasonal import STL

import wsa_core as wsa
from wsa_core._methods.movereg.files.reader import read_setup

EXAMPLE = Path(__file__).parents[2] / "shared" / "reference" / "movereg"


def main(folder: Path) -> None:
    if folder.is_dir():
        setup = read_setup(folder / "CONTROL.TXT", folder / "DATA.TXT")
        label, data, outliers = "initial claims", setup.data, setup.outliers
    else:
        label, data = "gasoline, as the example's files are absent", gasoline().head(1045)
        outliers = data["date"][::50].to_list()
    values = data["value"].to_numpy()

    def fit(weeks: int, search: bool = False) -> wsa.Adjustment:
        return wsa.adjust(
            data["value"][:weeks],
            data["date"][:weeks],
            method=wsa.MoveReg(search_outliers=search),
            transform="log",
            country="US",
            outliers=[] if search else outliers,
        )

    tasks = {
        "the paper's example": lambda: fit(len(data)),
        "ending mid-year": lambda: fit(len(data) - 26),
        "with an outlier search": lambda: fit(len(data), search=True),
    }
    seconds = side_by_side({"STL": lambda: STL(values, period=52, seasonal=11).fit(), **tasks}, 21)
    print(f"{len(data):,} weeks of {label}; plain STL takes {1000 * seconds['STL']:.1f} ms")
    for index, name in enumerate(tasks):
        target = "no target" if index else "target: at most 1"
        ratio = seconds[name] / seconds["STL"]
        print(f"{name:<24}{1000 * seconds[name]:6.1f} ms  {ratio:.2f} x STL  ({target})")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE)
