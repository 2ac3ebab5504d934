"""What the store knows of each series, short of its figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_json

from wsa_assets._hashing import fingerprint
from wsa_core._engine import Timeline
from wsa_core._revisions import FitRecord
from wsa_core._totals import Approach

# Enough to hide the cost of a file, and few enough to keep memory flat and workers evenly busy.
ROWS_PER_BATCH = 300_000
NO_CALENDAR = "none"
SUM_MARK = "sum:"
_NO_RECORD = "{}"

_T = TypeVar("_T")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


class Stage(StrEnum):
    CALENDAR = "calendar_regressors"
    TREND = "preliminary_trend"
    OUTLIERS = "outlier_set"
    FINAL = "final_adjustment"
    REVISIONS = "revision_tracking"
    DELIVERY = "delivery_check"  # like the revisions, made together with the final adjustment
    TOTALS = "total_of_parts"  # the end of the final adjustment, for totals only


@dataclass(frozen=True, slots=True)
class CalendarRecord:
    request: str  # the settings and span for which it was built
    rows: int


@dataclass(frozen=True, slots=True)
class TrendRecord:
    transform: Literal["none", "log"]
    reason: str
    rows: int
    notices: Sequence[str]
    borrowed: dict[str, Any] | None = None  # the choices that hold a pattern from other series


@dataclass(frozen=True, slots=True)
class SearchRecord:
    notices: Sequence[str]
    rows: int
    outliers: Sequence[tuple[int, str, float | None, float | None]] = ()  # day, kind, effect, t


@dataclass(frozen=True, slots=True)
class Term:
    part: str
    weight: float


@dataclass(frozen=True, slots=True)
class PartRevision:
    """A part's share in its total's revision."""

    part: str | None  # None for what the parts leave unexplained
    at_largest: float  # in the week of the total's largest revision
    mean_absolute: float


@dataclass(frozen=True, slots=True)
class TotalRecord:
    approach: Approach
    terms: Sequence[Term]
    zero_outside_span: Sequence[str]
    notices: Sequence[str]  # about its raw parts
    revision: Sequence[PartRevision]


def record_text(record: object) -> str:
    """A dataclass, or None, as JSON."""
    if record is None:
        return _NO_RECORD
    return to_json(record, inf_nan_mode="null", fallback=lambda scalar: scalar.item()).decode()


@dataclass(frozen=True)
class Step:
    """What one stage made of one series. Its record is parsed late, since few are looked at."""

    fingerprint: str  # of all that it depends on
    computed_in: int  # a vintage; later ones carry the step on while the fingerprint holds
    failure: str | None = None
    text: str = _NO_RECORD
    parts: Sequence[int] = ()  # those that hold its figures, the earliest weeks first

    @property
    def has_record(self) -> bool:
        """A step has none if it failed, or had nothing to do."""
        return self.text != _NO_RECORD

    def __reduce__(self) -> tuple[Any, ...]:
        """It travels to a worker without its parsed record, which is slow to pickle."""
        return Step, (self.fingerprint, self.computed_in, self.failure, self.text, self.parts)

    def record(self, kind: type[_T]) -> _T:
        return _adapter(kind).validate_json(self.text)

    @cached_property
    def fit(self) -> FitRecord:
        return self.record(FitRecord)


class Loaded(NamedTuple):
    """A series as a load left it."""

    name: str
    timeline: Timeline
    fingerprint: str
    load_id: int

    @property
    def is_sum(self) -> bool:
        """Whether it is a total that was summed from its parts, and not read from the source."""
        return self.fingerprint.startswith(SUM_MARK)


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


class Finding(NamedTuple):
    check: str
    series: str
    message: str
    severity: float = 0.5  # for ranking: 1 is the limit beyond which a value is held
    standing: bool = False  # whether the vintage before had it too, so that it is no news


@dataclass(frozen=True)
class Manifest:
    """All that a vintage is made of."""

    series: dict[str, Loaded] = field(default_factory=dict)  # in the source's order
    steps: dict[Stage, dict[str, Step]] = field(default_factory=lambda: {s: {} for s in Stage})
    # Earlier results of series that have left, failed or lost history, for when they are back.
    retained: dict[str, Result] = field(default_factory=dict)

    @cached_property
    def results(self) -> dict[str, Result]:
        """The series that it adjusted."""
        finals = self.steps[Stage.FINAL]
        return {
            name: Result(loaded, finals[name])
            for name, loaded in self.series.items()
            if not finals[name].failure
        }

    def parts(self) -> set[int]:
        steps = [step for own in self.steps.values() for step in own.values()]
        steps += [result.step for result in self.retained.values()]
        return {part for step in steps for part in step.parts}


def fingerprint_of(steps: Mapping[str, Step]) -> str:
    return fingerprint("\0".join(f"{name}\0{steps[name].fingerprint}" for name in sorted(steps)))


def in_batches(items: Iterable[_T], sizes: Iterable[int], parts: int = 1) -> Iterator[list[_T]]:
    """Batches of bounded size, and at least so many `parts` if there are enough items."""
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
