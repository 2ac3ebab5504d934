"""The settings and the steps that X-11, AMB and STL have in common."""

import dataclasses
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from wsa_core._arrays import Bools, Floats, Ints
from wsa_core._errors import WsaError
from wsa_core._methods import checks
from wsa_core._methods.base import Decomposition, Method, Outlier, Problem
from wsa_core._methods.periodic import settings
from wsa_core._methods.periodic.airline import AirlineFit
from wsa_core._methods.periodic.layout import MONTHLY, ModelledDays, PeriodLayout
from wsa_core._methods.periodic.model import PeriodicModel
from wsa_core._methods.periodic.month_days import (
    checked_month_days,
    find_month_days,
    month_day_columns,
    month_day_names,
)
from wsa_core._methods.periodic.task import PeriodicProblem, PeriodRemoval, shortest_series
from wsa_core._notices import Notice
from wsa_core._numerics.airline.fitting import Linearization, Search, linearize
from wsa_core._numerics.airline.model import Airline
from wsa_core._numerics.airline.outliers import KINDS, Kind, Shock
from wsa_core._timeline import DAILY, DAYS_PER_YEAR, WEEKLY, Timeline

WEEKS_PER_YEAR = 52.18  # as JDemetra+ has it
DAILY_PERIODS = (7.0, 30.436875, DAYS_PER_YEAR)


@dataclass(frozen=True, kw_only=True)
class PeriodicMethod(Method):
    """A fractional airline regression, then a decomposition at each period, shortest first."""

    spacings: ClassVar[tuple[int, ...]] = (WEEKLY, DAILY)
    outlier_kinds: ClassVar[tuple[str, ...]] = KINDS
    # The settings that take a value for each period.
    _per_period: ClassVar[tuple[str, ...]] = ()

    periods: tuple[float, ...] | None = None
    search_outliers: bool = True
    search_kinds: tuple[Kind, ...] = KINDS
    outlier_threshold: float | None = None
    month_days: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if self.periods is not None:
            paired = any(len(checks.entries(getattr(self, key))) > 1 for key in self._per_period)
            periods = settings.checked_periods(self.periods, reorder=not paired)
            object.__setattr__(self, "periods", periods)
        if self.month_days is not None:
            object.__setattr__(self, "month_days", checked_month_days(self.month_days))
        object.__setattr__(self, "search_kinds", checks.checked_kinds(self.search_kinds, KINDS))
        checks.require_flag("search_outliers", self.search_outliers)
        settings.require_threshold(self.outlier_threshold)

    def minimum_length(self, timeline: Timeline) -> int:
        usual = DAILY_PERIODS[1] if timeline.step == DAILY else WEEKS_PER_YEAR
        return shortest_series(self.periods[-1] if self.periods else usual)

    def with_choices(self, choices: Mapping[str, Any]) -> Self:
        if self.periods not in (None, tuple(choices["periods"])):
            return self  # the choices were made for other periods
        free = (None, settings.AUTO)
        fixed = {key: value for key, value in choices.items() if getattr(self, key) in free}
        return dataclasses.replace(self, **fixed)

    def find_outliers(self, problem: Problem, trend: Floats | None) -> Sequence[Outlier]:
        search = self._search(problem.searchable)
        if search is None:
            return problem.known_outliers
        layout = self._layout(problem)
        rows = layout.grid.rows(problem.timeline)
        task = _task(problem, layout, problem.known_outliers)
        fit = task.regress(dataclasses.replace(search, where=search.where[rows]))
        return _on_timeline(_outliers(fit), rows)

    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        layout = self._layout(problem)
        parts = self._run(_task(problem, layout, outliers), None, layout)
        spread = partial(layout.grid.spread, timeline=problem.timeline)
        return Decomposition(
            trend=spread(parts.trend),
            seasonal=spread(parts.seasonal),
            calendar=spread(parts.calendar),
            outlier=spread(parts.outlier),
            outliers=_on_timeline(parts.outliers, layout.grid.rows(problem.timeline)),
            model=parts.model,
            extras={name: spread(values) for name, values in parts.extras.items()},
        )

    def decompose_array(self, task: PeriodicProblem) -> Decomposition:
        """Run all the steps at once, on a series without dates."""
        if self.month_days:
            raise WsaError("month_days needs dates. Use adjust, or pass those days as regressors.")
        return self._run(task, self._search(task.observed), PeriodLayout(task.periods))

    @property
    def _linearizes(self) -> bool:
        return True

    @property
    def _weekly_period(self) -> float:
        return WEEKS_PER_YEAR

    @abstractmethod
    def _stage(
        self, task: PeriodicProblem, index: int, y: Floats, fit: Linearization | None
    ) -> PeriodRemoval:
        """Remove one of the task's periods from what the earlier ones left, which has no gaps."""

    def _standard_errors(
        self, stages: Sequence[PeriodRemoval], observed: Bools
    ) -> dict[str, Floats]:
        return {}

    def _search(self, where: Bools) -> Search | None:
        if self._linearizes and self.search_outliers and self.search_kinds and where.any():
            return Search(self.search_kinds, where, self.outlier_threshold)
        return None

    def _periods(self, problem: Problem, grid: ModelledDays) -> tuple[float, ...]:
        if self.periods is not None:
            return self.periods
        if problem.timeline.step == WEEKLY:
            return (self._weekly_period,)
        needed = shortest_series(grid.shortened(DAYS_PER_YEAR))
        if problem.design.count >= needed:
            return DAILY_PERIODS
        text = (
            f"With {problem.design.count} days, under {needed}, the series is too short for a "
            "day-of-year pattern: only those of the week and the month are removed."
        )
        problem.warn(Notice(text, "short_series", subject="yearly pattern"))
        return DAILY_PERIODS[:2]

    def _layout(self, problem: Problem) -> PeriodLayout:
        timeline = problem.timeline
        grid = ModelledDays.of(timeline, problem.design.usable)
        layout = PeriodLayout(self._periods(problem, grid), timeline.step, grid)
        if not (self._linearizes and timeline.step == DAILY and MONTHLY in layout.columns):
            if self.month_days:
                text = (
                    "month_days is ignored: it needs daily data, linearization, and the month "
                    "among the periods."
                )
                problem.warn(Notice(text, "setting_ignored", subject="month_days"))
            return layout
        days = self.month_days
        if days is None:
            days = find_month_days(problem.y, timeline, grid)
        return dataclasses.replace(layout, month_days=days)

    def _run(
        self, task: PeriodicProblem, search: Search | None, layout: PeriodLayout
    ) -> Decomposition:
        if task.observed.sum() < 3 * task.periods[-1]:
            text = (
                f"The series has under three cycles of period {layout.periods[-1]:g}, so that "
                "pattern takes up much of the noise. Expect large revisions."
            )
            task.warn(Notice(text, "short_series", subject="model"))
        fit = task.regress(search) if self._linearizes else None
        y = _with_gaps_filled(task) if fit is None else fit.linearized
        stages, patterns = [], {}
        for index, column in enumerate(layout.columns):
            stages.append(self._stage(task, index, y, fit))
            patterns[column] = stages[-1].seasonal
            y = y - patterns[column]

        effects = np.zeros(len(task.names))
        asked = len(task.names) - task.month_day_count  # the user's regressors, which come first
        if fit is not None:
            effects[fit.kept] = fit.regression.coefficients[: len(fit.kept)]
        if task.month_day_count:
            patterns[MONTHLY] = patterns[MONTHLY] + task.regressors[:, asked:] @ effects[asked:]
        airline = None if fit is None else AirlineFit(fit, list(task.names))
        apart = patterns if len(patterns) > 1 or layout.step != WEEKLY else {}
        return Decomposition(
            trend=stages[-1].trend,
            seasonal=np.sum(list(patterns.values()), axis=0),
            calendar=task.regressors[:, :asked] @ effects[:asked],
            outlier=np.zeros(len(y)) if fit is None else fit.outlier,
            outliers=[] if fit is None else _outliers(fit),
            model=PeriodicModel(airline, stages, effects, layout),
            extras=apart | self._standard_errors(stages, task.observed),
        )


def _task(problem: Problem, layout: PeriodLayout, outliers: Sequence[Outlier]) -> PeriodicProblem:
    timeline, grid = problem.timeline, layout.grid
    days = layout.month_days or ()
    rows = grid.rows(timeline)
    periods = tuple(map(grid.shortened, layout.periods))
    if periods[0] < settings.SHORTEST_PERIOD:
        raise WsaError(
            f"Only {len(grid.weekdays)} of the week's days have values, too few for the shortest "
            "period. Leave it out of periods."
        )
    # An outlier on a day that is cut out takes effect on the next one that is not.
    known = {
        Shock(int(np.searchsorted(rows, outlier.position)), outlier.kind) for outlier in outliers
    }
    return PeriodicProblem(
        y=problem.y[rows],
        log=problem.log,
        periods=periods,
        names=[*problem.design.names, *month_day_names(days)],
        regressors=np.hstack(
            [problem.design.regressors[rows], month_day_columns(days, timeline, grid)]
        ),
        known=sorted(shock for shock in known if shock.position < len(rows)),
        warn=problem.warn,
        place=lambda position: f"on {timeline.date_at(rows[position])}",
        month_day_count=len(days),
    )


def _on_timeline(outliers: Sequence[Outlier], rows: Ints) -> list[Outlier]:
    return [
        dataclasses.replace(outlier, position=int(rows[outlier.position])) for outlier in outliers
    ]


def _with_gaps_filled(task: PeriodicProblem) -> Floats:
    """Return the series as it is, but with its gaps filled, since filters cannot cross them."""
    if task.names or task.known:
        text = (
            "With linearize=False there is no regression, so holidays, regressors and known "
            "outliers are ignored."
        )
        task.warn(Notice(text, "setting_ignored", subject="regression"))
    if task.observed.all():
        return task.y
    return linearize(Airline.of(task.periods), task.y).linearized


def _outliers(fit: Linearization) -> list[Outlier]:
    errors = fit.errors[len(fit.kept) :]
    return [
        Outlier(*shock, float(size), float(size / error))
        for shock, size, error in zip(fit.shocks, fit.sizes, errors, strict=True)
    ]
