"""Weeks numbered as the BLS does: week 1 is the first to end in a year. These are not ISO weeks."""

import numpy as np

from wsa_core._arrays import Ints


def week_numbers(days: Ints) -> Ints:
    """Return the number, from 1 to 53, of the week that ends on each day."""
    dates = days.astype("datetime64[D]")
    return (dates - dates.astype("datetime64[Y]")).astype(np.int64) // 7 + 1
