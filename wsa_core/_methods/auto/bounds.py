"""The limits that an adjusted series stays within."""

from numbers import Real

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError
from wsa_core._numerics.bounds import Bounds


def checked_bounds(given: object) -> Bounds:
    """Return the user's bounds as floats, or refuse them unless they are two rising numbers."""
    pair = tuple(given) if isinstance(given, tuple | list) else ()
    if len(pair) == 2:  # A store keeps settings as JSON, which has null for an infinite number.
        pair = (-np.inf if pair[0] is None else pair[0], np.inf if pair[1] is None else pair[1])
    if not (len(pair) == 2 and all(isinstance(end, Real) for end in pair) and pair[0] < pair[1]):
        raise WsaError(
            f"bounds must be the least and the greatest possible value, such as (0, 100), not "
            f"{given!r}. For no limit on one side, use -inf or inf."
        )
    return float(pair[0]), float(pair[1])


def apparent_bounds(values: Floats, fixed: Bounds | None) -> Bounds:
    """Return the `fixed` bounds, or else 0 if no value is negative, and 1 or 100 for a share."""
    low, high = np.nanmin(values), np.nanmax(values)
    if fixed:  # a series that outgrows its ceiling was no share
        return fixed if high <= fixed[1] else (fixed[0], np.inf)
    if low < 0:
        return -np.inf, np.inf
    if (np.mod(values, 1) > 0).any():  # counts have no ceiling
        for whole in (1.0, 100.0):
            if 0.8 * whole <= high <= whole:
                return 0.0, whole
    return 0.0, np.inf
