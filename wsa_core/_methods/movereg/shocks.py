"""The shapes of outliers."""

from collections.abc import Sequence

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.base import Outlier

# The part of a shock that is left a week later. A temporary change keeps 70% a month.
PERSISTENCE = {"AO": 0.0, "LS": 1.0, "TC": 0.7 ** (12 / 52.18)}


def shock_columns(outliers: Sequence[Outlier], length: int) -> Floats:
    """A column for each outlier: 0 before its week, 1 in it, then what persists."""
    columns = np.zeros((length, len(outliers)))
    for column, outlier in zip(columns.T, outliers, strict=True):
        weeks = 1 if outlier.kind == "AO" else length - outlier.position
        shape = PERSISTENCE[outlier.kind] ** np.arange(weeks)
        column[outlier.position : outlier.position + weeks] = shape
    return columns
