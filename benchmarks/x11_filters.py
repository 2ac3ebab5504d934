"""X-11's cross-validated filters against JDemetra+'s fixed ones, on simulated series.

Prints the root mean square error of the seasonal component, in units of the noise.
"""

import itertools
import warnings

import numpy as np

import wsa_core as wsa

REPEATS = 20
# Name, period and cycles.
SHAPES = [
    ("weekly, 5 years", 52.18, 5),
    ("weekly, 10 years", 52.18, 10),
    ("weekly, 25 years", 52.18, 25),
    ("daily, day of week, 3 years", 7, 156),
    ("daily, day of year, 8 years", 365.2425, 8),
]
# How far the pattern wanders in one cycle, in units of the noise.
DRIFTS = (0.0, 0.2, 0.5, 1.0)


def simulate(period: float, cycles: int, drift: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A series and its seasonal: harmonics whose amplitudes are random walks."""
    random, length = np.random.default_rng(seed), int(period * cycles)
    harmonics = np.arange(1, min(int(period / 2), 12) + 1)
    shares = harmonics**-0.5 / np.sqrt((1 / harmonics).sum())
    steps = random.normal(0, drift / np.sqrt(period), (2, length, len(harmonics)))
    cosines, sines = shares * (random.normal(0, 3, (2, 1, len(harmonics))) + steps.cumsum(axis=1))
    angles = 2 * np.pi * np.outer(np.arange(length), harmonics) / period
    seasonal = (cosines * np.cos(angles) + sines * np.sin(angles)).sum(axis=1)
    trend = random.normal(0, 0.7 / np.sqrt(period), length).cumsum()
    return trend + seasonal + random.normal(size=length), seasonal


def errors(period: float, cycles: int, drift: float) -> np.ndarray:
    fixed = wsa.X11(periods=(period,), linearize=False)
    chosen = wsa.X11(
        periods=(period,),
        linearize=False,
        seasonal_filter="auto",
        trend_horizon="auto",
    )
    squares = np.zeros(2)
    for seed in range(REPEATS):
        y, truth = simulate(period, cycles, drift, seed)
        for index, method in enumerate((fixed, chosen)):
            squares[index] += np.mean(
                (wsa.decompose(y, method)["seasonal"].to_numpy() - truth) ** 2
            )
    return np.sqrt(squares / REPEATS)


def main() -> None:
    warnings.simplefilter("ignore", wsa.WsaWarning)
    print(f"{'series':30}{'drift':>6}{'fixed':>8}{'chosen':>8}{'ratio':>8}  (target: at most 1)")
    for (name, period, cycles), drift in itertools.product(SHAPES, DRIFTS):
        fixed, chosen = errors(period, cycles, drift)
        print(f"{name:30}{drift:6.1f}{fixed:8.3f}{chosen:8.3f}{chosen / fixed:8.2f}")


if __name__ == "__main__":
    main()
