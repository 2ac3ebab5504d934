"""Maximum likelihood for the covariance matrices.

Each matrix is L L' for a square L, so it may reach the boundary and the order of the series does
not matter. An evaluation is dear, and the parameters differ in scale by many powers of ten. The
search is therefore L-BFGS on top of Whittle's information matrix, renewed at every step, which
SciPy's optimisers cannot take.
"""

from collections import deque

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from wsa_core._arrays import Floats
from wsa_core._methods.canonical.state_space import Solution, StateSpace

# Added to the irregular of series whose changes have variance 1, so that a perfect fit is finite.
NOISE_FLOOR = 1e-8
TOLERANCE = 1e-7  # on the fall in divergence that one more step promises
MAX_STEPS = 150
_MEMORY = 20
# While a step promises more than this, the curvature that it met is soon out of date.
_FAR = 30.0
_RETREATS = 12


class Objective:
    """The divergence as a function of the factors L, less each log det L L' if penalised.

    The penalty weighs about as much as one observation, but it is infinite at a singular matrix.
    """

    def __init__(self, space: StateSpace) -> None:
        self._space = space
        self._barrier = float(space.penalised)
        self._size = space.seen.shape[1]
        length = round(space.seen.sum() / self._size)
        frequencies = np.pi * np.arange(1, length) / length
        self._spectra = np.zeros((space.components[-1].owner + 1, len(frequencies)))
        for part in space.components:
            # A sample of this length says nothing of what lies nearer to a pole.
            self._spectra[part.owner] += part.spectrum(frequencies, nearest=np.pi / length)

    def matrices(self, factors: Floats) -> Floats:
        sigma = factors @ factors.transpose(0, 2, 1)
        sigma[-1] += NOISE_FLOOR * np.eye(self._size)
        return sigma

    def value(self, factors: Floats) -> tuple[float, Solution | None]:
        solution = self._space.solve(self.matrices(factors))
        if solution is None:
            return np.inf, None
        penalty = 2 * np.linalg.slogdet(factors)[1].sum() if self._barrier else 0
        return float(solution.criterion - penalty), solution

    def derivatives(self, factors: Floats, solution: Solution) -> tuple[Floats, Floats]:
        """Return the exact gradient, and a positive definite approximation of the Hessian."""
        count, n = len(factors), self._size
        by_matrix = self._space.gradient(solution)
        precision = np.linalg.inv(np.tensordot(self._spectra.T, self.matrices(factors), 1))
        precision = precision.reshape(-1, n * n)
        inverses = np.linalg.inv(factors) if self._barrier else np.zeros_like(factors)
        pull = inverses.transpose(0, 2, 1) @ inverses
        by_matrix -= self._barrier * pull
        # moves[g, (a, b), (i, j)] is the derivative of matrix g's entry a, b by its L[i, j].
        half = np.einsum("ai,gbj->gabij", np.eye(n), factors)
        moves = (half + half.transpose(0, 2, 1, 3, 4)).reshape(count, n * n, n * n)
        turns = (half - half.transpose(0, 2, 1, 3, 4)).reshape(count, n * n, n * n)
        hessian = np.zeros((count, n * n, count, n * n))
        for g in range(count):
            for h in range(g + 1):
                pairs = (precision.T * (self._spectra[g] * self._spectra[h])) @ precision
                if g == h:
                    pairs += self._barrier * np.outer(pull[g], pull[g])
                pairs = pairs.reshape(n, n, n, n).transpose(0, 2, 1, 3).reshape(n * n, n * n)
                hessian[g, :, h] = moves[g].T @ pairs @ moves[h]
                hessian[h, :, g] = hessian[g, :, h].T
            # Rotating an L changes nothing, so steps that way would be unbounded without a cost.
            hessian[g, :, g] += turns[g].T @ pairs @ turns[g]
            # The bend of L L' itself, which is all that is left at the boundary.
            sizes, axes = np.linalg.eigh(by_matrix[g])
            hessian[g, :, g] += 2 * np.kron((axes * np.abs(sizes)) @ axes.T, np.eye(n))
        return (2 * by_matrix @ factors).ravel(), hessian.reshape(count * n * n, -1)


def maximise(space: StateSpace, start: Floats, tolerance: float = TOLERANCE) -> tuple[Floats, bool]:
    """Return the matrices of highest likelihood, and whether the search converged.

    `start` must be positive definite.
    """
    objective = Objective(space)
    factors = np.linalg.cholesky(start).astype(np.float64)
    value, solution = objective.value(factors)
    gradient, hessian = objective.derivatives(factors, solution or space.require(start))
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    for _ in range(MAX_STEPS):
        step = -_newton_step(gradient, hessian, history)
        promised = -float(gradient @ step)
        if promised < tolerance:
            break
        for _ in range(_RETREATS):
            trial = factors + step.reshape(factors.shape)
            trial_value, solution = objective.value(trial)
            if solution is not None and trial_value < value + 1e-4 * (gradient @ step):
                break
            step /= 3
        else:
            if not history:  # rounding hides whatever is left to gain
                break
            history.clear()
            continue
        factors, value = trial, trial_value
        previous = gradient
        gradient, hessian = objective.derivatives(factors, solution)
        if promised > _FAR:
            history.clear()
        elif step @ (gradient - previous) > 0:
            history.append((step, gradient - previous))
    return objective.matrices(factors), promised < 0.1


def _newton_step(
    gradient: Floats, hessian: Floats, history: deque[tuple[Floats, Floats]]
) -> Floats:
    """Solve with the Hessian as the recent steps correct it: the two loops of L-BFGS."""
    direction, shares = gradient.copy(), []
    for step, change in reversed(history):
        shares.append(step @ direction / (step @ change))
        direction -= shares[-1] * change
    scale = np.sqrt(hessian.diagonal()) + 1e-150
    scaled = hessian / np.outer(scale, scale) + 1e-12 * np.eye(len(scale))
    direction = lu_solve(lu_factor(scaled), direction / scale) / scale
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction += (share - change @ direction / (step @ change)) * step
    return direction


def coefficient_covariance(space: StateSpace, sigma: Floats) -> Floats:
    """Return the coefficients' block of one series' inverse Hessian, taken with the variances.

    It is the least squares covariance, plus what the variances' own errors pass on.
    """
    objective = Objective(space)
    factors = np.sqrt(sigma)
    solution = space.require(objective.matrices(factors))
    gradient, approximate = objective.derivatives(factors, solution)
    steps = 0.01 / np.sqrt(approximate.diagonal())
    bends, shifts = [], []
    for step in np.diag(steps):
        moved = factors + step.reshape(factors.shape)
        nearby = space.require(objective.matrices(moved))
        bends.append((objective.derivatives(moved, nearby)[0] - gradient) * steps)
        shifts.append(nearby.coefficients - solution.coefficients)
    sizes, axes = np.linalg.eigh((np.array(bends) + np.array(bends).T) / 2)
    curved = sizes > 1e-6  # about 1e-4 where the approximation holds
    passed_on = np.array(shifts).T @ axes[:, curved] * np.sqrt(2 / sizes[curved])
    return solution.covariance + passed_on @ passed_on.T
