"""How many calm weeks count as unusual, and how many planted drops of 30% do.

    python benchmarks/unusual.py [--method dwr] [--every 13] [--tuning] [--shared ../shared]

Each series is replayed week by week, as in gate.py. Calm weeks are all but those from March 2020
to the end of 2021. `--tuning` runs only the panels on which the limit was set.
"""

import argparse
import dataclasses
import warnings
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
from gate import cases, is_far_from_zero, replayed

import wsa_core as wsa
from wsa_core._engine import Series, one_thread
from wsa_core._revisions import UNUSUAL_LIMIT, Estimate, Expectation

PANDEMIC = (date(2020, 3, 1), date(2021, 12, 31))
DROP = 0.7


def z_of(delivered: Series, last: Estimate, factor: float = 1) -> float:
    values = np.append(delivered.values[:-1], delivered.values[-1] * factor)
    z = Expectation(dataclasses.replace(delivered, values=values), last).of_latest().z
    return np.nan if z is None else z


def scores(weeks: Iterator[tuple[Series, Estimate]]) -> np.ndarray:
    """Each calm week's z as it was, and with a drop if 30% of its values mean much."""
    return np.array(
        [
            (z_of(each, last), z_of(each, last, DROP) if is_far_from_zero(each.values) else np.nan)
            for each, last in weeks
            if not PANDEMIC[0] <= each.timeline.date_at(each.timeline.length - 1) <= PANDEMIC[1]
        ]
    )


def line(name: str, tuned: str, z: np.ndarray) -> str:
    calm, planted = (column[~np.isnan(column)] for column in z.T)
    found = f"{np.mean(planted < -UNUSUAL_LIMIT):.0%}" if len(planted) else ""
    cells = [name, tuned, f"{len(calm):,}", f"{np.mean(np.abs(calm) > UNUSUAL_LIMIT):.1%}", found]
    return f"| {' | '.join(cells)} | {np.quantile(np.abs(calm), 0.99):.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="dwr")
    parser.add_argument("--every", type=int, default=13)
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    options = parser.parse_args()
    warnings.simplefilter("ignore", wsa.WsaWarning)

    print("| panel | tuned on | calm weeks | unusual | drops found | limit for 1% |")
    by_use: dict[str, list[np.ndarray]] = {}
    for name, is_tuned, panel, span in cases(options.shared):
        if is_tuned or not options.tuning:
            tuned = "yes" if is_tuned else "no"
            z = scores(replayed(panel, span, options.method, options.every))
            by_use.setdefault(tuned, []).append(z)
            print(line(name, tuned, z), flush=True)
    for tuned, panels in by_use.items():
        print(line("all", tuned, np.concatenate(panels)))


if __name__ == "__main__":
    with one_thread():
        main()
