"""How accurately each method adjusts simulated and published series, as Markdown tables.

    python benchmarks/accuracy/run.py --data ../shared/data

Every score is a ratio to that of DWR with its defaults on the same series, so lower is better.
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from contenders import Contender, Task, contenders, fit
from real import real_rows
from simulations import HELD_OUT, TUNING, Simulation, simulate

import wsa_core as wsa

# What `auto` and `robust` aim to stay under.
TARGETS = {
    "all tuning scenarios": 0.70,
    "all held-out scenarios": 0.70,
    "echo, all states": 0.35,
    "roughness 2019, all states": 0.98,
    "roughness 2024, all states": 0.95,
}

Case = Callable[[Contender], float]
Scores = dict[str, np.ndarray]  # by method, with a score for each case


def task_of(series: Simulation) -> Task:
    return Task(series.values, series.dates, series.regressors)


def error(series: Simulation, contender: Contender) -> float:
    """The RMSE of seasonal plus calendar, less its mean, which is a matter of convention."""
    return float(np.std(contender(task_of(series)) - series.effect))


def score(cases: Sequence[Case], methods: dict[str, Contender]) -> Scores:
    """NaN where a method refuses a series."""

    def attempt(case: Case, contender: Contender) -> float:
        try:
            return case(contender)
        except wsa.WsaError:
            return np.nan

    return {name: np.array([attempt(case, one) for case in cases]) for name, one in methods.items()}


def joined(parts: Iterable[Scores]) -> Scores:
    parts = list(parts)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def geometric_mean(values: np.ndarray) -> float:
    return float(np.exp(np.log(values).mean()))


def print_heading(title: str, columns: Sequence[str]) -> None:
    print(f"\n| {' | '.join([title, *columns])} |\n|---|{'--:|' * len(columns)}")


def root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def print_row(label: str, scores: Scores, pool: Callable[[np.ndarray], float]) -> None:
    """DWR's own score, then each other method's over it. A star marks a refusal of some cases."""
    base = scores["dwr"]
    cells = [f"{pool(base):.4f}"]
    for name, own in scores.items():
        done = ~np.isnan(own)
        if not done.any():
            cells.append("refused")
        elif name != "dwr":
            # DWR is exactly right when it rightly finds no seasonality.
            ratio = pool(own[done]) / pool(base[done]) if base[done].any() else np.inf
            cells.append(f"{ratio:.2f}" + "*" * (not done.all()))
    target = f" (target {TARGETS[label]:.2f})" if label in TARGETS else ""
    print(f"| {' | '.join([label + target, *cells])} |", flush=True)


def print_simulated(groups: dict[str, dict[str, list[Simulation]]], methods: dict) -> None:
    for group, scenarios in groups.items():
        print_heading(f"{group} scenario", ["DWR's RMSE", *list(methods)[1:]])
        rows = []
        for name, draws in scenarios.items():
            scores = score([partial(error, series) for series in draws], methods)
            print_row(name, scores, root_mean_square)
            # With no pattern, a method can be exactly right, which a geometric mean cannot bear.
            if draws[0].effect.any():
                rows.append({key: np.array([root_mean_square(own)]) for key, own in scores.items()})
        print_row(f"all {group} scenarios", joined(rows), geometric_mean)


def print_real(folder: Path, states: int | None, methods: dict[str, Contender]) -> None:
    print_heading("published series", ["DWR's score", *list(methods)[1:]])
    scores = {}
    for label, row in real_rows(folder, states).items():
        scores[label] = score([partial(measure, series=one) for measure, one in row.cases], methods)
        print_row(label, scores[label], np.median if row.median else geometric_mean)
    for measure in ("echo", "roughness 2019", "roughness 2024"):
        halves = joined(scores[f"{measure}, {half} states"] for half in ("tuning", "other"))
        print_row(
            f"{measure}, all states", halves, np.median if measure == "echo" else geometric_mean
        )


def coverage(method: wsa.Method, series: Simulation) -> tuple[float, float]:
    """How often a method's 95% intervals hold the true adjusted value, and its change."""
    result = fit(method, task_of(series))
    errors = result.seasonal + result.calendar - series.effect
    return (
        float(np.mean(np.abs(errors) < 1.96 * result.adjusted_se)),
        float(np.mean(np.abs(np.diff(errors)) < 1.96 * result.change_se[1:])),
    )


def print_coverage(method: wsa.Method, groups: dict[str, dict[str, list[Simulation]]]) -> None:
    print_heading(
        f"coverage of {method.name}'s 95% intervals (target 92-98%)", ["adjusted", "change"]
    )
    for group, scenarios in groups.items():
        rows = {
            name: np.mean([coverage(method, one) for one in draws], axis=0)
            for name, draws in scenarios.items()
        }
        rows[f"all {group} scenarios"] = np.mean(list(rows.values()), axis=0)
        for name, (level, change) in rows.items():
            print(f"| {name} | {level:.1%} | {change:.1%} |")


def main(arguments: Sequence[str] | None = None) -> None:
    available = contenders()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", choices=available, default=list(available))
    parser.add_argument("--replications", type=int, default=10, help="of each scenario")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--data", type=Path, help="the folder of published series")
    parser.add_argument("--states", type=int, help="how many of each half of the states to use")
    options = parser.parse_args(arguments)
    if options.data and not options.data.is_dir():
        parser.error(f"--data: there is no folder {options.data}")
    if "prophet" not in available:
        print("Prophet is left out: install the extra wsa[benchmarks].", file=sys.stderr)

    methods = {name: available[name] for name in ["dwr", *options.methods]}
    if options.replications > 0:
        groups = {
            group: {
                name: [simulate(name, draw, options.seed) for draw in range(options.replications)]
                for name in scenarios
            }
            for group, scenarios in (("tuning", TUNING), ("held-out", HELD_OUT))
        }
        print_simulated(groups, methods)
        for method in (wsa.Auto(), wsa.Robust()):
            if method.name in methods:
                print_coverage(method, groups)
    if options.data:
        print_real(options.data, options.states, methods)
    else:
        print("The published series are left out: name their folder with --data.", file=sys.stderr)


if __name__ == "__main__":
    main()
