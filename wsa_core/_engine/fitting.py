"""The three steps of a method, run in a row."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import polars as pl

from wsa_core._arrays import Floats
from wsa_core._calendar.columns import Column
from wsa_core._engine.components import Components, components_of
from wsa_core._engine.preparation import Preparer, recently_used
from wsa_core._engine.specification import Specification
from wsa_core._engine.transform import Transform
from wsa_core._methods.base import Decision, Decomposition, Outlier, Problem
from wsa_core._methods.overrule import Overrule
from wsa_core._notices import Notice
from wsa_core._timeline import Series


@dataclass(frozen=True, slots=True)
class FirstStep:
    """What is settled before the calendar is known: the transform and a preliminary trend."""

    transform: Transform
    trend: Floats | None
    notices: Sequence[Notice]


@dataclass(frozen=True, slots=True)
class Started:
    """A series that is through the first two steps."""

    series: Series
    spec: Specification
    transform: Transform
    problem: Problem
    trend: Floats | None
    outliers: Sequence[Outlier]


@dataclass(frozen=True, slots=True)
class Fit:
    """A series that is through all three steps."""

    start: Started
    parts: Decomposition
    carried: float = 0.0  # a benchmark's last correction, which the projections keep
    balancing: Floats | None = None  # what totals and benchmarks added to the adjusted series

    @property
    def components(self) -> Components:
        """Work out the components, in the units of the series."""
        return components_of(self.start.series.values, self.parts, self.start.transform.log)

    @property
    def decision_records(self) -> list[Decision]:
        """Return the choice of transform, and then the method's own choices."""
        transform = self.start.transform
        return [
            Decision("transform", transform.name, transform.reason),
            *self.parts.model.decisions,
        ]

    @property
    def overrules(self) -> list[Overrule | None]:
        """Return the setting that changes each of the `decision_records`, where one is known."""
        other = "none" if self.start.transform.log else "log"
        return [Overrule("transform", other), *self.parts.model._overrules()]

    @property
    def decisions(self) -> pl.DataFrame:
        """Return the decisions as a frame of topic, choice, reason and overrule."""
        rows = [
            (*decision, overrule.in_python() if overrule else None)
            for decision, overrule in zip(self.decision_records, self.overrules, strict=True)
        ]
        schema = dict.fromkeys((*Decision._fields, "overrule"), pl.String)
        return pl.DataFrame(rows, schema=schema, orient="row")


class Fitter(Preparer):
    """Runs the first two steps of a method, sharing designs and calendars among series."""

    def __init__(self) -> None:
        super().__init__()
        self._calendars: dict[Hashable, list[Column]] = {}

    def first_step(self, series: Series, spec: Specification) -> FirstStep:
        """Choose the transform, and estimate the preliminary trend."""
        transform = self.transform(series, spec)
        problem = self.problem(series, spec, transform)
        trend = spec.method.preliminary_trend(problem)
        return FirstStep(transform, trend, problem.notices)

    def start(
        self,
        series: Series,
        spec: Specification,
        columns: Sequence[Column] | None = None,
        first_step: FirstStep | None = None,
        outliers: Sequence[Outlier] | None = None,
    ) -> Started:
        """Take a series through the first two steps.

        The pipeline stores its regressors and the result of each step, and passes those that it
        has. The rest are worked out here.
        """
        first_step = first_step or self.first_step(series, spec)
        if columns is None:
            timeline = series.timeline
            columns = recently_used(
                self._calendars, (spec, timeline), lambda: spec.columns(timeline)
            )
        problem = self.problem(series, spec, first_step.transform, columns)
        for notice in first_step.notices:
            problem.warn(notice)
        if outliers is None:
            outliers = spec.method.find_outliers(problem, first_step.trend)
        return Started(series, spec, first_step.transform, problem, first_step.trend, outliers)


def finish(group: Sequence[Started]) -> list[Fit]:
    """Run the last step, for one series or for a group that shares a joint method."""
    decompositions = group[0].spec.method.decompose_together(
        [start.problem for start in group],
        [start.trend for start in group],
        [start.outliers for start in group],
    )
    return [Fit(start, parts) for start, parts in zip(group, decompositions, strict=True)]
