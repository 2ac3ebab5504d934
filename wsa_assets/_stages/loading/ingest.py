"""Append what is new in the source to the observation log."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wsa_assets._hashing import fingerprint
from wsa_assets._settings import Settings
from wsa_assets._stages.digests import sum_mark
from wsa_assets._stages.loading.source import Source
from wsa_assets._store.ledger import Ledger, LoadEntry, now
from wsa_assets._store.observations import write_changes, write_loaded
from wsa_assets._store.records import Loaded
from wsa_assets._store.writer import Writer
from wsa_core import WsaError
from wsa_core._engine import Floats, Ints, Series, Timeline, lay_out, suggestion
from wsa_core._totals import raw_totals


@dataclass(frozen=True, slots=True)
class Load:
    """A load of the source: its number, a digest of its data, and how much it had and added."""

    load_id: int
    fingerprint: str
    series: int
    observations: int
    appended: int


def ingest(store: Writer, settings: Settings, source: Source) -> Load:
    """Record the source as a new load, unless it equals the last."""
    before, series = store.loaded(), source.series
    _require_same_panel(store, settings, source, before)
    if settings.source.mode == "append":
        delivered = (loaded for loaded in before.values() if not loaded.is_sum)
        series = _appended(store.observations.series(delivered), series, settings.new_names)
    # A total that the source lists without any value is summed, like one that it lacks.
    totals = settings.defined_totals
    series = [
        each for each in series if each.name not in totals or each.trimmed().timeline.length
    ] or series
    sums = _sums(store, settings, series)
    series = [*series, *sums]
    _require_named_series(store, settings, {each.name for each in series})
    identity = store.ledger.identity._replace(panel=settings.name or "")
    ledger = dataclasses.replace(store.ledger, identity=identity)
    marks = {total.name: sum_mark(totals[total.name]) for total in sums}
    gated = settings.release.hold != "never" or ledger.embargoed is not None
    ledger, load = with_load(store, ledger, series, source.label, gated, marks)
    if ledger != store.ledger or store.has_moved:
        store.commit(ledger)
    return load


def with_load(
    store: Writer,
    ledger: Ledger,
    series: Sequence[Series],
    label: str,
    gated: bool,
    marks: Mapping[str, str] | None = None,
) -> tuple[Ledger, Load]:
    """Write how these series differ from the last load, and add that to the ledger.

    `marks` gives the start of the fingerprint of each series that is a sum.
    """
    before, last_load = store.loaded(), ledger.loads[-1].load_id if ledger.loads else 0
    loaded = {}
    for new in series:
        digest, was = (marks or {}).get(new.name, "") + _digest(new), before.get(new.name)
        store.observations.remember(digest, new.values)
        if was and was.timeline.length < new.timeline.length:
            # A series that only gained weeks has its old values, which spares reading the log.
            start = new.part(0, was.timeline.length)
            if _digest(start) == was.fingerprint:
                store.observations.remember(was.fingerprint, start.values)
        if was and was.fingerprint == digest:
            loaded[new.name] = was
        else:
            loaded[new.name] = Loaded(new.name, new.timeline, digest, last_load + 1)
    # A new order of the series is no news.
    overall = fingerprint(
        *(part for name in sorted(loaded) for part in (name, loaded[name].fingerprint))
    )
    count = sum(int(np.count_nonzero(~np.isnan(new.values))) for new in series)
    if loaded == before:
        return ledger, Load(last_load, overall, len(loaded), count, 0)

    replaced = [was for name, was in before.items() if loaded.get(name) is not was]
    old_series = {old.name: old for old in store.observations.series(replaced)}
    changes = {
        new.name: _difference(old_series.get(new.name) or new.part(0, 0), new)
        for new in series
        if loaded[new.name].load_id > last_load
    }
    for name, old in old_series.items():
        if name not in loaded:
            changes[name] = _difference(old, old.part(0, 0))
    files = [
        write_changes(store.parts, last_load + 1, changes),
        write_loaded(store.parts, list(loaded.values())),
    ]
    entry = LoadEntry(last_load + 1, now(), label, overall, gated)
    ledger = dataclasses.replace(ledger.with_files(files), loads=(*ledger.loads, entry))
    appended = sum(len(days) for days, _ in changes.values())
    return ledger, Load(entry.load_id, overall, len(loaded), count, appended)


def _sums(store: Writer, settings: Settings, series: Sequence[Series]) -> list[Series]:
    """Sum the raw series of the totals that the source lacks. One that lacks a part is empty."""
    totals, source = settings.defined_totals, {each.name: each for each in series}
    benchmarks = settings.benchmarks(())
    if not (totals or benchmarks):
        return []
    known = {*source, *(total.name for total in totals)}
    if not known.issuperset([*totals.names, *dict(benchmarks.given)]):
        known |= store.observations.names()  # That a series has left is for the checks to tell.
    totals.require_known(known)
    benchmarks.require_known(known)
    summed, nothing = raw_totals(totals, source).series, series[0].part(0, 0)
    return [
        dataclasses.replace(summed.get(total.name, nothing), name=total.name)
        for total in totals
        if total.name not in source
    ]


def _digest(series: Series) -> str:
    # Every NaN gets the same bits, and so do the two zeros.
    values = np.where(np.isnan(series.values), np.nan, series.values + 0.0)
    timeline = series.timeline if series.timeline.length else Timeline(0, 0, 0)
    return fingerprint(timeline.first, timeline.step, values.tobytes())


def _difference(old: Series, new: Series) -> tuple[Ints, Floats]:
    """Return the days whose value is new, changed or withdrawn, with NaN for a withdrawn one."""
    if not old.timeline.length and not np.isnan(new.values).any():
        return new.timeline.days.astype(np.int32), new.values
    differs = (new.values != old.on(new.timeline)) & ~np.isnan(new.values)
    withdrawn = ~np.isnan(old.values) & np.isnan(new.on(old.timeline))
    days = np.concatenate([new.timeline.days[differs], old.timeline.days[withdrawn]])
    return days, np.concatenate([new.values[differs], np.full(withdrawn.sum(), np.nan)])


def _appended(
    stored: Sequence[Series], delivered: Sequence[Series], new_names: Mapping[str, str]
) -> list[Series]:
    """Lay a delivery's values over the stored series. An empty cell changes nothing."""
    newcomers = {new.name for new in delivered} - {old.name for old in stored}
    merged = {}
    for old in stored:
        is_renamed = new_names.get(old.name) in newcomers
        merged[new_names[old.name] if is_renamed else old.name] = old
    for new in delivered:
        layers = [new, merged[new.name]] if new.name in merged else [new]
        days = np.concatenate([layer.timeline.days for layer in layers])
        values = np.concatenate([layer.values for layer in layers])
        known = ~np.isnan(values)
        days, first = np.unique(days[known], return_index=True)
        try:
            merged[new.name] = lay_out(new.name, days, values[known][first]) if len(days) else new
        except WsaError as error:
            raise WsaError(f"The delivery does not fit the stored {new.name!r}. {error}") from None
    return list(merged.values())


def _require_same_panel(
    store: Writer, settings: Settings, source: Source, before: Mapping[str, Loaded]
) -> None:
    """Refuse the store of another panel. One without a name is known by its source and series."""
    ledger = store.ledger
    if ledger.identity.panel or not ledger.vintages or ledger.loads[-1].source == source.label:
        return
    ours = {settings.new_names.get(name, name) for name in before} | set(before)
    if settings.name or ours.isdisjoint(series.name for series in source.series):
        raise WsaError(
            f"{store.database.path} is the store of another panel, which is read from "
            f"{ledger.loads[-1].source}, and each panel needs its own. Give this one a name or "
            "another path under [store]. If it is the same panel, change its source, its name and "
            "its series' names in separate refreshes."
        )


def _require_named_series(store: Writer, settings: Settings, present: set[str]) -> None:
    absent = settings.series_named() - present
    known = present | store.observations.names() if absent else present
    known |= {name for former, name in settings.new_names.items() if former in known}
    for name in sorted(absent - known):
        raise WsaError(
            f"The settings name a series {name!r}, which the source has never had. "
            f"{suggestion(name, sorted(known))}"
        )
