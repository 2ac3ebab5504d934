"""Speed of the robust method, and of the test for a crisis: python benchmarks/robust.py"""

import timeit
import warnings

import numpy as np
from common import gasoline, side_by_side

import wsa_core as wsa
from wsa_core._numerics.crisis import crisis_start

FIFTEEN_YEARS = 783


def main() -> None:
    warnings.simplefilter("ignore", wsa.WsaWarning)
    whole = gasoline()["value"].to_numpy()
    calm, dates = whole[-FIFTEEN_YEARS:], gasoline()["date"].tail(FIFTEEN_YEARS)
    decay = 0.97 ** np.arange(200)
    crisis = calm.copy()
    crisis[-200:] *= np.exp(decay * np.random.default_rng(0).normal(2, 0.15, 200))
    tasks = {
        "15 years": lambda: wsa.adjust(calm, dates, method="robust"),
        "15 years with a crisis and US holidays": lambda: wsa.adjust(
            crisis, dates, method="robust", country="US"
        ),
    }
    seconds = side_by_side(tasks, rounds=25)
    print(f"STL: {seconds['STL'] * 1e3:.1f} ms")
    for label in tasks:
        ratio = seconds[label] / seconds["STL"]
        print(f"{label}: {seconds[label] * 1e3:.1f} ms, {ratio:.2f} of STL's time (target 1)")
    each = min(timeit.repeat(lambda: crisis_start(whole), number=100, repeat=10)) / 100
    print(f"test for a crisis, 1,355 weeks: {each * 1e6:.0f} microseconds (target 50)")


if __name__ == "__main__":
    main()
