"""Additive and multiplicative arithmetic, for decompositions that filter levels in either."""

import numpy as np

from wsa_core._arrays import Floats


class NotPositive(ArithmeticError):
    """A multiplicative decomposition has met a trend or a factor that is zero or negative."""


def without(series: Floats, part: Floats, multiplicative: bool) -> Floats:
    """Take one component out of a series, by division or by subtraction."""
    return series / positive(part) if multiplicative else series - part


def positive(part: Floats) -> Floats:
    """Return a component as it is, or raise `NotPositive` unless all of it is above zero."""
    if not np.min(part) > 0:
        raise NotPositive
    return part
