"""The figures of one adjusted series, whether they were fitted, summed or read from a store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wsa_core._arrays import Floats, to_date
from wsa_core._calendar.columns import Column
from wsa_core._engine.components import Components, level_of
from wsa_core._engine.fitting import Fit
from wsa_core._engine.refitting import Recipe
from wsa_core._engine.specification import Specification
from wsa_core._notices import Notice
from wsa_core._revisions.headline import Headline, headline_of
from wsa_core._revisions.records import DatedOutlier, FitRecord
from wsa_core._timeline import Series, Timeline

_RECENT_WEEKS = 13


@dataclass(frozen=True, slots=True)
class Estimate:
    """The components of a series in its own units, or as ratios under logs.

    Attributes
    ----------
    outliers, projection
        Its outliers, and the seasonal and calendar factors of the weeks after `timeline`. Both are
        empty unless a store is to keep them.
    fit
        The model behind it, if the caller asked to keep that. It can take a megabyte or two.
    concurrent
        If it has old factors, the adjusted series that a new fit would give. No store keeps it.
    """

    timeline: Timeline
    components: Components
    record: FitRecord = field(default_factory=FitRecord)
    outliers: Sequence[DatedOutlier] = ()
    projection: Mapping[str, Floats] = field(default_factory=dict)
    fit: Fit | None = None
    concurrent: Floats | None = None

    @property
    def log(self) -> bool:
        return self.record.transform == "log"

    def recipe(self, name: str, spec: Specification, columns: Sequence[Column]) -> Recipe:
        """Return what it takes to fit its model again, given its settings and regressors."""
        series = Series(name, self.timeline, self.components["observed"])
        outliers = [(to_date(outlier.day), outlier.kind) for outlier in self.outliers]
        return Recipe(series, spec, columns, self.record.transform, self.record.choices, outliers)

    @property
    def headline(self) -> Headline:
        """Return the record's headline, or work it out for a record that has none."""
        return self.record.headline or headline_of(self.components, self.timeline, self.log)

    @property
    def level(self) -> Floats:
        """Return the adjusted series, with trend and outliers standing in for it in a gap."""
        return level_of(self.components, self.log)

    @property
    def recent_level(self) -> float:
        """Return the level of the last weeks, which turns a projected ratio into units."""
        return float(np.median(self.level[-_RECENT_WEEKS * 7 // self.timeline.step :]))

    @property
    def removed(self) -> Floats:
        """Return observed less adjusted, and in a gap what would have been removed."""
        seasonal, calendar = self.components["seasonal"], self.components["calendar"]
        return self.level * (seasonal * calendar - 1) if self.log else seasonal + calendar

    @property
    def is_positive(self) -> bool:
        """Say whether the series cannot go below zero, as far as its past shows."""
        return self.log or not (self.components["observed"] < 0).any()


@dataclass(slots=True)
class Estimates:
    """What became of some series: by name, each one's estimate or the reason why it has none."""

    series: dict[str, Estimate] = field(default_factory=dict)
    failures: dict[str, Notice] = field(default_factory=dict)

    def update(self, more: "Estimates") -> None:
        """Take in what became of more series."""
        self.series |= more.series
        self.failures |= more.failures
