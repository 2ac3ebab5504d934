"""The exact likelihood and the exact components of a group of series, gaps allowed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import block_diag, lapack

from wsa_core._arrays import Bools, Floats
from wsa_core._errors import WsaError
from wsa_core._methods.canonical.components import Components
from wsa_core._numerics.component_smoother import (
    Dynamics,
    Filtered,
    run_filter,
    score,
    smooth_signals,
)
from wsa_core._numerics.regression import invert_lower

# A seasonal shape is unseen when the observed dates show less than this share of its usual size.
UNSEEN = 0.05
# Signals are smoothed in batches of about this many bytes.
_BATCH = 150e6


@dataclass(frozen=True, slots=True)
class Signal:
    """A sum of components and of fixed effects, all by name."""

    components: frozenset[str]
    effects: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Effects:
    """One series' regressors: a column and a kind ("drift", "calendar", ...) for each."""

    matrix: Floats
    kinds: Sequence[str]


@dataclass(frozen=True, slots=True)
class Solution:
    """The generalised least squares fit of the initial state and the fixed effects."""

    filtered: Filtered
    root: Floats  # the upper triangular factor of the coefficients' covariance
    coefficients: Floats  # the initial states, then each series' effects
    divergence: float  # -2 log likelihood of the differenced data, without its 2 pi term
    criterion: float  # the same, with the fixed effects integrated out if the model is penalised

    @property
    def covariance(self) -> Floats:
        return self.root @ self.root.T


def dynamics_of(components: Components, length: int) -> tuple[Dynamics, list[Floats]]:
    """Return the components as states, and each one's stationary covariance (0 if it has none)."""
    time = np.arange(length)
    loading, shock, decay, bounds, starts = [], [], [], [0], []
    for part in components:
        blocks = [np.zeros((0, 0))]
        for mode in part.modes:
            size = 1.0 if np.isclose(abs(mode), 1, rtol=1e-12, atol=0) else abs(mode)
            amplitude = part.weight**0.5 * part.amplitude(mode)
            turn = np.exp(-1j * np.angle(mode) * time)
            pushed = amplitude * size * turn
            count = 2 if mode.imag else 1
            loading += [turn.real, turn.imag][:count]
            shock += [pushed.real, pushed.imag][:count]
            decay += [size] * count
            blocks.append(np.zeros((count, count)) if size == 1 else _stationary(amplitude, mode))
        bounds.append(len(decay))
        starts.append(block_diag(*blocks))
    dynamics = Dynamics(
        np.column_stack(loading),
        np.column_stack(shock),
        np.array(decay),
        np.array(bounds, dtype=np.int64),
        np.array([part.weight**0.5 * part.ma[0] for part in components]),
        np.array([part.owner for part in components], dtype=np.int64),
    )
    return dynamics, starts


def _stationary(amplitude: complex, mode: complex) -> Floats:
    """Return the covariance of the real and imaginary parts of a damped cycle."""
    power = abs(amplitude * mode) ** 2 / (1 - abs(mode) ** 2)
    square = (amplitude * mode) ** 2 / (1 - mode**2)
    return np.array([[power + square.real, square.imag], [square.imag, power - square.real]]) / 2


def initial_basis(dynamics: Dynamics, seen: Bools) -> Floats:
    """Return the directions of a series' unknown initial state that its observed dates reveal.

    They are all of them unless the gaps recur, as weekends do in data for working days. The
    level is always among them; a seasonal shape that is not starts at zero.
    """
    identity = np.eye(len(dynamics.decay))
    level, *cycles = np.flatnonzero(dynamics.decay == 1)
    waves = dynamics.loading[seen][:, cycles]
    waves -= waves.mean(axis=0)
    sizes, shapes = np.linalg.eigh(waves.T @ waves)
    revealed = sizes > UNSEEN**2 * len(waves) / 2
    return np.column_stack([identity[:, level], identity[:, cycles] @ shapes[:, revealed]])


class StateSpace:
    """A model and its data `y` (date, series; NaN in a gap), with the matrices left open.

    A `penalised` model has few data for its size, as weekly ones do. Its matrices are estimated
    with the fixed effects integrated out of the likelihood, and with a penalty on singularity.
    """

    def __init__(
        self, components: Components, y: Floats, effects: Sequence[Effects], penalised: bool
    ) -> None:
        self.components, self.effects, self.seen = components, effects, ~np.isnan(y)
        self.penalised = penalised
        self._dynamics, self._starts = dynamics_of(components, len(y))
        self._bases = [initial_basis(self._dynamics, seen) for seen in self.seen.T]
        self.ranks = [basis.shape[1] for basis in self._bases]
        self._edges = np.cumsum([0, *self.ranks, *(len(series.kinds) for series in effects)])
        self._integrated = self._edges[-1] if penalised else sum(self.ranks)
        self._columns = np.zeros((*y.shape, self._edges[-1] + 1))
        self._add_known_part(self.everything, self._columns)
        self._columns[:, :, -1] = np.nan_to_num(y)
        self._jacobian = _log_jacobian(components) * sum(
            rank == np.sum(self._dynamics.decay == 1) for rank in self.ranks
        )

    @property
    def everything(self) -> Signal:
        """Return the signal that is the sum of all components and effects."""
        kinds = frozenset(kind for effects in self.effects for kind in effects.kinds)
        return Signal(frozenset(part.name for part in self.components), kinds)

    def effect_slice(self, series: int) -> slice:
        """Return where a series' fixed effects lie among the coefficients."""
        return slice(*self._edges[len(self.ranks) + series :][:2])

    def _add_known_part(self, signal: Signal, out: Floats) -> None:
        """Add what a unit of each coefficient contributes to a signal."""
        states = np.repeat(self._chosen(signal.components), np.diff(self._dynamics.bounds))
        for series, (basis, effects) in enumerate(zip(self._bases, self.effects, strict=True)):
            initial = slice(*self._edges[series : series + 2])
            included = np.array([kind in signal.effects for kind in effects.kinds], dtype=np.bool_)
            out[:, series, initial] += self._dynamics.loading[:, states] @ basis[states]
            out[:, series, self.effect_slice(series)] += effects.matrix * included

    def _chosen(self, names: Collection[str]) -> Bools:
        return np.array([part.name in names for part in self.components])

    def solve(self, sigma: Floats, signals: Sequence[frozenset[str]] = ()) -> Solution | None:
        """Filter the data at these matrices, or return None if they are too near to singular."""
        start = np.zeros((len(self.ranks) * len(self._dynamics.decay),) * 2)
        for index, (part, block) in enumerate(zip(self.components, self._starts, strict=True)):
            if block.any():
                first, end = self._dynamics.bounds[index : index + 2]
                placed = np.pad(block, (first, len(self._dynamics.decay) - end))
                start += np.kron(sigma[part.owner], placed)
        masks = np.array([self._chosen(names) for names in signals], dtype=np.bool_)
        masks = masks.reshape(len(signals), len(self.components))
        filtered = run_filter(self._dynamics, sigma, start, self._columns, self.seen, masks)

        whitened = filtered.innovations.reshape(-1, self._columns.shape[2])
        if not np.isfinite(whitened[:, -1]).all():
            return None
        gram = whitened.T @ whitened
        factor, failed = lapack.dpotrf(gram[:-1, :-1], lower=True)
        if failed:
            return None
        root = invert_lower(factor).T
        coefficients = root @ (gram[-1, :-1] @ root)
        residual = whitened @ np.append(-coefficients, 1)
        pivots, states = np.log(factor.diagonal()), sum(self.ranks)
        log_det = pivots[:states].sum()
        log_det -= np.log(filtered.whiteners.diagonal(axis1=1, axis2=2)[self.seen]).sum()
        divergence = float(residual @ residual + 2 * (log_det - self._jacobian))
        criterion = divergence + 2 * float(pivots[states : self._integrated].sum())
        return Solution(filtered, root, coefficients, divergence, criterion)

    def require(self, sigma: Floats, signals: Sequence[frozenset[str]] = ()) -> Solution:
        """Filter the data as `solve` does, but raise where no other matrices can be tried."""
        solution = self.solve(sigma, signals)
        if solution is None:
            raise WsaError(
                "The canonical model is numerically singular. Leave out any series that is a "
                "copy or a sum of others, and any regressor that nearly repeats another. "
                "Given covariances must add up to a positive definite matrix."
            )
        return solution

    def gradient(self, solution: Solution) -> Floats:
        """Return the derivative of the criterion with respect to each matrix."""
        mix = np.zeros((len(solution.root) + 1, self._integrated + 1))
        mix[:-1, :-1] = solution.root[:, : self._integrated]
        mix[:, -1] = np.append(-solution.coefficients, 1)
        return score(self._dynamics, solution.filtered, mix)

    def extract(self, sigma: Floats, signals: Sequence[Signal]) -> list[tuple[Floats, Floats]]:
        """Estimate each signal from all the data, with its standard error, by date and series."""
        sums = list(dict.fromkeys(signal.components for signal in signals))
        size = max(int(_BATCH / (3 * self._columns.nbytes)), 1)
        results: dict[int, tuple[Floats, Floats]] = {}
        for first in range(0, len(sums), size):
            results |= self._extract_batch(sigma, sums[first : first + size], signals)
        return [results[index] for index in range(len(signals))]

    def _extract_batch(
        self, sigma: Floats, sums: list[frozenset[str]], signals: Sequence[Signal]
    ) -> dict[int, tuple[Floats, Floats]]:
        solution = self.require(sigma, sums)
        smooth_signals(self._dynamics, solution.filtered)
        count, results = len(self.ranks), {}
        for index, signal in enumerate(signals):
            if signal.components not in sums:
                continue
            first = sums.index(signal.components) * count
            means = solution.filtered.means[:, first : first + count]
            # How the estimate depends on the coefficients, whose errors it therefore inherits.
            exposure = -means[:, :, :-1]
            self._add_known_part(signal, exposure)
            spread = exposure.reshape(-1, len(solution.root)) @ solution.root
            inherited = np.einsum("ij,ij->i", spread, spread).reshape(-1, count)
            variance = solution.filtered.variances[:, first : first + count] + inherited
            estimate = means[:, :, -1] + exposure @ solution.coefficients
            results[index] = estimate, np.sqrt(np.maximum(variance, 0))
        return results


def _log_jacobian(components: Components) -> float:
    """Return log |det| of the Vandermonde matrix from the initial state to the first values."""
    poles = [pole for part in components for pole in part.poles if abs(abs(pole) - 1) < 1e-12]
    pairs = sum(np.log(abs(first - second)) for first, second in combinations(poles, 2))
    return float(pairs - (len(poles) // 2) * np.log(2))
