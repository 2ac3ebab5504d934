"""What totals add to the time of the fits: python benchmarks/totals.py [PARTS]

The parts are crossed, region by product, and the regions make a grand total: 500 totals for 10,000
parts. The time is the processor's, in one run.
"""

import sys
import time
import warnings
from statistics import median

from common import gasoline_like_panel

import wsa_core as wsa

ROUNDS = 3


def crossed(names: list[str]) -> dict[str, list[str]]:
    count = len(names) // 20
    products = count // 20
    regions = count - products - 1
    totals = {f"region {index}": names[index::regions] for index in range(regions)}
    totals["all"] = list(totals)
    size = -(-len(names) // products)
    return totals | {f"product {i}": names[i * size : (i + 1) * size] for i in range(products)}


def seconds(panel, **options) -> float:
    start = time.process_time()
    wsa.adjust_panel(panel, **options)
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", wsa.WsaWarning)
    panel = gasoline_like_panel(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
    names = panel["series"].unique(maintain_order=True).to_list()
    totals = crossed(names)
    seconds(panel.head(3 * 1355), totals={"warm": names[:3]}, benchmark="yearly")
    tasks = {
        f"{len(totals)} totals, {approach}": {"totals": totals, "approach": approach}
        for approach in ("indirect", "direct", "reconciled")
    } | {"yearly benchmarks": {"benchmark": "yearly"}}
    # The machine's speed drifts, so each task is set against the plain fits before and after it.
    alone, added = [seconds(panel)], {label: [] for label in tasks}
    for label, options in [*tasks.items()] * ROUNDS:
        took = seconds(panel, **options)
        alone.append(seconds(panel))
        added[label].append(2 * took / sum(alone[-2:]) - 1)
    print(f"{len(names):,} parts alone: {median(alone):.1f} s. Totals should add at most 25%.")
    for label, shares in added.items():
        print(f"{label}: {median(shares):+.0%} ({min(shares):+.0%} to {max(shares):+.0%} by round)")
