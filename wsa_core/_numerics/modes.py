"""Additive and multiplicative arithmetic, for decompositions that filter levels in either."""

import numpy as np

from wsa_core._arrays import Floats


class NotPositive(ArithmeticError):
    """A multiplicative decomposition has met a trend or a factor that is zero or negative."""


def without(x: Floats, part: Floats, multiplicative: bool) -> Floats:
    """A series with one of its components taken out."""
    return x / positive(part) if multiplicative else x - part


def positive(part: Floats) -> Floats:
    if not np.min(part) > 0:
        raise NotPositive
    return part
