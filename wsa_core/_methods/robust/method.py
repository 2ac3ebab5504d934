"""The settings of the robust method, and its steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError
from wsa_core._methods.base import TURBULENCE, Decomposition, Method, Outlier, Problem
from wsa_core._methods.robust.background import DECAY
from wsa_core._methods.robust.estimation import Estimation
from wsa_core._methods.robust.model import Paths, RobustModel
from wsa_core._methods.robust.shocks import DISTURBANCES
from wsa_core._methods.robust.terms import Terms
from wsa_core._methods.robust.turbulence import TURBULENT

# The smoother takes the estimated variances for known. This restores the coverage in simulation.
_ERROR_ALLOWANCE = 1.1
_WAKE = 14  # weeks


@dataclass(frozen=True, kw_only=True)
class Robust(Method):
    """Drifting, shrunken harmonics in a state-space model that learns little from a crisis.

    Spikes, level shifts and turbulent stretches are reported, and stay in the adjusted series.
    The result gains `adjusted_se`, `change_se` and `turbulence`. See `docs/robust.md`.

    Parameters
    ----------
    search_outliers
        Whether to look for spikes ("AO"), level shifts ("LS") and transient changes ("TC"),
        beside those that the caller names. Extreme weeks lose weight either way.
    outlier_threshold
        The least absolute t ratio of an outlier that is found.
    lag_regressors
        Whether a holiday or another regressor may also affect the week after.
    """

    name: ClassVar[str] = "robust"
    version: ClassVar[int] = 3
    outlier_kinds: ClassVar[tuple[str, ...]] = tuple(DISTURBANCES)
    transient_decay: ClassVar[float] = DECAY

    search_outliers: bool = True
    outlier_threshold: float = 4.0
    lag_regressors: bool = True

    def __post_init__(self) -> None:
        threshold = self.outlier_threshold
        # Below 3 the search finds ordinary noise, and the noise that is left looks too small.
        if not (isinstance(threshold, Real) and 3 <= float(threshold) <= 1e6):
            raise WsaError(f"outlier_threshold must be a number from 3 to 1e6, not {threshold!r}.")
        for setting in ("search_outliers", "lag_regressors"):
            if not isinstance(value := getattr(self, setting), bool | np.bool_):
                raise WsaError(f"{setting} must be true or false, not {value!r}.")

    def find_outliers(self, problem: Problem, trend: Floats | None) -> Sequence[Outlier]:
        if not (self.search_outliers and problem.searchable.any()):
            return problem.known_outliers
        estimation = Estimation(problem, problem.known_outliers)
        _, residual = estimation.fit_fixed_pattern(self._terms(problem), self.outlier_threshold)
        return estimation.outliers(residual)[0]

    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        return decompose(problem, self._terms(problem), outliers, centred=False)

    def _terms(self, problem: Problem) -> Terms:
        return Terms.of(problem.design, bool(self.lag_regressors))


def decompose(
    problem: Problem, terms: Terms, outliers: Sequence[Outlier], *, centred: bool
) -> Decomposition:
    """Fit a moving pattern on these terms, and return the components.

    If `centred`, the regressors' mean effect is part of the trend, and not of the calendar.
    """
    estimation = Estimation(problem, outliers)
    signal = estimation.fit_moving_pattern(terms)
    scale = estimation.scale
    residual = estimation.y - signal.values
    sized, effects = estimation.outliers(residual)
    # A shift in a crisis or its wake is undone by the trend, which would sink if it were not in it.
    wake = np.convolve(estimation.turbulence > TURBULENT, np.ones(_WAKE)) > 0
    passing = np.array([outlier.kind == "LS" and wake[outlier.position] for outlier in sized], bool)
    level = estimation.trend(residual - effects.sum(axis=1) / scale)
    last = scale * signal.coefficients[-1]
    regressors, month = slice(terms.waves, None), terms.parts.get("month", slice(0))
    calendar, monthly = (
        scale * np.einsum("ij,ij->i", terms.matrix[:, part], signal.coefficients[:, part])
        for part in (regressors, month)
    )
    seasonal = scale * signal.values - calendar if terms.waves else np.zeros(len(level))
    offset = 0.0 if centred else float(terms.centres @ last[regressors])
    adjusted_se, change_se = signal.standard_errors()
    return Decomposition(
        trend=level + effects @ passing - offset,
        seasonal=seasonal,
        calendar=calendar + offset,
        outlier=effects @ ~passing,
        outliers=sized,
        model=RobustModel(
            terms,
            problem.timeline,
            last,
            scale * np.sqrt(np.abs(signal.last_variances)),
            offset,
            scale * np.sqrt(estimation.calm),
            estimation.turbulence,
            Paths(seasonal, monthly, calendar + offset, scale * signal.coefficients[:, regressors]),
        ),
        extras={
            "adjusted_se": _ERROR_ALLOWANCE * scale * adjusted_se,
            "change_se": _ERROR_ALLOWANCE * scale * change_se,
            TURBULENCE: np.sqrt(estimation.turbulence),
        },
    )
