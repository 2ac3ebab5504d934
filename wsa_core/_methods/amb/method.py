"""The settings of the model-based decomposition, and its run at one period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._methods import checks
from wsa_core._methods.periodic.method import PeriodicMethod
from wsa_core._methods.periodic.task import PeriodicProblem, PeriodRemoval
from wsa_core._notices import Notice
from wsa_core._numerics.airline.canonical import nearest_admissible
from wsa_core._numerics.airline.extraction import Extractor
from wsa_core._numerics.airline.fitting import Linearization, linearize
from wsa_core._numerics.airline.model import Airline, Process


@dataclass(frozen=True, eq=False)
class ModelStage(PeriodRemoval):
    """The removal of one period by a model, which also gives its forecasts and errors."""

    extractor: Extractor
    y: Floats
    variance: float

    def project(self, count: int) -> Floats:
        extended = self.extractor.process.extended(self.y, 0, count)
        return self.extractor.estimates(extended[None]).seasonal[0, len(self.y) :]


@dataclass(frozen=True, kw_only=True)
class AMB(PeriodicMethod):
    """The canonical decomposition of a fractional airline model, as SEATS does for months.

    The method of Smyk and Webel (2022), as in JDemetra+: see `docs/jdemetra.md`.

    Parameters
    ----------
    periods, search_outliers, search_kinds, outlier_threshold, month_days
        As for `X11`.
    standard_errors
        Whether to add `adjusted_se`, `trend_se` and `irregular_se`, on the transformed scale.
    """

    name: ClassVar[str] = "amb"

    standard_errors: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.require_flag("standard_errors", self.standard_errors)

    def _stage(
        self, task: PeriodicProblem, index: int, y: Floats, fit: Linearization | None
    ) -> PeriodRemoval:
        assert fit is not None
        period = task.periods[index]
        form = Airline.of([period])
        gapped = np.where(task.observed, y, np.nan)
        if len(task.periods) > 1:
            fit = linearize(form, gapped, start=fit.regression.process.theta[[0, index + 1]])
        estimated = fit.regression.process.theta
        theta, models = nearest_admissible(period, estimated)
        if (theta != estimated).any():
            text = (
                f"The model for period {period:g}, with theta {_formatted(estimated)}, has no "
                f"decomposition; a nearby one with theta {_formatted(theta)} is used."
            )
            task.warn(Notice(text, "model_replaced", subject=f"period {period:g}"))
            fit = linearize(form, gapped, start=theta, tolerance=np.inf)
        extractor = Extractor(Process(form, theta), models)
        parts = extractor.estimates(fit.linearized[None])
        return ModelStage(
            period,
            parts.seasonal[0],
            parts.trend[0],
            {},
            f"theta {_formatted(theta)}; the irregular has {models.irregular:.3f} of the "
            "innovation variance",
            extractor,
            fit.linearized,
            fit.regression.variance,
        )

    def _standard_errors(
        self, stages: Sequence[PeriodRemoval], observed: Bools
    ) -> dict[str, Floats]:
        if not self.standard_errors:
            return {}
        seasonal = np.zeros(len(observed))
        for stage in stages:
            assert isinstance(stage, ModelStage)
            last = stage.extractor.error_variances(len(observed), np.flatnonzero(~observed))
            # Patterns of different periods lie at different frequencies, so their errors add.
            seasonal += stage.variance * last.seasonal
            trend, irregular = stage.variance * last.trend, stage.variance * last.irregular
        variances = {"adjusted_se": seasonal, "trend_se": trend, "irregular_se": irregular}
        return {name: np.sqrt(values) for name, values in variances.items()}


def _formatted(theta: Floats) -> str:
    return ", ".join(f"{value:.3f}" for value in theta)
