"""How a series' result came about, which a later vintage must know."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import zip_longest
from typing import Any, Literal, NamedTuple, Self

from wsa_core._diagnostics.grading import Indicators
from wsa_core._methods.base import Outlier
from wsa_core._notices import Notice, NoticeFields, as_notice, fields_of
from wsa_core._revisions.headline import Headline
from wsa_core._timeline import Timeline

PolicyName = Literal["concurrent", "partial", "projected"]
# A series has "missed" a review if it was absent or held while its panel had one.
ReviewCause = Literal["first vintage", "schedule", "person", "settings", "missed"]


class DatedOutlier(NamedTuple):
    """An outlier as a store keeps it: by its day, since a position depends on the series' start."""

    day: int  # since 1970-01-01
    kind: str
    effect: float  # a ratio under logs
    t: float


def dated_outliers(outliers: Iterable[Outlier], timeline: Timeline) -> list[DatedOutlier]:
    """Give each outlier its day in place of its position, and put them in date order."""
    return sorted(
        DatedOutlier(
            timeline.first + timeline.step * int(outlier.position),
            outlier.kind,
            outlier.effect,
            outlier.t,
        )
        for outlier in outliers
    )


@dataclass(frozen=True, slots=True)
class Review:
    """The last time that all a series' choices were made afresh.

    Attributes
    ----------
    id
        The number of the last review of the whole panel that the series has had.
    through
        The day number of the last week that it saw.
    on, cause
        The day on which it was made, and what caused it. Releases up to 0.2 stored neither.
    proposal
        The mark of the series' proposal, if the review was proposed and then accepted.
    """

    id: int = 0
    through: int = 0
    on: date | None = None
    cause: ReviewCause | None = None
    proposal: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class NoticeRecord:
    """A record that has notices. JSON keeps only their text, so their fields stand beside it."""

    notices: Sequence[str] = ()
    notice_fields: Sequence[NoticeFields] = ()  # Records of releases up to 0.2 have none.

    def coded_notices(self, series: str | None = None) -> list[Notice]:
        """Return the notices, with their fields, as being about a series."""
        pairs = zip_longest(self.notices, self.notice_fields)
        return [as_notice(text, series, fields) for text, fields in pairs]

    def with_notices(self, notices: Iterable[str]) -> Self:
        """Return the record with these notices in place of its own, each text once."""
        # Of two with the same text the later is kept, since an old one may have no code.
        distinct = list({text: text for text in notices}.values())
        if not (distinct or self.notices):
            return self
        return replace(self, notices=distinct, notice_fields=list(map(fields_of, distinct)))


@dataclass(frozen=True, slots=True, kw_only=True)
class FitRecord(NoticeRecord):
    """How a result came about. Stores keep it as JSON, so a new field needs a default.

    A result that no store is to keep has only its transform and its notices filled in.
    """

    method: str = ""
    method_version: int = 0
    options: str = ""  # a digest of all the series' settings
    estimation: str = ""  # a digest of the settings that a plain adjustment has too
    calendar: str = ""  # a digest of its regressors
    review: Review = Review()
    reviewed: bool = False  # whether it is the first result of that review
    given_outliers: Sequence[tuple[int, str]] = ()  # day number and kind
    left_out: Sequence[int] = ()  # the days whose values logs could not take
    group: str | None = None  # a digest of the members of its joint group

    transform: Literal["none", "log"] = "none"
    choices: dict[str, Any] = field(default_factory=dict)
    decisions: Sequence[tuple[str, str, str]] = ()  # topic, choice and reason
    overrules: Sequence[str | None] = ()  # for each decision, the setting that changes it
    model: Sequence[str] = ()

    balanced_by: str | None = None  # a digest of the totals and benchmarks that can move it
    unbalanced: Sequence[str] = ()  # those of its notices that say where it does not meet them

    frozen_through: int | None = None
    old_factors: bool = False  # whether it applies the factors of its review
    settings_wait: bool = False  # whether changed settings wait for the next one
    drift: float | None = None  # of old factors from a concurrent estimate

    seasonality: str | None = None  # in words, the cycles that are left in the adjusted series
    cycles_left: Sequence[str] = ()  # and their names
    indicators: Indicators | None = None
    typical_change: float = 0.0
    headline: Headline | None = None
    rows: int = 0
    projected: int = 0
    extras: Sequence[str] = ()

    @property
    def keeps_factors(self) -> bool:
        """Say whether its factors are those of the series' last result.

        An accepted proposal has old factors too, but those of the proposal.
        """
        return self.old_factors and not self.reviewed
