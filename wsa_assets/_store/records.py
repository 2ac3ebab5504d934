"""What the store knows of each series, and its rows as arrays."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, cached_property
from typing import Any, Literal, TypeVar

import numpy as np
import polars as pl
from pydantic import TypeAdapter
from pydantic_core import to_json

from wsa_assets._store.session import Session
from wsa_core._engine import WEEKLY, Column, Floats, Ints, Timeline, days_end_to_end
from wsa_core._revisions import DatedOutlier, FitRecord, RevisionSummary

# Enough to hide the cost of opening the file, and few enough to keep memory flat. DuckDB writes
# whole row groups fastest, and this is five of them.
ROWS_PER_BATCH = 5 * 122_880
NO_CALENDAR = "none"

_T = TypeVar("_T")


class Stage(StrEnum):
    CALENDAR = "calendar_regressors"
    TREND = "preliminary_trend"
    OUTLIERS = "outlier_set"
    FINAL = "final_adjustment"
    REVISIONS = "revision_tracking"


STAGE_TABLES = {
    Stage.CALENDAR: (),
    Stage.TREND: ("trends",),
    Stage.OUTLIERS: ("outlier_sets",),
    Stage.FINAL: ("components", "extras", "outliers", "projections"),
    Stage.REVISIONS: ("revisions", "outlier_changes"),
}


@dataclass(frozen=True, slots=True)
class Loaded:
    """A series as one load left it."""

    series_id: int
    name: str
    timeline: Timeline
    fingerprint: str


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


@dataclass(frozen=True, slots=True)
class SearchRecord:
    notices: Sequence[str]
    rows: int


Record = CalendarRecord | TrendRecord | SearchRecord | FitRecord | RevisionSummary
_NO_RECORD = "{}"
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def record_text(record: Record | None) -> str:
    if record is None:
        return _NO_RECORD
    return to_json(record, inf_nan_mode="null", fallback=lambda scalar: scalar.item()).decode()


@dataclass(frozen=True)
class Step:
    """What one stage made of one series. Its record is parsed late, since few are looked at."""

    fingerprint: str
    rows_in: int  # the vintage under which its rows are filed
    failure: str | None
    text: str  # JSON

    @property
    def has_record(self) -> bool:
        """A step has none if it failed, or had nothing to do."""
        return self.text != _NO_RECORD

    def record(self, kind: type[_T]) -> _T:
        return _adapter(kind).validate_json(self.text)

    @cached_property
    def fit(self) -> FitRecord:
        return self.record(FitRecord)


@dataclass(frozen=True, slots=True)
class Result:
    """A series' final adjustment, published or in the draft."""

    series_id: int
    name: str
    timeline: Timeline
    step: Step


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


def latest_load(session: Session) -> int:
    return session.value("SELECT coalesce(max(load_id), 0) FROM stored.loads")


def loaded_series(session: Session, load_id: int) -> list[Loaded]:
    """In the source's order."""
    rows = session.frame(
        "SELECT series_id, name, first_date - DATE '1970-01-01', step, length, fingerprint "
        "FROM stored.load_series JOIN stored.series USING (series_id) WHERE load_id = ? "
        "ORDER BY position",
        [load_id],
    )
    return [
        Loaded(series_id, name, Timeline(first, step, length), digest)
        for series_id, name, first, step, length, digest in rows.iter_rows()
    ]


def steps_of(session: Session, stage: Stage, vintage: int) -> dict[int, Step]:
    rows = session.frame(
        "SELECT series_id, fingerprint, rows_in, failure, details FROM stored.steps "
        "WHERE vintage = ? AND stage = ?",
        [vintage, stage.value],
    )
    return {series_id: Step(*step) for series_id, *step in rows.iter_rows()}


_RESULTS = """
    SELECT series_id, series, first_date - DATE '1970-01-01', step,
        (last_date - first_date) // step + 1, rows_in, details
    FROM stored.published_fits WHERE failure IS NULL
"""


def published_results(session: Session, vintage: int) -> list[Result]:
    """The series that a vintage adjusted, in the source's order."""
    return _results(session.frame(f"{_RESULTS} AND vintage = ? ORDER BY position", [vintage]))


def last_published_results(session: Session, series_ids: Sequence[int]) -> list[Result]:
    """For each series, its result in the last vintage that had one."""
    return _results(
        session.frame(
            f"{_RESULTS} AND series_id IN (SELECT series_id FROM wanted) "
            "QUALIFY vintage = max(vintage) OVER (PARTITION BY series_id)",
            wanted=id_frame(series_ids),
        )
    )


def _results(rows: pl.DataFrame) -> list[Result]:
    return [
        Result(series_id, name, Timeline(first, step, length), Step("", at, None, text))
        for series_id, name, first, step, length, at, text in rows.iter_rows()
    ]


def id_frame(series_ids: Iterable[int]) -> pl.DataFrame:
    return pl.DataFrame({"series_id": list(series_ids)}, schema={"series_id": pl.Int32})


def observations(
    session: Session, load_id: int, timelines: Mapping[int, Timeline]
) -> dict[int, Floats]:
    """The values of some series as of a load."""
    rows = session.frame(
        "SELECT load_id, series_id, date, value FROM stored.observations "
        "SEMI JOIN wanted USING (series_id) WHERE load_id <= ? AND series_id BETWEEN ? AND ?",
        [load_id, min(timelines, default=0), max(timelines, default=0)],
        wanted=id_frame(timelines),
    )
    if not rows["load_id"].is_sorted():
        rows = rows.sort("load_id")
    return {key: arrays["value"] for key, arrays in as_arrays(rows, timelines).items()}


def stage_rows(
    session: Session, table: str, columns: Sequence[str], rows_in: Mapping[int, int]
) -> pl.DataFrame:
    """Series id, date and some columns, given the vintage that holds each series' rows."""
    return session.frame(
        f"SELECT series_id, date, {', '.join(columns)} FROM stored.{table} "
        "SEMI JOIN wanted USING (vintage, series_id) "
        "WHERE vintage BETWEEN ? AND ? AND series_id BETWEEN ? AND ?",
        [bound(ids, default=0) for ids in (rows_in.values(), rows_in) for bound in (min, max)],
        wanted=id_frame(rows_in).with_columns(pl.Series("vintage", rows_in.values(), pl.Int32)),
    )


def as_arrays(
    rows: pl.DataFrame, timelines: Mapping[int, Timeline]
) -> dict[int, dict[str, Floats]]:
    """Lay the float columns of long rows out on each series' timeline; a later row wins."""
    if not timelines:
        return {}
    ends = np.cumsum([timeline.length for timeline in timelines.values()]).tolist()
    cells = None if _in_place(rows, timelines) else _cells(rows, timelines, ends[-1])
    arrays: dict[int, dict[str, Floats]] = {key: {} for key in timelines}
    for column in rows.select(pl.col(pl.Float64)):
        flat = column.to_numpy()
        if cells is not None:
            flat = np.full(ends[-1] + 1, np.nan)
            flat[cells] = column.to_numpy()
        for own, start, end in zip(arrays.values(), [0, *ends], ends, strict=False):
            own[column.name] = flat[start:end]
    return arrays


def _in_place(rows: pl.DataFrame, timelines: Mapping[int, Timeline]) -> bool:
    """Rows mostly come back in the order in which they were written, and need no moving."""
    runs = rows["series_id"].rle().struct.unnest().rows()
    if runs != [(timeline.length, key) for key, timeline in timelines.items()]:
        return False
    days = rows["date"].to_physical().to_numpy()
    return np.array_equal(days, days_end_to_end(timelines.values()))


def _cells(rows: pl.DataFrame, timelines: Mapping[int, Timeline], spare: int) -> Ints:
    """Each row's place among the timelines laid end to end; `spare` if it is on none."""
    layout = np.zeros((4, max(timelines) + 1), np.int32)
    layout[:3, list(timelines)] = np.array(
        [(t.first, t.step, t.length) for t in timelines.values()]
    ).T
    lengths = layout[2, list(timelines)]
    layout[3, list(timelines)] = lengths.cumsum() - lengths
    runs = rows["series_id"].rle().struct.unnest()
    first, step, length, start = np.repeat(layout[:, runs["value"]], runs["len"], axis=1)
    offset = rows["date"].to_physical().to_numpy() - first
    # Dividing by one number is many times faster than by an array.
    position = np.where(step == WEEKLY, offset // WEEKLY, offset)
    on_timeline = (position * step == offset) & (position >= 0) & (position < length)
    return np.where(on_timeline, start + position, spare)


def outlier_rows(
    session: Session, table: str, rows_in: Mapping[int, int]
) -> dict[int, list[DatedOutlier]]:
    """In date order; a series with none gets an empty list."""
    rows = stage_rows(session, table, ["kind", "effect", "t"], rows_in).sort("date", "kind")
    found: dict[int, list[DatedOutlier]] = {key: [] for key in rows_in}
    rows = rows.with_columns(
        pl.col("date").to_physical(), pl.col("effect", "t").fill_null(math.nan)
    )
    for series_id, day, kind, effect, t in rows.iter_rows():
        found[series_id].append(DatedOutlier(day, kind, effect, t))
    return found


def result_components(
    session: Session, results: Sequence[Result], columns: Sequence[str], extras: bool = False
) -> dict[int, dict[str, Floats]]:
    """Some components of each result, and if asked its method's further columns."""
    timelines = {result.series_id: result.timeline for result in results}
    rows_in = {result.series_id: result.step.rows_in for result in results}
    arrays = as_arrays(stage_rows(session, "components", columns, rows_in), timelines)
    names = {r.series_id: r.step.fit.extras for r in results if r.step.fit.extras}
    if extras and names:
        rows = stage_rows(
            session, "extras", ["name", "value"], {key: rows_in[key] for key in names}
        )
        by_name = {name: as_arrays(part, timelines) for (name,), part in rows.group_by("name")}
        for key, own in names.items():
            arrays[key] |= {name: by_name[name][key]["value"] for name in own}
    return arrays


def calendar_columns(session: Session, calendars: Iterable[str]) -> dict[str, list[Column]]:
    """The columns of each calendar; an empty list for one that has none."""
    columns: dict[str, list[Column]] = defaultdict(list)
    wanted = sorted(set(calendars) - {NO_CALENDAR})
    if not wanted:
        return columns
    rows = session.frame(
        "SELECT * FROM stored.calendars WHERE calendar IN ?::VARCHAR[] ORDER BY position", [wanted]
    )
    for row, values in zip(
        rows.drop("weekly_values").to_dicts(), rows["weekly_values"], strict=True
    ):
        columns[row["calendar"]].append(
            Column(row["name"], values.to_numpy(), row["centring"], row["optional"], row["notice"])
        )
    return columns
