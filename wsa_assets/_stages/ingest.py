"""Append what is new in the source to the observation log."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wsa_assets._hashing import fingerprint
from wsa_assets._settings import Settings
from wsa_assets._stages.source import Source
from wsa_assets._stages.ties import sum_mark
from wsa_assets._store.ledger import Ledger, LoadEntry, now
from wsa_assets._store.observations import write_changes, write_loaded
from wsa_assets._store.records import Loaded
from wsa_assets._store.writer import Writer
from wsa_core import WsaError
from wsa_core._engine import Floats, Ints, Series, Timeline, lay_out, suggestion
from wsa_core._totals import raw_totals


@dataclass(frozen=True, slots=True)
class Load:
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
        stored = store.observations.series(own for own in before.values() if not own.is_sum)
        series = _appended(stored, series, settings.new_names)
    sums = _sums(store, settings, series)
    series = [*series, *sums]
    _require_named_series(store, settings, {one.name for one in series})
    identity = store.ledger.identity._replace(panel=settings.name or "")
    ledger = dataclasses.replace(store.ledger, identity=identity)
    marks = {one.name: sum_mark(settings.defined_totals[one.name]) for one in sums}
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

    `marks` start the fingerprints of those that are sums.
    """
    before, last_load = store.loaded(), ledger.loads[-1].load_id if ledger.loads else 0
    loaded = {}
    for one in series:
        digest, was = (marks or {}).get(one.name, "") + _digest(one), before.get(one.name)
        store.observations.remember(digest, one.values)
        if was and was.timeline.length < one.timeline.length:
            # A series that only gained weeks holds its old values, which spares reading the log.
            start = one.part(0, was.timeline.length)
            if _digest(start) == was.fingerprint:
                store.observations.remember(was.fingerprint, start.values)
        new = Loaded(one.name, one.timeline, digest, last_load + 1)
        loaded[one.name] = was if was and was.fingerprint == digest else new
    # A new order of the series is no news.
    overall = fingerprint(
        *(part for name in sorted(loaded) for part in (name, loaded[name].fingerprint))
    )
    count = sum(int(np.count_nonzero(~np.isnan(one.values))) for one in series)
    if loaded == before:
        return ledger, Load(last_load, overall, len(loaded), count, 0)

    replaced = [one for name, one in before.items() if loaded.get(name) is not one]
    old = {one.name: one for one in store.observations.series(replaced)}
    changes = {
        one.name: _difference(old.get(one.name) or one.part(0, 0), one)
        for one in series
        if loaded[one.name].load_id > last_load
    }
    changes |= {n: _difference(one, one.part(0, 0)) for n, one in old.items() if n not in loaded}
    files = [
        write_changes(store.parts, last_load + 1, changes),
        write_loaded(store.parts, list(loaded.values())),
    ]
    entry = LoadEntry(last_load + 1, now(), label, overall, gated)
    ledger = dataclasses.replace(ledger.with_files(files), loads=(*ledger.loads, entry))
    appended = sum(len(days) for days, _ in changes.values())
    return ledger, Load(entry.load_id, overall, len(loaded), count, appended)


def _sums(store: Writer, settings: Settings, series: Sequence[Series]) -> list[Series]:
    """The raw series of the totals that the source lacks. One that lacks a part is empty."""
    totals, source = settings.defined_totals, {one.name: one for one in series}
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
    """The days whose value is new, changed or (as NaN) withdrawn."""
    if not old.timeline.length and not np.isnan(new.values).any():
        return new.timeline.days.astype(np.int32), new.values
    differs = (new.values != old.on(new.timeline)) & ~np.isnan(new.values)
    withdrawn = ~np.isnan(old.values) & np.isnan(new.on(old.timeline))
    days = np.concatenate([new.timeline.days[differs], old.timeline.days[withdrawn]])
    return days, np.concatenate([new.values[differs], np.full(withdrawn.sum(), np.nan)])


def _appended(
    stored: Sequence[Series], delivered: Sequence[Series], new_names: Mapping[str, str]
) -> list[Series]:
    """The stored series with a delivery's values on top. An empty cell changes nothing."""
    names = {one.name for one in delivered} - {one.name for one in stored}
    merged = {
        new_names[one.name] if new_names.get(one.name) in names else one.name: one for one in stored
    }
    for one in delivered:
        both = [one, merged[one.name]] if one.name in merged else [one]
        days = np.concatenate([own.timeline.days for own in both])
        values = np.concatenate([own.values for own in both])
        known = ~np.isnan(values)
        days, first = np.unique(days[known], return_index=True)
        try:
            merged[one.name] = lay_out(one.name, days, values[known][first]) if len(days) else one
        except WsaError as error:
            raise WsaError(f"The delivery does not fit the stored {one.name!r}. {error}") from None
    return list(merged.values())


def _require_same_panel(
    store: Writer, settings: Settings, source: Source, before: Mapping[str, Loaded]
) -> None:
    """A panel without a name is known by its source and its series."""
    ledger = store.ledger
    if ledger.identity.panel or not ledger.vintages or ledger.loads[-1].source == source.label:
        return
    ours = {settings.new_names.get(name, name) for name in before} | set(before)
    if settings.name or ours.isdisjoint(one.name for one in source.series):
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
