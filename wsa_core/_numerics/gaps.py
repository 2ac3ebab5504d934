"""Filling the gaps of a series, where a rough stand-in will do."""

import numpy as np

from wsa_core._arrays import Floats


def bridged(values: Floats) -> Floats:
    """Join the values across each gap by a straight line. If all are NaN, they stay so.

    >>> bridged(np.array([np.nan, 1.0, np.nan, 3.0])).tolist()
    [1.0, 1.0, 2.0, 3.0]
    """
    known = np.flatnonzero(~np.isnan(values))
    if len(known) in (0, len(values)):
        return values
    return np.interp(np.arange(len(values)), known, values[known])
