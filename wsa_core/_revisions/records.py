"""A series' result in one vintage, and what a later vintage must know of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from wsa_core._arrays import Floats
from wsa_core._engine.components import Components
from wsa_core._revisions.headline import Headline, headline_of
from wsa_core._timeline import Timeline

PolicyName = Literal["concurrent", "partial", "projected"]


class DatedOutlier(NamedTuple):
    day: int  # since 1970-01-01
    kind: str
    effect: float  # a ratio under logs
    t: float


@dataclass(frozen=True, slots=True)
class Review:
    """The last time that everything was re-estimated."""

    id: int
    through: int  # the day number of the last week that it saw


@dataclass(frozen=True, slots=True, kw_only=True)
class FitRecord:
    """How a result came about. Stores keep it as JSON, so a new field needs a default."""

    method: str
    method_version: int
    options: str  # a digest of all the series' settings
    estimation: str  # and of those that a plain adjustment has too
    calendar: str  # and of its regressors
    review: Review
    model_settings: str = ""  # a digest of the settings on which its choices rest
    given_outliers: Sequence[tuple[int, str]] = ()  # day number and kind
    left_out: Sequence[int] = ()  # the days whose values logs could not take
    group: str | None = None  # a digest of the members of its joint group

    transform: Literal["none", "log"] = "none"
    choices: dict[str, Any] = field(default_factory=dict)
    decisions: Sequence[tuple[str, str, str]] = ()  # topic, choice and reason
    model: Sequence[str] = ()
    notices: Sequence[str] = ()

    balanced_by: str | None = None  # a digest of the totals and benchmarks that can move it
    unbalanced: Sequence[str] = ()  # those of its notices that say where it does not meet them

    frozen_through: int | None = None
    old_factors: bool = False  # whether it applies the factors of its review
    settings_wait: bool = False  # whether changed settings wait for the next one
    drift: float | None = None  # of old factors from a concurrent estimate

    seasonality: str | None = None  # a cycle that is left in the adjusted series
    typical_change: float = 0.0
    headline: Headline | None = None
    rows: int = 0
    projected: int = 0
    extras: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Estimate:
    """A series' result, with its figures."""

    timeline: Timeline
    record: FitRecord
    components: Components
    outliers: Sequence[DatedOutlier]
    projection: Mapping[str, Floats]  # seasonal and calendar, for the weeks after `timeline`

    @property
    def log(self) -> bool:
        return self.record.transform == "log"

    @property
    def headline(self) -> Headline:
        """A record from format 1 has none."""
        return self.record.headline or headline_of(self.components, self.timeline, self.log)
