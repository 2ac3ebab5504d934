"""Moving feasts that act on a series whether or not its country has them as days off."""

import csv
from collections import defaultdict
from functools import cache

import numpy as np

from wsa_core._arrays import Ints
from wsa_core._calendar.tables import TABLES


@cache
def feasts() -> dict[str, Ints]:
    """Return each feast's first days from 1960 to 2060, by name."""
    dates = defaultdict(list)
    with (TABLES / "feasts.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            dates[row["name"]].append(row["date"])
    return {name: np.array(days, "datetime64[D]").astype(np.int64) for name, days in dates.items()}


def feast_named(name: str) -> str | None:
    """Return a name as `feasts` spells it, or None if no feast has it in any letter case."""
    return next((known for known in feasts() if known.casefold() == name.casefold()), None)
