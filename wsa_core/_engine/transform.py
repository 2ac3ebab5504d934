"""The choice between levels and logs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._errors import WsaError
from wsa_core._methods.design import Design
from wsa_core._notices import Notice
from wsa_core._numerics.regression import leading_cholesky, solve_lower
from wsa_core._numerics.supersmoother import supersmooth
from wsa_core._numerics.waves import Waves
from wsa_core._timeline import Series

TransformSetting = Literal["auto", "none", "log"]

AS_SET = "as set by the user"
_HARMONICS = 6
# The log-likelihood by which logs must win: on a flat series the two fits differ by chance alone.
_MARGIN = 2.0


@dataclass(frozen=True, slots=True)
class Transform:
    """The transform in use, and why."""

    name: Literal["none", "log"]
    reason: str = AS_SET

    @property
    def log(self) -> bool:
        return self.name == "log"


def choose_transform(series: Series, design: Design) -> Transform:
    """Settle "auto" by fitting a trend and a yearly pattern on both scales."""
    values = np.where(design.usable, series.values, np.nan)
    if (values <= 0).any():
        where = series.timeline.name_dates(values <= 0)
        return Transform("none", f"chosen because values are zero or negative on {where}")
    regression = design.shared(choose_transform, lambda: _yearly_waves(design))
    logs = np.log(values)
    # Dividing by the geometric mean is the Jacobian that makes the two likelihoods comparable.
    in_levels = _unexplained(values / np.exp(logs[design.usable].mean()), design, *regression)
    in_logs = _unexplained(logs, design, *regression)
    gain = design.count / 2 * float(np.log(in_levels / in_logs))
    if gain > _MARGIN:
        return Transform(
            "log",
            "chosen because the swings grow with the level: a trend and a yearly pattern fit "
            f"better in logs, by {gain:.1f} in log-likelihood",
        )
    return Transform(
        "none",
        "chosen because the swings do not grow with the level: logs change the log-likelihood "
        f"of a trend and a yearly pattern by {gain:+.1f}, and need {_MARGIN:+.0f}",
    )


def transformed(series: Series, usable: Bools, transform: Transform, zeros_allowed: bool) -> Floats:
    """Return the usable values on the scale where components add up, and NaN elsewhere."""
    values = np.where(usable, series.values, np.nan)
    if not transform.log:
        return values
    if zeros_allowed:
        return np.log(np.where(values > 0, values, np.nan))
    if (values <= 0).any():
        text = (
            "transform='log' needs positive values, but they are zero or negative on "
            f"{series.timeline.name_dates(values <= 0)}. Use transform='none', or exclude those "
            f"{series.timeline.unit}s."
        )
        raise WsaError(Notice(text, "not_positive"))
    return np.log(values)


def _yearly_waves(design: Design) -> tuple[Floats, Floats]:
    """Return the regressors of the usable weeks, and the inverse of their Cholesky factor."""
    rows = np.flatnonzero(design.usable)
    waves = Waves.of(design.timeline, _HARMONICS, 0)
    factor = leading_cholesky(waves.gram(rows))
    return waves.matrix.take(rows, 0)[:, : len(factor)], solve_lower(factor, np.eye(len(factor)))


def _unexplained(y: Floats, design: Design, waves: Floats, whitener: Floats) -> float:
    """Return the sum of squares that a smooth trend and the yearly waves leave of `y`."""
    detrended = (y - supersmooth(y, int(design.timeline.per_year)))[design.usable]
    residual = detrended - waves @ (whitener @ (detrended @ waves) @ whitener)
    return max(float(residual @ residual), 1e-20)
