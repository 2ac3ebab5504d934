"""The canonical split of a one-period airline model into trend, seasonal and irregular models.

A spectrum is stored as its autocovariances, from the most negative lag to the most positive.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wsa_core._arrays import Floats
from wsa_core._numerics.airline.model import lag_factor, seasonal_sum

_Exact = NDArray[Any]  # of fractions
# The spectra of 1 - B and of its square.
_X = np.array([-1, 2, -1])
_X_SQUARED = np.convolve(_X, _X)
_GRID_PER_LAG = 32
_MINIMA_REFINED = 6


@dataclass(frozen=True, slots=True)
class ComponentModels:
    """Spectra in units of the innovation variance, with all white noise given to the irregular."""

    trend: Floats  # of its second difference
    seasonal: Floats  # of its sum over a period
    irregular: float  # negative if the model has no decomposition


def component_models(period: float, theta: Floats) -> ComponentModels:
    """Split the pseudo-spectrum by partial fractions, and take the noise out of each part."""
    # Dividing by (1 - B)^4 would cost a long period most of a float's digits.
    whole = _spectrum(_exact(np.convolve(lag_factor(1, theta[0]), lag_factor(period, theta[1]))))
    sums = _spectrum_of_sum(period)
    (whole_0, whole_1), (sums_0, sums_1) = _expansion(whole), _expansion(sums)
    level = whole_0 / sums_0
    slope = (whole_1 - level * sums_1) / sums_0
    low = slope * _X.astype(object) + np.array([0, level, 0])
    rest = whole.copy()
    rest[1:-1] -= np.convolve(sums, low)
    for _ in range(4):
        rest = rest.cumsum()[:-1]
    seasonal, sums = rest.astype(np.float64), sums.astype(np.float64)

    lowest = min(Fraction(4), -2 * level / slope) if slope < 0 else Fraction(4)
    trend_noise = float((level + slope * lowest) / lowest**2)
    seasonal_noise = _least_ratio(seasonal, seasonal_sum(period))
    return ComponentModels(
        np.pad(low.astype(np.float64), 1) - trend_noise * _X_SQUARED,
        seasonal - seasonal_noise * sums,
        trend_noise + seasonal_noise,
    )


def nearest_admissible(period: float, theta: Floats) -> tuple[Floats, ComponentModels]:
    """Return theta and its component models.

    A theta that has no decomposition gives way to the first that has one as its entries are moved
    towards 0.6.
    """
    theta = theta.copy()
    while (models := component_models(period, theta)).irregular < 0:
        # Models with both entries near 0.6 are all admissible, so this ends.
        furthest = 1 if theta[1] < 0.3 else int(np.abs(theta - 0.6).argmax())
        theta[furthest] += 0.02 * np.sign(0.6 - theta[furthest])
    return theta, models


def _exact(values: Floats) -> _Exact:
    return np.array([Fraction(value) for value in values.tolist()])


def _spectrum(sparse: _Exact) -> _Exact:
    spectrum = np.zeros(2 * len(sparse) - 1, dtype=object)
    terms = np.flatnonzero(sparse)
    for i in terms:
        spectrum[len(sparse) - 1 + i - terms] += sparse[i] * sparse[terms]
    return spectrum


def _spectrum_of_sum(period: float) -> _Exact:
    exact = Fraction(period)
    side = [exact - lag for lag in range(1, int(np.ceil(period)))]
    return np.array([*side[::-1], int(period) + (exact % 1) ** 2, *side])


def _expansion(spectrum: _Exact) -> tuple[Fraction, Fraction]:
    """Return the first two terms of a spectrum in powers of 2 - 2 cos(frequency)."""
    side = spectrum[len(spectrum) // 2 :]
    return spectrum.sum(), -np.dot(np.arange(len(side)).astype(object) ** 2, side)


def _least_ratio(spectrum: Floats, polynomial: Floats) -> float:
    """Return the minimum over frequencies of a spectrum over the squared gain of a polynomial."""
    lags = np.arange(len(polynomial))
    cosines = spectrum[len(lags) - 1 :] * np.where(lags, 2, 1)

    def ratio(above: NDArray[Any], below: NDArray[Any]) -> Floats:
        return above.real / np.maximum(np.abs(below) ** 2, 1e-30)

    size = 2 * _GRID_PER_LAG * len(lags)
    grid = ratio(np.fft.rfft(cosines, size), np.fft.rfft(polynomial, size))
    walled = np.pad(grid, 1, constant_values=np.inf)
    dips = np.flatnonzero((grid <= walled[:-2]) & (grid <= walled[2:]))
    reach = 2 * np.pi / size
    centres = reach * dips[np.argsort(grid[dips])[:_MINIMA_REFINED]]
    for _ in range(7):
        points = centres[:, None] + reach * np.linspace(-1, 1, 9)
        waves = np.exp(1j * points[..., None] * lags)
        values = ratio(waves @ cosines, waves @ polynomial)
        centres = points[np.arange(len(points)), values.argmin(axis=1)]
        reach = reach / 4
    return float(values.min())
