"""The three steps of a method, run in a row."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import polars as pl

from wsa_core._arrays import Floats
from wsa_core._calendar.columns import Column
from wsa_core._engine.cautions import warn_if_misleading
from wsa_core._engine.components import Components, components_of
from wsa_core._engine.preparation import Preparer, recently_used
from wsa_core._engine.specification import Specification
from wsa_core._engine.transform import Transform
from wsa_core._methods.base import Decision, Decomposition, Outlier, Problem
from wsa_core._timeline import Series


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
    """A series that is through all three."""

    start: Started
    parts: Decomposition

    @property
    def components(self) -> Components:
        return components_of(self.start.series.values, self.parts, self.start.transform.log)

    @property
    def decision_records(self) -> list[Decision]:
        """The transform, then the method's own choices. As JSON, each is a list of three texts."""
        transform = self.start.transform
        return [
            Decision("transform", transform.name, transform.reason),
            *self.parts.model.decisions,
        ]

    @property
    def decisions(self) -> pl.DataFrame:
        """Topic, choice and reason."""
        schema = dict.fromkeys(Decision._fields, pl.String)
        return pl.DataFrame(self.decision_records, schema=schema, orient="row")


class Fitter(Preparer):
    """Runs the steps in memory. The pipeline runs the same ones, storing each result."""

    def __init__(self) -> None:
        super().__init__()
        self._calendars: dict[Hashable, list[Column]] = {}

    def start(
        self, series: Series, spec: Specification, columns: Sequence[Column] | None = None
    ) -> Started:
        """The first two steps, with the specification's calendar unless `columns` are given."""
        transform = self.transform(series, spec)
        bare = self.problem(series, spec, transform)
        trend = spec.method.preliminary_trend(bare)
        if columns is None:
            timeline = series.timeline
            columns = recently_used(
                self._calendars, (spec, timeline), lambda: spec.columns(timeline)
            )
        problem = self.problem(series, spec, transform, columns)
        for notice in bare.notices:
            problem.warn(notice)
        outliers = spec.method.find_outliers(problem, trend)
        return Started(series, spec, transform, problem, trend, outliers)


def finish(group: Sequence[Started]) -> list[Fit]:
    """The last step, for one series or for a group that shares a joint method."""
    decompositions = group[0].spec.method.decompose_together(
        [start.problem for start in group],
        [start.trend for start in group],
        [start.outliers for start in group],
    )
    for start, parts in zip(group, decompositions, strict=True):
        warn_if_misleading(start.problem, parts, start.spec)
    return [Fit(*pair) for pair in zip(group, decompositions, strict=True)]
