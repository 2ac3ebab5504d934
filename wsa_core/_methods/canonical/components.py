"""The canonical components: their polynomials, their spectra and the models that they form."""

import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval

from wsa_core._arrays import Floats
from wsa_core._timeline import DAYS_PER_YEAR, WEEKLY

TREND, ANNUAL, IRREGULAR = "trend", "annual", "irregular"
# The paper's name for a daily trend that still contains the yearly pattern.
TREND_CYCLE = "trend_cycle"
WEEKDAY_ATOMS = 3
MAX_HARMONICS = 26  # the next one is faster than weekly data can show


@dataclass(frozen=True, slots=True)
class Component:
    """A process s with delta(B) s = ma(B) e.

    The white noise e has the covariance `weight` times the matrix numbered `owner`.
    """

    name: str
    modes: tuple[complex, ...]  # the inverse roots of delta, one of each conjugate pair
    ma: tuple[float, ...]
    owner: int = 0
    weight: float = 1.0

    @property
    def poles(self) -> list[complex]:
        return [*self.modes, *(mode.conjugate() for mode in self.modes if mode.imag)]

    @property
    def delta(self) -> Floats:
        return np.atleast_1d(np.poly(self.poles)).real

    @property
    def is_atom(self) -> bool:
        return self.name.startswith("atom")

    def amplitude(self, mode: complex) -> complex:
        """Return the amplitude with which a shock sets off a mode.

        A unit shock adds the real part of amplitude * mode ** lag, from lag 1 on.
        """
        others = np.prod([1 - pole / mode for pole in self.poles if pole != mode])
        return complex((2 if mode.imag else 1) * polyval(1 / mode, self.ma) / others)

    def spectrum(self, frequencies: Floats, nearest: float = 1e-6) -> Floats:
        """Return the pseudo-spectrum per unit of its matrix, level within `nearest` of a pole."""
        lag = np.exp(-1j * frequencies)
        spectrum = self.weight * np.abs(polyval(lag, self.ma)) ** 2
        for pole in self.poles:
            spectrum = spectrum / np.maximum(np.abs(1 - pole * lag), nearest) ** 2
        return spectrum


Components: TypeAlias = Sequence[Component]


def atom(number: int, period: float) -> Component:
    """Return a harmonic of a period, with all the white noise taken out that it can lose."""
    frequency = 2 * np.pi * number / period
    cosine = float(np.cos(frequency))
    sign = 1 if cosine >= 0 else -1
    middle = 1 + 2 * abs(cosine)
    root = middle - (middle**2 - 1) ** 0.5
    scale = 1 / ((1 + middle) * root**0.5)
    ma = (scale, scale * sign * (1 - root), -scale * root)
    return Component(f"atom{number}", (complex(np.exp(1j * frequency)),), ma)


def seasonal_period(step: int) -> float:
    """Return the atoms' period in observations: the year in weekly data, the week in daily."""
    return DAYS_PER_YEAR / WEEKLY if step == WEEKLY else WEEKLY


def free_components(step: int, harmonics: int) -> list[Component]:
    """Return the trend, the atoms and the irregular, each with a matrix of its own."""
    period = seasonal_period(step)
    components = [
        Component(TREND, (1 + 0j,), (0.5, 0.5)),
        *(atom(number, period) for number in range(1, harmonics + 1)),
        Component(IRREGULAR, (), (1.0,)),
    ]
    return [dataclasses.replace(part, owner=index) for index, part in enumerate(components)]


def tied_components(harmonics: int) -> list[Component]:
    """Return the weekly model whose atoms share one matrix.

    It is the matrix of the weekly change in an amplitude.
    """
    trend, *atoms, irregular = free_components(WEEKLY, harmonics)
    tied = [
        dataclasses.replace(part, owner=1, weight=abs(part.amplitude(part.modes[0])) ** -2)
        for part in atoms
    ]
    return [trend, *tied, dataclasses.replace(irregular, owner=2)]


def hp_ratio(annual_share: float) -> float:
    """Return the Hodrick-Prescott q that leaves this share of a yearly wave in a daily trend."""
    return float((2 * np.sin(np.pi / 365)) ** 4 * annual_share / (1 - annual_share))


def half_gain_period(ratio: float) -> float:
    """Return the period, in days, of a wave that the Hodrick-Prescott filter splits evenly."""
    return float(np.pi / np.arcsin(ratio**0.25 / 2))


def split_trend(components: Components, ratio: float) -> list[Component]:
    """Replace the trend by the two independent parts that the Hodrick-Prescott filter implies.

    Their spectra are H and 1 - H times the trend's, with H = q / (q + |1 - B|^4). The model of
    the data stays the same, and smoothing gives the split with its exact errors.
    """
    shift = 1j * ratio**0.5 / 2
    roots = 1 + shift + np.array([1, -1]) * np.sqrt(shift * (2 + shift))
    inside = complex(roots[np.abs(roots).argmin()])
    mode = complex(inside.real, abs(inside.imag))
    half = abs(inside) / 2
    trend, *rest = components
    return [
        dataclasses.replace(trend, modes=(1 + 0j, mode), ma=(half * ratio**0.5,) * 2),
        dataclasses.replace(trend, name=ANNUAL, modes=(mode,), ma=(half, 0.0, -half)),
        *rest,
    ]


def frequency_response(
    components: Components, sigma: Floats, names: Collection[str], frequencies: Floats
) -> Floats:
    """Return the Wiener-Kolmogorov filter for a sum of components, by frequency, output, input."""
    spectra = np.array([part.spectrum(frequencies) for part in components]).T
    matrices = sigma[[part.owner for part in components]]
    chosen = np.array([part.name in names for part in components])
    total, signal = np.tensordot(spectra, matrices, 1), np.tensordot(spectra * chosen, matrices, 1)
    return np.linalg.solve(total, signal).transpose(0, 2, 1)
