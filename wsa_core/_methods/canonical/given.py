"""Covariance matrices that the user supplies."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError, listing
from wsa_core._methods.canonical.components import IRREGULAR, MAX_HARMONICS, TREND, TREND_CYCLE

Matrix: TypeAlias = tuple[tuple[float, ...], ...]
# Leaves room for matrices that were printed to a few digits and typed in again.
_ROUNDING = 1e-6


def checked_covariances(given: object) -> dict[str, Matrix]:
    """Check the matrices, and return them as plain numbers in the order trend, atoms, irregular."""
    if not isinstance(given, Mapping):
        raise WsaError(
            "covariances must map each component's name to its matrix, such as "
            "{'trend': ..., 'atom1': ..., 'irregular': ...}."
        )
    by_name = {TREND if name == TREND_CYCLE else name: value for name, value in given.items()}
    atoms = min(max(len(by_name) - 2, 1), MAX_HARMONICS)
    names = [TREND, *(f"atom{number}" for number in range(1, atoms + 1)), IRREGULAR]
    if len(by_name) < len(given) or set(by_name) != set(names):
        raise WsaError(
            "covariances needs one matrix each for 'trend', 'atom1', 'atom2', ... (without a gap, "
            f"up to 'atom{MAX_HARMONICS}') and 'irregular', but has "
            f"{listing([repr(name) for name in given], most=8) or 'none'}."
        )
    matrices = {name: _matrix(name, by_name[name]) for name in names}
    if len({len(matrix) for matrix in matrices.values()}) > 1:
        raise WsaError(
            "covariances: the matrices differ in size. Give each a row for every series."
        )
    return {name: tuple(map(tuple, matrix.tolist())) for name, matrix in matrices.items()}


def _matrix(name: str, given: object) -> Floats:
    try:
        matrix = np.array(given, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError):
        matrix = np.empty((0, 0))
    if not (matrix.size and matrix.shape == (len(matrix),) * 2 and np.isfinite(matrix).all()):
        raise WsaError(f"covariances: {name!r} must be a square matrix of finite numbers.")
    sizes = np.sqrt(np.abs(matrix.diagonal()))
    sizes[sizes == 0] = 1
    scaled = matrix / np.outer(sizes, sizes)
    if np.abs(scaled - scaled.T).max() > _ROUNDING or np.linalg.eigvalsh(scaled)[0] < -_ROUNDING:
        raise WsaError(
            f"covariances: {name!r} is not a covariance matrix. It must be symmetric, with no "
            "negative eigenvalue."
        )
    return (matrix + matrix.T) / 2
