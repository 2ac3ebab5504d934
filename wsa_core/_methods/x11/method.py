"""The settings of X-11, and its run at one period."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal, get_args

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError, require_choice
from wsa_core._methods import checks
from wsa_core._methods.periodic import settings
from wsa_core._methods.periodic.filtering import FilterMethod, run_filters
from wsa_core._methods.periodic.task import PeriodicProblem, PeriodRemoval
from wsa_core._notices import Notice
from wsa_core._numerics.airline.fitting import Linearization
from wsa_core._numerics.x11.passes import Passes
from wsa_core._numerics.x11.seasonal import SEASONAL_FILTERS, SeasonalFilter, has_too_few_cycles
from wsa_core._numerics.x11.selection import (
    USUAL_FILTER,
    USUAL_HORIZON,
    choose_horizon,
    choose_seasonal_filter,
)
from wsa_core._numerics.x11.trend import EndRule, Kernel, trend_filter

MAX_DEGREE = 3


@dataclass(frozen=True, kw_only=True)
class X11(FilterMethod):
    """X-11 with fractional periods, after a fractional airline regression.

    The method of Smyk and Webel (2022), as in JDemetra+: see `docs/jdemetra.md`. The filters and
    the horizon take one value, or one for each period. `seasonal_filter` and `trend_horizon` also
    take "auto". Left at None they are automatic after linearization, and otherwise "3x5" and 6.

    Parameters
    ----------
    periods
        In observations, shortest first. By default the year for weekly data, and the week, the
        month and the year for daily data.
    linearize
        Whether to remove calendar effects and outliers first. If False, X-11 runs alone.
    search_outliers, search_kinds, outlier_threshold
        Whether to look for outliers, of which kinds, and from what absolute t ratio. By default
        that grows with the length of the series.
    month_days
        In daily data, days of the month with a sharp effect of their own; -1 is the last. By
        default they are found from the data.
    initial_filter, seasonal_filter
        The first and the second seasonal filter of each pass: "3x1", "3x3", "3x5", "3x9", "3x15".
    trend_horizon
        The trend filter reaches this many observations to each side.
    trend_degree, trend_kernel
        The degree of its local polynomial, and the weights of the fit.
    trend_ends
        How it is shortened at the ends: "cut_and_normalize", "direct" or "mmsre" (Musgrave's).
    sigma_limits
        The standard deviations at which an irregular begins to lose weight, and has none left.
    """

    name: ClassVar[str] = "x11"
    _per_period: ClassVar[tuple[str, ...]] = ("initial_filter", "seasonal_filter", "trend_horizon")

    initial_filter: SeasonalFilter | tuple[SeasonalFilter, ...] = "3x3"
    seasonal_filter: SeasonalFilter | Literal["auto"] | tuple[SeasonalFilter, ...] | None = None
    trend_horizon: int | Literal["auto"] | tuple[int, ...] | None = None
    trend_degree: int = 2
    trend_kernel: Kernel = "henderson"
    trend_ends: EndRule = "cut_and_normalize"
    sigma_limits: tuple[float, float] = (1.5, 2.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("trend_kernel", self.trend_kernel, get_args(Kernel))
        require_choice("trend_ends", self.trend_ends, get_args(EndRule))
        least = max(checks.whole("trend_degree", self.trend_degree, 0, MAX_DEGREE), 2)
        settings.check_per_period(
            self, "trend_horizon", partial(checks.whole, "trend_horizon", least=least)
        )
        for setting, optional in (("initial_filter", False), ("seasonal_filter", True)):
            settings.check_per_period(self, setting, partial(_checked_filter, setting), optional)
        limits = checks.entries(self.sigma_limits)
        two_numbers = len(limits) == 2 and all(map(checks.is_number, limits))
        if not (two_numbers and 0 < limits[0] < limits[1]):
            raise WsaError(
                "sigma_limits must be a lower and a higher positive number, such as (1.5, 2.5), "
                f"not {self.sigma_limits!r}."
            )
        object.__setattr__(self, "sigma_limits", tuple(map(float, limits)))

    def _stage(
        self, task: PeriodicProblem, index: int, y: Floats, fit: Linearization | None
    ) -> PeriodRemoval:
        period = task.periods[index]
        final = self._setting_at("seasonal_filter", USUAL_FILTER, task, index)
        horizon = self._setting_at("trend_horizon", USUAL_HORIZON, task, index)
        filter_note = " (cross-validated)" if final is None else ""
        horizon_note = " (cross-validated)" if horizon is None else ""
        final = final or choose_seasonal_filter(y, task.observed, period)
        initial = self._setting_at("initial_filter", "3x3", task, index)
        horizon = horizon or choose_horizon(
            y, task.observed, period, final, self.trend_degree, self.trend_kernel
        )
        if 2 * horizon >= len(y):
            horizon = (len(y) - 1) // 2
            text = f"The trend filter is longer than the series; its horizon is {horizon}."
            task.warn(Notice(text, "short_series", subject="trend filter"))
        smoother = trend_filter(horizon, self.trend_degree, self.trend_kernel, self.trend_ends)

        if has_too_few_cycles(final, period, len(y)):
            filter_note += " or equal weights where they do not fit"
            if not self.linearize:
                text = (
                    f"The series has too few cycles of period {period:g} for a {final} filter. "
                    "Where that does not fit, the cycles are averaged with equal weights."
                )
                task.warn(Notice(text, "short_series", subject=f"filter of period {period:g}"))

        def run(series: Floats, multiplicative: bool) -> tuple[Floats, Floats]:
            filters, limits = (initial, final), self.sigma_limits
            return Passes(period, len(y), smoother, filters, limits, multiplicative).run(series)

        return PeriodRemoval(
            period,
            *run_filters(task, y, run),
            {"seasonal_filter": final, "trend_horizon": horizon},
            f"seasonal filters {initial} and {final}{filter_note}, "
            f"{self.trend_kernel} trend of {2 * horizon + 1} terms{horizon_note}",
        )


def _checked_filter(setting: str, name: Any) -> Any:
    require_choice(setting, name, SEASONAL_FILTERS)
    return name
