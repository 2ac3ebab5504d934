"""The search for additive outliers, level shifts and switches in an airline regression.

It must find what JDemetra+ finds, so theta is estimated anew after each outlier.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._numerics.airline.regression import Maximizer, Regression
from wsa_core._numerics.outliers import Shape, outlier_columns
from wsa_core._numerics.regression import median

Kind = Literal["AO", "LS", "WO"]
KINDS: tuple[Kind, ...] = get_args(Kind)
MAX_ROUNDS = 101
_NORMAL_QUARTILE = 0.67448975
# Log-likelihood per observation that is not worth a new theta between two rounds.
_LOOSE = 2e-6
# With more gaps than this a new theta is dear, and is sought only as the rounds double.
_MANY_GAPS = 500


class Shock(NamedTuple):
    """An outlier of one of the `KINDS`, at a position in the series."""

    position: int
    kind: str


def shock_rows(shocks: Sequence[Shock], length: int) -> Floats:
    """Return a row per shock. As in JDemetra+, a level shift is -1 before its position, then 0."""
    rows = outlier_columns(shocks, length).T
    rows[[shock.kind == "LS" for shock in shocks]] -= 1
    return rows


def critical_value(length: int) -> float:
    """Return the t ratio that the largest of `length` exceeds by chance about once in a hundred.

    >>> round(critical_value(1355), 5)
    4.78206
    """
    root = np.sqrt(2 * np.log(length))
    centre = root - (np.log(np.log(length)) + np.log(4 * np.pi)) / (2 * root)
    return float(centre - np.log(-0.5 * np.log(2 - np.sqrt(1.01))) / root)


def candidates(kinds: Sequence[str], searchable: Bools, present: Bools) -> dict[str, Bools]:
    """Return where each kind may be sought. A shift or a switch needs a value just after it too."""
    followed = searchable & present & np.append(present[1:], False)
    allowed = {"AO": searchable & present, "LS": followed.copy(), "WO": followed}
    allowed["LS"][0] = False
    return {kind: allowed[kind] for kind in KINDS if kind in kinds}


def search(
    fit: Regression, allowed: Mapping[str, Bools], threshold: float
) -> tuple[Regression, list[Shock], bool]:
    """Add outliers one by one as further columns, dropping any that lose significance.

    Returns the fit (with theta near its best), the outliers, and whether the rounds ran out.
    """
    sample, maximizer = fit.sample, Maximizer()
    tolerance = max(_LOOSE * sample.count, 2e-4)
    fit = maximizer.maximize(fit, tolerance)
    remaining = {kind: places.copy() for kind, places in allowed.items()}
    shocks: list[Shock] = []
    last_dropped, exhausted = None, False
    for number in range(1, MAX_ROUNDS + 1):
        strongest = None if fit.exact else _strongest(fit, remaining, threshold)
        if strongest is None or 2 * len(fit.columns) >= sample.count:
            break
        remaining[strongest.kind][strongest.position] = False
        larger = fit.adding(sample.prepared(shock_rows([strongest], sample.length)))
        if larger.independent < len(larger.columns):
            continue
        shocks.append(strongest)
        due = len(sample.gaps) <= _MANY_GAPS or number.bit_count() == 1
        fit, dropped = _drop_weakest(
            maximizer.maximize(larger, tolerance) if due else larger, shocks, threshold
        )
        if dropped is not None:
            if dropped == last_dropped:
                break
            remaining[dropped.kind][dropped.position] = True
            last_dropped = dropped
    else:
        exhausted = True
    while shocks:
        fit, dropped = _drop_weakest(fit, shocks, threshold)
        if dropped is None:
            break
    return fit, shocks, exhausted


def _drop_weakest(
    fit: Regression, shocks: list[Shock], threshold: float
) -> tuple[Regression, Shock | None]:
    """Take the weakest shock out of the fit and of `shocks`, if it is under the threshold."""
    first = len(fit.columns) - len(shocks)
    ratios = np.abs(fit.coefficients / fit.errors())[first:]
    weakest = int(ratios.argmin())
    if ratios[weakest] >= threshold:
        return fit, None
    return fit.dropping(first + weakest), shocks.pop(weakest)


def _strongest(fit: Regression, allowed: Mapping[str, Bools], threshold: float) -> Shock | None:
    """Return the best candidate by a t ratio that ignores other columns and the finite start."""
    from scipy.signal import lfilter

    sample, process = fit.sample, fit.process
    length, lost = sample.length, sample.form.lost
    inputs = np.zeros((2, length))
    inputs[0, 0], inputs[1, : length - lost] = 1, fit.residuals[::-1]
    # Filtering the residuals backwards correlates them with the response at every position.
    filtered = lfilter(np.convolve(sample.form.differencing, process.ar), process.ma, inputs)
    observed = np.delete(fit.residuals, sample.gaps[sample.gaps >= lost] - lost)
    scale = max(median(np.abs(observed - median(observed))) / _NORMAL_QUARTILE, sample.rounding)

    best, size = None, threshold * scale
    for kind, places in allowed.items():
        response, sums = Shape.of(kind).responses(filtered.T).T
        energy = np.cumsum(response**2)
        seen = energy[::-1].copy()
        seen[:lost] -= energy[:lost][::-1]
        ratios = np.abs(sums[::-1]) / np.sqrt(np.maximum(seen, 1e-12)) * places
        position = int(ratios.argmax())
        if ratios[position] > size:
            best, size = Shock(position, kind), ratios[position]
    return best
