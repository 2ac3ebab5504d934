"""The shapes of outliers, and what the searches for them have in common.

The searches themselves differ, since each scores its candidates under its own method's errors.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from wsa_core._arrays import Floats

USUAL_DECAY = 0.7

_T = TypeVar("_T")


class Shape(NamedTuple):
    """An effect of 1 that keeps `decay` of itself at each step, less `rebound` at the first."""

    decay: float
    rebound: float = 0.0

    @classmethod
    def of(cls, kind: str, transient_decay: float = USUAL_DECAY) -> "Shape":
        """Return the shape of an additive outlier, level shift, temporary change or switch."""
        return cls(transient_decay) if kind == "TC" else _FIXED_SHAPES[kind]

    def responses(self, values: Floats) -> Floats:
        """Return the sum of an outlier at each position, as large as its value, along axis 0."""
        from scipy.signal import lfilter

        if self == (0, 0):
            return values
        return lfilter([1, -self.rebound], [1, -self.decay], values, axis=0)


_FIXED_SHAPES = {"AO": Shape(0.0), "LS": Shape(1.0), "WO": Shape(0.0, rebound=1.0)}


class Placed(Protocol):
    """Anything that has an outlier's position and kind."""

    @property
    def position(self) -> int: ...
    @property
    def kind(self) -> str: ...


def outlier_columns(
    outliers: Sequence[Placed], length: int, transient_decay: float = USUAL_DECAY
) -> Floats:
    """Return a regressor for each outlier: 0 before its position, 1 there, and then its shape.

    >>> from wsa_core._methods.base import Outlier
    >>> outlier_columns([Outlier(1, kind) for kind in ("AO", "LS", "TC", "WO")], 4, 0.5).T
    array([[ 0.  ,  1.  ,  0.  ,  0.  ],
           [ 0.  ,  1.  ,  1.  ,  1.  ],
           [ 0.  ,  1.  ,  0.5 ,  0.25],
           [ 0.  ,  1.  , -1.  ,  0.  ]])
    """
    rows = np.zeros((len(outliers), length))
    for row, outlier in zip(rows, outliers, strict=True):
        decay, rebound = Shape.of(outlier.kind, transient_decay)
        after = row[outlier.position :]
        after[:2] = (1, decay - rebound)[: len(after)]
        if decay:
            after[2:] = 1 if decay == 1 else decay ** np.arange(2, len(after))
    return rows.T


def drop_insignificant(
    outliers: list[_T],
    t_ratios: Callable[[list[_T]], Floats],
    threshold: float,
    on_drop: Callable[[_T], None] = lambda _: None,
) -> list[_T]:
    """Remove the weakest of `outliers`, in place, until the rest pass together, and return them."""
    while outliers and (strength := np.abs(t_ratios(outliers))).min() < threshold:
        on_drop(outliers.pop(int(strength.argmin())))
    return outliers
