"""The move from format 1. The old file is only read, until the new catalogue replaces it."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import duckdb

from wsa_assets._progress import progress
from wsa_assets._store.catalogue.format1 import Format1, placed
from wsa_assets._store.catalogue.session import attached
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.lifecycle import Action
from wsa_assets._store.ledger.rows import LogEntry
from wsa_assets._store.parts import figures
from wsa_assets._store.parts.calendars import calendar_rows
from wsa_assets._store.parts.files import PartFile, Parts, Row, new_part
from wsa_assets._store.parts.histories import write_history
from wsa_assets._store.parts.manifests import write_manifest
from wsa_assets._store.parts.observations import write_changes, write_loaded
from wsa_assets._store.parts.records import (
    NO_CALENDAR,
    Manifest,
    Result,
    SearchRecord,
    Stage,
    Step,
    in_batches,
    record_text,
)
from wsa_assets._store.reading.contents import Contents
from wsa_core import WsaError
from wsa_core._engine import Timeline


def migrate(old: Format1, parts: Parts) -> Ledger:
    """Write all of a store as parts, check them against it, and return their ledger."""
    files = [*_observations(old, parts), *_replay(old, parts)]
    calendars = _calendars(old, parts)
    new = Contents(old.ledger, parts)
    manifest = Manifest()
    with progress("migration", len(old.ledger.vintages)) as advance:
        for row in old.ledger.vintages:
            known = set(parts.files)
            manifest = _vintage(old, new, row.vintage, manifest, calendars)
            write_manifest(parts, row.vintage, manifest, old.findings(row.vintage))
            files += [
                file._replace(vintage=row.vintage)
                for key, file in parts.files.items()
                if key not in known
            ]
            new.observations.forget()
            advance(1)
    events = [
        LogEntry(row.published_at, row.vintage, Action.PUBLISH.value)
        for row in old.ledger.vintages
        if row.published_at
    ]
    files += parts.of_kind("calendars")
    return dataclasses.replace(old.ledger, events=tuple(events), files=tuple(files))


def _observations(old: Format1, parts: Parts) -> Iterator[PartFile]:
    for load in old.ledger.loads:
        rows = old.sql.frame(
            "SELECT name, date - DATE '1970-01-01' AS day, value FROM stored.observations "
            "JOIN stored.series USING (series_id) WHERE load_id = ? ORDER BY series_id, date",
            [load.load_id],
        )
        changes = {
            name: (changed["day"].to_numpy(), changed["value"].to_numpy())
            for (name,), changed in rows.partition_by("name", as_dict=True).items()
        }
        yield write_changes(parts, load.load_id, changes)
    if old.ledger.loads:
        yield write_loaded(parts, list(old.load(old.ledger.loads[-1].load_id).values()))


def _replay(old: Format1, parts: Parts) -> Iterator[PartFile]:
    for origin in old.origins():
        yield write_history(parts, origin, old.sql.frame("FROM stored.replayed"))


def _calendars(old: Format1, parts: Parts) -> dict[str, Sequence[int]]:
    """Write the calendars, and return the parts that contain each, by its digest."""
    by_digest: dict[str, Sequence[int]] = {NO_CALENDAR: ()}
    spans = old.sql.rows(
        "SELECT calendar, first_date - DATE '1970-01-01', step, count(*) FROM stored.calendars "
        "GROUP BY ALL"
    )
    for batch in in_batches(spans, (100 * regressors for *_, regressors in spans)):
        rows = [
            row
            for digest, first, step, _ in batch
            for row in calendar_rows(digest, old.calendar(digest), Timeline(first, step, 0))
        ]
        file = parts.write("calendars", new_part(0), rows, "calendars")
        by_digest |= {digest: (file.part,) for digest, *_ in batch}
    return by_digest


def _vintage(
    old: Format1,
    new: Contents,
    number: int,
    before: Manifest,
    calendars: Mapping[str, Sequence[int]],
) -> Manifest:
    """Write the figures that a vintage computed, and return its manifest."""
    loaded = old.load(old.ledger.vintage(number).load_id)
    manifest = Manifest(loaded)
    for stage in Stage:
        steps = manifest.steps[stage] = old.steps(number, stage)
        fresh = []
        for name, step in steps.items():
            if stage is Stage.CALENDAR:
                steps[name] = dataclasses.replace(step, parts=calendars[step.fingerprint])
            elif step.computed_in < number:
                steps[name] = before.steps[stage][name]
            elif step.has_record:
                fresh.append(Result(loaded[name], step))
        new.prefetch(fresh)
        for batch in in_batches(fresh, (result.timeline.length for result in fresh)):
            steps |= _CONVERTERS[stage](old, new, batch)
    for name, result in (before.retained | before.results).items():
        if name not in manifest.results:
            manifest.retained[name] = result
    return manifest


def _written(parts: Parts, kind: str, batch: Sequence[Result], rows: list[Row]) -> dict[str, Step]:
    """Write a batch's rows as a part, and return the steps that now refer to it."""
    if not rows:
        return {}
    vintage, steps = batch[0].step.computed_in, _steps(batch)
    file = parts.write(kind, new_part(vintage), rows, vintage)
    names = (row["series"] for row in rows)
    return {name: dataclasses.replace(steps[name], parts=[file.part]) for name in names}


def _steps(batch: Sequence[Result]) -> dict[str, Step]:
    return {result.name: result.step for result in batch}


def _trends(old: Format1, new: Contents, batch: Sequence[Result]) -> dict[str, Step]:
    trends = old.rows("trends", _steps(batch))
    rows = [
        figures.weeks_row(result.name, result.timeline, trend=weeks["trend"].to_numpy())
        for result in batch
        if len(weeks := trends[result.name])
    ]
    return _written(new.parts, "trends", batch, rows)


def _outlier_sets(old: Format1, _: Contents, batch: Sequence[Result]) -> dict[str, Step]:
    steps = _steps(batch)
    for name, rows in old.rows("outlier_sets", steps).items():
        outliers = rows.select("date", "kind", "effect", "t").rows()
        record = dataclasses.replace(steps[name].record(SearchRecord), outliers=outliers)
        steps[name] = dataclasses.replace(steps[name], text=record_text(record))
    return steps


def _components(old: Format1, new: Contents, batch: Sequence[Result]) -> dict[str, Step]:
    """Write a batch's components, and check that they read back exactly."""
    estimates = old.estimates(batch)
    rows = [
        figures.components_row(result.name, estimate)
        for result, estimate in zip(batch, estimates, strict=True)
    ]
    steps = _written(new.parts, "components", batch, rows)
    copies = [Result(result.loaded, steps[result.name]) for result in batch]
    logged = new.observations.series(result.loaded for result in batch)
    observed = [
        series.part(series.timeline.length - estimate.timeline.length, series.timeline.length)
        for series, estimate in zip(logged, estimates, strict=True)
    ]
    read_back = figures.read_estimates(new.parts, copies, observed)
    for result, estimate, copy in zip(batch, estimates, read_back, strict=True):
        original = estimate.components
        if not all(figures.same(copy.components[name], original[name]) for name in original):
            raise WsaError(
                f"The store cannot be migrated: the figures of {result.name!r} in vintage "
                f"{result.step.computed_in} do not follow from its observations. It is unchanged, "
                "and can still be read. Restore it from a backup."
            )
    return steps


def _revisions(old: Format1, new: Contents, batch: Sequence[Result]) -> dict[str, Step]:
    moved, changes = (old.rows(table, _steps(batch)) for table in ("revisions", "outlier_changes"))
    rows = []
    for result in batch:
        weeks, whole = moved[result.name], result.timeline
        timeline = whole.part(0, 0)
        if len(weeks):
            first, last = whole.positions(weeks["date"].to_numpy()[[0, -1]]).tolist()
            timeline = whole.part(first, last + 1)
        previous, data, model = (
            placed(weeks, name, timeline) for name in ("previous", "due_to_data", "due_to_model")
        )
        outliers = changes[result.name].select("date", "kind", "change").rows()
        due_to = {"data": data, "model": model}
        rows.append(figures.revisions_row(result.name, timeline, previous, due_to, outliers))
    return _written(new.parts, "revisions", batch, rows)


_CONVERTERS: dict[Stage, Callable[[Format1, Contents, Sequence[Result]], dict[str, Step]]] = {
    Stage.TREND: _trends,
    Stage.OUTLIERS: _outlier_sets,
    Stage.FINAL: _components,
    Stage.REVISIONS: _revisions,
}

_ADDED_BY_USERS = """
    SELECT kind, format('"{}"."{}"', replace(schema_name, '"', '""'), replace(name, '"', '""')), sql
    FROM (
        SELECT 'schema' AS kind, 0 AS turn, oid, database_name, schema_name, '' AS name,
            format('CREATE SCHEMA "{}"', replace(schema_name, '"', '""')) AS sql
        FROM duckdb_schemas()
        UNION ALL SELECT 'sequence', 1, sequence_oid, database_name, schema_name, sequence_name, sql
        FROM duckdb_sequences()
        UNION ALL SELECT 'table', 2, table_oid, database_name, schema_name, table_name, sql
        FROM duckdb_tables()
        UNION ALL SELECT 'view', 3, view_oid, database_name, schema_name, view_name, sql
        FROM duckdb_views() WHERE NOT internal
    ) WHERE schema_name <> 'stored' AND database_name IN ('old', 'store')
    QUALIFY count(*) OVER (PARTITION BY schema_name, name) = 1 AND database_name = 'old'
    ORDER BY turn, oid
"""


def keep_users_tables(old: Path, catalogue: Path) -> bool:
    """Copy what a user has added to the old file, and say whether all of it went."""
    whole = True
    with attached(catalogue, "READ_WRITE") as session:
        session.attach(old, "old", "READ_ONLY")
        for kind, name, definition in session.rows(_ADDED_BY_USERS):
            try:
                session.rows(definition)
                if kind == "table":
                    session.rows(f"INSERT INTO store.{name} FROM old.{name}")
            except (duckdb.CatalogException, duckdb.BinderException, duckdb.InvalidInputException):
                whole = False
        macros = (
            "SELECT count(*) FROM duckdb_functions() "
            "WHERE database_name = 'old' AND schema_name <> 'stored' AND NOT internal"
        )
        whole &= not session.value(macros)
        session.rows("CHECKPOINT store")
    return whole
