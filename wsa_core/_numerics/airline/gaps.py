"""The expected values of missing observations under an airline model.

They follow from the entries of the series' precision matrix at the gaps. By the formula of Gohberg
and Semencul that matrix is A A' - B B', where A and B are triangular Toeplitz matrices made of the
weights that predict the last observation from all the others. So a gap costs no pass of its own
through the series.
"""

import numpy as np

from wsa_core._arrays import Floats, Ints
from wsa_core._errors import WsaError
from wsa_core._numerics.airline.model import Process
from wsa_core._numerics.compiled import compiled
from wsa_core._numerics.regression import leading_cholesky, solve_cholesky

# The gaps' covariance matrix is stored whole, and factorized for every trial theta.
MAX_GAPS = 4000


class GapFiller:
    """A filler of the same missing positions in any series of one length."""

    def __init__(self, process: Process, gaps: Ints, length: int) -> None:
        if len(gaps) > MAX_GAPS:
            raise WsaError(
                f"{len(gaps):,} values are missing, excluded or to be forecast, and the airline "
                f"model takes at most {MAX_GAPS:,}. Use a shorter span."
            )
        self.gaps, self._length = gaps, length
        recursion = process.whiten(np.empty((0, length - process.form.lost)))
        weights = _predictor(process.form.differencing, recursion.reflections[:-1])
        weights /= np.sqrt(recursion.variances[-1])
        self._weights = np.array([weights, np.append(0.0, weights[:0:-1])])
        # The Cholesky factor of the precision matrix of the missing values.
        self.factor = leading_cholesky(_precision(self._weights[0], self._weights[1], gaps))
        if len(self.factor) < len(gaps):
            raise WsaError(
                "The gaps cannot be filled: one is too long, or some part of a cycle never has "
                "a value. Supply values there, use a shorter span, or leave a period out."
            )

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.factor.diagonal()).sum())

    def __call__(self, rows: Floats) -> Floats:
        """Return the rows with their expected values in the gaps, in place of any finite ones."""
        size = 1 << (2 * self._length).bit_length()
        spectra = np.fft.rfft(self._weights, size)
        filled = rows.copy()
        for row in filled:
            halves = np.fft.irfft(spectra.conj() * np.fft.rfft(row, size))[:, : self._length]
            first, second = spectra * np.fft.rfft(halves, size)
            pull = np.fft.irfft(first - second)[self.gaps]
            row[self.gaps] -= solve_cholesky(self.factor, pull)
        return filled


@compiled
def _predictor(differencing: Floats, reflections: Floats) -> Floats:
    """Run Levinson's recursion, beginning at the differencing so that the weights stay small."""
    steps, size = len(reflections), len(differencing)
    forward, backward = np.zeros(steps + size), np.zeros(steps + size)
    for i in range(size):
        forward[i] = backward[steps + i] = differencing[i]
    for step in range(steps):
        k, lagged = reflections[step], backward[steps - 1 - step :]
        if k != 0:
            for i in range(len(lagged)):
                forward[i], lagged[i] = forward[i] - k * lagged[i], lagged[i] - k * forward[i]
    return forward


@compiled
def _precision(a: Floats, b: Floats, gaps: Ints) -> Floats:
    """Return the lower triangle of A A' - B B' at the gaps, summed along its diagonals."""
    matrix = np.zeros((len(gaps), len(gaps)))
    diagonals, reached = np.zeros(gaps[-1] - gaps[0] + 1), 0
    for t in range(gaps[-1] + 1):
        a_now, b_now, a_later, b_later = a[t], b[t], a[t:], b[t:]
        for lag in range(min(len(diagonals), gaps[-1] + 1 - t)):
            diagonals[lag] += a_now * a_later[lag] - b_now * b_later[lag]
        if t == gaps[reached]:
            for other in range(reached, len(gaps)):
                matrix[reached, other] = diagonals[gaps[other] - t]
            reached += 1
    return matrix.T
