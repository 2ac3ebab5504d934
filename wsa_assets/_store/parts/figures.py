"""A series' figures as rows of parts, and back. Only what cannot be derived exactly is stored."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from wsa_assets._store.parts.files import Parts, Row, as_rows
from wsa_assets._store.parts.records import Result, Step
from wsa_core._engine import (
    COMPONENTS,
    Components,
    Floats,
    Series,
    Timeline,
    complete,
    without_factors,
)
from wsa_core._revisions import DatedOutlier, Estimate

_ESTIMATED = ("trend", "seasonal", "calendar", "outlier")
_DERIVED = ("adjusted", "irregular")
_FACTORS = ("seasonal", "calendar")
_OUTLIERS = ("outlier_dates", "outlier_kinds", "outlier_effects", "outlier_ts")
_EXTRA = "extra:"


def weeks_row(name: str, timeline: Timeline, **columns: object) -> Row:
    """Return a series' row of a part, with columns whose lists lie on this timeline."""
    return {"series": name, "first_date": timeline.first, "step": timeline.step, **columns}


def _stored_columns(components: Components) -> Components:
    return {
        name if name in _ESTIMATED else _EXTRA + name: values
        for name, values in components.items()
        if name in _ESTIMATED or name not in COMPONENTS
    }


def same(left: Floats, right: Floats) -> bool:
    """Say whether two arrays are exactly equal, gaps included."""
    return left.tobytes() == right.tobytes() or np.array_equal(left, right, equal_nan=True)


def _is_derivable(estimate: Estimate) -> bool:
    """Say whether the adjusted and irregular figures follow exactly from the others."""
    components = estimate.components
    with np.errstate(all="ignore"):
        derived = complete(components["observed"], components, estimate.log)
    return all(same(components[name], derived[name]) for name in _DERIVED)


def components_row(name: str, estimate: Estimate) -> Row:
    """Return the row that stores an estimate whole, with its projection and outliers."""
    row = weeks_row(name, estimate.timeline, log=estimate.log)
    row |= _stored_columns(estimate.components)
    if not _is_derivable(estimate):
        row |= {key: estimate.components[key] for key in _DERIVED}
    row |= {f"projected_{key}": estimate.projection[key] for key in _FACTORS}
    for at, key in enumerate(_OUTLIERS):
        row[key] = [outlier[at] for outlier in estimate.outliers]
    return row


def continues(new: Estimate, old: Estimate) -> bool:
    """Say whether the old result's rows can stand for the new one's, up to its new weeks."""
    added = new.timeline.length - old.timeline.length
    after, before = _stored_columns(new.components), _stored_columns(old.components)
    return (
        new.timeline.part(0, old.timeline.length) == old.timeline
        and added >= 0
        and (new.log, after.keys()) == (old.log, before.keys())
        and all(same(after[key][: old.timeline.length], before[key]) for key in after)
        and all(same(new.projection[key], old.projection[key][added:]) for key in _FACTORS)
        and list(map(repr, new.outliers)) == list(map(repr, old.outliers))
        and _is_derivable(new)
        and _is_derivable(old)
    )


def new_weeks_row(name: str, estimate: Estimate, start: int) -> Row:
    """Return a row of only the weeks from `start`, for a result that `continues` another.

    Its outliers and projection are read from the other's row.
    """
    timeline = estimate.timeline.part(start, estimate.timeline.length)
    columns = {key: values[start:] for key, values in _stored_columns(estimate.components).items()}
    return weeks_row(name, timeline, log=estimate.log) | columns


def _rows_of(
    parts: Parts, kind: str, steps: Iterable[tuple[str, Step]], columns: Sequence[str] | None = None
) -> dict[tuple[int, str], Row]:
    """Return the rows that these steps refer to, by part and series."""
    names = defaultdict(set)
    for name, step in steps:
        for part in step.parts:
            names[part].add(name)
    tables = parts.tables(kind, names, columns)
    if columns and tables:  # They have the same columns then, and convert more quickly as one.
        tables = [pa.concat_tables(tables).combine_chunks()]
    return {(row["part"], row["series"]): row for table in tables for row in as_rows(table)}


def read_estimates(
    parts: Parts, results: Sequence[Result], observed: Sequence[Series]
) -> list[Estimate]:
    """Rebuild each result's estimate from its stored rows and its observed values."""
    rows = _rows_of(parts, "components", ((result.name, result.step) for result in results))
    return [
        estimate_of(result, series.values, [rows[part, result.name] for part in result.step.parts])
        for result, series in zip(results, observed, strict=True)
    ]


def estimate_of(result: Result, observed: Floats, rows: Sequence[Row]) -> Estimate:
    """Rebuild a result's estimate from its rows, the earliest weeks first."""
    record, first = result.step.fit, rows[0]
    keys = {name: name for name in _ESTIMATED} | {name: _EXTRA + name for name in record.extras}
    estimated = {
        name: np.concatenate([row[key] for row in rows]) if len(rows) > 1 else first[key]
        for name, key in keys.items()
    }
    components = complete(observed, estimated, record.transform == "log")
    if first["adjusted"] is not None:
        components |= {name: first[name] for name in _DERIVED}
    used = len(first["projected_seasonal"]) - record.projected
    projection = {name: first[f"projected_{name}"][used:] for name in _FACTORS}
    return Estimate(result.timeline, components, record, _outliers_in(first), projection)


def read_adjusted(
    parts: Parts, results: Sequence[Result], observed: Sequence[Series]
) -> list[Series]:
    """Rebuild only the adjusted series of each result, with gaps where retention has cut it."""
    columns = ("part", "series", "first_date", "log", "adjusted", *_FACTORS)
    rows = _rows_of(parts, "components", ((each.name, each.step) for each in results), columns)
    rebuilt = []
    for result, series in zip(results, observed, strict=True):
        timeline, adjusted = series.timeline, np.full(series.timeline.length, np.nan)
        for row in (rows[part, result.name] for part in result.step.parts):
            start = (row["first_date"] - timeline.first) // timeline.step
            weeks = slice(start, start + len(row["seasonal"]))
            if row["adjusted"] is None:
                adjusted[weeks] = without_factors(series.values[weeks], row, row["log"])
            else:
                adjusted[weeks] = row["adjusted"]
        rebuilt.append(Series(result.name, timeline, adjusted))
    return rebuilt


def read_outliers(parts: Parts, result: Result) -> list[DatedOutlier]:
    """Read a result's outliers alone."""
    (row,) = parts.rows("components", result.step.parts[0], [result.name], ("series", *_OUTLIERS))
    return _outliers_in(row)


def _outliers_in(row: Row) -> list[DatedOutlier]:
    days, kinds, effects, ts = (row[key] for key in _OUTLIERS)
    return list(map(DatedOutlier, days, kinds, effects.tolist(), ts.tolist()))


def outliers_frame(outliers: Sequence[DatedOutlier]) -> pl.DataFrame:
    """Return outliers as a frame with the columns of `Adjustment.outliers`."""
    schema = {"date": pl.Int32, "kind": pl.String, "effect": pl.Float64, "t": pl.Float64}
    frame = pl.DataFrame(list(map(tuple, outliers)), schema, orient="row")
    return frame.cast({"date": pl.Date}).fill_nan(None)


def read_trends(parts: Parts, steps: Mapping[str, Step]) -> dict[str, Floats]:
    """Return the preliminary trends of the series that have one."""
    rows = _rows_of(parts, "trends", steps.items())
    return {name: row["trend"] for (_, name), row in rows.items()}


def revisions_row(
    name: str,
    timeline: Timeline,
    previous: Result | Floats,
    due_to: Mapping[str, Floats],
    outlier_changes: Sequence[tuple[int, str, str]],
) -> Row:
    """Return the row that stores a series' revisions, by cause.

    `previous` is a stored result of the same name, or else its adjusted values.
    """
    row = weeks_row(name, timeline, length=timeline.length)
    if isinstance(previous, Result):
        row |= {"previous_parts": previous.step.parts, "previous_load": previous.loaded.load_id}
    else:
        row["previous"] = previous
    row |= {f"due_to_{key}": share for key, share in due_to.items() if np.nan_to_num(share).any()}
    keys = ("outlier_dates", "outlier_kinds", "outlier_changes")
    return row | {key: [change[at] for change in outlier_changes] for at, key in enumerate(keys)}


def read_revision_shares(
    parts: Parts, places: Iterable[tuple[str, int]]
) -> dict[tuple[str, int], dict[str, Series]]:
    """Return how much of some revisions is due to the "data" and to the "model".

    Each is given, and returned, by its series and its part. A share of zero throughout is left out.
    """
    columns = ("part", "series", "first_date", "step", "length", "due_to_data", "due_to_model")
    steps = ((name, Step("", 0, parts=[part])) for name, part in places)
    return {
        (name, part): {
            cause: Series(name, Timeline(row["first_date"], row["step"], row["length"]), values)
            for cause in ("data", "model")
            if (values := row[f"due_to_{cause}"]) is not None
        }
        for (part, name), row in _rows_of(parts, "revisions", steps, columns).items()
    }
