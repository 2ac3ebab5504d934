"""Questions to Dagster's event log."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple, Self

import dagster as dg

from wsa_assets._dagster.panel import PUBLICATION, Panel
from wsa_assets._dagster.schemas import delivery_metadata
from wsa_assets._hashing import canonical_json, fingerprint
from wsa_assets._store import LoadEntry, State, Store, time_text
from wsa_core import WsaError

_DATA_VERSION = "dagster/data_version"
_PARTITIONS_WATCHED = 2_000
# A run whose process was killed can stay "started" for ever, and must not stop the sensors.
_LONGEST_WAIT = timedelta(hours=1)


class Announcement(NamedTuple):
    """The current vintage, as a materialization names it."""

    vintage: int
    published_at: datetime
    last_date: date
    delivery: LoadEntry
    keys: str | None  # the checksum of the file with its keys
    withdrawals: int  # how many vintages have been withdrawn

    @classmethod
    def of(cls, store: Store) -> Self | None:
        """Return the store's current vintage, or None before the first."""
        if not store._database.exists():
            return None
        with store._database.reading() as snapshot:
            ledger, row = snapshot.ledger, snapshot.ledger.current
        if not (row and row.published_at):
            return None
        keys = (each.checksum for each in ledger.files if each[:2] == ("keys", row.vintage))
        delivery = ledger.load(row.load_id)
        return cls(
            row.vintage,
            row.published_at,
            row.last_date,
            delivery,
            next(keys, None),
            len(ledger.in_state(State.WITHDRAWN)),
        )

    @classmethod
    def required(cls, store: Store) -> Self:
        if (current := cls.of(store)) is None:
            raise WsaError("Nothing is published yet. Run the whole refresh first.")
        return current

    @property
    def data_version(self) -> dg.DataVersion:
        """Return the vintage's data version, whose time tells one store's from another's."""
        return dg.DataVersion(f"{self.vintage}-{self.published_at:%Y%m%dT%H%M%S.%f}")

    def metadata(self, store: Path) -> dict[str, Any]:
        """Return what links a materialization to the vintage, and to its last delivery."""
        return {
            "vintage": self.vintage,
            "last_week": str(self.last_date),
            "published_at": time_text(self.published_at),
            "store": store,
            **delivery_metadata(self.delivery),
        }

    def version_of(self, panel: Panel, key: dg.AssetKey) -> str:
        """Return the data version that one of the assets of the current vintage should have."""
        settings, version = panel.settings, self.data_version.value
        if settings.publication.folder and key == panel.key(PUBLICATION):
            return f"{version}-{fingerprint(self.withdrawals, settings.labels_digest())[:8]}"
        if (output := settings.outputs.get(key.path[-1])) is None:
            return version
        # An output is also written again when its table would differ for the same vintage.
        limits = {"unusual": settings.checks.unusual, "quality": settings.quality.model_dump_json()}
        table = canonical_json(output.model_dump())
        return f"{version}-{fingerprint(table, limits.get(output.table), self.keys)[:8]}"

    def is_known(self, instance: dg.DagsterInstance, panel: Panel, key: dg.AssetKey) -> bool:
        """Say whether an asset's latest materialization is of this vintage."""
        return materialized_version(instance, key) == self.version_of(panel, key)


def materialized_version(instance: dg.DagsterInstance, key: dg.AssetKey) -> str | None:
    """Return the data version of an asset's latest materialization, if it has one."""
    event = instance.get_latest_materialization_event(key)
    made = event.asset_materialization if event else None
    return (made.tags or {}).get(_DATA_VERSION) if made else None


def last_known_vintage(instance: dg.DagsterInstance, panel: Panel, store: Path) -> int:
    """Return the highest vintage that Dagster has seen come out of this store, or 0."""
    seen: list[dict[str, Any]] = [
        {name: entry.value for name, entry in made.metadata.items()}
        for key in panel.published_keys[:2]
        # After a withdrawal, the latest is not the highest.
        for record in instance.fetch_materializations(key, limit=3).records
        if (made := record.asset_materialization)
    ]
    of_this_store = (facts for facts in seen if _may_be(store, Path(facts.get("store", store))))
    return max((facts.get("vintage", 0) for facts in of_this_store), default=0)


def _may_be(store: Path, recorded: Path) -> bool:
    """Say whether a path that Dagster recorded may be this store's.

    Panels with no name share their keys, and some deployments get a new folder each time.
    """
    return store == recorded or not (store.exists() or recorded.exists())


def upstream_version(instance: dg.DagsterInstance, key: dg.AssetKey) -> str | None:
    """Return text that changes with each materialization and each observed new data version."""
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
    """Say whether a recent run on any of these assets is still under way."""
    entries = (record.asset_entry for record in instance.get_asset_records(keys))
    run_ids = [entry.last_run_id for entry in entries if entry.last_run_id]
    if not run_ids:
        return False
    recent = dg.RunsFilter(run_ids=run_ids, updated_after=datetime.now(UTC) - _LONGEST_WAIT)
    return any(not record.dagster_run.is_finished for record in instance.get_run_records(recent))
