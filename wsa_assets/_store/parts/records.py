"""What the store knows of each series, short of its figures."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_json

from wsa_assets._hashing import fingerprint
from wsa_core._diagnostics import GradeName
from wsa_core._engine import OTHER, Notice, NoticeFields, Outlier, Timeline, as_notice
from wsa_core._revisions import FitRecord, NoticeRecord
from wsa_core._totals import Approach

# Enough to hide the cost of a file, and few enough to keep memory flat and workers evenly busy.
ROWS_PER_BATCH = 300_000
NO_CALENDAR = "none"
SUM_MARK = "sum:"
_NO_RECORD = "{}"

_T = TypeVar("_T")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


class Stage(StrEnum):
    """The name under which a step is stored. `_stages/steps.py` says what each stage does."""

    CALENDAR = "calendar_regressors"
    TREND = "preliminary_trend"
    OUTLIERS = "outlier_set"
    FINAL = "final_adjustment"
    REVISIONS = "revision_tracking"
    DELIVERY = "delivery_check"
    TOTALS = "total_of_parts"  # for totals only
    GRADE = "quality_grade"  # made anew for every vintage, as that is put together


@dataclass(frozen=True, slots=True)
class CalendarRecord:
    """The record of a series' regressors."""

    request: str  # the settings and span for which it was built
    rows: int


@dataclass(frozen=True, slots=True)
class TrendRecord(NoticeRecord):
    """The record of a method's first step."""

    transform: Literal["none", "log"]
    reason: str
    rows: int
    borrowed: dict[str, Any] | None = None  # the choices that give it another series' pattern


@dataclass(frozen=True, slots=True)
class SearchRecord(NoticeRecord):
    """The record of a search for outliers."""

    rows: int
    outliers: Sequence[tuple[int, str, float | None, float | None]] = ()  # day, kind, effect, t

    def on(self, timeline: Timeline) -> list[Outlier]:
        """Return the outliers by their positions on a timeline, as a method takes them."""
        return [
            Outlier(
                (day - timeline.first) // timeline.step,
                kind,
                math.nan if effect is None else effect,
                math.nan if t is None else t,
            )
            for day, kind, effect, t in self.outliers
        ]


@dataclass(frozen=True, slots=True)
class FailureRecord:
    """The fields of the notice that a step failed. Releases up to 0.2 stored only its text."""

    failure_fields: NoticeFields = field(
        default_factory=lambda: NoticeFields("not_adjusted", OTHER)
    )


@dataclass(frozen=True, slots=True)
class Term:
    """A part of a total, with its weight."""

    part: str
    weight: float


@dataclass(frozen=True, slots=True)
class GradeRecord:
    """A series' grade in a vintage, with the one that it had after its last review."""

    grade: GradeName
    score: float | None = None
    concerns: Sequence[str] = ()
    at_review: GradeName | None = None


@dataclass(frozen=True, slots=True)
class PartRevision:
    """A part's share in its total's revision."""

    part: str | None  # None for what the parts leave unexplained
    at_largest: float  # in the week of the total's largest revision
    mean_absolute: float
    at_notable: float | None = None  # in the week of the revision that matters most


@dataclass(frozen=True, slots=True)
class TotalRecord(NoticeRecord):
    """A total's definition and its revision by part. Its notices are about its raw parts."""

    approach: Approach
    terms: Sequence[Term]
    zero_outside_span: Sequence[str]
    revision: Sequence[PartRevision]


def record_text(record: object) -> str:
    """Write a dataclass, or None, as JSON."""
    if record is None:
        return _NO_RECORD
    return to_json(record, inf_nan_mode="null", fallback=lambda scalar: scalar.item()).decode()


@dataclass(frozen=True)
class Step:
    """What one stage made of one series. Its record is parsed late, since few are looked at."""

    fingerprint: str  # of all that it depends on
    computed_in: int  # a vintage; later ones carry the step on while its fingerprint stands
    failure: str | None = None
    text: str = _NO_RECORD
    parts: Sequence[int] = ()  # those that contain its figures, the earliest weeks first

    @property
    def has_record(self) -> bool:
        """Say whether it has its stage's record. It has none if it failed or had nothing to do."""
        return self.text != _NO_RECORD and not self.failure

    def failure_notice(self, series: str) -> Notice | None:
        """Return the reason why it failed, if it did, with the fields of a notice."""
        if not self.failure:
            return None
        return as_notice(self.failure, series, self.record(FailureRecord).failure_fields)

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to a worker without the parsed record, which is slow to pickle."""
        return Step, (self.fingerprint, self.computed_in, self.failure, self.text, self.parts)

    def record(self, kind: type[_T]) -> _T:
        """Parse the record."""
        return _adapter(kind).validate_json(self.text)

    @cached_property
    def fit(self) -> FitRecord:
        """Return the record of a final adjustment."""
        return self.record(FitRecord)


class Loaded(NamedTuple):
    """A series as a load left it."""

    name: str
    timeline: Timeline
    fingerprint: str
    load_id: int

    @property
    def is_sum(self) -> bool:
        """Say whether it is a total that was summed from its parts, not read from the source."""
        return self.fingerprint.startswith(SUM_MARK)

    @property
    def sum_mark(self) -> str:
        """Return what its fingerprint has before the digest of its values, if it is a sum."""
        return self.fingerprint[: self.fingerprint.rfind(":") + 1]


class Result(NamedTuple):
    """A series' final adjustment, and the data that it was made of."""

    loaded: Loaded
    step: Step

    @property
    def name(self) -> str:
        return self.loaded.name

    @property
    def timeline(self) -> Timeline:
        return self.loaded.timeline

    @property
    def key(self) -> tuple[str, int]:
        """Return what tells it from all other results of a store."""
        return self.name, self.step.computed_in


class Finding(NamedTuple):
    """What a check found in a series, as a vintage keeps it."""

    check: str
    series: str
    message: str
    severity: float = 0.5  # for ranking: 1 is the limit beyond which a value is held
    standing: bool = False  # whether the vintage before had it too, so that it is no news


@dataclass(frozen=True)
class Manifest:
    """All that a vintage is made of."""

    series: dict[str, Loaded] = field(default_factory=dict)  # in the source's order
    steps: dict[Stage, dict[str, Step]] = field(
        default_factory=lambda: {stage: {} for stage in Stage}
    )
    # Earlier results of series that have left, failed or lost history, for when they are back.
    retained: dict[str, Result] = field(default_factory=dict)

    @cached_property
    def results(self) -> dict[str, Result]:
        """Return the series that it adjusted."""
        finals = self.steps[Stage.FINAL]
        return {
            name: Result(loaded, finals[name])
            for name, loaded in self.series.items()
            if not finals[name].failure
        }

    def parts(self) -> set[int]:
        """Return the numbers of all the parts that its steps refer to."""
        steps = [step for by_series in self.steps.values() for step in by_series.values()]
        steps += [result.step for result in self.retained.values()]
        return {part for step in steps for part in step.parts}


def fresh_steps(steps: Mapping[str, Step], vintage: int) -> dict[str, Step]:
    """Return the steps that were computed for a vintage, and have a record."""
    return {
        name: step
        for name, step in steps.items()
        if step.computed_in == vintage and step.has_record
    }


def fingerprint_of(steps: Mapping[str, Step]) -> str:
    """Return one digest of the steps of a stage."""
    return fingerprint("\0".join(f"{name}\0{steps[name].fingerprint}" for name in sorted(steps)))


def in_batches(items: Iterable[_T], sizes: Iterable[int], parts: int = 1) -> Iterator[list[_T]]:
    """Yield batches of bounded size, and at least so many `parts` if there are enough items."""
    sizes = list(sizes)
    most = min(ROWS_PER_BATCH, sum(sizes) / parts)
    batch: list[_T] = []
    rows = 0
    for item, size in zip(items, sizes, strict=True):
        if batch and rows + size > most:
            yield batch
            batch, rows = [], 0
        batch.append(item)
        rows += size
    if batch:
        yield batch
