"""Questions to Dagster's event log."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import dagster as dg

_DATA_VERSION = "dagster/data_version"
_PARTITIONS_WATCHED = 2_000
# A run whose process was killed can stay "started" for ever, and must not stop the sensors.
_LONGEST_WAIT = timedelta(hours=1)


def upstream_version(instance: dg.DagsterInstance, key: dg.AssetKey) -> str | None:
    """Changes with each materialization, and with each observation of a new data version."""
    made = instance.fetch_materializations(key, limit=1).records
    observed = instance.fetch_observations(key, limit=1).records
    if observed and observed[0].partition_key:
        observed = instance.fetch_observations(key, limit=_PARTITIONS_WATCHED).records
    if not (made or observed):
        return None
    versions = {
        record.partition_key or "": seen.tags.get(_DATA_VERSION) or str(record.storage_id)
        for record in reversed(observed)
        if (seen := record.asset_observation)
    }
    return str([made and made[0].storage_id, sorted(versions.items())])


def is_being_made(instance: dg.DagsterInstance, keys: Sequence[dg.AssetKey]) -> bool:
    entries = (record.asset_entry for record in instance.get_asset_records(keys))
    run_ids = [entry.last_run_id for entry in entries if entry.last_run_id]
    if not run_ids:
        return False
    recent = dg.RunsFilter(run_ids=run_ids, updated_after=datetime.now(UTC) - _LONGEST_WAIT)
    return any(not record.dagster_run.is_finished for record in instance.get_run_records(recent))
