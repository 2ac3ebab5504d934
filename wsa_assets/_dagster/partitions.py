"""Loading only the partitions of an upstream asset that are new or changed.

The store keeps a bookmark with each load: the last of the asset's events that it has seen. So a
store that is restored from a backup loads again all that it lacks.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import dagster as dg

from wsa_assets._dagster.tables import io_manager
from wsa_assets._dagster.upstream import INPUT_METADATA, SourceValue
from wsa_assets._hashing import fingerprint
from wsa_assets._sources import has_rows
from wsa_assets._stages.loading.source import Source, read_source
from wsa_assets._stages.refresh import Refresh

# One week's rows are too few to infer these from, so they are kept from the first load.
_KEPT_HINTS = ("date_columns", "series_columns", "value_columns", "ignore_columns", "frequency")
_EVENTS_AT_ONCE = 1000
_LISTED = 50


@dataclass(frozen=True)
class Delivery:
    """What a source has brought, with the bookmark to store and what to tell Dagster of it."""

    source: Source
    bookmark: str | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Bookmark:
    """An event, by its number and its time, since another Dagster instance has the same numbers."""

    event: int
    time: float
    settings: str  # a digest of `[source]`
    hints: Mapping[str, Any] = field(default_factory=dict)


def new_partitions(
    context: dg.AssetExecutionContext, value: SourceValue, refresh: Refresh
) -> Delivery:
    """Read the partitions that have had an event since the bookmark, or all if there is none."""
    settings, stored = refresh.settings, refresh.store.ledger.identity.bookmark
    digest = fingerprint(settings.source.identity)
    last = _Bookmark(**json.loads(stored)) if stored else None
    # The event of the bookmark comes first, if this is the instance that it was made in.
    events = _events(context.instance, value.asset, last.event if last else None)
    is_known = last and events and last == replace(_mark(events[0], digest), hints=last.hints)
    changed = {event.partition_key for event in events[1:]} if is_known else {None}
    if last is None or None in changed:
        events = _events(context.instance, value.asset, None)
        source = read_source(settings, _loaded(context, value))
        metadata: dict[str, Any] = {"partitions_loaded": "all"}
        hints = {name: getattr(source.hints, name) for name in _KEPT_HINTS}
    else:
        keys, hints = sorted(filter(None, changed)), dict(last.hints)
        values = {key: _loaded(context, value, key) for key in keys}
        source = Source(settings.source.label, [], ())
        if any(map(has_rows, values.values())):
            source = read_source(settings, values, replace(settings.source.read_options, **hints))
        metadata = {"partitions_loaded": dg.MetadataValue.json(keys[-_LISTED:])}
    if not events:
        return Delivery(source, None, metadata)
    bookmark = replace(_mark(events[-1], digest), hints=hints)
    return Delivery(source, json.dumps(asdict(bookmark)), metadata)


def _mark(event: dg.EventLogRecord, settings: str) -> _Bookmark:
    return _Bookmark(event.storage_id, event.timestamp, settings)


def _events(
    instance: dg.DagsterInstance, key: dg.AssetKey, first: int | None
) -> list[dg.EventLogRecord]:
    """Return an asset's materializations and observations from a number on, or else the latest."""

    def fetched(fetch: Callable[..., dg.EventRecordsResult]) -> Iterator[dg.EventLogRecord]:
        if first is None:
            yield from fetch(key, limit=1).records
            return
        wanted, cursor = dg.AssetRecordsFilter(key, after_storage_id=first - 1), None
        while True:
            page = fetch(wanted, limit=_EVENTS_AT_ONCE, cursor=cursor, ascending=True)
            yield from page.records
            if not page.has_more:
                return
            cursor = page.cursor

    both = [*fetched(instance.fetch_materializations), *fetched(instance.fetch_observations)]
    return sorted(both, key=lambda event: event.storage_id)


def _loaded(context: dg.AssetExecutionContext, value: SourceValue, key: str | None = None) -> Any:
    """Ask the asset's IO manager for one partition, or for all of them."""
    asset = context.job_def.asset_layer.get(value.asset)
    step, partitions = context.get_step_execution_context(), asset.partitions_def
    assert partitions
    first, last = (
        key or partitions.get_first_partition_key(),
        key or partitions.get_last_partition_key(),
    )
    if first is None or last is None:
        return None
    config = step.resolved_run_config.resources[asset.io_manager_key].config
    shared: dict[str, Any] = {
        "asset_key": value.asset,
        "asset_partitions_def": partitions,
        "asset_partition_key_range": dg.PartitionKeyRange(first, last),
        "resource_config": config,
        "instance": context.instance,
    }
    output = dg.build_output_context(name="result", definition_metadata=asset.metadata, **shared)
    request = dg.build_input_context(
        name="observations",
        upstream_output=output,
        dagster_type=value,
        definition_metadata=INPUT_METADATA,
        partition_key=key,
        step_context=step,
        **shared,
    )
    return io_manager(context, value.asset).load_input(request)
