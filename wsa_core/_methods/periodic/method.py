"""The settings and the steps that X-11, AMB and STL have in common."""

import dataclasses
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from wsa_core._arrays import Bools, Floats
from wsa_core._errors import WsaError
from wsa_core._methods.base import Decomposition, Method, Outlier, Problem
from wsa_core._methods.periodic import settings
from wsa_core._methods.periodic.airline import AirlineFit
from wsa_core._methods.periodic.grid import Grid
from wsa_core._methods.periodic.model import PeriodicModel
from wsa_core._methods.periodic.task import Stage, Task, shortest_series
from wsa_core._numerics.airline.fitting import Linearization, Search, linearize
from wsa_core._numerics.airline.model import Airline
from wsa_core._numerics.airline.outliers import KINDS, Kind, Shock
from wsa_core._timeline import DAILY, DAYS_PER_YEAR, WEEKLY, Timeline

WEEKS_PER_YEAR = 52.18  # as JDemetra+ has it
DAILY_PERIODS = (7.0, 30.436875, DAYS_PER_YEAR)
# The lengths in days that go by a name.
_NAMED = {"week": (7, 7), "month": (28, 31), "year": (364, 366)}


@dataclass(frozen=True, kw_only=True)
class PeriodicMethod(Method):
    """A fractional airline regression, then a decomposition at each period, shortest first."""

    steps: ClassVar[tuple[int, ...]] = (WEEKLY, DAILY)
    outlier_kinds: ClassVar[tuple[str, ...]] = KINDS

    periods: tuple[float, ...] | None = None
    search_outliers: bool = True
    search_kinds: tuple[Kind, ...] = KINDS
    outlier_threshold: float | None = None

    def __post_init__(self) -> None:
        if self.periods is not None:
            object.__setattr__(self, "periods", settings.checked_periods(self.periods))
        kinds = settings.checked_kinds("search_kinds", self.search_kinds)
        object.__setattr__(self, "search_kinds", kinds)
        settings.require_flag("search_outliers", self.search_outliers)
        settings.require_threshold(self.outlier_threshold)

    def minimum_length(self, timeline: Timeline) -> int:
        usual = DAILY_PERIODS[1] if timeline.step == DAILY else WEEKS_PER_YEAR
        return shortest_series(self.periods[-1] if self.periods else usual)

    def holding(self, choices: Mapping[str, Any]) -> Self:
        free = (None, settings.AUTO)
        held = {key: value for key, value in choices.items() if getattr(self, key) in free}
        return dataclasses.replace(self, **held)

    def find_outliers(self, problem: Problem, trend: Floats | None) -> Sequence[Outlier]:
        grid = Grid.of(problem.timeline, problem.design.usable)
        rows = grid.rows(problem.timeline)
        search = self._search(problem.searchable[rows])
        if search is None:
            return problem.known
        fit = self._task(problem, grid, problem.known).regress(search)
        return [dataclasses.replace(o, position=int(rows[o.position])) for o in _outliers(fit)]

    def decompose(
        self, problem: Problem, trend: Floats | None, outliers: Sequence[Outlier]
    ) -> Decomposition:
        timeline = problem.timeline
        grid = Grid.of(timeline, problem.design.usable)
        rows, periods = grid.rows(timeline), self._periods(problem, grid)
        parts = self._run(self._task(problem, grid, outliers), None, periods, timeline.step, grid)
        return Decomposition(
            trend=grid.spread(parts.trend, timeline, level=True),
            seasonal=grid.spread(parts.seasonal, timeline),
            calendar=grid.spread(parts.calendar, timeline),
            outlier=grid.spread(parts.outlier, timeline),
            outliers=[
                dataclasses.replace(o, position=int(rows[o.position])) for o in parts.outliers
            ],
            model=parts.model,
            extras={
                name: grid.spread(values, timeline, level=name.endswith("_se"))
                for name, values in parts.extras.items()
            },
        )

    def decompose_array(self, task: Task) -> Decomposition:
        """All the steps at once, for a series without dates."""
        return self._run(task, self._search(task.observed), task.periods, None, Grid())

    @property
    def _linearizes(self) -> bool:
        return True

    @property
    def _weekly_period(self) -> float:
        return WEEKS_PER_YEAR

    @abstractmethod
    def _stage(self, task: Task, index: int, y: Floats, fit: Linearization | None) -> Stage:
        """Remove one of the task's periods from what the earlier ones left, which has no gaps."""

    def _standard_errors(self, stages: Sequence[Stage], observed: Bools) -> dict[str, Floats]:
        return {}

    def _search(self, where: Bools) -> Search | None:
        if self._linearizes and self.search_outliers and self.search_kinds and where.any():
            return Search(self.search_kinds, where, self.outlier_threshold)
        return None

    def _periods(self, problem: Problem, grid: Grid) -> tuple[float, ...]:
        if self.periods is not None:
            return self.periods
        if problem.timeline.step == WEEKLY:
            return (self._weekly_period,)
        needed = shortest_series(grid.shortened(DAYS_PER_YEAR))
        if problem.design.count >= needed:
            return DAILY_PERIODS
        problem.warn(
            f"With {problem.design.count} days, under {needed}, the series is too short for a "
            "day-of-year pattern: only those of the week and the month are removed."
        )
        return DAILY_PERIODS[:2]

    def _task(self, problem: Problem, grid: Grid, outliers: Sequence[Outlier]) -> Task:
        timeline, rows = problem.timeline, grid.rows(problem.timeline)
        periods = tuple(grid.shortened(period) for period in self._periods(problem, grid))
        if periods[0] < settings.SHORTEST_PERIOD:
            raise WsaError(
                f"Only {len(grid.weekdays)} of the week's days have values, too few for the "
                "shortest period. Leave it out of periods."
            )
        # An outlier on a day that is cut out takes effect on the next one that is not.
        known = {Shock(int(np.searchsorted(rows, o.position)), o.kind) for o in outliers}
        return Task(
            y=problem.y[rows],
            log=problem.log,
            periods=periods,
            names=problem.design.names,
            regressors=problem.design.regressors[rows],
            known=sorted(shock for shock in known if shock.position < len(rows)),
            warn=problem.warn,
            place=lambda position: f"on {timeline.date_at(rows[position])}",
        )

    def _run(
        self,
        task: Task,
        search: Search | None,
        periods: tuple[float, ...],
        step: int | None,
        grid: Grid,
    ) -> Decomposition:
        """The decomposition of a task; `periods` are its own, before the grid shortened them."""
        if task.observed.sum() < 3 * task.periods[-1]:
            task.warn(
                f"The series has under three cycles of period {periods[-1]:g}, so that pattern "
                "takes up much of the noise. Expect large revisions."
            )
        fit = task.regress(search) if self._linearizes else None
        y = _unlinearized(task) if fit is None else fit.linearized
        stages = []
        for index in range(len(periods)):
            stages.append(self._stage(task, index, y, fit))
            y = y - stages[-1].seasonal

        extras = {}
        if len(periods) > 1 or step != WEEKLY:
            extras = dict(zip(_names(periods, step), (s.seasonal for s in stages), strict=True))
        effects = np.zeros(len(task.names))
        if fit is not None:
            effects[fit.kept] = fit.regression.coefficients[: len(fit.kept)]
        airline = None if fit is None else AirlineFit(fit, list(task.names))
        return Decomposition(
            trend=stages[-1].trend,
            seasonal=np.sum([stage.seasonal for stage in stages], axis=0),
            calendar=task.regressors @ effects,
            outlier=np.zeros(len(y)) if fit is None else fit.outlier,
            outliers=[] if fit is None else _outliers(fit),
            model=PeriodicModel(periods, airline, stages, effects, grid),
            extras=extras | self._standard_errors(stages, task.observed),
        )


def _unlinearized(task: Task) -> Floats:
    """The series as it is, but for gaps, which filters cannot cross."""
    if task.names or task.known:
        task.warn(
            "With linearize=False there is no regression, so holidays, regressors and known "
            "outliers are ignored."
        )
    if task.observed.all():
        return task.y
    return linearize(Airline.of(task.periods), task.y).linearized


def _outliers(fit: Linearization) -> list[Outlier]:
    errors = fit.errors[len(fit.kept) :]
    return [
        Outlier(*shock, float(size), float(size / error))
        for shock, size, error in zip(fit.shocks, fit.sizes, errors, strict=True)
    ]


def _names(periods: Sequence[float], step: int | None) -> list[str]:
    """The column of each period's pattern; without a step the periods have no names."""
    names: list[str] = []
    for period in periods:
        days = period * (step or 0)
        fitting = [name for name, (least, most) in _NAMED.items() if least <= days <= most]
        columns = [f"seasonal_{name}" for name in (*fitting, f"{period:.12g}")]
        names.append(next(column for column in columns if column not in names))
    return names
