"""Append what is new in the source to the observation log."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from wsa_assets._hashing import fingerprint
from wsa_assets._settings import Settings
from wsa_assets._stages.source import Source
from wsa_assets._store.database import Database, now
from wsa_assets._store.records import Loaded, in_batches, latest_load, loaded_series, observations
from wsa_assets._store.session import Session
from wsa_core import WsaError
from wsa_core._engine import Floats, Ints, Series, Timeline, suggestion


@dataclass(frozen=True, slots=True)
class Load:
    load_id: int
    fingerprint: str
    series: int
    observations: int
    appended: int


def ingest(database: Database, settings: Settings, source: Source) -> Load:
    """Record the source as a new load, unless it equals the last."""
    digests = [_digest(series) for series in source.series]
    current = {s.name: digest for s, digest in zip(source.series, digests, strict=True)}
    # A new order of the series is no news.
    overall = fingerprint(*(part for pair in sorted(current.items()) for part in pair))
    count = sum(int(np.count_nonzero(~np.isnan(series.values))) for series in source.series)
    for series, digest in zip(source.series, digests, strict=True):
        database.cache.keep(digest, series.values)
    database.create()
    with database.reading() as session:
        last_load = latest_load(session)
        ids = dict(session.frame("SELECT name, series_id FROM stored.series").iter_rows())
        before = {loaded.name: loaded for loaded in loaded_series(session, last_load)}
    _require_named_series(settings, [*ids, *current])
    if current == {name: loaded.fingerprint for name, loaded in before.items()}:
        return Load(last_load, overall, len(current), count, 0)

    new_names = [name for name in current if name not in ids]
    ids |= {name: len(ids) + offset for offset, name in enumerate(new_names, 1)}
    changed = [
        series
        for series in source.series
        if series.name not in before or before[series.name].fingerprint != current[series.name]
    ]
    changed += [
        Series(name, loaded.timeline.part(0, 0), np.empty(0))
        for name, loaded in before.items()
        if name not in current
    ]
    entries = [
        _log_entries(database, last_load, batch, before, ids)
        for batch in in_batches(changed, (series.timeline.length for series in changed))
    ]
    load = Load(last_load + 1, overall, len(current), count, sum(map(len, entries)))
    with database.writing() as session:
        names = pl.DataFrame({"name": new_names, "series_id": [ids[name] for name in new_names]})
        session.insert("series", names)
        _write_load(session, load, source, digests, ids)
        for rows in entries:
            session.insert("observations", rows)
    return load


def request_review(database: Database) -> None:
    """Have the next vintage re-estimate everything that the policies hold fixed."""
    with database.writing() as session:
        session.execute(
            "INSERT INTO stored.reviews SELECT coalesce(max(review_id), 0) + 1, ? "
            "FROM stored.reviews",
            [now()],
        )


def _digest(series: Series) -> str:
    # Every NaN gets the same bits, and so do the two zeros.
    values = np.where(np.isnan(series.values), np.nan, series.values + 0.0)
    timeline = series.timeline if series.timeline.length else Timeline(0, 0, 0)
    return fingerprint(timeline.first, timeline.step, values.tobytes())


def _require_named_series(settings: Settings, known: list[str]) -> None:
    options, _ = settings.assignments()
    for name in sorted(filter(None, options.keys() - set(known))):
        raise WsaError(
            f"The settings name a series {name!r}, which the source has never had. "
            f"{suggestion(name, known)}"
        )


def _log_entries(
    database: Database,
    last_load: int,
    batch: list[Series],
    before: dict[str, Loaded],
    ids: dict[str, int],
) -> pl.DataFrame:
    timelines = {ids[s.name]: before[s.name].timeline for s in batch if s.name in before}
    with database.reading() as session:
        old = observations(session, last_load, timelines)
    changes = []
    for series in batch:
        key = ids[series.name]
        was = Series(series.name, timelines[key], old[key]) if key in old else series.part(0, 0)
        changes.append(_difference(was, series))
    owners = np.repeat([ids[series.name] for series in batch], [len(days) for days, _ in changes])
    return pl.DataFrame(
        {
            "load_id": np.full(len(owners), last_load + 1, np.int32),
            "series_id": owners.astype(np.int32),
            "date": pl.Series(np.concatenate([d for d, _ in changes]), dtype=pl.Int32).cast(
                pl.Date
            ),
            "value": pl.Series(np.concatenate([v for _, v in changes]), nan_to_null=True),
        }
    )


def _difference(old: Series, new: Series) -> tuple[Ints, Floats]:
    """The days whose value is new, changed or (as NaN) withdrawn."""
    differs = (new.values != old.on(new.timeline)) & ~np.isnan(new.values)
    withdrawn = ~np.isnan(old.values) & np.isnan(new.on(old.timeline))
    days = np.concatenate([new.timeline.days[differs], old.timeline.days[withdrawn]])
    return days, np.concatenate([new.values[differs], np.full(withdrawn.sum(), np.nan)])


def _write_load(
    session: Session, load: Load, source: Source, digests: list[str], ids: dict[str, int]
) -> None:
    session.execute(
        "INSERT INTO stored.loads (load_id, loaded_at, source, fingerprint) VALUES (?, ?, ?, ?)",
        [load.load_id, now(), source.label, load.fingerprint],
    )
    timelines = [series.timeline for series in source.series]
    spans = pl.DataFrame(
        {
            "series_id": [ids[series.name] for series in source.series],
            "first_date": pl.Series([t.first for t in timelines], dtype=pl.Int32).cast(pl.Date),
            "step": [timeline.step for timeline in timelines],
            "length": [timeline.length for timeline in timelines],
            "fingerprint": digests,
        }
    )
    session.insert(
        "load_series", spans.with_row_index("position").with_columns(load_id=load.load_id)
    )
