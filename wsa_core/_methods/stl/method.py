"""The settings of STL, and its run at one period."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError
from wsa_core._methods import checks
from wsa_core._methods.periodic import settings
from wsa_core._methods.periodic.filtering import FilterMethod, run_filters
from wsa_core._methods.periodic.method import WEEKS_PER_YEAR
from wsa_core._methods.periodic.task import PeriodicProblem, PeriodRemoval
from wsa_core._numerics.airline.fitting import Linearization
from wsa_core._numerics.stl import Loess, odd_from, stl
from wsa_core._numerics.x11.selection import choose_seasonal_filter

# The windows that let through as much noise as X-11's seasonal filters do.
_EQUIVALENT_WINDOWS = {"3x3": 7, "3x5": 9, "3x9": 15, "3x15": 23}


@dataclass(frozen=True, kw_only=True)
class STL(FilterMethod):
    """Seasonal and trend decomposition by loess, after a fractional airline regression.

    As in JDemetra+, but periods may be fractional: see `docs/jdemetra.md`. A window is an odd
    number, or one for each period.

    Parameters
    ----------
    periods, linearize, search_outliers, search_kinds, outlier_threshold, month_days
        As for `X11`. Without linearization the default for weekly data is JDemetra+'s 52.
    seasonal_window
        In cycles, or "auto". Left at None it is automatic after linearization, and otherwise 7.
    trend_window, low_pass_window
        In observations; by default they follow from the period and the seasonal window.
    seasonal_degree, trend_degree, low_pass_degree
        0 for a local mean, 1 for a local line.
    inner_passes, robust_passes
        The passes with each set of weights, and the times that the weights are renewed.
    """

    name: ClassVar[str] = "stl"
    _per_period: ClassVar[tuple[str, ...]] = ("seasonal_window", "trend_window", "low_pass_window")

    seasonal_window: int | Literal["auto"] | tuple[int, ...] | None = None
    trend_window: int | tuple[int, ...] | None = None
    low_pass_window: int | tuple[int, ...] | None = None
    seasonal_degree: int = 0
    trend_degree: int = 1
    low_pass_degree: int = 1
    inner_passes: int = 1
    robust_passes: int = 15

    def __post_init__(self) -> None:
        super().__post_init__()
        for smoother in ("seasonal", "trend", "low_pass"):
            window, degree = f"{smoother}_window", f"{smoother}_degree"
            settings.check_per_period(self, window, partial(_checked_window, window))
            checks.whole(degree, getattr(self, degree), 0, 1)
        checks.whole("inner_passes", self.inner_passes, 1, 100)
        checks.whole("robust_passes", self.robust_passes, 0, 100)

    @property
    def _weekly_period(self) -> float:
        return WEEKS_PER_YEAR if self.linearize else 52.0

    def _stage(
        self, task: PeriodicProblem, index: int, y: Floats, fit: Linearization | None
    ) -> PeriodRemoval:
        period = task.periods[index]
        given = self._setting_at("seasonal_window", 7, task, index)
        across = given or _EQUIVALENT_WINDOWS[choose_seasonal_filter(y, task.observed, period)]
        along = self._setting_at("trend_window", None, task, index)
        along = along or odd_from(1.5 * period / (1 - 1.5 / across))
        low_pass = self._setting_at("low_pass_window", None, task, index) or odd_from(period)
        smoothers = (
            Loess(across, int(self.seasonal_degree)),
            Loess(along, int(self.trend_degree)),
            Loess(low_pass, int(self.low_pass_degree)),
        )

        def run(series: Floats, multiplicative: bool) -> tuple[Floats, Floats]:
            passes = self.inner_passes, self.robust_passes
            return stl(series, period, smoothers, passes, multiplicative)

        return PeriodRemoval(
            period,
            *run_filters(task, y, run),
            {"seasonal_window": across},
            f"seasonal window {across}{'' if given else ' (cross-validated)'}, "
            f"trend window {along}, low-pass window {low_pass}",
        )


def _checked_window(setting: str, value: Any) -> int:
    window = checks.whole(setting, value, 3)
    if window % 2 == 0:
        raise WsaError(f"{setting} must be odd. Use {window + 1} in place of {window}.")
    return window
