"""A regressor's values before centring."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wsa_core._arrays import Floats

Centring = Literal["mean", "nonzero", "none"]


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """Values from a series' first week on, perhaps past its last; NaN where they are unknown."""

    name: str
    values: Floats
    centring: Centring = "none"
    optional: bool = False  # nobody asked for it by name, so it is dropped if it is rare
    notice: str | None = None

    def centre(self, length: int) -> float:
        """Return what centring subtracts, for a series of this length."""
        sample = self.values[:length]
        sample = sample[np.isfinite(sample)]
        if self.centring == "nonzero":
            sample = sample[sample != 0]
        return float(sample.mean()) if len(sample) and self.centring != "none" else 0.0

    def centred(self, centre: float) -> Floats:
        """Return the values less `centre`. Under "nonzero" centring, zeros stay zero."""
        if self.centring == "nonzero":
            return np.where(self.values != 0, self.values - centre, 0.0)
        return self.values - centre
