"""Adding a load to the log of observations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wsa_assets._hashing import fingerprint
from wsa_assets._store.ledger.clock import now
from wsa_assets._store.ledger.ledger import Ledger
from wsa_assets._store.ledger.rows import LoadEntry
from wsa_assets._store.parts.observations import series_digest, write_changes, write_loaded
from wsa_assets._store.parts.records import Loaded
from wsa_assets._store.reading.contents import Contents
from wsa_core._engine import Floats, Ints, Series


def with_load(
    store: Contents,
    ledger: Ledger,
    series: Sequence[Series],
    marks: Mapping[str, str],
    label: str,
    *,
    gated: bool,
    checksum: str | None = None,
    undoes: bool = False,
) -> tuple[Ledger, int]:
    """Log how these series differ from the last load. Return the ledger and the count of changes.

    `marks` gives the start of the fingerprint of each series that is a sum.
    """
    before, load_id = store.loaded(), ledger.loads[-1].load_id + 1 if ledger.loads else 1
    loaded = {}
    for new in series:
        digest, was = marks.get(new.name, "") + series_digest(new), before.get(new.name)
        store.observations.remember(digest, new.values)
        if was and was.timeline.length < new.timeline.length:
            # A series that only gained weeks has its old values, which spares reading the log.
            start = new.part(0, was.timeline.length)
            if series_digest(start) == was.fingerprint:
                store.observations.remember(was.fingerprint, start.values)
        is_same = was and was.fingerprint == digest
        loaded[new.name] = (
            before[new.name] if is_same else Loaded(new.name, new.timeline, digest, load_id)
        )
    if loaded == before:
        return ledger, 0

    replaced = [was for name, was in before.items() if loaded.get(name) is not was]
    old_series = {old.name: old for old in store.observations.series(replaced)}
    changes = {
        new.name: _difference(old_series.get(new.name) or new.part(0, 0), new)
        for new in series
        if loaded[new.name].load_id == load_id
    }
    for name, old in old_series.items():
        if name not in loaded:
            changes[name] = _difference(old, old.part(0, 0))
    files = [
        write_changes(store.parts, load_id, changes),
        write_loaded(store.parts, list(loaded.values())),
    ]
    digests = {name: each.fingerprint for name, each in loaded.items()}
    entry = LoadEntry(load_id, now(), label, panel_digest(digests), gated, checksum, undoes)
    ledger = replace(ledger.with_files(files), loads=(*ledger.loads, entry))
    return ledger, sum(len(days) for days, _ in changes.values())


def without_later_deliveries(store: Contents, ledger: Ledger) -> Ledger:
    """Add a load that takes the data back to those of the last vintage, or to none at all."""
    kept = store.manifest(ledger.base.vintage).series if ledger.base else {}
    marks = {name: loaded.sum_mark for name, loaded in kept.items()}
    series = store.observations.series(kept.values())
    label = ledger.loads[-1].source
    return with_load(store, ledger, series, marks, label, gated=True, undoes=True)[0]


def panel_digest(digests: Mapping[str, str]) -> str:
    """Return one digest of the series' own, by name. A new order of the series is no news."""
    return fingerprint(*(part for name in sorted(digests) for part in (name, digests[name])))


def _difference(old: Series, new: Series) -> tuple[Ints, Floats]:
    """Return the days whose value is new, changed or withdrawn, with NaN for a withdrawn one."""
    if not old.timeline.length and not np.isnan(new.values).any():
        return new.timeline.days.astype(np.int32), new.values
    differs = (new.values != old.on(new.timeline)) & ~np.isnan(new.values)
    withdrawn = ~np.isnan(old.values) & np.isnan(new.on(old.timeline))
    days = np.concatenate([new.timeline.days[differs], old.timeline.days[withdrawn]])
    return days, np.concatenate([new.values[differs], np.full(withdrawn.sum(), np.nan)])
