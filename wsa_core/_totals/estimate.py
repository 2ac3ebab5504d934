"""One adjusted series, seen in its own units whatever its transform, since only those add up."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, Self, TypeVar

import numpy as np

from wsa_core._arrays import Floats
from wsa_core._engine.components import Components, complete
from wsa_core._timeline import Timeline

_T = TypeVar("_T")
_RECENT_WEEKS = 13


@dataclass(slots=True)
class Results(Generic[_T]):
    """By series name: each result, why another has none, and what the user should know."""

    series: dict[str, _T] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    notices: dict[str, list[str]] = field(default_factory=dict)

    def warn(self, name: str, notice: str) -> None:
        if notice not in self.notices.setdefault(name, []):
            self.notices[name].append(notice)


@dataclass(frozen=True, slots=True)
class Estimate:
    """The components of a series, which are ratios if `log`."""

    timeline: Timeline
    components: Components
    log: bool
    # The seasonal and calendar factors of the weeks after the last, if they are wanted.
    projection: Mapping[str, Floats] | None = None

    @property
    def level(self) -> Floats:
        """The adjusted series, with trend and outliers standing in for it in a gap."""
        adjusted = self.components["adjusted"]
        gaps = np.isnan(adjusted)
        if not gaps.any():
            return adjusted
        trend, outlier = self.components["trend"], self.components["outlier"]
        return np.where(gaps, trend * outlier if self.log else trend + outlier, adjusted)

    @property
    def recent_level(self) -> float:
        """What turns a projected ratio into units."""
        return float(np.median(self.level[-_RECENT_WEEKS * 7 // self.timeline.step :]))

    @property
    def removed(self) -> Floats:
        """Observed less adjusted; in a gap, what would have been removed."""
        seasonal, calendar = self.components["seasonal"], self.components["calendar"]
        return self.level * (seasonal * calendar - 1) if self.log else seasonal + calendar

    @property
    def is_positive(self) -> bool:
        """Whether it is a series that cannot go below zero, as far as its past shows."""
        return self.log or not (self.components["observed"] < 0).any()

    def moved(self, change: Floats, *, smooth: bool = False) -> Self:
        """With `change` added to the adjusted series and taken from the seasonal.

        A `smooth` change moves the trend too, and its last value carries into the projection.
        """
        if not change.any():
            return self
        old, shift = self.components, change
        if self.log:
            shift = 1 + np.divide(change, self.level, out=np.zeros_like(change), where=change != 0)
        add, remove = (np.multiply, np.divide) if self.log else (np.add, np.subtract)
        new = {name: remove(old[name], shift) for name in ("seasonal", *_longest_cycle(old))}
        projection = self.projection
        if smooth:
            new["trend"] = add(old["trend"], shift)
            if projection is not None:
                projection = {**projection, "seasonal": remove(projection["seasonal"], shift[-1])}
        components = complete(old["observed"], old | new, self.log)
        # A published figure may differ in its last digit from the one that its factors give.
        np.copyto(components["adjusted"], old["adjusted"], where=change == 0)
        return replace(self, components=components, projection=projection)


def _longest_cycle(components: Components) -> list[str]:
    """The part of a split seasonal that takes a change, so that the parts still make the whole."""
    parts = [name for name in components if name.startswith("seasonal_")]
    return ["seasonal_year"] if "seasonal_year" in parts else parts[-1:]


def factors_in_units(level: Floats | float, factors: Mapping[str, Floats], log: bool) -> Floats:
    """Two rows: the seasonal and the calendar effect on an adjusted series at `level`."""
    seasonal, calendar = factors["seasonal"], factors["calendar"]
    if log:
        return np.array([level * (seasonal - 1), level * seasonal * (calendar - 1)])
    return np.array([seasonal, calendar])


def factors_from_units(level: Floats | float, effects: Floats, log: bool) -> dict[str, Floats]:
    """The inverse of `factors_in_units`."""
    seasonal, calendar = effects
    if log:
        return {"seasonal": 1 + seasonal / level, "calendar": 1 + calendar / (level + seasonal)}
    return {"seasonal": seasonal, "calendar": calendar}
