"""The size, power and cost of the test behind the verdict, by simulation."""

import time

import numpy as np
from common import gasoline
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import wsa_core as wsa
from wsa_core._diagnostics import residual_seasonality
from wsa_core._diagnostics.seasonality import seasonality, significant
from wsa_core._timeline import DAILY, WEEKLY, Timeline

DRAWS = 4000
NOISES = {"white": 0.0, "AR 0.5": 0.5, "AR 0.9": 0.9, "AR -0.5": -0.5, "walk": 1.0}
RANDOM = np.random.default_rng(0)


def noise(ar: float, draws: int, length: int) -> np.ndarray:
    return lfilter([1], [1, -ar], RANDOM.normal(size=(draws, length + 100)))[:, 100:]


def rejected(timeline: Timeline, draws: np.ndarray) -> str:
    return f"{np.mean([bool(significant(seasonality(timeline, y))) for y in draws]):>10.1%}"


def size() -> None:
    print(f"Rejections of {DRAWS} non-seasonal series (target 3% to 7%)")
    print(f"{'':<24}" + "".join(f"{name:>10}" for name in NOISES))
    cases = [(WEEKLY, length, 0) for length in (104, 156, 260, 520, 1355)]
    for step, length, gaps in [*cases, (WEEKLY, 520, 0.1), (DAILY, 1826, 0)]:
        timeline = Timeline(10_000, step, length)
        holes = np.where(RANDOM.random(length) < gaps, np.nan, 0)
        label = f"{length} {timeline.unit}s" + (f", {gaps:.0%} gaps" if gaps else "")
        shares = [rejected(timeline, noise(ar, DRAWS, length) + holes) for ar in NOISES.values()]
        print(f"{label:<24}" + "".join(shares))


def power(fit: wsa.Adjustment) -> None:
    timeline = Timeline(int(fit.dates[-520].astype(int)), WEEKLY, 520)
    turns = 2 * np.pi * np.arange(520) / timeline.per_year
    patterns = {"gasoline's pattern": fit.seasonal[-520:], "monthly wave": np.sin(12 * turns)}
    print("\nRejections in 520 weeks, by the pattern's standard deviation over the shocks'")
    for name, pattern in patterns.items():
        for ratio in (0.25, 0.5, 1):
            signal = ratio * pattern / pattern.std()
            shares = [rejected(timeline, signal + noise(ar, 1000, 520)) for ar in NOISES.values()]
            print(f"{name:<19}{ratio:<5}" + "".join(shares))


def cost(fit: wsa.Adjustment) -> None:
    timeline = Timeline(int(fit.dates[0].astype(int)), WEEKLY, len(fit.dates))
    components = {"adjusted": fit.adjusted, "outlier": fit.outlier}
    usable = np.isfinite(fit.observed)
    start = time.process_time()
    for _ in range(DRAWS):
        residual_seasonality(timeline, components, usable, False)
    each = 1000 * (time.process_time() - start) / DRAWS
    print(f"\nThe check of one series of 1,355 weeks: {each:.2f} ms (target 0.2)")


if __name__ == "__main__":
    data = gasoline()
    adjusted = wsa.adjust(data["value"], data["date"], transform="none")
    with threadpool_limits(1):
        size()
        power(adjusted)
        cost(adjusted)
