"""A series' components on the scale where they add up, whichever method made them."""

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._engine.components import Components

# Differences this small, relative to the series, are rounding error.
ROUNDING = 1e-9


def additive(values: Floats, log: bool) -> Floats:
    """Undo `in_units`. A value that has no log, as an excluded week's may be, becomes NaN."""
    return np.log(np.where(values > 0, values, np.nan)) if log else values


def linearised(components: Components, name: str, log: bool, usable: Bools | None = None) -> Floats:
    """Return the observed or adjusted series less its outliers, and NaN where it is not usable."""
    remove = np.divide if log else np.subtract
    values = additive(remove(components[name], components["outlier"]), log)
    return values if usable is None else np.where(usable, values, np.nan)


def is_flat(values: Floats) -> bool:
    """Say whether the values, gaps aside, are all the same but for rounding."""
    low, high = np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan)
    return not high - low > ROUNDING * max(abs(low), abs(high))
