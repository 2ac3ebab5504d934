"""The four variances of the background in calm weeks, from Whittle's likelihood."""

from itertools import product

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._methods.robust.background import DECAY, SLOPE
from wsa_core._methods.robust.shrinkage import probabilities

# The candidates: level, slope and transient variances over that of the noise.
_RATIOS = np.array(
    list(
        product(
            [1e-6, *np.logspace(-3.5, 1.5, 11)],
            np.logspace(-9, -2, 8),
            [1e-4, *np.logspace(-1.5, 1.5, 7)],
            [1.0],
        )
    )
)
_BANDS = 35
# A series with no noise at all would otherwise make the filters singular.
_LEAST_NOISE = 1e-6


class Spectrum:
    """The candidates' spectra, in bands that are narrowest at the low frequencies."""

    def __init__(self, weeks: int) -> None:
        cycles = np.arange(1, weeks // 2 + 1)
        edges = np.unique(np.round(np.linspace(0, 1, _BANDS + 1) ** 2 * len(cycles)))
        self._band = np.searchsorted(edges, cycles) - 1
        self._widths = np.bincount(self._band)
        cosine = np.cos(2 * np.pi * cycles / weeks)
        walk = 1 / (2 - 2 * cosine)
        shapes = (walk, walk**2, 1 / (1 + DECAY**2 - 2 * DECAY * cosine), np.ones(len(cycles)))
        self._shapes = np.array([np.bincount(self._band, shape) / self._widths for shape in shapes])
        spectra = _RATIOS @ self._shapes
        self._inverses, self._logs = 1 / spectra, np.log(spectra)

    def refit(
        self,
        variances: Floats,
        surprises: Floats,
        weights: Floats,
        frequencies: Floats,
        freedom: Floats,
    ) -> Floats:
        """Return the posterior means of the variances, given the surprises that `variances` left.

        Surprises are already free of gaps, outliers and turbulence, so their periodogram times the
        old spectrum estimates the new. Waves with these `frequencies`, in cycles a week, and
        these degrees of `freedom` were taken out of them.
        """
        weeks = len(surprises)
        limit = 4 * surprises.std()
        transform = np.fft.rfft(np.clip(surprises, -limit, limit) * np.sqrt(weights))[1:]
        power = np.bincount(self._band, np.abs(transform) ** 2) / weeks * (variances @ self._shapes)
        # The first two weeks only fix the level and the slope.
        counts = self._widths * weights[2:].sum() / weeks
        nearest = np.clip(np.rint(frequencies * weeks).astype(int), 1, len(self._band)) - 1
        spent = np.bincount(self._band[nearest], freedom, len(counts)) / 2
        counts = np.maximum(counts - spent, 0.2 * counts)
        noise = np.maximum(self._inverses @ power / counts.sum(), _LEAST_NOISE)
        chances = probabilities(-counts.sum() * np.log(noise) - self._logs @ counts)
        means = (chances * noise) @ _RATIOS
        # A short series cannot rule out a restless slope, and the least chance of one would rule
        # its mean. The trend would then take up part of the yearly wave.
        means[SLOPE] = np.exp(chances @ np.log(noise * _RATIOS[:, SLOPE]))
        return means
